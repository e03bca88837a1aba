"""The space of timed plans, for the shared local searches."""

import math

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.jobshop.bounds import lower_bound
from dispatchgym.baselines.jobshop.genomes import DecisionSpace
from dispatchgym.baselines.jobshop.timed import costs, moves, plan  # noqa: F401 - a hook
from dispatchgym.baselines.search.strategies import USUAL_ITERATIONS
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import NONE

# Temperatures count in the price of delaying a job by a mean time. All these were chosen on
# generated shops.
HOT, COLD = 2.0, 0.22
HOT_FOR_WORST, COLD_FOR_WORST = 0.5, 0.07
CALENDAR_COOLING = 0.45  # a night between two operations takes up most delays
AMPLE_MOVES = 20_000  # for each operation; a walk with fewer stays cooler and tries simpler moves
NEAR_THE_WORST = 0.8  # with calendars, where the worst job alone seldom shows a way
SMALL = 12  # operations
PRUNED_FROM = 30  # operations; with calendars, pruning can miss a gain


def moves_per_iteration(problem: Problem) -> int:
    stops = problem.foreseen or problem.model.shop[0].has_calendars
    return int((5_000 if stops else 20_000) / math.sqrt(len(problem.model.operations) + 50))


def moves_per_operation(problem: Problem, budget: Budget) -> float:
    """About how many a budget has room for."""
    iterations = min(budget.iterations or math.inf, 1000 * (budget.time_limit or math.inf))
    iterations = USUAL_ITERATIONS if iterations == math.inf else iterations
    return iterations * moves_per_iteration(problem) / len(problem.model.operations)


class TimedSpace(DecisionSpace):
    def __init__(self, problem: Problem, budget: Budget) -> None:
        super().__init__(problem, budget)
        shop, count = self.model.shop[0], len(self.model.operations)
        self.walker = plan.new_walker(self.model)
        usual = shop.mean_price * shop.mean_time / shop.open_share
        facts = self.walker.facts[0]
        facts.stops, facts.prunes = shop.has_calendars or problem.foreseen, count >= PRUNED_FROM
        facts.margin = NEAR_THE_WORST * usual * shop.has_calendars
        plenty = min(moves_per_operation(problem, budget) / AMPLE_MOVES, 1)
        self._scale, facts.ejections = usual * math.sqrt(plenty), 0.1 + 0.5 * plenty
        self.moves_per_iteration = moves_per_iteration(problem)
        self.settling_moves = 300.0 * count**2 + 5000
        self.tabu_moves, self.subjects, self.tabu_sample = 20_000.0 * count, count, 20 + count // 4
        self._rush_is_priced = shop.rush_job == NONE
        if shop.rush_job == NONE:
            budget.log.bound = lower_bound(self.model)

    def temperatures(self) -> tuple[float, float]:
        shop = self.model.shop[0]
        hot, cold = (HOT_FOR_WORST, COLD_FOR_WORST) if shop.worst_only else (HOT, COLD)
        scale = self._scale * (CALENDAR_COOLING if shop.has_calendars else 1)
        return hot * scale, cold * scale

    def load(self, genome: Array) -> None:
        costs.load(self.walker, self.model, genome)
        if not self._rush_is_priced:
            self._price_rush()
            costs.load(self.walker, self.model, genome)

    def _price_rush(self) -> None:
        """The first plan that is loaded sets the end which the rush job is measured against."""
        model, walker, facts = self.model, self.walker, self.walker.facts[0]
        shop = model.shop[0]
        last = walker.before[plan.JOB, plan.job_ring(model, shop.rush_job)]
        facts.rush_end = walker.nodes["end"][last]
        facts.rush_price = 4 * shop.mean_price * (1 if shop.worst_only else shop.jobs)
        facts.rush_rank = 1000 * (
            self.best_merit + self.problem.plant.reward_unit(model) * shop.jobs
        )
        self._rush_is_priced = True

    def cross(self, one: Array, other: Array) -> Array:
        """In a small shop a weekend is a wall that no walk crosses, so some children are random."""
        operations, rng = self.model.operations, self.rng
        if rng.random() >= min((SMALL / len(operations)) ** 2, 0.7):
            return super().cross(one, other)
        options = rng.integers(operations["first"], operations["end"]).astype(np.int64)
        routes = np.argsort(operations["stage_end"] + rng.random(len(options)))
        turns = np.argsort(rng.permutation(operations["job"]), kind="stable")
        return options[routes][np.argsort(turns)]

    def unpack(self, genome: Array) -> tuple[Array, Array, Array]:
        self.load(genome)
        count = len(genome)
        nodes, following = self.walker.nodes[:count], self.walker.after[plan.MACHINE, :count]
        moments = nodes["end"] + nodes["place"] / count
        return nodes["option"].astype(np.int64), moments, following.copy()
