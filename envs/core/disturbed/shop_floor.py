"""Machines that fail and work that turns up: the clock of a disturbed job shop or lines plant.

A decision books a task. Its true times follow from the day's events and stay hidden. The plant's
state is rebuilt as a *belief*: true for what has ended, and expected for the rest. The clock moves
on only when nothing could start now. A failure, a repair or an arrival is a *surprise*, and
withdraws every task that has not begun.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from dispatchgym.envs.core.calendars import (
    FAR,
    TOLERANCE,
    open_between,
    paused_work,
    unbroken_start,
)
from dispatchgym.envs.core.compiling import hook, inlined, subroutine, view
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.native.pruning import with_constants
from dispatchgym.envs.core.records import Array, record, records

OVERRUN = 0.1  # the share of its planned time that a task under way is expected to need at least

FLOOR = record(
    active=np.bool_,  # events come as surprises
    foreseen=np.bool_,  # events are known from the start, and there is no clock
    certain=np.bool_,  # the ends of tasks and repairs under way are known
    machines=np.int64,
    outages=np.int64,
    mean_repair=np.float64,
    tick=np.float64,  # the least time that anything under way is expected to need
)
OUTAGE = record(machine=np.int64, start=np.float64, end=np.float64)
CLOCK = record(
    now=np.float64,
    next_arrival=np.float64,
    wake_at=np.float64,  # when work could begin with no event before, as a shift does
    tasks=np.int64,
    surprises=np.int64,
    waiting=np.bool_,  # some known work is not booked
    over=np.bool_,
)
TASK = record(
    decision=np.int64,
    machine=np.int64,
    job=np.int64,
    planned=np.float64,  # from its begin to its end
    slowdown=np.float64,  # planned time per unit of time in which its machine is up
    free_at=np.float64,  # from when its changeover may be done, if that is apart from its work
    begin=np.float64,  # from when it can no longer be withdrawn
    ready=np.float64,  # the changeover is done
    start=np.float64,
    end=np.float64,
)


class FloorFeatures(NamedTuple):
    down_share: Annotated[float, "the share of the machines or lines that are down"]
    queued: Annotated[float, "tasks that are booked and have not begun, per machine"]


class TaskFeatures(NamedTuple):
    starts_now: Annotated[bool, "its machine or line is free now"]
    machine_down: Annotated[bool, "its machine or line is down"]


OVERALL, PER_TASK = len(FloorFeatures._fields), len(TaskFeatures._fields)
_UNDISTURBED = np.zeros(1, FLOOR), np.zeros(1, OUTAGE)


def pack_floor(
    events: Events | None, foreseen: bool, machines: int, tick: float
) -> tuple[Array, Array]:
    """A model's `floor` and `outages`. Each machine's outages end with one that never comes."""
    if events is None:
        return _UNDISTURBED
    never = np.column_stack([np.arange(machines), np.full((machines, 2), FAR)])
    rows = np.concatenate([events.outages, never])
    machine, start, end = rows[np.argsort(rows[:, 0], kind="stable")].T
    floor = records(
        FLOOR,
        1,
        active=not foreseen,
        foreseen=foreseen,
        machines=machines,
        outages=len(rows),
        mean_repair=max(events.mean_repair, tick),
        tick=tick,
    )
    return floor, records(OUTAGE, len(rows), machine=machine, start=start, end=end)


def has_events(model: Any) -> bool:
    return bool(model.floor["active"][0] or model.floor["foreseen"][0])


def without_events(model: Any) -> Any:
    """For `Plant.lean` on a day that has none: nothing of this module is then compiled."""
    return model._replace(floor=with_constants(model.floor, "active", "foreseen"))


def new_clock(model: Any, tasks: int) -> tuple[Array, Array]:
    """A state's `clock` and `tasks`."""
    return np.zeros(1, CLOCK), np.zeros(tasks if model.floor["outages"][0] else 0, TASK)


@hook
def book(model: Any, state: Any, decision: int) -> None:
    """Fill in a `new_task` for a decision."""
    raise NotImplementedError


@hook
def believe(model: Any, state: Any) -> bool:
    """Rebuild the state from the tasks, with `waiting` and `next_arrival`. Can work start now?"""
    raise NotImplementedError


@view
def calendar(model: Any) -> Array:
    return model.outages[: model.floor[0].outages]


@subroutine
def _next_outage(outages: Array, machine: int, time: float) -> int:
    """The index of the machine's outage that is under way or comes next."""
    low, high = 0, len(outages)
    while low < high:
        middle = (low + high) // 2
        if (outages[middle].machine, outages[middle].end) <= (machine, time):
            low = middle + 1
        else:
            high = middle
    return low


@subroutine
def work_from(outages: Array, machine: int, time: float, work: float) -> tuple[float, float]:
    """When work that is due at `time` begins and ends. It resumes after each repair."""
    index = _next_outage(outages, machine, time)
    if outages[index].start <= time:
        time, index = outages[index].end, index + 1
    end = time + work
    while outages[index].start < end - TOLERANCE:
        end += outages[index].end - outages[index].start
        index += 1
    return time, end


class Hours(NamedTuple):
    """When one machine can work: while it is open and not down."""

    machine: int
    calendar: Any  # its record, for the functions of `calendars.py`
    stretches: Array
    outages: Array


@subroutine
def work_within(hours: Hours, time: float, work: float, room: float) -> tuple[float, float]:
    """When work that is due at `time` begins and ends. It pauses while its machine cannot work.

    It begins only where the calendar leaves it `room` before the next closing.
    """
    machine, own, stretches, outages = hours
    if not own.closes:
        return work_from(outages, machine, time, work)
    start = FAR
    while True:
        time = unbroken_start(own, stretches, time, room if start == FAR else 0.0)
        outage = outages[_next_outage(outages, machine, time)]
        if time == FAR:
            return FAR, FAR
        if outage.start > time:
            start, end = min(start, time), paused_work(own, stretches, time, work)[1]
            if outage.start >= end - TOLERANCE:
                return start, end
            work -= open_between(own, stretches, time, outage.start)
        time = outage.end


@subroutine
def time_within(hours: Hours, since: float, until: float) -> float:
    """How long a machine could work between two moments."""
    machine, own, stretches, outages = hours
    time, index = open_between(own, stretches, since, until), _next_outage(outages, machine, since)
    while outages[index].start < until:
        down, up = max(outages[index].start, since), min(outages[index].end, until)
        time -= open_between(own, stretches, down, up)
        index += 1
    return time


@inlined
def work_on(model: Any, machine: int, time: float, work: float, room: float) -> tuple[float, float]:
    """`work_within`, for a model with `stretches` whose `machines` have the calendar's fields."""
    hours = Hours(machine, model.machines[machine], model.stretches, calendar(model))
    return work_within(hours, time, work, room)


@inlined
def time_on(model: Any, machine: int, since: float, until: float) -> float:
    """`time_within`, for such a model."""
    hours = Hours(machine, model.machines[machine], model.stretches, calendar(model))
    return time_within(hours, since, until)


@view
def booked(state: Any) -> Array:
    return state.tasks[: state.clock[0].tasks]


@inlined
def new_task(state: Any, decision: int, machine: int, job: int) -> Any:
    """Its `begin` is when its machine and its job will be free."""
    task = state.tasks[state.clock[0].tasks]
    task.decision, task.machine, task.job = decision, machine, job
    task.begin, task.slowdown = state.clock[0].now, 1.0
    for other in booked(state):
        if other.machine == machine or other.job == job:
            task.begin = max(task.begin, other.end)
    state.clock[0].tasks += 1
    return task


@inlined
def is_down(model: Any, state: Any, machine: int) -> bool:
    outages, now = calendar(model), state.clock[0].now
    return outages[_next_outage(outages, machine, now)].start <= now


@inlined
def expected_up(model: Any, state: Any, machine: int) -> float:
    """Now, or the end of a repair. However long one has taken, it is expected to take the mean."""
    now = state.clock[0].now
    if model.floor[0].certain:
        return work_from(calendar(model), machine, now, 0.0)[0]
    return now + model.floor[0].mean_repair * is_down(model, state, machine)


@inlined
def is_settled(model: Any, state: Any, task: Any) -> bool:
    """Whether a task's true times are known."""
    return task.end <= state.clock[0].now or model.floor[0].certain


@inlined
def expected_end(model: Any, state: Any, task: Any) -> float:
    """Of a task that has begun and is not settled."""
    outages, now = calendar(model), state.clock[0].now
    worked, index = now - task.begin, _next_outage(outages, task.machine, task.begin)
    while outages[index].start < now:
        worked -= min(outages[index].end, now) - outages[index].start
        index += 1
    return expected_up(model, state, task.machine) + expected_rest(model, task, worked)


@inlined
def expected_rest(model: Any, task: Any, worked: float) -> float:
    """The working time that a task under way is expected to need still."""
    return max(task.planned - worked * task.slowdown, OVERRUN * task.planned, model.floor[0].tick)


@inlined
def _next_surprise(model: Any, state: Any) -> float:
    outages, now, moment = calendar(model), state.clock[0].now, state.clock[0].next_arrival
    for machine in range(model.floor[0].machines):
        outage = outages[_next_outage(outages, machine, now)]
        moment = min(moment, outage.start if outage.start > now else outage.end)
    return moment


@inlined
def _withdraw(state: Any) -> None:
    clock, kept = state.clock[0], 0
    for index in range(clock.tasks):
        if state.tasks[index].begin < clock.now:
            state.tasks[kept] = state.tasks[index]
            kept += 1
    clock.tasks = kept
    clock.surprises += 1


@subroutine
def settle(model: Any, state: Any) -> None:
    """Move the clock to the next decision, or to the end."""
    clock = state.clock[0]
    while not believe(model, state) and not clock.over:
        next_end, last_end, open_ended = FAR, clock.now, clock.waiting or clock.next_arrival < FAR
        for task in booked(state):
            open_ended |= task.begin > clock.now
            last_end = max(last_end, task.end)
            if task.end > clock.now:
                next_end = min(next_end, task.end)
        if clock.wake_at > clock.now:
            next_end = min(next_end, clock.wake_at)
        surprise = _next_surprise(model, state)
        clock.now, clock.over = min(next_end, surprise) if open_ended else last_end, not open_ended
        if open_ended and surprise <= next_end:
            _withdraw(state)


@inlined
def rewind(state: Any) -> None:
    clock = state.clock[0]
    clock.now, clock.tasks, clock.surprises, clock.over = 0.0, 0, 0, False
    clock.wake_at = FAR


@subroutine
def overall_features(model: Any, state: Any) -> FloorFeatures:
    machines, down, queued = model.floor[0].machines, 0, 0
    for machine in range(machines):
        down += is_down(model, state, machine)
    for task in booked(state):
        queued += task.begin > state.clock[0].now
    return FloorFeatures(down / machines, queued / (queued + machines))


def feature_names(overall: Any, candidate: Any, settings: Any) -> tuple[Any, Any]:
    """A plant's features, and after them the shop floor's if it is disturbed."""
    if settings.disruptions is None:
        return overall._fields, candidate._fields
    return overall._fields + FloorFeatures._fields, candidate._fields + TaskFeatures._fields
