"""What a method is: a function from a problem and a budget to an episode's decisions."""

from collections.abc import Callable
from dataclasses import dataclass

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play, dispatch
from dispatchgym.envs.core.records import Array

ALL_CORES = 1_000_000
Decide = Callable[[Problem, Budget], Array]


@dataclass(frozen=True)
class Method:
    summary: str
    decide: Decide
    cores: int = 1
    hindsight: bool = False  # it gets the day with all its events known


@dataclass(frozen=True)
class Search(Method):
    """A method that spends a budget on a whole plan. Others decide as they go."""


def play_randomly(problem: Problem, budget: Budget) -> Array:
    rng = budget.rng()
    return dispatch(problem, lambda play: (legal := play.legal())[rng.integers(len(legal))])


def follow_ranking(problem: Problem, budget: Budget | None = None) -> Array:
    """Always take the first decision of the plant's shortlist."""
    return Play(problem).follow_rule()


RANDOM = Method("any legal decision, with equal chances", play_randomly)
