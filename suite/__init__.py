"""Gymnasium environments for dispatching in factories, with baselines and PPO agents.

Importing this package registers the environments. The rest loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dispatchgym.envs.errors import BrokenRuleError, InputError
from dispatchgym.envs.registry import register_envs

if TYPE_CHECKING:
    from dispatchgym.agents.vec_env import make_sb3_env
    from dispatchgym.comparison.folder import Comparison
    from dispatchgym.comparison.running import compare, run
    from dispatchgym.envs.datasets import fetch
    from dispatchgym.listing import available
    from dispatchgym.own_methods import Agent
    from dispatchgym.report.pages import write_report
    from dispatchgym.results import Result
    from dispatchgym.rush import rush_report
    from dispatchgym.sb3_export import sb3_model
    from dispatchgym.solving import check, solve
    from dispatchgym.templates import template
    from dispatchgym.training import train

__all__ = [
    "Agent",
    "BrokenRuleError",
    "Comparison",
    "InputError",
    "Result",
    "available",
    "check",
    "compare",
    "fetch",
    "make_sb3_env",
    "run",
    "rush_report",
    "sb3_model",
    "solve",
    "template",
    "train",
    "write_report",
]

_HOMES = {
    "Agent": "own_methods",
    "Comparison": "comparison.folder",
    "Result": "results",
    "available": "listing",
    "check": "solving",
    "compare": "comparison.running",
    "fetch": "envs.datasets",
    "make_sb3_env": "agents.vec_env",
    "run": "comparison.running",
    "rush_report": "rush",
    "sb3_model": "sb3_export",
    "solve": "solving",
    "template": "templates",
    "train": "training",
    "write_report": "report.pages",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


register_envs()
