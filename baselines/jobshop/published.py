"""The CNC paper's two methods: `priority-sampling` and `two-string-ga`."""

from typing import NamedTuple

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.jobshop import kernel, timing
from dispatchgym.envs.jobshop.model import NEVER, NONE, ShopModel, ShopState

DRAWS = 10_000
INDIVIDUALS, GENERATIONS, SAMPLED, MUTATION = 50, 70, 25, 0.1


class Individual(NamedTuple):
    options: Array  # for each operation
    routes: Array  # each job's operations, in the order in which it does them
    jobs: Array  # a job's number stands for its next operation


@compiled
def _play(
    model: ShopModel, state: ShopState, plan: Individual, decisions: Array
) -> tuple[int, int]:
    """The rush job's end and the makespan. Where `plan.jobs` has `NONE`, priorities fill it in."""
    kernel.reset(model, state)
    rush = model.shop[0].rush_job
    for place in range(len(decisions)):
        if plan.jobs[place] == NONE:
            best = (NEVER, True, 0.0)
            for index, job in enumerate(state.jobs):
                route = model.jobs[index]
                if job.operations_left:
                    decision = plan.options[plan.routes[route.end - job.operations_left]]
                    option = model.options[decision]
                    total = 0
                    for operation in range(route.first, route.end):
                        total += model.options[plan.options[operation]].time
                    priority = job.operations_left * total / max(option.time, 1e-9)
                    key = (
                        timing.of_decision(model, state, decision).start,
                        index != rush,
                        -priority,
                    )
                    if key < best:
                        best, plan.jobs[place] = key, index
        index = plan.jobs[place]
        operation = plan.routes[model.jobs[index].end - state.jobs[index].operations_left]
        decisions[place] = plan.options[operation]
        kernel.apply(model, state, decisions[place])
    return (0 if rush == NONE else state.jobs[rush].ended_at), state.progress[0].makespan


class _Trials:
    """Draws and plays individuals, and keeps the best."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        objective = problem.instance.objective_under(problem.settings)
        require(
            objective == "makespan" and not problem.settings.measure,
            "this method was published for the makespan of all jobs, and has no rule for other "
            "objectives; use auto, or set objective=makespan",
        )
        self.model, self.budget, self.rng = problem.model, budget, budget.rng()
        self.state = problem.plant.new_state(self.model)
        self.operations = self.model.operations
        self.best, self.best_rank = np.zeros(0, np.int64), (NEVER, 0)

    def random_options(self) -> Array:
        return self.rng.integers(self.operations["first"], self.operations["end"])

    def draw(self, by_priority: bool) -> Individual:
        routes = np.argsort(self.operations["stage_end"] + self.rng.random(len(self.operations)))
        jobs = self.rng.permutation(self.operations["job"]).astype(np.int64)
        return Individual(
            self.random_options(), routes, np.full_like(jobs, NONE) if by_priority else jobs
        )

    def cost(self, individual: Individual) -> float:
        decisions = np.zeros(len(self.operations), np.int64)
        rank = _play(self.model, self.state, individual, decisions)
        if rank < self.best_rank:
            self.best, self.best_rank = decisions, rank
            self.budget.found(rank[1] / self.model.shop[0].ticks)
        return rank[1] + self.model.shop[0].rush_weight * rank[0]


def priority_sampling(problem: Problem, budget: Budget) -> Array:
    trials = _Trials(problem, budget)
    for _ in budget.steps(DRAWS):
        trials.cost(trials.draw(by_priority=True))
    return trials.best


def _child(trials: _Trials, one: Individual, other: Individual) -> Individual:
    """Uniform crossover on machines; on the job string, POX: some jobs keep their places."""
    rng, count = trials.rng, len(one.jobs)
    options = np.where(rng.random(count) < 0.5, one.options, other.options)
    if rng.random() < MUTATION:
        options = np.where(rng.random(count) < MUTATION, trials.random_options(), options)
    kept = rng.random(len(trials.model.jobs)) < 0.5
    jobs = one.jobs.copy()
    jobs[~kept[jobs]] = other.jobs[~kept[other.jobs]]
    if rng.random() < MUTATION:
        pair = rng.integers(count, size=2)
        jobs[pair] = jobs[pair[::-1]]
    return Individual(
        options, np.where(kept[trials.operations["job"]], one.routes, other.routes), jobs
    )


def two_string_ga(problem: Problem, budget: Budget) -> Array:
    """An iteration is one individual. The best of each generation lives on in the next."""
    trials = _Trials(problem, budget)
    parents: list[tuple[float, Individual]] = []
    children: list[tuple[float, Individual]] = []
    for _ in budget.steps(INDIVIDUALS * (GENERATIONS + 1)):
        if parents:
            wheel = np.cumsum([1 / max(cost, 1e-9) for cost, _ in parents])
            one, other = np.searchsorted(wheel, trials.rng.random(2) * wheel[-1])
            individual = _child(trials, parents[one][1], parents[other][1])
        else:
            individual = trials.draw(by_priority=len(children) < SAMPLED)
        children.append((trials.cost(individual), individual))
        if len(children) == INDIVIDUALS:
            parents, children = children, [min(children, key=lambda child: child[0])]
    return trials.best
