"""The job shop on a disturbed day: its events, its belief, and what is left to plan."""

import math

import numpy as np

from dispatchgym.envs.core import shop_floor
from dispatchgym.envs.core.compiling import implements, signed
from dispatchgym.envs.core.events import Events, Workload, draw_day
from dispatchgym.envs.core.plant import Problem, Remainder
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop import kernel
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState, actual_time, pack

ARRIVAL_WINDOW = 0.5  # of a rough makespan
UNSEEN = -(2**60)  # as the time of a job that has not turned up: no forecast counts it


def draw_events(problem: Problem, rng: np.random.Generator) -> Events:
    shop, settings = problem.instance, problem.settings
    firsts = np.searchsorted(shop.option_operation, np.arange(len(shop.operation_job)))
    fastest, slowest = (f.reduceat(shop.option_time, firsts) for f in (np.minimum, np.maximum))
    machines = len(shop.machine_names)
    makespan = max(fastest.sum() / machines, np.bincount(shop.operation_job, fastest).max())
    latest = np.full(len(shop.job_names), ARRIVAL_WINDOW * makespan)
    if settings.rush is not None:
        latest[shop.job_index(settings.rush)] = 0
    work = Workload(slowest, max(float(fastest.mean()), 1.0), machines, latest, whole=True)
    return draw_day(settings.disruptions, work, rng)


@implements(shop_floor.book, ShopModel)
def book(model: ShopModel, state: ShopState, decision: int) -> None:
    option = model.options[decision]
    operation = model.operations[option.operation]
    task = shop_floor.new_task(state, decision, signed(option.machine), signed(operation.job))
    task.planned, time = option.time, actual_time(option.time, operation.factor)
    task.begin, task.end = shop_floor.work_from(
        shop_floor.calendar(model), task.machine, task.begin, time
    )


@implements(shop_floor.believe, ShopModel)
def believe(model: ShopModel, state: ShopState) -> bool:
    shop, clock, progress = model.shop[0], state.clock[0], state.progress[0]
    kernel.clear(model, state)
    for task in shop_floor.booked(state):
        start, end = task.begin, task.end
        if task.begin > clock.now:
            free = max(state.jobs[task.job].ready_at, state.machines[task.machine].free_at)
            start = max(free, math.ceil(shop_floor.expected_up(model, state, task.machine)))
            end = start + task.planned
        elif not shop_floor.is_settled(model, state, task):
            end = shop_floor.expected_end(model, state, task)
        kernel.place(model, state, task.decision, int(start), math.ceil(end))
    for index, machine in enumerate(state.machines[: shop.machines]):
        machine.free_at = max(
            machine.free_at, math.ceil(shop_floor.expected_up(model, state, index))
        )
    clock.next_arrival = shop_floor.FAR
    for index in range(shop.jobs):
        if model.jobs[index].ready_at <= clock.now:
            kernel.list_work(model, state, index)
        else:
            clock.next_arrival = min(clock.next_arrival, model.jobs[index].ready_at)
            state.jobs[index].ready_at = UNSEEN
    kernel.look_ahead(model, state)
    clock.waiting = progress.ready > 0
    return clock.waiting and progress.now <= clock.now


def remainder(problem: Problem, state: ShopState) -> tuple[Remainder, Array]:
    model, shop = problem.model, problem.instance
    jobs = np.flatnonzero(state.jobs["operations_left"])
    left = (state.operations["option"] == NONE) & np.isin(model.operations["job"], jobs)
    decisions = np.flatnonzero(left[model.options["operation"]])
    operations, options = model.operations[left], model.options[decisions]
    rest = JobShop(
        tuple(shop.job_names[job] for job in jobs),
        shop.machine_names,
        np.searchsorted(jobs, operations["job"]),
        operations["stage_end"],
        left.cumsum()[options["operation"]] - 1,
        options["machine"],
        options["time"],
    )
    rush = model.shop["rush_job"][0]
    settings = ShopSettings(
        rush=str(shop.job_names[rush]) if rush in jobs else None,
        rush_weight=problem.settings.rush_weight,
    )
    packed = pack(rest, settings)
    packed.shop["has_openings"] = True
    packed.jobs["ready_at"] = state.jobs["ready_at"][jobs]
    packed.machines["free_at"] = state.machines["free_at"]
    return Remainder(problem.plant, rest, settings, packed=packed), decisions
