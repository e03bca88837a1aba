"""What a method is: a function from a problem and a budget to an episode's decisions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from dispatchgym.envs.compiling import work_clock
from dispatchgym.envs.kernel import new_table
from dispatchgym.envs.plant import Problem
from dispatchgym.envs.play import dispatch
from dispatchgym.envs.records import Array


@dataclass
class Budget:
    """What one run of a method may use."""

    seed: int = 0
    time_limit: float | None = None
    began: float = field(default_factory=work_clock)

    def steps(self, usual: int) -> Iterator[float]:
        """The share of the budget that is used, before each step of a search.

        Without a time limit there are `usual` steps. There is always a first.
        """
        if self.time_limit is None:
            yield from (step / usual for step in range(usual))
            return
        yield 0.0
        while (used := (work_clock() - self.began) / self.time_limit) < 1:
            yield used

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass(frozen=True)
class Method:
    summary: str
    decide: Callable[[Problem, Budget], Array]


def play_randomly(problem: Problem, budget: Budget) -> Array:
    rng = budget.rng()
    return dispatch(problem, lambda play: (legal := play.legal())[rng.integers(len(legal))])


def follow_ranking(problem: Problem, budget: Budget | None = None) -> Array:
    """Always take the first decision of the plant's shortlist."""
    table = new_table(1, ranked=True)
    return dispatch(problem, lambda play: play.offered(table)[0])


RANDOM = Method("any legal decision, with equal chances", play_randomly)
