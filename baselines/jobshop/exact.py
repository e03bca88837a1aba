"""The job shop as a CP-SAT model."""

from collections import defaultdict
from typing import Any

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.jobshop.bounds import least_makespan
from dispatchgym.baselines.search.cp_sat import cp_model, solve_model
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.jobshop.model import NONE, span

MOST_OPTIONS = 50_000


def exact(problem: Problem, budget: Budget, start: Array) -> Array:
    shop, library = problem.model, cp_model()
    model = library.CpModel()
    require(len(shop.options) <= MOST_OPTIONS, f"exact takes shops of up to {MOST_OPTIONS} options")
    calm = not problem.foreseen or shop.floor[0].outages == len(shop.machines)
    require(calm, "exact has no model of outages")
    known = replay(problem, start).state
    horizon, rush = int(known.progress[0].makespan), shop.shop[0].rush_job
    makespan = model.new_int_var(least_makespan(shop), horizon, "")
    starts, ends, chosen = [], [], []
    on_machine, in_stage, loads = defaultdict(list), defaultdict(list), defaultdict(list)
    for operation, placed in zip(shop.operations, known.operations, strict=True):
        times = sorted({int(shop.options[option].time) for option in span(operation)})
        begin, end = model.new_int_var(0, horizon, ""), model.new_int_var(0, horizon, "")
        length = model.new_int_var_from_domain(library.Domain.from_values(times), "")
        in_stage[operation.stage_end].append(model.new_interval_var(begin, length, end, ""))
        model.add_hint(begin, int(placed.start))
        for option in span(operation):
            used, time = model.new_bool_var(""), int(shop.options[option].time)
            model.add(length == time).only_enforce_if(used)
            ready_at = shop.jobs[operation.job].ready_at
            if opening := int(max(ready_at, shop.machines[shop.options[option].machine].free_at)):
                model.add(begin >= opening).only_enforce_if(used)
            model.add_hint(used, option == placed.option)
            interval = model.new_optional_interval_var(begin, time, end, used, "")
            on_machine[shop.options[option].machine].append(interval)
            loads[shop.options[option].machine].append(time * used)
            chosen.append(used)
        model.add_exactly_one(chosen[operation.first :])
        starts.append(begin)
        ends.append(end)
    for intervals in (*on_machine.values(), *in_stage.values()):
        model.add_no_overlap(intervals)
    for load in loads.values():  # implied, but it gives the solver a far better bound
        model.add(sum(load) <= makespan)
    for index, operation in enumerate(shop.operations):
        if operation.stage_end < shop.jobs[operation.job].end:
            for later in range(operation.stage_end, shop.operations[operation.stage_end].stage_end):
                model.add(ends[index] <= starts[later])
        else:
            model.add(ends[index] <= makespan)
    if rush != NONE:  # the start takes it straight through
        for index in span(shop.jobs[rush]):
            model.add(ends[index] <= int(known.jobs[rush].ready_at))
    model.minimize(makespan)
    solver: Any = solve_model(model, budget, float)
    if solver is None:
        return start
    options = np.flatnonzero([solver.value(used) for used in chosen])
    keys = [[solver.value(variable) for variable in variables] for variables in (ends, starts)]
    return options[np.lexsort(keys)]
