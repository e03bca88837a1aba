"""The methods that a plant brings along, or that any plant gets."""

from collections.abc import Callable
from importlib import import_module
from types import SimpleNamespace
from typing import Any, NoReturn

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import RANDOM, Method, Search, follow_ranking
from dispatchgym.baselines.reacting import Follower
from dispatchgym.baselines.search.beam import beam_search, by_rule
from dispatchgym.baselines.search.portfolio import from_greedy
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.registry import get_plant, is_outside

BRANCHES = 6


def _beam(problem: Problem, budget: Budget, start: Array) -> Array:
    """The scale of an unknown plant's keys is unknown too, so only its forecast counts."""
    return beam_search(problem, budget, by_rule(BRANCHES, price=1e-9), len(start) + 1)


def _no_follower(problem: Problem) -> NoReturn:
    raise InputError(f"the plant {problem.plant.name} cannot follow a plan on a disturbed day")


_FOR_ANY_PLANT = SimpleNamespace(
    FOLLOWER=_no_follower,
    METHODS={
        "random": RANDOM,
        "greedy": Method("the plant's ranking rule", follow_ranking),
        "beam": Search("beam search on the plant's forecast", from_greedy(_beam)),
        "auto": Search("the same as beam", from_greedy(_beam)),
    },
)


def baselines_of(plant: str) -> Any:
    """What has the plant's `METHODS` and its `FOLLOWER`."""
    get_plant(plant)
    return _FOR_ANY_PLANT if is_outside(plant) else import_module(f"dispatchgym.baselines.{plant}")


def follower_of(plant: str) -> Callable[[Problem], Follower]:
    return baselines_of(plant).FOLLOWER
