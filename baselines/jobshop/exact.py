"""Solving a job shop with CP-SAT: its objective, and how far ahead the model must reach."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dispatchgym.baselines.budget import Budget, Log
from dispatchgym.baselines.jobshop.bounds import lower_bound
from dispatchgym.baselines.jobshop.exact_rules import Rules
from dispatchgym.baselines.search.cp_sat import solve_model, whole
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.jobshop import timing
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState, span
from dispatchgym.envs.jobshop.objectives.prices import NO_DUE, Prices
from dispatchgym.envs.jobshop.ticks import exactly

MOST_OPTIONS = 50_000
MOST_CLOSINGS = 100_000  # pairs of an option and a closing of its machine
LARGEST_OBJECTIVE = 2**52


def exact(problem: Problem, budget: Budget, start: Array) -> Array:
    shop, facts = problem.model, problem.model.shop[0]
    require(len(shop.options) <= MOST_OPTIONS, f"exact takes shops of up to {MOST_OPTIONS} options")
    undisturbed = not problem.foreseen or shop.floor[0].outages == len(shop.machines)
    require(undisturbed, "exact has no model of outages")
    if facts.rush_job == NONE or facts.plain:  # there the start takes a rush job straight through
        return _solve(problem, budget, start)
    jobs = shop.jobs.copy()
    jobs["target"], jobs["once"], jobs["per_time"] = 0, 0, np.arange(len(jobs)) == facts.rush_job
    first = replace(budget.part(0.3), log=Log(stop=budget.log.stop))
    start = _solve(problem, first, start, shop._replace(jobs=jobs))
    rushed = replay(problem, start).state.jobs[facts.rush_job].ended_at / facts.ticks
    found = _solve(problem, budget.part(1 if budget.time_limit else 0.7), start)
    if not first.is_optimal(rushed):
        budget.log.bound = None
    return found


def _solve(problem: Problem, budget: Budget, start: Array, shop: ShopModel | None = None) -> Array:
    """`shop` may have other prices than the problem's."""
    shop, known = shop or problem.model, replay(problem, start).state
    needed = _horizons(shop, known)
    horizons = _within_reach(shop, needed, int(known.progress[0].makespan))
    rules = Rules(shop, horizons, known)
    per_unit = _minimise(rules, horizons) * shop.shop[0].ticks
    solver: Any = solve_model(rules.model, budget, lambda value: value / per_unit)
    if solver is None or horizons != needed:  # a better plan might end later than the model reaches
        budget.log.bound = lower_bound(shop)
    return start if solver is None else rules.decisions(solver)


def _horizons(shop: ShopModel, known: ShopState) -> list[int]:
    """For each job, a time by which it ends in some optimal plan."""
    facts, jobs, ends = shop.shop[0], shop.jobs, known.jobs["ended_at"]
    prices = Prices(jobs["target"], jobs["per_time"], jobs["once"], facts.worst_only)
    cost = prices.cost(ends, facts.ticks) * facts.ticks
    priced = (jobs["per_time"] > 0) & (jobs["target"] < NO_DUE)
    latest = jobs["target"] + np.floor(cost / np.where(priced, jobs["per_time"], 1) + 1e-6)
    longest_delay = int(2 * shop.delays.max() + shop.operations["wait"].max())
    time = int(max(jobs["ready_at"].max(), shop.machines["free_at"].max()))
    if not facts.has_calendars:  # by then all work is done, even one operation at a time
        slowest = np.maximum.reduceat(
            shop.options["time"] + shop.options["setup"], shop.operations["first"]
        )
        last = time + int(slowest.sum()) + longest_delay * len(slowest)
        latest = np.where(priced, latest.clip(max=last), last)
    else:  # jobs whose delay costs nothing more can follow all others, one operation at a time
        dated = (jobs["once"] > 0) & (jobs["target"] < NO_DUE)
        time = int(max([time, *latest[priced], *jobs["target"][dated]]))
        for operation in shop.operations[~priced[shop.operations["job"]]]:
            option = shop.options[operation.first]
            time = timing.prepared_at(shop, option.machine, time, longest_delay + int(option.setup))
            time = timing.planned_run(shop, option.machine, time, option.time, option.room)[1]
        latest = np.where(priced, latest, time)
    horizons = [max(int(own), end) for own, end in zip(latest, ends.tolist(), strict=True)]
    if facts.rush_job != NONE:
        horizons[facts.rush_job] = int(ends[facts.rush_job])
    return horizons


def _within_reach(shop: ShopModel, horizons: list[int], makespan: int) -> list[int]:
    """Cut short where the model would have too many closings."""
    machines = shop.machines[shop.options["machine"]]
    per_tick = ((machines["end_stretch"] - machines["weekly_stretch"]) / machines["week"]).sum()
    require(
        makespan * per_tick <= MOST_CLOSINGS,
        "exact takes shops whose machines close less often during the plan; use auto",
    )
    return [min(horizon, int(MOST_CLOSINGS / max(per_tick, 1e-30))) for horizon in horizons]


def _scale(shop: ShopModel, horizons: list[int]) -> float:
    """What makes the prices whole, or else as much as fits. They are rounded down."""
    jobs, ticks = shop.jobs, shop.shop[0].ticks
    largest = jobs["per_time"] @ (horizons - jobs["target"]).clip(0) + jobs["once"].sum() * ticks
    prices = {*jobs["per_time"].tolist(), *jobs["once"].tolist()}
    needed = math.lcm(*(exactly(price).denominator for price in prices))
    return float(min(needed, LARGEST_OBJECTIVE / max(float(largest), 1.0)))


def _minimise(rules: Rules, horizons: list[int]) -> float:
    """Set the objective, and give the factor on its prices."""
    shop, model, facts, scale = (
        rules.shop,
        rules.model,
        rules.shop.shop[0],
        _scale(rules.shop, horizons),
    )
    jobs, costs = shop.jobs, []
    if (
        facts.worst_only
        and (jobs["per_time"] == 1).all()
        and not (jobs["target"].any() or jobs["once"].any())
    ):
        makespan = model.new_int_var(round(lower_bound(shop) * facts.ticks), max(horizons), "")
        for end in rules.ends:
            model.add(end <= makespan)
        for options in rules.options_on.values():  # implied, but it gives a far better bound
            model.add(sum(int(shop.options[o].time) * rules.used[o] for o in options) <= makespan)
        model.minimize(makespan)
        return 1.0
    for job, horizon in zip(jobs, horizons, strict=True):
        if (most := horizon - int(job.target)) > 0:
            delay, late = model.new_int_var(0, most, ""), model.new_bool_var("")
            model.add(delay == 0).only_enforce_if(~late)
            for operation in span(job):
                if shop.operations[operation].stage_end == job.end:
                    model.add(rules.ends[operation] <= int(job.target) + delay)
            per_time, once = job.per_time * scale, job.once * facts.ticks * scale
            costs.append(whole(per_time + 1e-6) * delay + whole(once + 1e-6) * late)
    if facts.worst_only:
        worst = model.new_int_var(0, 2 * LARGEST_OBJECTIVE, "")
        for cost in costs:
            model.add(cost <= worst)
        costs = [worst]
    model.minimize(sum(costs))
    return scale
