"""The machines' queues: linked lists in one pool of entries, which is reused as jobs move on."""

from typing import Any

from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import NONE, span
from dispatchgym.envs.jobshop.streams.model import StreamModel, StreamState, transport_between


@inlined
def remove(items: Array, count: int, item: int) -> int:
    """Take an item out of the first `count`, keeping their order. Returns the new count."""
    place = 0
    while items[place] != item:
        place += 1
    for later in range(place + 1, count):
        items[later - 1] = items[later]
    return count - 1


@inlined
def _new_entry(state: StreamState) -> int:
    status = state.status[0]
    if status.spare == NONE:
        status.entries += 1
        return status.entries - 1
    place = status.spare
    status.spare = state.entries[place].sibling
    return place


@inlined
def _discard(state: StreamState, place: int) -> None:
    state.entries[place].sibling, state.status[0].spare = state.status[0].spare, place


@subroutine
def list_stage(model: StreamModel, state: StreamState, index: int) -> None:
    """Give a job that is ready an entry for each option of its stage, unless it has them."""
    job, route = state.jobs[index], model.jobs[index]
    if job.entries != NONE:
        return
    for number in range(signed(job.end) - 1, signed(job.first) - 1, -1):
        if state.operations[number].option != NONE:
            continue
        operation = model.operations[number]
        for decision in range(span(operation).stop - 1, span(operation).start - 1, -1):
            place, option = _new_entry(state), model.options[decision]
            entry = state.entries[place]
            entry.option, entry.job, entry.machine = decision, index, option.machine
            entry.operation, entry.time, entry.share = number, option.time, option.share
            entry.weight, entry.later = route.weight, job.work_left - operation.fastest
            entry.latest = route.target - entry.later - option.time
            entry.arrives = job.ready_at + transport_between(
                model, job.machine, signed(option.machine)
            )
            entry.sibling, job.entries = job.entries, place


@inlined
def _append(state: StreamState, place: int) -> None:
    entry = state.entries[place]
    machine = state.machines[entry.machine]
    entry.previous, entry.next = machine.last, NONE
    if machine.last == NONE:
        machine.first = place
    else:
        state.entries[machine.last].next = place
    machine.last = place
    machine.queued += 1
    machine.queued_work += entry.share


@inlined
def _unlink(state: StreamState, entry: Any) -> None:
    machine = state.machines[entry.machine]
    if entry.previous == NONE:
        machine.first = entry.next
    else:
        state.entries[entry.previous].next = entry.next
    if entry.next == NONE:
        machine.last = entry.previous
    else:
        state.entries[entry.next].previous = entry.previous
    machine.queued -= 1
    machine.queued_work = machine.queued_work - entry.share if machine.queued else 0.0


@subroutine
def join(state: StreamState, index: int, decision: int) -> None:
    """After `list_stage`: a job joins the queue of one option, or with `NONE` those of all."""
    status, job = state.status[0], state.jobs[index]
    status.pending = remove(state.pending, status.pending, index)
    place = job.entries
    while place != NONE:
        entry = state.entries[place]
        sibling = entry.sibling
        if entry.option == decision:
            job.entries, entry.sibling, entry.share = place, NONE, entry.time
        if decision in (NONE, signed(entry.option)):
            _append(state, place)
        else:
            _discard(state, place)
        place = sibling


@inlined
def leave(state: StreamState, index: int) -> None:
    """A job leaves every queue that it waits in."""
    job = state.jobs[index]
    while job.entries != NONE:
        place = job.entries
        job.entries = state.entries[place].sibling
        _unlink(state, state.entries[place])
        _discard(state, place)
