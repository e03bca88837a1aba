"""The job shop as its kernel sees it. A decision is the index of an option.

Here a job's operations are sorted by stage, so that each stage is one run of indices. Times
are in ticks. A shop is *plain* if only its makespan counts and it has no changeovers, waits,
transport or calendars; the kernel and the searches then take shorter ways.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core.calendars import CALENDAR_FIELDS
from dispatchgym.envs.core.compiling import inlined, signed
from dispatchgym.envs.core.disturbed.shop_floor import new_clock
from dispatchgym.envs.core.records import Array, record

NONE = -1
NEVER = 2**62

SHOP = record(
    jobs=np.int64,
    machines=np.int64,
    operations=np.int64,
    most_ready=np.int64,
    rush_job=np.int64,
    has_openings=np.bool_,  # some job or machine is not ready at time 0
    plain=np.bool_,
    has_changeovers=np.bool_,
    has_calendars=np.bool_,
    worst_only=np.bool_,  # the objective is the highest of the jobs' costs, not their sum
    has_targets=np.bool_,  # some job costs nothing until a time other than 0
    named_families=np.int64,  # see `delays.py`
    transport_at=np.int64,  # its table in `delays`, or 0 if there is none
    ticks=np.float64,  # to a unit of time
    rush_weight=np.float64,
    mean_weight=np.float64,
    mean_price=np.float64,  # of delaying a job by a mean time, per tick
    open_share=np.float64,  # of a usual week, for the machines that the work is expected on
    mean_time=np.float64,
    flexibility=np.float64,  # the mean share of machines that can run an operation
)
JOB = record(
    first=np.uint32,  # its operations
    end=np.uint32,
    ready_at=np.int64,
    arrives_at=np.int64,  # when it becomes known, on a disturbed day
    unannounced=np.bool_,
    machine=np.int32,  # that it comes from, in the rest of a day
    due=np.int64,
    weight=np.float64,
    target=np.int64,  # this and the next two are its `Prices`
    per_time=np.float64,
    once=np.float64,
    urgency=np.float64,  # the logarithm of its price over the mean
)
MACHINE = record(
    price=np.float64,  # see `packing/balance.py`
    load=np.float64,
    free_at=np.int64,
    changeovers_at=np.int64,  # its table in `delays`
    family=np.int32,  # of what it did last; this and the next two are for the rest of a day
    prepared_for=np.int32,  # the option whose changeover it has begun
    prepared=np.int64,  # how much of that is done
    **CALENDAR_FIELDS,
)
OPERATION = record(
    job=np.uint32,
    number=np.uint32,  # within its job, in file order from 1
    stage_end=np.uint32,
    first=np.uint32,  # its options
    end=np.uint32,
    likeliest=np.uint32,  # the machine with its largest share
    family=np.int32,
    wait=np.int64,
    fastest=np.int64,
    cheapest=np.float64,  # the lowest price times time
    expected=np.float64,  # its time, weighted by its options' shares
    factor=np.float64,  # its actual time over its planned one; only `book` may look
    lead=np.float64,  # the clock time that it is expected to take, with all but queueing
)
OPTION = record(
    operation=np.uint32,
    machine=np.uint32,
    time=np.int64,
    share=np.float64,
    setup=np.int64,
    room=np.int64,  # the open time that it needs before a closing
    source=np.uint32,  # its index in the instance
)

PROGRESS = record(
    placed=np.int64,
    known=np.int64,  # operations
    makespan=np.int64,
    unsurveyed=np.int64,  # decisions since the fields below and the ready list were worked out
    last_decision=np.int64,
    ready=np.int64,  # the number of legal decisions
    now=np.int64,  # the earliest start among them
    job_end=np.float64,  # the latest end of a job, and of a machine, if nothing had to wait
    machine_end=np.float64,
    open_jobs=np.int64,
    most_work=np.float64,  # left in any job
    mean_load=np.float64,  # left on a machine
    mean_end=np.float64,  # of a machine, if its load started when it is free
)
JOB_STATE = record(
    ready_at=np.int64,  # after its wait, but before its transport
    ended_at=np.int64,  # its last operation so far
    next_start=np.int64,  # at the earliest, given its machines
    first=np.uint32,  # the current stage's operations
    end=np.uint32,
    machine=np.int32,  # of its last operation so far
    operations_left=np.int32,
    least_work_left=np.int64,
    work_left=np.float64,
    lead_left=np.float64,
)
MACHINE_STATE = record(
    free_at=np.int64,
    reserved_at=np.int64,  # when the rush job needs it next
    load_left=np.float64,
    reserved_for=np.int32,  # and for which option
    family=np.int32,
    prepared_for=np.int32,
    begun_for=np.int32,  # on a disturbed day, the option that it last turned to
    prepared=np.int64,
    begun_at=np.float64,
    # The rest is worked out afresh whenever decisions are offered.
    price=np.float32,
    queue=np.float32,  # the ready operations' shares of it
    queued_work=np.float32,  # and their times
    first_wanted=np.int32,  # the first ready option on it; `next_wanted` leads to the others
    keenest_work=np.float32,  # the most work left in a job that wants it
    second_work=np.float32,
)
# `turn` counts the operations in the order in which they were placed.
OPERATION_STATE = record(option=np.int32, turn=np.int32, start=np.int64, end=np.int64)
# A legal decision, with a copy of what ranking it takes. An operation's options stand together.
READY = record(
    decision=np.uint32,
    job=np.uint32,
    machine=np.uint16,
    siblings=np.uint16,  # the operation's number of options
    share=np.float32,
    time=np.int64,
    slowness=np.float32,  # its time above the operation's fastest
    expected=np.float32,
    next_wanted=np.int32,
    bias=np.float32,  # its key less its start; from here on not in a plain shop
    start=np.int64,
    end=np.int64,
)


class ShopModel(NamedTuple):
    shop: Array
    weights: Array
    jobs: Array
    machines: Array
    operations: Array
    options: Array
    delays: Array
    stretches: Array
    floor: Array
    outages: Array


class ShopState(NamedTuple):
    progress: Array
    jobs: Array
    machines: Array
    operations: Array
    ready: Array
    clock: Array
    tasks: Array


@inlined
def span(owner: Any) -> range:
    """The indices from a record's `first` up to its `end`.

    Indices are stored unsigned, which spares compiled code the test for a negative one.
    """
    return range(signed(owner.first), signed(owner.end))


@inlined
def actual_time(planned: Any, factor: Any) -> Any:
    return np.maximum(np.rint(planned * factor), np.minimum(planned, 1))


def new_state(model: ShopModel) -> ShopState:
    return ShopState(
        np.zeros(1, PROGRESS),
        np.zeros(len(model.jobs), JOB_STATE),
        np.zeros(len(model.machines), MACHINE_STATE),
        np.zeros(len(model.operations), OPERATION_STATE),
        np.zeros(model.shop["most_ready"][0], READY),
        *new_clock(model, len(model.operations)),
    )
