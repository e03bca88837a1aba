"""A live shop as plain data and back. Restoring also drops the jobs that have left."""

from collections.abc import Iterator

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.jobshop.model import NONE, span
from dispatchgym.envs.jobshop.streams.live import Call, LiveShop
from dispatchgym.envs.jobshop.streams.model import StreamState
from dispatchgym.envs.jobshop.streams.orders import (
    JobRecord,
    MachineRecord,
    Placed,
    Snapshot,
    Totals,
)

SPARE_ROOM = 1024  # options
_MACHINE_FIELDS = "family", "down", "seen", "free_at", "down_since", "queued_work", "load"


def _chain(state: StreamState, place: int, link: str) -> Iterator[int]:
    while place != NONE:
        yield int(place)
        place = state.entries[place][link]


def _placed(live: LiveShop, decision: int) -> Placed:
    option = live.model.options[decision]
    number = live.model.operations[option.operation].number
    return Placed(operation=int(number), machine=int(option.machine))


def _job_record(live: LiveShop, index: int) -> JobRecord:
    state, route, job = live.state, live.model.jobs[index], live.state.jobs[index]
    taken = [own for own in state.operations["option"][span(route)].tolist() if own != NONE]
    running = set(taken) & set(state.machines["running"].tolist())
    queued = (state.entries[place].option for place in _chain(state, job.entries, "sibling"))
    return JobRecord(
        order=live.orders[index],
        number=int(route.number),
        arrives=route.arrives,
        ready_at=job.ready_at,
        machine=int(job.machine),
        taken=[_placed(live, decision) for decision in taken],
        running=_placed(live, running.pop()) if running else None,
        queued=[_placed(live, decision) for decision in queued],
    )


def snapshot(live: LiveShop) -> Snapshot:
    state, numbers = live.state, live.model.jobs["number"]
    machines = [
        MachineRecord(
            queue=[int(numbers[state.entries[at].job]) for at in _chain(state, own.first, "next")],
            **{name: own[name].item() for name in _MACHINE_FIELDS},
        )
        for own in state.machines
    ]
    return Snapshot(
        now=state.status[0].now,
        seen=Totals(**{name: state.seen[0][name].item() for name in Totals.model_fields}),
        machines=machines,
        jobs=[_job_record(live, index) for index in state.present[: state.status[0].present]],
    )


def _decision(live: LiveShop, job: int, placed: Placed) -> int:
    """Of an operation that is in the job's present stage, and not taken."""
    model, state = live.model, live.state
    for index in span(state.jobs[job]):
        operation = model.operations[index]
        if operation.number == placed.operation and state.operations[index].option == NONE:
            for decision in span(operation):
                if model.options[decision].machine == placed.machine:
                    return decision
    raise InputError(f"job {live.orders[job].job} cannot be at operation {placed.operation}")


def _restore_job(live: LiveShop, record: JobRecord) -> None:
    state, status = live.state, live.state.status[0]
    job, name = live.add(record.order, record.number, record.arrives), record.order.job
    running = NONE
    for placed in record.taken:
        decision = _decision(live, job, placed)
        live.call(Call.STRIKE_OFF, decision)
        running = decision if placed == record.running else running
    require(record.machine < len(state.machines), f"job {name} comes from an unknown machine")
    state.jobs[job].ready_at, state.jobs[job].machine = record.ready_at, record.machine
    if record.running is not None:
        alone = running != NONE and state.machines[record.running.machine].running == NONE
        require(alone and not record.queued, f"job {name} cannot be running where it is said to")
        state.machines[record.running.machine].running = running
        status.pending -= 1
        return
    require(state.jobs[job].left, f"job {name} has ended, and cannot be in the shop")
    if record.queued:
        live.call(Call.REJOIN, _decision(live, job, record.queued[0]))


def _reorder_queue(live: LiveShop, index: int, numbers: list[int]) -> None:
    state, machine = live.state, live.state.machines[index]
    places = [*_chain(state, machine.first, "next")]
    number_of = {at: int(live.model.jobs[state.entries[at].job].number) for at in places}
    name = live.shop.machine_names[index]
    require(sorted(numbers) == sorted(number_of.values()), f"the queue of {name} has other jobs")
    turns = {number: turn for turn, number in enumerate(numbers)}
    linked = [NONE, *sorted(places, key=lambda at: turns[number_of[at]]), NONE]
    machine.first, machine.last = linked[1], linked[-2]
    state.entries["previous"][linked[1:-1]] = linked[:-2]
    state.entries["next"][linked[1:-1]] = linked[2:]


def restore(live: LiveShop, saved: Snapshot, room: int = 0) -> None:
    """With `room` for that many more options. Raises `InputError` if the data does not fit."""
    require(len(saved.machines) == len(live.model.machines), "the number of machines differs")
    needed = sum(len(times) for job in saved.jobs for times in job.order.operations)
    live.clear(2 * needed + room + SPARE_ROOM)
    live.state.status["now"] = saved.now
    for record in saved.jobs:
        _restore_job(live, record)
    for index, machine in enumerate(saved.machines):
        _reorder_queue(live, index, machine.queue)
        for name in _MACHINE_FIELDS:
            live.state.machines[name][index] = getattr(machine, name)
    present = live.state.seen[0]
    counts = "jobs", "operations", "options", "machines"
    covers = all(getattr(saved.seen, name) >= present[name] for name in counts)
    require(covers and (saved.seen.mean_time or not saved.jobs), "the totals lack jobs in the shop")
    for name, value in saved.seen:
        live.state.seen[name] = value
