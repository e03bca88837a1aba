"""What an agent sees of the job shop. Times are relative, in mean operation times."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from dispatchgym.envs.core import observers
from dispatchgym.envs.core.compiling import implements, inlined, signed
from dispatchgym.envs.core.disturbed import shop_floor
from dispatchgym.envs.core.kernel import Table, lowest_key, nearness, squash
from dispatchgym.envs.core.native.prefetching import prefetch
from dispatchgym.envs.core.observers import Layout, Observer, meanings_of
from dispatchgym.envs.core.records import Array, store
from dispatchgym.envs.jobshop.alternatives import cheapest, earliest_end
from dispatchgym.envs.jobshop.kernel import machine_end
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState
from dispatchgym.envs.jobshop.rush import rush_delay
from dispatchgym.envs.jobshop.timing import start_of


class ShopFeatures(NamedTuple):
    progress: Annotated[float, "the share of the known operations that are placed"]
    horizon: Annotated[float, "from the earliest start on offer to the forecast makespan"]
    longest_job: Annotated[float, "the most work left in a job, as a share of the horizon"]
    mean_load: Annotated[float, "the mean load left on a machine, as a share of the horizon"]
    job_slack: Annotated[float, "from the latest job's forecast end to the forecast makespan"]
    machine_slack: Annotated[float, "the same for the latest machine"]
    jobs_per_machine: Annotated[float, "unfinished jobs for each machine"]
    flexibility: Annotated[float, "the mean share of machines that can run an operation"]
    has_rush: Annotated[bool, "there is a rush job"]


class OptionFeatures(NamedTuple):
    offered: Annotated[bool, "this place holds a decision"]
    rule_gap: Annotated[float, "its key above the best"]
    start_delay: Annotated[float, "after the earliest start on offer"]
    end_delay: Annotated[float, "its end, after the earliest start on offer"]
    time: Annotated[float, "its processing time"]
    slowness: Annotated[float, "its time above the operation's fastest"]
    end_loss: Annotated[float, "its end after the operation's earliest end"]
    priced_loss: Annotated[float, "price times time, above the operation's cheapest"]
    share: Annotated[float, "of the operation, in the forecast spread of work"]
    inflexibility: Annotated[float, "1 / the operation's number of machines"]
    machine_idle: Annotated[float, "that it leaves before itself"]
    machine_price: Annotated[float, "how scarce its machine is"]
    machine_load: Annotated[float, "left, as a share of the horizon"]
    machine_slack: Annotated[float, "from the machine's forecast end to the forecast makespan"]
    machine_queue: Annotated[float, "other ready operations' shares of the machine"]
    rival_work: Annotated[float, "the most work left in another job on its machine, above its own"]
    job_wait: Annotated[float, "how long its job has waited at its start"]
    job_work: Annotated[float, "left, as a share of the most in any job"]
    job_tail: Annotated[float, "work after this operation, as a share of the horizon"]
    job_slack: Annotated[float, "from the job's forecast end to the forecast makespan"]
    job_operations: Annotated[float, "left in its job after it"]
    next_wait: Annotated[float, "of the job's next operation; negative if its machine would idle"]
    next_time: Annotated[float, "of its job's next operation"]
    next_machine_slack: Annotated[float, "the slack of that operation's machine"]
    next_queue: Annotated[float, "the ready work that wants that machine"]
    rival_delay: Annotated[
        float, "that it causes the other ready operations on its machine, in all"
    ]
    rival_slack: Annotated[float, "the least that one of their jobs has left after that"]
    route_load: Annotated[float, "left on the job's next few machines, as a share of the horizon"]
    route_feeds: Annotated[float, "its job's next work for critical machines that would starve"]
    route_queue: Annotated[float, "the ready work for those machines, the nearer the weightier"]
    is_rush: Annotated[bool, "it is for the rush job"]
    rush_delay: Annotated[float, "by how much it strays from the rush job's way"]


class _Outlook(NamedTuple):
    """What all candidates of one decision are measured against."""

    per_time: float
    now: int
    makespan: float
    per_horizon: float
    per_most_work: float
    best_key: float


ROUTE_AHEAD = 4  # operations
_MEANINGS = meanings_of(
    ShopFeatures, OptionFeatures, shop_floor.FloorFeatures, shop_floor.TaskFeatures
)
_OVERALL = len(ShopFeatures._fields)
_PER_OPTION = len(OptionFeatures._fields)


class Lens(NamedTuple):
    unused: Array  # a lens needs an array to be stacked by


class ObserverV0(Observer):
    def layout(self, settings: Any) -> Layout:
        return Layout(
            *shop_floor.feature_names(ShopFeatures, OptionFeatures, settings), 8, _MEANINGS
        )

    def lens(self, model: ShopModel) -> Lens:
        return _LENS


_LENS = Lens(np.zeros(1))


@inlined
def _survey_queues(model: ShopModel, state: ShopState) -> None:
    shop = model.shop[0]
    for index in range(shop.machines):
        machine = state.machines[index]
        machine.queue = machine.queued_work = machine.keenest_work = machine.second_work = 0.0
        machine.first_wanted = NONE
    for place in range(state.progress[0].ready):
        ready = state.ready[place]
        machine = state.machines[ready.machine]
        machine.queue += ready.share
        machine.queued_work += ready.share * ready.time
        ready.next_wanted, machine.first_wanted = machine.first_wanted, place
        work = _claim(state.jobs[ready.job], ready)
        machine.second_work = max(machine.second_work, min(work, machine.keenest_work))
        machine.keenest_work = max(machine.keenest_work, work)


@inlined
def _claim(job: Any, option: Any) -> float:
    """A job's work left, less if it is likely to take another machine. Rounded as stored."""
    return float(np.float32(job.work_left * min(1.0, 2.0 * np.float32(option.share))))


@inlined
def _harm_to_rivals(state: ShopState, job: int, machine: Any, end: int) -> tuple[float, float]:
    """The delay to other jobs that want a machine, and the latest end that one then heads for."""
    delay, latest, place = 0.0, 0.0, machine.first_wanted
    while place != NONE:
        ready = state.ready[place]
        rival = state.jobs[ready.job]
        start = max(rival.ready_at, machine.free_at)
        if ready.job != job and start < end:
            delay += ready.share * (end - start)
            put_off = min(1.0, 2.0 * ready.share) * (end - start)
            latest = max(latest, rival.next_start + put_off + rival.work_left)
        place = ready.next_wanted
    return delay, latest


@inlined
def _route_ahead(
    model: ShopModel, state: ShopState, job: int, end: float, outlook: _Outlook
) -> Any:
    """Load, feeding and queues on the likeliest machines of a job's next stages."""
    first = signed(state.jobs[job].end)
    load = feeds = queue = 0.0
    weight = 1.0
    for operation in model.operations[first : min(model.jobs[job].end, first + ROUTE_AHEAD)]:
        machine = state.machines[operation.likeliest]
        slack = (outlook.makespan - machine_end(state, machine)) * outlook.per_time
        starved = max(end - machine.free_at - machine.queued_work, 0.0) * outlook.per_time
        load += weight * machine.load_left
        feeds += weight * nearness(slack * 0.5) * (1 - nearness(starved + 0.3))
        queue += weight * machine.queued_work
        end += operation.expected
        weight *= 0.7
    return load, feeds, queue


@inlined
def _describe(
    model: ShopModel, state: ShopState, decision: int, key: float, outlook: _Outlook
) -> OptionFeatures:
    shop, option = model.shop[0], model.options[decision]
    operation = model.operations[option.operation]
    job, machine = state.jobs[operation.job], state.machines[option.machine]
    per_time = outlook.per_time
    start = start_of(state, job, option)
    end = start + option.time
    tail = job.work_left - operation.expected
    load_after = machine.load_left - option.share * option.time
    rival = (
        machine.keenest_work if machine.keenest_work > _claim(job, option) else machine.second_work
    )

    next_wait = next_time = next_slack = next_queue = 0.0
    if job.end < model.jobs[operation.job].end:
        following = model.operations[job.end]
        next_machine = state.machines[earliest_end(model, state, following, end)[1]]
        next_wait = float(next_machine.free_at - end)
        next_time, next_queue = following.expected, next_machine.queued_work
        next_slack = outlook.makespan - machine_end(state, next_machine)
    rival_delay, rival_end = _harm_to_rivals(state, operation.job, machine, end)
    route_load, route_feeds, route_queue = _route_ahead(model, state, operation.job, end, outlook)
    delay = 0 if shop.rush_job == NONE else rush_delay(model, state, decision)

    return OptionFeatures(
        offered=True,
        rule_gap=squash((key - outlook.best_key) * per_time),
        start_delay=squash((start - outlook.now) * per_time),
        end_delay=(end - outlook.now) * per_time * 0.25,
        time=option.time * per_time * 0.33,
        slowness=(option.time - operation.fastest) * per_time * 0.5,
        end_loss=squash((end - earliest_end(model, state, operation, job.ready_at)[0]) * per_time),
        priced_loss=squash(
            (machine.price * option.time - cheapest(model, state, operation)) * per_time
        ),
        share=option.share,
        inflexibility=1.0 / (operation.end - operation.first),
        machine_idle=squash((start - machine.free_at) * per_time),
        machine_price=squash(machine.price - 1.0),
        machine_load=load_after * outlook.per_horizon,
        machine_slack=squash((outlook.makespan - end - load_after) * per_time * 0.5),
        machine_queue=squash(machine.queue - option.share),
        rival_work=(rival - job.work_left) * outlook.per_most_work,
        job_wait=squash((start - job.ready_at) * per_time),
        job_work=job.work_left * outlook.per_most_work,
        job_tail=tail * outlook.per_horizon,
        job_slack=squash((outlook.makespan - end - tail) * per_time * 0.33),
        job_operations=squash((job.operations_left - 1) * 0.25),
        next_wait=squash(next_wait * per_time),
        next_time=next_time * per_time * 0.33,
        next_machine_slack=squash(next_slack * per_time * 0.5),
        next_queue=squash(next_queue * per_time),
        rival_delay=squash(rival_delay * per_time),
        rival_slack=squash((outlook.makespan - rival_end) * per_time * 0.5),
        route_load=route_load * outlook.per_horizon * 0.4,
        route_feeds=route_feeds * 0.7,
        route_queue=squash(route_queue * per_time * 0.4),
        is_rush=operation.job == shop.rush_job,
        rush_delay=squash(delay * per_time),
    )


@inlined
def _fetch_ahead(model: ShopModel, state: ShopState, table: Table) -> None:
    """In a batch of shops these records are far away. Fetched side by side, the waits overlap."""
    decisions = table.decisions[: table.head[0].count]
    for decision in decisions:
        first = signed(model.options[decision].operation)
        for index in range(first, first + ROUTE_AHEAD + 2):
            prefetch(model.operations, index)
        for index in range(decision - 2, decision + 6):
            prefetch(model.options, index)


@implements(observers.observe, Lens)
def observe(
    lens: Lens, model: ShopModel, state: ShopState, table: Table, observation: Array
) -> None:
    shop, count = model.shop[0], table.head[0].count
    _fetch_ahead(model, state, table)
    _survey_queues(model, state)
    progress = state.progress[0]
    now, makespan = progress.now, max(progress.job_end, progress.machine_end)
    most_work = progress.most_work
    horizon = max(makespan - now, shop.mean_time)
    overall = ShopFeatures(
        progress=progress.placed / progress.known,
        horizon=squash(horizon / shop.mean_time * 0.1),
        longest_job=most_work / horizon,
        mean_load=progress.mean_load / horizon,
        job_slack=squash((makespan - progress.job_end) / shop.mean_time * 0.5),
        machine_slack=squash((makespan - progress.machine_end) / shop.mean_time * 0.5),
        jobs_per_machine=squash(progress.open_jobs / shop.machines * 0.5),
        flexibility=shop.flexibility,
        has_rush=shop.rush_job != NONE,
    )
    store(observation, 0, overall)
    outlook = _Outlook(
        1 / shop.mean_time, now, makespan, 1 / horizon, 1 / most_work, lowest_key(table)
    )
    disturbed = model.floor[0].active | model.floor[0].foreseen
    first, stride = (
        _OVERALL + disturbed * shop_floor.OVERALL,
        _PER_OPTION + disturbed * shop_floor.PER_TASK,
    )
    for place in range(count):
        features = _describe(model, state, table.decisions[place], table.keys[place], outlook)
        store(observation, first + place * stride, features)
    if disturbed:
        store(observation, _OVERALL, shop_floor.overall_features(model, state))
        for place in range(count):
            option = model.options[table.decisions[place]]
            start = start_of(state, state.jobs[model.operations[option.operation].job], option)
            down = shop_floor.is_down(model, state, signed(option.machine))
            extras = shop_floor.TaskFeatures(start <= state.clock[0].now, down)
            store(observation, first + place * stride + _PER_OPTION, extras)
