"""The job shop's dynamics: an operation starts as early as its job and its machine allow.

Unless the shop is plain, a decision only places its operation, so that replaying a large plan is
quick. Whatever reads the ready list or the outlook calls `survey` first.
"""

from typing import Any

import numpy as np

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import implements, inlined, signed, subroutine
from dispatchgym.envs.core.disturbed import shop_floor
from dispatchgym.envs.jobshop.model import NEVER, NONE, ShopModel, ShopState, span
from dispatchgym.envs.jobshop.ready import bring_up_to_date, list_stage, withdraw
from dispatchgym.envs.jobshop.rush import reserve_for_rush
from dispatchgym.envs.jobshop.timing import after, start_of

MANY = 2  # as the number of decisions since the last survey


@inlined
def clear(model: ShopModel, state: ShopState) -> None:
    """Nothing is placed, and nothing is listed as left."""
    shop, progress = model.shop[0], state.progress[0]
    progress.placed = progress.known = progress.makespan = progress.ready = 0
    progress.unsurveyed, progress.last_decision = MANY, 0
    for index in range(shop.machines):
        machine, found = state.machines[index], model.machines[index]
        machine.free_at, machine.reserved_at, machine.load_left = found.free_at, NEVER, 0.0
        machine.family = found.family
        machine.prepared_for, machine.prepared = found.prepared_for, found.prepared
    for index in range(shop.jobs):
        job, route = state.jobs[index], model.jobs[index]
        job.ready_at = job.ended_at = route.ready_at
        job.first, job.end, job.machine = route.end, route.end, route.machine
        job.operations_left = job.least_work_left = 0
        job.work_left = job.lead_left = 0.0
    for placed in state.operations[: shop.operations]:
        placed.option, placed.start, placed.end = NONE, 0, 0


@inlined
def list_work(model: ShopModel, state: ShopState, job_index: int) -> None:
    """After `clear`: count a job's unplaced operations as left, and open its stage."""
    job = state.jobs[job_index]
    for index in span(model.jobs[job_index]):
        operation = model.operations[index]
        state.progress[0].known += 1
        if state.operations[index].option == NONE:
            job.end = min(job.end, np.uint32(index))
            job.operations_left += 1
            job.least_work_left += operation.fastest
            job.work_left += operation.expected
            job.lead_left += operation.lead
            for option in model.options[operation.first : operation.end]:
                state.machines[option.machine].load_left += option.share * option.time
    if job.operations_left:
        _open_next_stage(model, state, job_index)


@implements(kernel.reset, ShopModel)
def reset(model: ShopModel, state: ShopState) -> None:
    if model.floor[0].active:
        shop_floor.rewind(state)
        for machine in state.machines:
            machine.begun_for, machine.begun_at = NONE, 0.0
        shop_floor.settle(model, state)
        return
    clear(model, state)
    for index in range(model.shop[0].jobs):
        list_work(model, state, index)
    survey(model, state)


@inlined
def _open_next_stage(model: ShopModel, state: ShopState, job_index: int) -> None:
    job, progress = state.jobs[job_index], state.progress[0]
    job.first = job.end
    job.end = model.operations[job.first].stage_end
    if model.shop[0].plain:
        progress.ready = list_stage(model, state, job_index, progress.ready)


@inlined
def place(model: ShopModel, state: ShopState, decision: int, start: int, end: int) -> None:
    option, progress = model.options[decision], state.progress[0]
    placed, operation = state.operations[option.operation], model.operations[option.operation]
    job, machine = state.jobs[operation.job], state.machines[option.machine]
    placed.option, placed.turn, placed.start, placed.end = decision, progress.placed, start, end
    job.ended_at, job.ready_at, job.machine = end, end + operation.wait, option.machine
    machine.free_at, machine.family, machine.prepared = end, operation.family, 0
    progress.placed += 1
    progress.makespan = max(progress.makespan, end)


@implements(kernel.apply, ShopModel)
def apply(model: ShopModel, state: ShopState, decision: int) -> None:
    if model.floor[0].active:
        shop_floor.book(model, state, decision)
        shop_floor.settle(model, state)
        return
    option, progress, plain = model.options[decision], state.progress[0], model.shop[0].plain
    operation = model.operations[option.operation]
    job = state.jobs[operation.job]
    if plain and not model.floor[0].foreseen:
        start = start_of(state, job, option)
        end = start + option.time
    else:
        start, end, _ = after(model, state, signed(decision), job.ready_at, signed(job.machine))
    place(model, state, decision, start, end)
    for index in span(operation):
        other = model.options[index]
        state.machines[other.machine].load_left -= other.share * other.time
    job.least_work_left -= operation.fastest
    job.work_left -= operation.expected
    job.lead_left -= operation.lead
    job.operations_left -= 1
    if plain:
        withdraw(state, operation)
    if 0 < job.operations_left == model.jobs[operation.job].end - job.end:
        _open_next_stage(model, state, operation.job)
    progress.unsurveyed, progress.last_decision = progress.unsurveyed + 1, decision
    if plain:
        _look_ahead(model, state)


@implements(kernel.finished, ShopModel)
def finished(model: ShopModel, state: ShopState) -> bool:
    return state.progress[0].placed == model.shop[0].operations


@inlined
def machine_end(state: ShopState, machine: Any) -> float:
    """When a machine would be through if it never had to wait again."""
    return max(machine.free_at, state.progress[0].now) + machine.load_left


@inlined
def survey(model: ShopModel, state: ShopState) -> None:
    """Bring the ready list, the jobs' next starts and the outlook in `progress` up to date."""
    if state.progress[0].unsurveyed:
        _survey(model, state)


@subroutine
def _survey(model: ShopModel, state: ShopState) -> None:
    if not model.shop[0].plain:
        bring_up_to_date(model, state)
    _look_ahead(model, state)


@inlined
def _look_ahead(model: ShopModel, state: ShopState) -> None:
    shop, progress, plain = model.shop[0], state.progress[0], model.shop[0].plain
    progress.unsurveyed = 0
    jobs = state.jobs[: shop.jobs]
    for job in jobs:
        job.next_start = NEVER if job.operations_left else job.ended_at
    now = NEVER if progress.ready else progress.makespan
    for ready in state.ready[: progress.ready]:
        job = state.jobs[ready.job]
        job.next_start = min(job.next_start, start_of(state, job, ready) if plain else ready.start)
        now = min(now, job.next_start)
    progress.now = now
    last_job = most_work = last_machine = load = 0.0
    open_jobs = free_at = 0
    for job in jobs:
        last_job = max(last_job, job.next_start + job.work_left)
        most_work = max(most_work, job.work_left)
        open_jobs += job.operations_left > 0
    for machine in state.machines[: shop.machines]:
        last_machine = max(last_machine, max(machine.free_at, now) + machine.load_left)
        load += machine.load_left
        free_at += machine.free_at
    progress.job_end, progress.machine_end = last_job, last_machine
    progress.open_jobs, progress.most_work = open_jobs, max(most_work, 1e-6)
    progress.mean_load, progress.mean_end = load / shop.machines, (load + free_at) / shop.machines
    if shop.rush_job != NONE:
        reserve_for_rush(model, state)


@implements(kernel.progress, ShopModel)
def progress(model: ShopModel, state: ShopState) -> float:
    return state.progress[0].placed / model.shop[0].operations


@implements(kernel.signature, ShopModel)
def signature(model: ShopModel, state: ShopState) -> int:
    ready, times = 0, 0
    survey(model, state)
    for option in state.ready[: state.progress[0].ready]:
        ready ^= kernel.mixed(0, option.decision)
    for job in state.jobs[: model.shop[0].jobs]:
        times = kernel.mixed(times, job.ready_at)
    for machine in state.machines[: model.shop[0].machines]:
        times = kernel.mixed(times, machine.free_at)
    if model.shop[0].has_changeovers:
        for machine in state.machines[: model.shop[0].machines]:
            times = kernel.mixed(times, machine.family + 1)
    if model.shop[0].transport_at:
        for job in state.jobs[: model.shop[0].jobs]:
            times = kernel.mixed(times, job.machine + 1)
    return ready ^ times
