"""The space of timed plans, for the shared local searches."""

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.jobshop.bounds import lower_bound
from dispatchgym.baselines.jobshop.genomes import DecisionSpace
from dispatchgym.baselines.jobshop.timed import costs, moves, plan  # noqa: F401 - a hook
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import NONE

P = dict(
    hot=1.0, cold=0.1, reach=0.3, strays=0.02, reassigns=0.5, by_flow=0, prunes=None, settle=300.0
)


class TimedSpace(DecisionSpace):
    def __init__(self, problem: Problem, budget: Budget) -> None:
        super().__init__(problem, budget)
        model, shop, count = self.model, self.model.shop[0], len(self.model.operations)
        self.walker = plan.new_walker(model)
        facts = self.walker.facts[0]
        facts.stops = shop.has_calendars or problem.foreseen
        facts.prunes = (
            not (facts.stops or model.jobs["once"].any()) if P["prunes"] is None else P["prunes"]
        )
        facts.strays, facts.reach, facts.reassigns, facts.by_flow = (
            P["strays"],
            P["reach"],
            P["reassigns"],
            P["by_flow"],
        )
        self.moves_per_iteration = max((100_000 if facts.stops else 400_000) // (count + 50), 1)
        self.settling_moves = P["settle"] * count**2 + 5000
        self.tabu_moves, self.subjects, self.tabu_sample = 2000.0 * count, count, 20 + count // 4
        self._rush_is_priced = shop.rush_job == NONE
        if shop.rush_job == NONE:
            budget.log.bound = lower_bound(model)

    def temperatures(self) -> tuple[float, float]:
        shop = self.model.shop[0]
        usual = shop.mean_price * shop.mean_time / shop.open_share
        return P["hot"] * usual, P["cold"] * usual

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

    def unpack(self, genome: Array) -> tuple[Array, Array, Array]:
        self.load(genome)
        count = len(genome)
        nodes, following = self.walker.nodes[:count], self.walker.after[plan.MACHINE, :count]
        moments = nodes["end"] + nodes["place"] / count
        return nodes["option"].astype(np.int64), moments, following.copy()
