"""The job shop's space of plans, and the searches on it."""

from dataclasses import replace
from functools import partial

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.jobshop import graph
from dispatchgym.baselines.jobshop.bounds import lower_bound
from dispatchgym.baselines.jobshop.genomes import DecisionSpace
from dispatchgym.baselines.jobshop.tabu import critical_tabu
from dispatchgym.baselines.jobshop.timed.space import TimedSpace, moves_per_operation
from dispatchgym.baselines.jobshop.timed.steering import steer
from dispatchgym.baselines.method import follow_ranking
from dispatchgym.baselines.search.beam import beam_search, by_rule
from dispatchgym.baselines.search.local import LocalSearches
from dispatchgym.baselines.search.portfolio import best_of, in_turn
from dispatchgym.baselines.search.strategies import Breeding
from dispatchgym.baselines.search.walks import annealing
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import NONE

BREEDING = Breeding(members=6, children=60, explore=critical_tabu, improve=critical_tabu)
LARGE = 700  # operations; from here one long walk beats a population
TINY, TINY_WIDTH = 10, 3000  # operations, and states
MOVES_TO_SETTLE, MOST_POPULATIONS = 1200, 50  # the first for each pair of operations
# With fewer moves for each operation, first fit the rule; with far fewer, do mostly that.
MOVES_TO_BREED, MOVES_TO_WALK = 6000, 50


class ShopSpace(DecisionSpace):
    """The plans of a plain shop without outages."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        super().__init__(problem, budget)
        model, shop = self.model, self.model.shop[0]
        self.walker = graph.new_walker(model)
        self.moves_per_iteration = max(400_000 // len(model.operations), 1)
        self.settling_moves = 300.0 * len(model.operations) ** 2
        self.tabu_moves = 2000.0 * len(model.operations)
        if shop.rush_job != NONE:
            straight_through = replay(problem, follow_ranking(problem)).state
            self.walker.facts["rush_least"] = straight_through.jobs[shop.rush_job].ended_at
        budget.log.bound = lower_bound(model)

    def temperatures(self) -> tuple[float, float]:
        mean_time = self.model.shop[0].mean_time
        return 0.5 * mean_time, 0.04 * mean_time

    def load(self, genome: Array) -> None:
        graph.load(self.walker, self.model, genome)

    def unpack(self, genome: Array) -> tuple[Array, Array, Array]:
        self.load(genome)
        nodes = self.walker.nodes[:-1]
        start = nodes["head"] - nodes["time"] + nodes["place"] / len(nodes)
        return nodes["option"].astype(np.int64), start, self.walker.after[graph.MACHINE, :-1].copy()


PLAIN = LocalSearches(ShopSpace, BREEDING, critical_tabu)
TIMED = LocalSearches(TimedSpace, Breeding(5, 40, annealing, partial(annealing, warmth=0.6), 2.0))


def _local(problem: Problem) -> LocalSearches:
    return PLAIN if problem.model.shop[0].plain and not problem.foreseen else TIMED


def sa(problem: Problem, budget: Budget, start: Array) -> Array:
    return _local(problem).sa(problem, budget, start)


def tabu(problem: Problem, budget: Budget, start: Array) -> Array:
    return _local(problem).tabu(problem, budget, start)


def ga(problem: Problem, budget: Budget, start: Array) -> Array:
    return _local(problem).ga(problem, budget, start)


def beam(problem: Problem, budget: Budget, start: Array) -> Array:
    shop = problem.model.shop[0]
    style = by_rule(4, price=0.3 / shop.ticks, memory=0.9)
    if not shop.plain:  # the forecast sees no queues, so it is trusted less
        style = by_rule(2, price=0.5 * shop.mean_price / shop.ticks, memory=1.0)
    return beam_search(problem, budget, style, len(start))


def _nearly_every_order(problem: Problem, budget: Budget, start: Array) -> Array:
    """In a tiny shop, the best plan may lie beyond a weekend that no walk crosses."""
    wide = replace(budget, time_limit=None, iterations=TINY_WIDTH)
    return beam_search(problem, wide, by_rule(problem.most_decisions, price=0.0), len(start))


def _populations(problem: Problem, budget: Budget, start: Array) -> Array:
    """One after another, each from the start, since a population soon settles in a small shop."""
    count = int(moves_per_operation(problem, budget) / (MOVES_TO_SETTLE * len(start)))
    count, found = min(max(count, 1), MOST_POPULATIONS), [start]
    for number in range(count):
        share = 1 / (count - number) if budget.time_limit else 1 / count
        own = replace(budget.part(share), seed=budget.seed + number * 2**40)
        found.append(ga(problem, own, start))
        if budget.seconds_left <= 0:
            break
    return best_of(problem, budget, found)


def auto(problem: Problem, budget: Budget, start: Array) -> Array:
    if _local(problem) is PLAIN:
        return (tabu if len(start) > LARGE else ga)(problem, budget, start)
    moves = moves_per_operation(problem, budget)
    if moves >= min(MOVES_TO_BREED, 100 * len(start)):
        tiny = in_turn(_nearly_every_order, 0.1, _populations)
        return (tiny if len(start) <= TINY else _populations)(problem, budget, start)
    steering = 0.15 if moves >= MOVES_TO_WALK else 0.6
    return in_turn(steer, steering, sa)(problem, budget, start)
