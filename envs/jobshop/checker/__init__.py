"""The job shop's checker, which shares no logic with the kernel."""

from dispatchgym.envs.jobshop.checker.changeovers import with_changeovers
from dispatchgym.envs.jobshop.checker.rules import check

__all__ = ["check", "with_changeovers"]
