"""Gymnasium environments for dispatching in factories, with baselines and PPO agents.

Importing this package registers the environments. The rest loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dispatchgym.envs.core.errors import BrokenRuleError, InputError
from dispatchgym.envs.registry import register_envs

if TYPE_CHECKING:
    from dispatchgym.agents.vec_env import make_sb3_env
    from dispatchgym.comparison.folder import Comparison
    from dispatchgym.envs.formats.datasets import fetch
    from dispatchgym.extending import register_method, register_plant
    from dispatchgym.listing import available
    from dispatchgym.methods.own import Agent, Solver
    from dispatchgym.report.pages import write_report
    from dispatchgym.results.result import Result
    from dispatchgym.running.comparing import compare, run
    from dispatchgym.solving.checking import check
    from dispatchgym.solving.live import Dispatcher
    from dispatchgym.solving.rush import rush_report
    from dispatchgym.solving.solve import solve
    from dispatchgym.templates import template
    from dispatchgym.training.own_networks import load_agent
    from dispatchgym.training.runs import train
    from dispatchgym.training.sb3_export import sb3_model

__version__ = "0.2.0"

__all__ = [
    "Agent",
    "BrokenRuleError",
    "Comparison",
    "Dispatcher",
    "InputError",
    "Result",
    "Solver",
    "available",
    "check",
    "compare",
    "fetch",
    "load_agent",
    "make_sb3_env",
    "register_method",
    "register_plant",
    "run",
    "rush_report",
    "sb3_model",
    "solve",
    "template",
    "train",
    "write_report",
]

_HOMES = {
    "Agent": "methods.own",
    "Comparison": "comparison.folder",
    "Dispatcher": "solving.live",
    "Result": "results.result",
    "Solver": "methods.own",
    "available": "listing",
    "check": "solving.checking",
    "compare": "running.comparing",
    "fetch": "envs.formats.datasets",
    "load_agent": "training.own_networks",
    "make_sb3_env": "agents.vec_env",
    "register_method": "extending",
    "register_plant": "extending",
    "run": "running.comparing",
    "rush_report": "solving.rush",
    "sb3_model": "training.sb3_export",
    "solve": "solving.solve",
    "template": "templates",
    "train": "training.runs",
    "write_report": "report.pages",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


register_envs()
