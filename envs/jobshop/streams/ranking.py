"""The online shop's own rule, `greedy`, which also orders the shortlist."""

import math
from typing import Any, NamedTuple

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.calendars import FAR
from dispatchgym.envs.core.compiling import implements, inlined, signed
from dispatchgym.envs.core.kernel import Table, consider, squash
from dispatchgym.envs.jobshop.model import NONE, span
from dispatchgym.envs.jobshop.streams.dynamics import expected_run, time_until_free
from dispatchgym.envs.jobshop.streams.model import StreamModel, StreamState

LEAST_TIME = 1e-3  # in mean times, so that an operation of no length has a finite priority
LEAST_PRIORITY = 1e-300
HOPELESS = 1e-3  # the urgency left to a job that is late, where only being late costs


class Placing(NamedTuple):
    """Where an operation would stand in a queue."""

    ahead: float  # the work that would rank before it
    behind: float  # the weight of what would rank after it, each times its urgency


@inlined
def weights_of(model: StreamModel, state: StreamState) -> Any:
    """The constants for a shop as flexible as this one has been so far."""
    return model.weights[state.seen[0].flexible]


@inlined
def urgency(model: StreamModel, state: StreamState, entry: Any) -> float:
    """From 1 for a job without slack towards 0, like exp(-slack / scale) with a longer tail."""
    shop, weights = model.shop[0], weights_of(model, state)
    if not shop.dated or shop.worst_only:
        return 1.0
    slack = entry.latest - state.status[0].now
    if slack < 0:
        return HOPELESS if shop.once_only else 1.0
    scale = weights.slack_scale * state.seen[0].mean_time + weights.slack_per_work * entry.later
    root = 4 * scale / (4 * scale + slack)
    return (root * root) * (root * root)


@inlined
def priority(model: StreamModel, state: StreamState, entry: Any, extra: float) -> float:
    """Weight and urgency for each unit of time, with `extra` time on top of the operation's.

    Where only the worst job counts, it rises with the work left less the time until it is due.
    """
    shop, mean_time = model.shop[0], state.seen[0].mean_time
    if shop.worst_only:
        behind = state.status[0].now - entry.latest - entry.time if shop.dated else entry.later
        return 1.0 + squash(min(max((behind - extra) / (4 * mean_time), -1e9), 1e9))
    time = (
        entry.time
        + extra
        + weights_of(model, state).later_work * entry.later
        + LEAST_TIME * mean_time
    )
    return entry.weight * urgency(model, state, entry) / time


@inlined
def placing(model: StreamModel, state: StreamState, machine: Any, own: float) -> Placing:
    """Of an operation with the priority `own`."""
    ahead = behind = 0.0
    place = machine.first
    while place != NONE:
        other = state.entries[place]
        if priority(model, state, other, 0.0) >= own:
            ahead += other.share
        else:
            behind += other.weight * urgency(model, state, other)
        place = other.next
    return Placing(ahead, behind)


@inlined
def operation_after(
    model: StreamModel, state: StreamState, job: int, current: int, after: int
) -> int:
    """A job's first operation past `after` that is neither taken nor `current`, or `NONE`."""
    for index in range(max(after + 1, signed(state.jobs[job].first)), signed(model.jobs[job].end)):
        if index != current and state.operations[index].option == NONE:
            return index
    return NONE


@inlined
def next_operation(model: StreamModel, state: StreamState, entry: Any) -> int:
    return operation_after(model, state, signed(entry.job), signed(entry.operation), signed(NONE))


@inlined
def work_at(model: StreamModel, state: StreamState, index: int) -> float:
    """The work in a machine's queue, and the rest of its running operation."""
    machine = state.machines[index]
    return machine.queued_work + time_until_free(model, state, machine)


@inlined
def least_work_for(model: StreamModel, state: StreamState, operation: int) -> float:
    """The least `work_at` any machine of an operation, or 0 for `NONE`."""
    if operation == NONE:
        return 0.0
    least = FAR
    for decision in span(model.operations[operation]):
        least = min(least, work_at(model, state, signed(model.options[decision].machine)))
    return least


@inlined
def _routing_key(model: StreamModel, state: StreamState, entry: Any) -> float:
    """The wait for the machine, the time on it, and the delay to what would rank behind."""
    weights, seen, now = weights_of(model, state), state.seen[0], state.status[0].now
    machine = state.machines[entry.machine]
    place = placing(model, state, machine, priority(model, state, entry, 0.0))
    wait = max(time_until_free(model, state, machine) + place.ahead, entry.arrives - now)
    end = expected_run(model, state, entry, now + wait).end - now
    own = (
        entry.weight * urgency(model, state, entry) + weights.least_weight * seen.weight / seen.jobs
    )
    delay = entry.time * place.behind / own if own else 0.0
    spread = weights.queued_work * machine.queued_work + weights.load * machine.load
    return (end + weights.delay * delay + spread) / seen.mean_time


@inlined
def _taking_key(model: StreamModel, state: StreamState, entry: Any) -> float:
    """Minus the logarithm of the priority, and a charge for going on to a busy machine."""
    weights, mean_time = weights_of(model, state), state.seen[0].mean_time
    run = expected_run(model, state, entry, state.status[0].now)
    following = next_operation(model, state, entry)
    slowness = entry.time - model.operations[entry.operation].fastest
    extra = weights.lost_time * (run.changeover + slowness)
    if following != NONE:
        extra += weights.next_time * model.operations[following].fastest
    key = -math.log(priority(model, state, entry, extra) * mean_time + LEAST_PRIORITY)
    if model.shop[0].worst_only:
        return key
    busy = squash(least_work_for(model, state, following) / (weights.queue_scale * mean_time))
    load = squash(state.machines[entry.machine].load / mean_time)  # parts two free machines
    return key + weights.next_queue * busy + weights.load * load


@implements(kernel.offer, StreamModel)
def offer(model: StreamModel, state: StreamState, table: Table) -> None:
    for place in state.legal[: state.status[0].legal]:
        entry = state.entries[place]
        if state.status[0].machine == NONE:
            consider(table, signed(entry.option), _routing_key(model, state, entry))
        else:
            consider(table, signed(entry.option), _taking_key(model, state, entry))
