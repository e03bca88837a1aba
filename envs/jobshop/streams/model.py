"""An online shop as its kernel sees it. A decision is the index of an option.

Jobs stand in the order of their arrival and operations by stage, so that no index depends on a
job to come. Times are ticks, held as floats.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core.calendars import CALENDAR_FIELDS
from dispatchgym.envs.core.compiling import inlined
from dispatchgym.envs.core.records import Array, record
from dispatchgym.envs.jobshop.delays import delay


class Weights(NamedTuple):
    """The constants of `greedy`; see `ranking.py`."""

    later_work: float  # counts with this share beside the operation's own time
    next_time: float  # in taking, the time of the next operation with this share on top
    lost_time: float  # and a changeover, or time above the fastest machine's, this many times
    slack_scale: float  # in mean times: urgency falls by about e over this much slack
    slack_per_work: float  # the scale grows by this share of the job's later work
    next_queue: float  # the most that a busy next machine takes off the priority's logarithm
    queue_scale: float  # in mean times: the work there that takes off half of that
    delay: float  # in routing: the delay to what would rank behind, against the job's own wait
    least_weight: float  # in mean weights: added to the job's urgent weight in that comparison
    queued_work: float  # the charge for all the work in the queue
    load: float  # and for the machine's share of all known work


# Fitted on generated streams by `benchmarks/tune_streams.py`.
RIGID = Weights(0.015, 0.158, 3.0, 1.75, 1.79, 0.813, 2.906, 1.0, 0.01, 0.05, 0.01)
FLEXIBLE = Weights(0.422, 0.025, 3.0, 1.132, 0.619, 0.11, 2.509, 0.524, 0.043, 0.022, 0.009)
FLEXIBLE_FROM = 1.5  # machines for an operation, on average

SHOP = record(
    jobs=np.int64,
    machines=np.int64,
    outages=np.int64,
    most_legal=np.int64,
    rush_job=np.int64,
    named_families=np.int64,
    transport_at=np.int64,
    has_changeovers=np.bool_,
    routes_when_ready=np.bool_,
    unbroken=np.bool_,
    has_calendars=np.bool_,
    dated=np.bool_,  # the objective is about due dates
    once_only=np.bool_,  # a late job costs the same however late it is
    worst_only=np.bool_,
    ticks=np.float64,
    rush_weight=np.float64,
    mean_repair=np.float64,
)
MACHINE = record(table_at=np.int64, **CALENDAR_FIELDS)  # that of its changeovers
JOB = record(
    index=np.uint32,  # in the instance
    first=np.uint32,  # its operations
    end=np.uint32,
    number=np.int64,  # how many arrived before it
    arrives=np.float64,
    due=np.float64,
    importance=np.float64,  # its weight in the instance
    work=np.float64,  # on its fastest machines
    target=np.float64,  # this and the next two are its `Prices`, which are 0 if it does not count
    per_time=np.float64,
    once=np.float64,
    weight=np.float64,  # under the objective, whether it counts or not
)
OPERATION = record(
    job=np.uint32,
    number=np.uint32,  # within its job, in file order from 1
    stage_end=np.uint32,
    first=np.uint32,  # its options
    end=np.uint32,
    family=np.int64,
    fastest=np.float64,
    wait=np.float64,
)
OPTION = record(
    operation=np.uint32,
    job=np.uint32,
    machine=np.uint32,
    source=np.uint32,  # its index in the instance
    time=np.float64,
    share=np.float64,  # its time over the operation's number of options
    setup=np.float64,
    actual=np.float64,  # its time as it will turn out; only the simulation may look
)

STATUS = record(
    now=np.float64,
    wake_at=np.float64,
    cost=np.float64,  # of the jobs that have left
    rush_end=np.float64,
    machine=np.int64,  # that is free to take work, or NONE while a job is routed
    present=np.int64,  # this and the next three count what the arrays of these names hold
    pending=np.int64,
    legal=np.int64,
    entries=np.int64,
    spare=np.int64,  # the first entry that is free for reuse
    choices=np.int64,  # the searches for a choice so far
)
# Sums over the jobs that have arrived.
SEEN = record(
    jobs=np.int64,
    operations=np.int64,
    options=np.int64,
    machines=np.int64,
    work=np.float64,
    weight=np.float64,
    allowance=np.float64,  # from arrival to due date
    first=np.float64,  # arrival
    last=np.float64,
    mean_time=np.float64,
    flexible=np.uint8,  # which of the model's weights hold
)
JOB_STATE = record(
    first=np.uint32,  # its first operation that is not taken, and the end of that one's stage
    end=np.uint32,
    machine=np.int64,  # of its last operation that has ended
    entries=np.int64,  # its first; `sibling` leads to the others
    left=np.int64,  # the operations that are not taken
    work_left=np.float64,
    ready_at=np.float64,  # while it runs, as expected
    listed=np.int64,  # the last search for a choice that listed it
)
MACHINE_STATE = record(
    first=np.int64,  # of the entries in its queue
    last=np.int64,
    queued=np.int64,
    running=np.int64,  # an option
    family=np.int64,
    down=np.bool_,
    seen=np.bool_,  # some job has named it
    free_at=np.float64,  # as expected
    down_since=np.float64,
    queued_work=np.float64,
    load=np.float64,  # its share of all known work that is not taken
)
# The last three are expected ones until the operation ends.
OPERATION_STATE = record(
    option=np.int64,
    taken=np.float64,
    changeover=np.float64,
    set_up=np.float64,
    start=np.float64,
    end=np.float64,
)
# An option that is ready, with a copy of what ranking it takes.
ENTRY = record(
    option=np.uint32,
    operation=np.uint32,
    job=np.uint32,
    machine=np.uint32,
    next=np.int64,  # in the machine's queue
    previous=np.int64,
    sibling=np.int64,
    time=np.float64,
    share=np.float64,  # of the queue's work: all of its time, unless it waits in several
    later=np.float64,  # the job's other work left
    weight=np.float64,
    latest=np.float64,  # the last start that would not make the job late
    arrives=np.float64,  # at the machine
)
# What will really happen on a machine.
TASK = record(
    set_up=np.float64,
    start=np.float64,
    end=np.float64,
    outage=np.int64,  # under way or next
    turns_at=np.float64,  # when it fails or is repaired
)


class StreamModel(NamedTuple):
    shop: Array
    weights: Array
    jobs: Array
    operations: Array
    options: Array
    machines: Array
    delays: Array  # see `delays.py`
    stretches: Array
    outages: Array


class StreamState(NamedTuple):
    status: Array
    seen: Array
    jobs: Array
    machines: Array
    operations: Array
    entries: Array
    present: Array  # the jobs in the shop, in the order of their arrival
    pending: Array  # those between two operations that are in no queue yet
    legal: Array  # entries
    tasks: Array


@inlined
def changeover_before(model: StreamModel, entry: Any, family: int) -> float:
    """With its own setup, on a machine whose last operation was of this family."""
    shop = model.shop[0]
    if not shop.has_changeovers:
        return 0.0
    own, table = model.operations[entry.operation].family, model.machines[entry.machine].table_at
    change = delay(model.delays, table, shop.named_families, family, own)
    return model.options[entry.option].setup + change


@inlined
def transport_between(model: StreamModel, before: int, after: int) -> int:
    shop = model.shop[0]
    if not shop.transport_at:
        return 0
    return delay(model.delays, shop.transport_at, shop.machines, before, after)


def new_state(model: StreamModel) -> StreamState:
    jobs, machines, entries = len(model.jobs), len(model.machines), model.shop["most_legal"][0]
    return StreamState(
        np.zeros(1, STATUS),
        np.zeros(1, SEEN),
        np.zeros(jobs, JOB_STATE),
        np.zeros(machines, MACHINE_STATE),
        np.zeros(len(model.operations), OPERATION_STATE),
        np.zeros(entries, ENTRY),
        np.zeros(jobs, np.uint32),
        np.zeros(jobs, np.uint32),
        np.zeros(entries, np.uint32),
        np.zeros(machines, TASK),
    )
