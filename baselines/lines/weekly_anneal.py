"""The monthly plan's published search: anneal each week alone, then join the best plans."""

import math
from typing import NamedTuple

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.lines.plans import (
    TALLY,
    Tally,
    cost_of,
    decisions_of,
    extended_by,
    load,
    openings,
    save,
    sequences_of,
)
from dispatchgym.baselines.method import follow_ranking
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.lines.model import NONE, LinesModel, own_orders

MOVES_PER_LEVEL, COOLING, FIRST_PER_ORDER, LAST_TEMPERATURE = 100, 0.99, 100.0, 0.001
POOL = 40


class Week(NamedTuple):
    """One week's orders in a row, with `NONE` between one line's orders and the next's."""

    plan: Array
    trial: Array
    openings: Array  # each line's tally before the week
    tallies: Array


@inlined
def _evaluate(model: LinesModel, week: Week, plan: Array) -> float:
    line = first = 0
    for place in range(len(plan) + 1):
        if place == len(plan) or plan[place] == NONE:
            tally = extended_by(model, line, load(week.openings[line]), plan[first:place])
            save(week.tallies[line], tally)
            line, first = line + 1, place + 1
    return cost_of(model, week.tallies)


@compiled
def _cost(model: LinesModel, week: Week) -> float:
    return _evaluate(model, week, week.plan)


@compiled
def _anneal_level(model: LinesModel, week: Week, temperature: float, draws: Array) -> float:
    """Each move swaps two orders, or puts one after another or at a line's end."""
    plan, trial, cost = week.plan, week.trial, _evaluate(model, week, week.plan)
    for kind, one, other, chance in draws:
        source, target = int(one * len(plan)), int(other * len(plan))
        if plan[source] == NONE or (kind < 1 / 3 and plan[target] == NONE):
            continue
        for place in range(len(plan)):
            trial[place] = plan[place]
        if kind < 1 / 3:
            trial[source], trial[target] = plan[target], plan[source]
        else:
            while kind > 2 / 3 and target < len(plan) and plan[target] != NONE:
                target += 1
            target -= kind > 2 / 3 and target > source
            step = 1 if target > source else -1
            for place in range(source, target, step):
                trial[place] = plan[place + step]
            trial[target] = plan[source]
        trial_cost = _evaluate(model, week, trial)
        if trial_cost <= cost or chance < math.exp((cost - trial_cost) / temperature):
            cost = trial_cost
            for place in range(len(plan)):
                plan[place] = trial[place]
    return cost


def _join(model: LinesModel, pools: list[list[Array]]) -> list[Array]:
    """The shortest path over the weeks: for each plan of a week, the best way to arrive at it."""
    paths: list[tuple[Array, list[Array]]] = [(openings(model), [])]
    for pool in pools:
        arrivals = []
        for plan in pool:
            weeks = [Week(plan, plan, before, before.copy()) for before, _ in paths]
            costs = [_cost(model, week) for week in weeks]
            best = int(np.argmin(costs))
            arrivals.append((costs[best], weeks[best].tallies, [*paths[best][1], plan]))
        paths = [arrival[1:] for arrival in sorted(arrivals, key=lambda arrival: arrival[0])]
    return paths[0][1]


def weekly_anneal(problem: Problem, budget: Budget) -> Array:
    model, rng, lines = problem.model, budget.rng(), len(problem.model.lines)
    require(model.plant["has_deadlines"][0], "weekly-anneal needs weeks with deadlines")
    start, week_of = sequences_of(problem, follow_ranking(problem)), own_orders(model)["week"]
    weeks, begins = [], 0.0
    for number in range(week_of.max() + 1):
        rows = [[*(o for o in sequence if week_of[o] == number), NONE] for sequence in start]
        plan = np.array([order for row in rows for order in row][:-1], np.int64)
        fresh = np.array([Tally(NONE, begins, 0, 0, 0, 0)] * lines, TALLY)
        before = fresh if number else openings(model)
        weeks.append(Week(plan, plan.copy(), before, before.copy()))
        deadlines = own_orders(model)["deadline"][week_of == number]
        begins = float(deadlines[deadlines < 1e17].max(initial=begins))
    found = [{week.plan.tobytes(): _cost(model, week)} for week in weeks]
    first = FIRST_PER_ORDER * len(week_of) / len(weeks)
    for progress in budget.steps(round(math.log(LAST_TEMPERATURE / first, COOLING))):
        for week, plans in zip(weeks, found, strict=True):
            if len(week.plan):
                hottest = FIRST_PER_ORDER * len(week.plan)
                temperature = hottest * (LAST_TEMPERATURE / hottest) ** progress
                cost = _anneal_level(model, week, temperature, rng.random((MOVES_PER_LEVEL, 4)))
                plans[week.plan.tobytes()] = cost
    pools = [
        [
            np.frombuffer(plan, np.int64).copy()
            for plan in sorted(plans, key=plans.__getitem__)[:POOL]
        ]
        for plans in found
    ]
    sequences: list[list[int]] = [[] for _ in range(lines)]
    for plan in _join(model, pools):
        for order, line in zip(plan.tolist(), np.cumsum(plan == NONE).tolist(), strict=True):
            sequences[line] += [order] * (order != NONE)
    return decisions_of(problem, sequences)
