"""The job shop's dynamics: an operation starts as early as its job and its machine allow."""

import math
from typing import Any

import numpy as np

from dispatchgym.envs.core import kernel, shop_floor
from dispatchgym.envs.core.compiling import implements, inlined, signed, subroutine
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState, span

NEVER = 2**62


@inlined
def clear(model: ShopModel, state: ShopState) -> None:
    """Nothing is placed, and nothing is listed as left."""
    shop, progress = model.shop[0], state.progress[0]
    progress.placed = progress.known = progress.makespan = progress.ready = 0
    for index in range(shop.machines):
        machine = state.machines[index]
        machine.free_at, machine.reserved_at = model.machines[index].free_at, NEVER
        machine.load_left = 0.0
    for index in range(shop.jobs):
        job, route = state.jobs[index], model.jobs[index]
        job.ready_at, job.first, job.end = route.ready_at, route.end, route.end
        job.operations_left = job.least_work_left = 0
        job.work_left = 0.0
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
            for option in model.options[operation.first : operation.end]:
                state.machines[option.machine].load_left += option.share * option.time
    if job.operations_left:
        _open_next_stage(model, state, job_index)


@implements(kernel.reset, ShopModel)
def reset(model: ShopModel, state: ShopState) -> None:
    if model.floor[0].active:
        shop_floor.rewind(state)
        shop_floor.settle(model, state)
        return
    clear(model, state)
    for index in range(model.shop[0].jobs):
        list_work(model, state, index)
    look_ahead(model, state)


@inlined
def _open_next_stage(model: ShopModel, state: ShopState, job_index: int) -> None:
    job, progress = state.jobs[job_index], state.progress[0]
    job.first = job.end
    job.end = model.operations[job.first].stage_end
    for index in span(job):
        operation = model.operations[index]
        if state.operations[index].option != NONE:
            continue
        for decision in span(operation):
            option, ready = model.options[decision], state.ready[progress.ready]
            ready.decision, ready.job, ready.machine = decision, job_index, option.machine
            ready.siblings = operation.end - operation.first
            ready.time, ready.share = option.time, option.share
            ready.slowness, ready.expected = option.time - operation.fastest, operation.expected
            progress.ready += 1


@inlined
def _withdraw(state: ShopState, operation: Any) -> None:
    progress, count = state.progress[0], len(span(operation))
    first = 0
    while state.ready[first].decision != operation.first:
        first += 1
    progress.ready -= count
    for index in range(first, progress.ready):
        state.ready[index] = state.ready[index + count]


@inlined
def start_of(state: ShopState, job: Any, option: Any) -> int:
    return max(job.ready_at, state.machines[option.machine].free_at)


@inlined
def place(model: ShopModel, state: ShopState, decision: int, start: int, end: int) -> None:
    option, progress = model.options[decision], state.progress[0]
    placed, job = state.operations[option.operation], model.operations[option.operation].job
    placed.option, placed.start, placed.end = decision, start, end
    state.jobs[job].ready_at = state.machines[option.machine].free_at = end
    progress.placed += 1
    progress.makespan = max(progress.makespan, end)


@inlined
def run_from(model: ShopModel, machine: int, start: int, time: int) -> tuple[int, int]:
    """An operation's start and end, around the outages if they are foreseen."""
    if not model.floor[0].foreseen:
        return start, start + time
    begin, end = shop_floor.work_from(
        shop_floor.calendar(model), signed(machine), float(start), float(time)
    )
    return int(begin), int(end)


@implements(kernel.apply, ShopModel)
def apply(model: ShopModel, state: ShopState, decision: int) -> None:
    if model.floor[0].active:
        shop_floor.book(model, state, decision)
        shop_floor.settle(model, state)
        return
    option = model.options[decision]
    operation = model.operations[option.operation]
    job = state.jobs[operation.job]
    start, end = run_from(model, option.machine, start_of(state, job, option), option.time)
    place(model, state, decision, start, end)
    for index in span(operation):
        other = model.options[index]
        state.machines[other.machine].load_left -= other.share * other.time
    job.least_work_left -= operation.fastest
    job.work_left -= operation.expected
    job.operations_left -= 1
    _withdraw(state, operation)
    if 0 < job.operations_left == model.jobs[operation.job].end - job.end:
        _open_next_stage(model, state, operation.job)
    look_ahead(model, state)


@implements(kernel.finished, ShopModel)
def finished(model: ShopModel, state: ShopState) -> bool:
    return state.progress[0].placed == model.shop[0].operations


@inlined
def machine_end(state: ShopState, machine: Any) -> float:
    """When a machine would be through if it never had to wait again."""
    return max(machine.free_at, state.progress[0].now) + machine.load_left


@inlined
def look_ahead(model: ShopModel, state: ShopState) -> None:
    shop, progress = model.shop[0], state.progress[0]
    jobs = state.jobs[: shop.jobs]
    for job in jobs:
        job.next_start = NEVER if job.operations_left else job.ready_at
    now = NEVER if progress.ready else progress.makespan
    for ready in state.ready[: progress.ready]:
        job = state.jobs[ready.job]
        job.next_start = min(job.next_start, start_of(state, job, ready))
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
        _reserve_for_rush(model, state)


@inlined
def _forecast_makespan(model: ShopModel, state: ShopState) -> float:
    """A soft maximum of the jobs' and machines' ends, so that every near-critical one counts.

    It hardens as the work runs out.
    """
    shop, progress = model.shop[0], state.progress[0]
    latest = max(progress.job_end, progress.machine_end)
    softness = 0.3 * math.sqrt(shop.mean_time * max(latest - progress.now, 1.0))
    sharpness, crowd = 1 / softness, 0.0
    for job in state.jobs[: shop.jobs]:
        crowd += kernel.nearness((latest - job.next_start - job.work_left) * sharpness)
    for machine in state.machines[: shop.machines]:
        crowd += kernel.nearness((latest - machine_end(state, machine)) * sharpness)
    return latest + softness * math.log(crowd)


@implements(kernel.estimate, ShopModel)
def estimate(model: ShopModel, state: ShopState) -> float:
    shop = model.shop[0]
    if finished(model, state):
        cost = float(state.progress[0].makespan)
    else:  # in 64ths, so that rewards add up without rounding
        cost = int(_forecast_makespan(model, state) * 64) / 64
    if shop.rush_job != NONE:
        rush = state.jobs[shop.rush_job]
        cost += shop.rush_weight * (rush.ready_at + rush.least_work_left)
    return cost


@inlined
def _rush_option(model: ShopModel, state: ShopState, operation: Any, ready_at: int) -> int:
    """The option that ends first, and of those the one on the least scarce machine."""
    best, best_end, best_price = NONE, NEVER, 0.0
    for index in span(operation):
        option = model.options[index]
        end = max(ready_at, state.machines[option.machine].free_at) + option.time
        price = model.machines[option.machine].price
        if end < best_end or (end == best_end and price < best_price):
            best, best_end, best_price = index, end, price
    return best


@subroutine
def _reserve_for_rush(model: ShopModel, state: ShopState) -> None:
    """Note on each machine when the rush job would need it if it went straight through."""
    shop = model.shop[0]
    for index in range(shop.machines):
        state.machines[index].reserved_at = NEVER
    job = state.jobs[shop.rush_job]
    ready_at = job.ready_at
    for index in span(model.jobs[shop.rush_job]):
        if state.operations[index].option == NONE:
            option = model.options[_rush_option(model, state, model.operations[index], ready_at)]
            machine = state.machines[option.machine]
            start = max(ready_at, machine.free_at)
            machine.reserved_at = min(machine.reserved_at, start)
            ready_at = start + option.time


@subroutine
def rush_delay(model: ShopModel, state: ShopState, decision: int) -> int:
    """How far a decision strays from the rush job's reservations. Some decision always gives 0."""
    option = model.options[decision]
    operation = model.operations[option.operation]
    job = state.jobs[operation.job]
    end = start_of(state, job, option) + option.time
    if operation.job != model.shop[0].rush_job:
        return max(0, end - state.machines[option.machine].reserved_at)
    first = span(job).start
    while state.operations[first].option != NONE:
        first += 1
    planned = _rush_option(model, state, model.operations[first], job.ready_at)
    return 0 if decision == planned else max(1, end - job.ready_at - operation.fastest)


@implements(kernel.progress, ShopModel)
def progress(model: ShopModel, state: ShopState) -> float:
    return state.progress[0].placed / model.shop[0].operations


@implements(kernel.signature, ShopModel)
def signature(model: ShopModel, state: ShopState) -> int:
    ready, times = 0, 0
    for option in state.ready[: state.progress[0].ready]:
        ready ^= kernel.mixed(0, option.decision)
    for job in state.jobs[: model.shop[0].jobs]:
        times = kernel.mixed(times, job.ready_at)
    for machine in state.machines[: model.shop[0].machines]:
        times = kernel.mixed(times, machine.free_at)
    return ready ^ times
