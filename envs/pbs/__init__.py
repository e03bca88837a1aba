"""The painted body store."""

from dispatchgym.envs.pbs.generator import PaintDays
from dispatchgym.envs.pbs.instance import Day

__all__ = ["Day", "PaintDays"]
