"""The store's space of plans, and the searches on it."""

from functools import partial

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.pbs.walker import WISH, load_wishes, new_walker
from dispatchgym.baselines.pbs.wishes import Wishful, wishes_of
from dispatchgym.baselines.search.beam import beam_search, by_rule
from dispatchgym.baselines.search.local import LocalSearches
from dispatchgym.baselines.search.space import Space
from dispatchgym.baselines.search.strategies import Breeding
from dispatchgym.baselines.search.walks import annealing
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import dispatch
from dispatchgym.envs.core.records import Array

BREEDING = Breeding(4, 60, annealing, partial(annealing, warmth=0.5), founder_spells=8)


class StoreSpace(Space):
    """A genome holds each body's wishes."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        super().__init__(problem, budget)
        bodies = len(self.model.kinds)
        self.walker = new_walker(self.model)
        to_come = int(bodies - self.model.store[0].taken) or 1
        self.moves_per_iteration = max(30_000 // (to_come + 100), 1)
        self.settling_moves = 100_000.0 * to_come
        self.tabu_moves = self.settling_moves
        self.subjects, self.tabu_sample = bodies, 200

    def temperatures(self) -> tuple[float, float]:
        unit = self.problem.plant.reward_unit(self.model)
        return 0.09 * unit, 0.007 * unit

    def encode(self, decisions: Array) -> Array:
        return wishes_of(self.problem, decisions)

    def decode(self, genome: Array) -> Array:
        return dispatch(self.problem, Wishful(genome))

    def load(self, genome: Array) -> None:
        self.walker.wishes[:] = genome
        load_wishes(self.walker, self.model)

    def best(self) -> Array:
        return self.walker.best.copy()

    def cross(self, one: Array, other: Array) -> Array:
        """The best of some children that take one stretch of the day from the other parent."""
        children = []
        for first, end in np.sort(self.rng.integers(len(one) + 1, size=(12, 2))):
            children.append(np.concatenate([one[:first], other[first:end], one[end:]], dtype=WISH))
        return min(children, key=self._merit)

    def _merit(self, genome: Array) -> float:
        self.load(genome)
        return self.best_merit

    def distance(self, one: Array, other: Array) -> float:
        return float(np.mean(one["lane"] != other["lane"]))


LOCAL = LocalSearches(StoreSpace, BREEDING)


def beam(problem: Problem, budget: Budget, start: Array) -> Array:
    return beam_search(problem, budget, by_rule(6, price=1.0), len(start))
