"""The lines' space of plans, and the searches on it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.lines import single_line
from dispatchgym.baselines.lines.plans import decisions_of
from dispatchgym.baselines.lines.walker import PLACE, load_plan, new_walker
from dispatchgym.baselines.search.beam import beam_search, by_rule
from dispatchgym.baselines.search.local import LocalSearches
from dispatchgym.baselines.search.space import Space
from dispatchgym.baselines.search.strategies import Breeding
from dispatchgym.baselines.search.walks import annealing
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.lines.model import own_orders


class Climate(NamedTuple):
    """Temperatures and the price of a mean order time on a line's end, in reward units."""

    hot: float
    cold: float
    ends: float = 0.0


CLIMATES = {
    "running-time": Climate(0.33, 0.055),
    "weighted-tardiness": Climate(0.15, 0.004),
    "just-in-time": Climate(0.3, 0.003),
    "late-orders": Climate(0.3, 0.03, ends=0.1),
    "changeover-cost": Climate(0.5, 0.03),
    "makespan": Climate(1.0, 0.2, ends=1.0),
}
USUAL = Climate(0.3, 0.01)
WITH_CHANGEOVERS = Climate(0.25, 0.025, ends=0.3)  # in what one changeover costs
LARGE = 300  # orders
BREEDING = Breeding(6, 60, annealing, partial(annealing, warmth=0.6), founder_spells=4)


class LinesSpace(Space):
    """A genome holds each order's line and place."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        super().__init__(problem, budget)
        self.model = problem.lean_model
        plant, (orders, lines) = self.model.plant[0], self.model.times.shape
        objective = str(problem.instance.settled(problem.settings).objective)
        self.climate, self.mean_changeover = CLIMATES.get(objective, USUAL), 0.0
        changeovers = self.model.changes["time"][self.model.changes["time"] > 0]
        if len(changeovers) and objective in ("weighted-tardiness", "just-in-time"):
            self.climate, self.mean_changeover = WITH_CHANGEOVERS, float(changeovers.mean())
        per_time = plant.reward_unit / plant.mean_time
        self.walker = new_walker(self.model, (self.climate.ends * per_time, 4 * per_time))
        self.moves_per_iteration = max(100_000 // (20 + lines + orders // lines), 1)
        self.settling_moves = min(100.0 * orders, 2000.0) * orders**2
        self.tabu_moves = self.settling_moves / 10
        self.subjects, self.tabu_sample = orders, 10 * orders + 40
        budget.log.bound = 0.0

    def temperatures(self) -> tuple[float, float]:
        unit, orders = self.model.plant[0].reward_unit, own_orders(self.model)
        if self.mean_changeover:
            # A changeover delays all later orders, so it weighs more the more of them are late.
            late = self.walker.tallies["end"] > orders["due"]
            price = orders["tardy_price"][late].sum() + orders["completion_price"].sum()
            unit = self.mean_changeover * (
                price / len(self.model.lines) + self.walker.guide[0].ends
            )
        return self.climate.hot * unit, self.climate.cold * unit

    def _genome(self, lines: Array, keys: Array) -> Array:
        """Each line takes its orders by week, then by key."""
        order = np.lexsort((keys, own_orders(self.model)["week"], lines))
        genome = np.zeros(len(lines), PLACE)
        genome["line"] = lines
        genome["place"][order] = np.arange(len(lines)) - np.searchsorted(lines[order], lines[order])
        return genome

    def encode(self, decisions: Array) -> Array:
        """An unscheduled order stands last on one of its lines, where it is passed over."""
        times = self.model.times
        lines, keys = (times >= 0).argmax(axis=1), np.full(len(times), len(times))
        orders = decisions // times.shape[1]
        lines[orders], keys[orders] = decisions % times.shape[1], np.arange(len(decisions))
        return self._genome(lines, keys)

    def decode(self, genome: Array) -> Array:
        order = np.argsort(genome["place"])
        lines = range(len(self.model.lines))
        return decisions_of(
            self.problem, [order[genome["line"][order] == n].tolist() for n in lines]
        )

    def load(self, genome: Array) -> None:
        load_plan(self.walker, self.model, genome)

    def best(self) -> Array:
        return self.walker.best.copy()

    def _ends(self, genome: Array) -> Array:
        self.load(genome)
        return self.walker.tallies["end"] + genome["place"] * 1e-9

    def cross(self, one: Array, other: Array) -> Array:
        """One parent's plan up to some moment, and the other's for the orders that are left."""
        ends, other_ends = self._ends(one), self._ends(other)
        early = ends <= self.rng.choice(ends)
        keys = np.where(early, ends, ends.max() + 1 + other_ends)
        return self._genome(np.where(early, one["line"], other["line"]), keys)

    def distance(self, one: Array, other: Array) -> float:
        return float(np.mean(abs(self._ends(one) - self._ends(other)) > 1e-3))


LOCAL = LocalSearches(LinesSpace, BREEDING, polishing_warmth=0.4)


def beam(problem: Problem, budget: Budget, start: Array) -> Array:
    price = 0.1 * problem.plant.reward_unit(problem.model)
    return beam_search(problem, budget, by_rule(6, price, memory=0.9), len(start) + 1)


def auto(problem: Problem, budget: Budget, start: Array) -> Array:
    """Full matrices make a rugged landscape, in which a population does better than one walk."""
    if single_line.fits(problem):
        return single_line.iterated_descent(problem, budget, start)
    rugged = problem.model.lookups["width"].any() and len(start) <= LARGE
    return (LOCAL.ga if rugged else LOCAL.sa)(problem, budget, start)


def second_opinion(problem: Problem, budget: Budget, start: Array) -> Array:
    return (LOCAL.polish if len(start) > LARGE else auto)(problem, budget, start)
