"""The store's space of plans, and the searches on it."""

from functools import partial

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.pbs.walker import WISH, load_wishes, new_walker, next_wished
from dispatchgym.baselines.search.beam import beam_search, by_rule
from dispatchgym.baselines.search.space import Space
from dispatchgym.baselines.search.strategies import Breeding, memetic, restarting
from dispatchgym.baselines.search.walks import annealing, sampled_tabu
from dispatchgym.envs.pbs.model import STRIDE, Move
from dispatchgym.envs.plant import Problem
from dispatchgym.envs.play import Play
from dispatchgym.envs.records import Array

BREEDING = Breeding(4, 60, annealing, partial(annealing, warmth=0.5), founder_spells=8)


class StoreSpace(Space):
    """A genome holds each body's wishes."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        super().__init__(problem, budget)
        bodies = len(self.model.kinds)
        self.walker = new_walker(self.model)
        self.moves_per_iteration = max(30_000 // (bodies + 100), 1)
        self.settling_moves = 100_000.0 * bodies
        self.subjects, self.tabu_sample = bodies, 200

    def temperatures(self) -> tuple[float, float]:
        unit = self.problem.plant.reward_unit(self.model)
        return 0.09 * unit, 0.007 * unit

    def encode(self, decisions: Array) -> Array:
        play, wishes = Play(self.problem), np.zeros(len(self.model.kinds), WISH)
        wishes["return_lane"] = self.model.store[0].home
        state, waits = play.state, 0
        for decision in decisions.tolist():
            (move, lane), status = divmod(decision, STRIDE), state.status[0]
            if move == Move.WAIT:
                waits += 1
            elif move == Move.FROM_PAINT:
                wishes[status.painted].lane, wishes[status.painted].waits = lane, min(waits, 10_000)
                waits = 0
            elif move == Move.FROM_RETURN:
                wish = wishes[state.bodies[-1, 0].number]
                wish.return_lane, wish.return_after = lane, status.painted
            else:
                body, rank = state.bodies[lane, 0], status.delivered + status.returns
                wishes["return_rank" if body.returns else "rank"][body.number] = rank
                wishes[body.number].returns += move == Move.TO_RETURN
            play.apply(decision)
        return wishes

    def decode(self, genome: Array) -> Array:
        play, waited = Play(self.problem), 0
        while not play.finished:
            decision = next_wished(self.model, play.state, genome, waited)
            move = decision // STRIDE
            waited = 0 if move == Move.FROM_PAINT else waited + (move == Move.WAIT)
            play.apply(decision)
        return np.array(play.decisions, np.int64)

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


def sa(problem: Problem, budget: Budget, start: Array) -> Array:
    space = StoreSpace(problem, budget)
    return restarting(space, budget, start, annealing(space), space.settling_moves)


def polish(problem: Problem, budget: Budget, start: Array) -> Array:
    space = StoreSpace(problem, budget)
    return restarting(space, budget, start, annealing(space, 0.5), space.settling_moves)


def tabu(problem: Problem, budget: Budget, start: Array) -> Array:
    space = StoreSpace(problem, budget)
    return restarting(space, budget, start, sampled_tabu(space), space.settling_moves)


def ga(problem: Problem, budget: Budget, start: Array) -> Array:
    return memetic(StoreSpace(problem, budget), budget, start, BREEDING)


def beam(problem: Problem, budget: Budget, start: Array) -> Array:
    return beam_search(problem, budget, by_rule(6, price=1.0), len(start))
