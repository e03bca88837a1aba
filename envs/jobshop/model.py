"""The job shop as its kernel sees it. A decision is the index of an option.

Here a job's operations are sorted by stage, so that each stage is one run of indices.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core.compiling import compiled, inlined, signed, subroutine
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.records import Array, as_record, record, records
from dispatchgym.envs.core.shop_floor import new_clock, pack_floor
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings

NONE = -1
PRICE_ROUNDS = 24


class Weights(NamedTuple):
    """The terms that are added to a decision's start time to make its key."""

    slowness: float  # its time above the operation's fastest
    priced_loss: float  # price times time, above the operation's cheapest
    work_left: float  # the job's share of the most work left, in mean times
    idle: float  # the idle time that it leaves on its machine
    length: float  # the operation's expected time
    crowding: float  # how fast prices follow the machines' forecast ends


# Fitted on generated shops by benchmarks/tune_rules.py.
WEIGHTS = Weights(0.49, 1.14, 1.35, 0.09, 0.29, 0.88)


SHOP = record(
    jobs=np.int64,
    machines=np.int64,
    operations=np.int64,
    most_ready=np.int64,
    rush_job=np.int64,
    has_openings=np.bool_,  # some job or machine is not ready at time 0
    rush_weight=np.float64,
    mean_time=np.float64,
    flexibility=np.float64,  # the mean share of machines that can run an operation
)
JOB = record(first=np.uint32, end=np.uint32, ready_at=np.int64, unannounced=np.bool_)
MACHINE = record(price=np.float64, load=np.float64, free_at=np.int64)  # see `_balance`
OPERATION = record(
    job=np.uint32,
    number=np.uint32,  # within its job, in file order from 1
    stage_end=np.uint32,
    first=np.uint32,  # its options
    end=np.uint32,
    likeliest=np.uint32,  # the machine with its largest share
    fastest=np.int64,
    expected=np.float64,  # its time, weighted by its options' shares
    factor=np.float64,  # its actual time over its planned one; only `floor` may look
)
OPTION = record(operation=np.uint32, machine=np.uint32, time=np.int64, share=np.float64)

PROGRESS = record(
    placed=np.int64,
    known=np.int64,  # operations
    makespan=np.int64,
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
    ready_at=np.int64,
    next_start=np.int64,  # at the earliest, given its machines
    first=np.uint32,  # the current stage's operations
    end=np.uint32,
    operations_left=np.int64,
    least_work_left=np.int64,
    work_left=np.float64,
)
MACHINE_STATE = record(
    free_at=np.int64,
    reserved_at=np.int64,  # when the rush job needs it next
    load_left=np.float64,
    # The rest is worked out afresh whenever decisions are offered.
    price=np.float32,
    queue=np.float32,  # the ready operations' shares of it
    queued_work=np.float32,  # and their times
    first_wanted=np.int32,  # the first ready option on it; `next_wanted` leads to the others
    keenest_work=np.float32,  # the most work left in a job that wants it
    second_work=np.float32,
)
OPERATION_STATE = record(option=np.int64, start=np.int64, end=np.int64)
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
)


class ShopModel(NamedTuple):
    shop: Array
    weights: Array
    jobs: Array
    machines: Array
    operations: Array
    options: Array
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


def pack(
    instance: JobShop, settings: ShopSettings, events: Events | None = None, foreseen: bool = False
) -> ShopModel:
    """Scales and prices come from the announced jobs alone, so that they give nothing away."""
    job, stage = instance.operation_job, instance.operation_stage
    jobs, machines = len(instance.job_names), len(instance.machine_names)
    order = np.lexsort((stage, job))
    owner = np.argsort(order)[instance.option_operation]
    by_owner = np.argsort(owner, kind="stable")
    job_edges = np.searchsorted(job, np.arange(len(instance.job_names) + 1))
    option_edges = np.searchsorted(owner[by_owner], np.arange(len(job) + 1))
    stage = stage[order]
    stage_number = np.cumsum(np.append(False, (job[1:] != job[:-1]) | (stage[1:] != stage[:-1])))
    times = instance.option_time[by_owner]
    arrivals, factors = np.zeros(jobs), np.ones(len(job))
    if events is not None:
        events.require_fit(jobs, len(job), machines, whole=True)
        arrivals, factors = events.arrivals, events.factors_of(len(job))[order]
        if foreseen:
            times = actual_time(times, factors[owner[by_owner]]).astype(np.int64)
    announced = (arrivals == arrivals.min()) | foreseen
    counted = announced[job]
    floor, outages = pack_floor(events, foreseen, machines, tick=1)
    per_stage = np.bincount(stage_number[owner])
    widest_stages = np.maximum.reduceat(per_stage, stage_number[job_edges[:-1]])
    model = ShopModel(
        shop=records(
            SHOP,
            1,
            jobs=jobs,
            machines=machines,
            has_openings=events is not None,
            operations=len(job),
            most_ready=widest_stages.sum(),
            rush_job=NONE if settings.rush is None else instance.job_index(settings.rush),
            rush_weight=settings.rush_weight,
            flexibility=int(np.diff(option_edges) @ counted) / int(counted.sum()) / machines,
        ),
        weights=as_record(WEIGHTS),
        jobs=records(
            JOB,
            jobs,
            first=job_edges[:-1],
            end=job_edges[1:],
            ready_at=arrivals,
            unannounced=~announced,
        ),
        machines=records(MACHINE, machines, price=1.0),
        operations=records(
            OPERATION,
            len(job),
            job=job,
            number=order - job_edges[job] + 1,
            stage_end=np.searchsorted(stage_number, stage_number, side="right"),
            first=option_edges[:-1],
            end=option_edges[1:],
            fastest=np.minimum.reduceat(times, option_edges[:-1]),
            factor=factors,
        ),
        options=records(
            OPTION,
            len(times),
            operation=owner[by_owner],
            machine=instance.option_machine[by_owner],
            time=times,
        ),
        floor=floor,
        outages=outages,
    )
    _balance(model)
    return model


def new_state(model: ShopModel) -> ShopState:
    return ShopState(
        np.zeros(1, PROGRESS),
        np.zeros(len(model.jobs), JOB_STATE),
        np.zeros(len(model.machines), MACHINE_STATE),
        np.zeros(len(model.operations), OPERATION_STATE),
        np.zeros(model.shop["most_ready"][0], READY),
        *new_clock(model, len(model.operations)),
    )


@compiled
def _balance(model: ShopModel) -> None:
    """Forecast how the work will spread over the machines.

    Each operation splits itself among its machines, preferring a low price times time, and the
    price of a machine with more than the mean load rises. This approaches the fractional
    assignment with the least peak load, and the prices show which machines are scarce.
    """
    shop = model.shop[0]
    for _ in range(PRICE_ROUNDS):
        mean_load = _spread(model) / shop.machines + 1e-9
        total_price = 0.0
        for machine in model.machines:
            machine.price *= max(machine.load / mean_load, 0.5) ** 0.2
            total_price += machine.price
        for machine in model.machines:
            machine.price *= shop.machines / total_price
    announced = 0
    for job in model.jobs:
        announced += 0 if job.unannounced else len(span(job))
    shop.mean_time = max(_spread(model) / announced, 1.0)


@subroutine
def _spread(model: ShopModel) -> float:
    for machine in model.machines:
        machine.load = 0.0
    work = 0.0
    for operation in model.operations:
        options = model.options[operation.first : operation.end]
        total = largest = 0.0
        for option in options:
            cost = model.machines[option.machine].price * (option.time + 0.01)
            option.share = ((operation.fastest + 0.01) / cost) ** 6
            total += option.share
            if option.share > largest:
                largest, operation.likeliest = option.share, option.machine
        operation.expected, counts = 0.0, not model.jobs[operation.job].unannounced
        for option in options:
            option.share /= total
            operation.expected += option.share * option.time
            model.machines[option.machine].load += option.share * option.time * counts
        work += operation.expected * counts
    return work
