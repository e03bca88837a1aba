"""The list of legal decisions in a state."""

from typing import Any

from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.jobshop import timing
from dispatchgym.envs.jobshop.model import NONE, ShopModel, ShopState, span
from dispatchgym.envs.jobshop.priorities import bias


@inlined
def list_stage(model: ShopModel, state: ShopState, job_index: int, place: int) -> int:
    """Write a job's legal decisions from `place` on, and give the place after them."""
    for index in span(state.jobs[job_index]):
        operation = model.operations[index]
        if state.operations[index].option != NONE:
            continue
        for decision in span(operation):
            option, ready = model.options[decision], state.ready[place]
            ready.decision, ready.job, ready.machine = decision, job_index, option.machine
            ready.siblings = operation.end - operation.first
            ready.time, ready.share = option.time, option.share
            ready.slowness, ready.expected = option.time - operation.fastest, operation.expected
            place += 1
    return place


@inlined
def withdraw(state: ShopState, operation: Any) -> None:
    first = 0
    while state.ready[first].decision != operation.first:
        first += 1
    _shift(state, first + len(span(operation)), -len(span(operation)))


@inlined
def _shift(state: ShopState, first: int, by: int) -> None:
    """Move the entries from `first` on."""
    progress = state.progress[0]
    old = state.ready[first : progress.ready]
    new = state.ready[first + by : progress.ready + by]
    if by < 0:
        for index in range(len(old)):
            new[index] = old[index]
    elif by > 0:
        for index in range(len(old) - 1, -1, -1):
            new[index] = old[index]
    progress.ready += by


@inlined
def _relist(model: ShopModel, state: ShopState, job: int) -> None:
    first, count = 0, state.progress[0].ready
    while first < count and state.ready[first].job < job:
        first += 1
    end, needed = first, 0
    while end < count and state.ready[end].job == job:
        end += 1
    for index in span(state.jobs[job]):
        if state.operations[index].option == NONE:
            needed += len(span(model.operations[index]))
    _shift(state, end, first + needed - end)
    list_stage(model, state, job, first)


@subroutine
def bring_up_to_date(model: ShopModel, state: ShopState) -> None:
    """In a shop that is not plain, the list stands job by job and holds times and biases."""
    progress = state.progress[0]
    afresh, last = progress.unsurveyed > 1, model.options[progress.last_decision]
    job = signed(model.operations[last.operation].job)
    if afresh:
        progress.ready = 0
        for index in range(model.shop[0].jobs):
            progress.ready = list_stage(model, state, index, progress.ready)
    else:
        _relist(model, state, job)
    for ready in state.ready[: progress.ready]:
        if afresh or ready.machine == last.machine or ready.job == job:
            timed = timing.of_decision(model, state, signed(ready.decision))
            ready.start, ready.end = timed.start, timed.end
            ready.bias = bias(model, state, signed(ready.decision), timed)
