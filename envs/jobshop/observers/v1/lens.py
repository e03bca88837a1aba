"""What the observer works out once for a shop, and its scratch space."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dispatchgym.envs.core.kernel import TABLE_HEAD
from dispatchgym.envs.core.native.simd import padded
from dispatchgym.envs.core.records import Array, record, records
from dispatchgym.envs.jobshop.model import ShopModel
from dispatchgym.envs.jobshop.observers.v1.even_time import even_tables

BUCKETS = 16  # of time, in a machine's profiles
QUEUEING = 0.1, 0.4  # where every operation has a choice of machines, and where none has
TRIALS, SLOTS, MOST_MACHINES = 4, 64, 64  # candidates, open jobs and machines that trials take

OUTLOOK = record(
    stale=np.bool_,  # the rest is still that of an earlier state
    prepared=np.bool_,  # the steps and ways hold what trials need
    pivot=np.int64,  # the rule's choice, as a place in the ready list
    kinds=np.int64,  # how many the lens has
    overhead=np.float64,  # changeovers, transport and waits, over the processing times
    now=np.float64,  # in even time
    pace=np.float64,  # the clock time that a unit of work takes
    queueing=np.float64,  # a job's waiting over its work, where machines have as much left as jobs
    stretch=np.float64,  # a job's expected time over its work, for the queues that it meets
    per_head=np.float64,  # buckets to a unit of time
    per_tail=np.float64,
    job_end=np.float64,  # in even time from now, as all times here are
    machine_end=np.float64,
    even_end=np.float64,  # of all machines, if work could move freely at their prices
    end=np.float64,
    softness=np.float64,  # how near to that end a job or machine must be to count as critical
    crowd=np.float64,  # how many are
    urgency=np.float64,  # the jobs' mean
    late_share=np.float64,
    mean_work=np.float64,
    settled_cost=np.float64,  # of the finished jobs
    least_cost=np.float64,  # where only the worst job counts: if none had to queue any more
)
STEP = record(
    machine=np.uint32,  # its likeliest
    time=np.float32,  # by the clock
    firm=np.float32,  # the part of that time that its likeliest machine is sure to get
    head=np.float32,  # where there are changeovers: until its job can bring it
    # For trials:
    first=np.uint32,  # this and the next three are the operation's, kept close at hand
    end=np.uint32,
    family=np.int32,
    wait=np.float32,
    rank=np.float32,  # the part of its key that never changes
    lead=np.float32,  # its job's time left, with it
    allowance=np.float32,  # for queueing after it
    setup=np.float32,  # after its own family
    changeover=np.float32,  # after another
)
# An option, for trials.
WAY = record(machine=np.uint32, row=np.uint32, time=np.float32, pace=np.float32, waste=np.float32)
TRIAL = record(
    place=np.int64,  # of its first decision on the table
    operation=np.int64,  # of that decision
    slot=np.uint32,  # whose turn it is
    cost=np.float64,
    mean_end=np.float64,  # of the open jobs
)
# A job and a machine in a trial.
SEAT = record(job=np.uint32, operation=np.uint32, end=np.uint32, machine=np.int32, ended=np.float32)
POST = record(free=np.float32, family=np.int32)
# An option, in the order of machines and then of families.
KIND = record(kind=np.int64, operation=np.uint32, job=np.uint32, share=np.float64)
JOB = record(
    head=np.float32,  # until it can go on
    work=np.float32,  # left, by the clock
    due=np.float32,
    delivery=np.float32,  # how long before the shop's end it is due
    urgency=np.float32,  # the price of delaying it
    best_key=np.float64,  # of its legal decisions
    second_key=np.float64,
    slot=np.uint32,
    next_incoming=np.int32,  # another job whose next stage begins on the same machine
    # The rest describes the route after its current stage; only candidates' jobs have it.
    has_route=np.bool_,
    need=np.float32,
    mean_need=np.float32,
    near_feeds=np.float32,
    far_feeds=np.float32,
    near_queue=np.float32,
    far_queue=np.float32,
    critical_work=np.float32,
    before_critical=np.float32,
    after_critical=np.float32,
    use=np.float32,  # its times, each at its machine's demand
)
MACHINE = record(
    free=np.float32,
    loose=np.float32,  # its expected work that other machines could take
    end=np.float32,  # of its work, and of what must follow that
    starved=np.float32,  # the idle time that it cannot avoid
    criticality=np.float32,
    demand=np.float32,  # the price of its time; 0 if the makespan counts
    queue=np.float32,  # the ready operations' shares of it
    queued_work=np.float32,
    first_wanted=np.int32,  # the first ready decision on it; `next_wanted` leads to the others
    first_incoming=np.int32,  # the first job whose next stage is likeliest to begin on it
)


class Row(IntEnum):
    """What a trial holds for each slot, of its job's next operation."""

    READY = 0
    RANK = 1
    LATEST = 2  # start that meets the job's target
    ALLOWANCE = 3
    FAMILY = 4
    SETUP = 5
    CHANGEOVER = 6
    WASTE = 7  # on the first machine; the others follow


class Lens(NamedTuple):
    outlook: Array
    steps: Array  # one for each operation
    jobs: Array
    machines: Array
    kinds: Array
    # See `even_time.py`.
    scales: Array
    times: Array
    # See `trials.py`. The last three have a part for each trial.
    ways: Array
    trials: Array
    seats: Array
    posts: Array
    rows: Array
    # For each machine and bucket. See `outlook.py`.
    arriving: Array
    leaving: Array
    backlog: Array
    reach: Array
    # Every legal decision with its key, in the order of the ready list.
    head: Array
    decisions: Array
    keys: Array
    next_wanted: Array


def _kinds(model: ShopModel) -> Array:
    if not model.shop[0].has_changeovers:
        return np.zeros(1, KIND)
    options, operation = model.options, model.options["operation"]
    kinds = options["machine"].astype(np.int64) << 32 | model.operations["family"][operation]
    order = kinds.argsort(kind="stable")
    return records(
        KIND,
        len(order),
        kind=kinds[order],
        operation=operation[order],
        job=model.operations["job"][operation[order]],
        share=options["share"][order],
    )


def new_lens(model: ShopModel) -> Lens:
    operations, shop = model.operations, model.shop[0]
    pace = 1 / max(shop.open_share, 0.01)
    times = operations["expected"] if shop.plain else operations["lead"]
    shares = np.maximum.reduceat(model.options["share"], operations["first"].astype(np.int64))
    sure = np.clip(2 * shares - 1, 0, 1)
    firm, known = (
        operations["expected"] * pace * sure,
        ~model.jobs["unannounced"][operations["job"]],
    )
    arriving, leaving, backlog, reach = np.zeros((4, len(model.machines), BUCKETS + 1), np.float32)
    kinds, work = _kinds(model), pace * operations["expected"][known].sum()
    slots, machines = min(padded(len(model.jobs)), SLOTS), min(len(model.machines), MOST_MACHINES)
    return Lens(
        records(
            OUTLOOK,
            1,
            kinds=len(kinds),
            overhead=times[known].sum() / work - 1 if work else 0,
            pace=pace,
            queueing=np.interp(sure[known].mean(), (0, 1), QUEUEING),
        ),
        records(STEP, len(times), machine=operations["likeliest"], time=times, firm=firm),
        np.zeros(len(model.jobs), JOB),
        np.zeros(len(model.machines), MACHINE),
        kinds,
        *even_tables(model, pace),
        np.zeros(len(model.options), WAY),
        np.zeros(TRIALS, TRIAL),
        np.zeros((TRIALS, slots), SEAT),
        np.zeros((TRIALS, machines), POST),
        np.zeros((TRIALS, Row.WASTE + machines, slots), np.float32),
        arriving,
        leaving,
        backlog,
        reach,
        np.zeros(1, TABLE_HEAD),
        np.zeros(shop.most_ready, np.int64),
        np.zeros(shop.most_ready),
        np.zeros(shop.most_ready, np.int32),
    )
