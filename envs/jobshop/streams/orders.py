"""What a live shop is told of a job, and its whole state as plain data."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictInt, model_validator

from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import Options, require
from dispatchgym.envs.jobshop.instance import MAX_WEIGHT, JobShop
from dispatchgym.envs.jobshop.objectives.prices import NO_DUE
from dispatchgym.envs.jobshop.ticks import MAX_MOMENT, MAX_TIME

Time = Annotated[float, Field(ge=0, le=MAX_TIME)]
Moment = Annotated[float, Field(ge=-MAX_MOMENT, le=MAX_MOMENT)]
Amount = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=0, lt=2**62)]


class Order(Options):
    """A job, with times in the shop's unit. See `Dispatcher.arrive`."""

    job: StrictInt | str
    operations: list[Annotated[dict[str, Time], Field(min_length=1)]] = Field(min_length=1)
    due: Moment | None = None
    weight: float = Field(default=1.0, ge=0, le=MAX_WEIGHT)
    family: str | list[str] | None = None
    stages: list[Count] | None = None
    setups: list[Time | dict[str, Time]] | None = None
    waits: list[Time] | None = None

    @model_validator(mode="after")
    def _one_for_each_operation(self) -> Self:
        for name in "family", "stages", "setups", "waits":
            values = getattr(self, name)
            fits = not isinstance(values, list) or len(values) == len(self.operations)
            require(fits, f"give one of {name} for each operation")
        return self

    @classmethod
    def of(cls, shop: JobShop, job: int) -> Self:
        """One of a shop's own jobs, counted from 0."""
        first, end = np.searchsorted(shop.operation_job, [job, job + 1])
        edges = np.searchsorted(shop.option_operation, np.arange(first, end + 1))
        names = shop.job_names if shop.operation_family is None else shop.family_names

        def by_machine(times: Array) -> list[dict[str, float]]:
            return [
                {
                    str(shop.machine_names[shop.option_machine[option]]): times[option] / shop.ticks
                    for option in range(*own)
                }
                for own in pairwise(edges)
            ]

        stages = shop.operation_stage[first:end]
        return cls(
            job=shop.job_names[job],
            operations=by_machine(shop.option_time),
            due=shop.dues[job] / shop.ticks if shop.dues[job] < NO_DUE else None,
            weight=shop.weights[job],
            family=[str(names[family]) for family in shop.families[first:end]],
            stages=(stages - stages.min()).tolist(),
            setups=[*by_machine(shop.setups)],
            waits=(shop.waits[first:end] / shop.ticks).tolist(),
        )


class Placed(Options):
    """An operation of a job, from 1, on a machine, from 0."""

    operation: Count
    machine: Count


class JobRecord(Options):
    """Here and below, times are in ticks."""

    order: Order
    number: Count
    arrives: Amount
    ready_at: Amount
    machine: int = Field(ge=-1)  # of its last operation that has ended
    taken: list[Placed]
    running: Placed | None
    queued: list[Placed]


class MachineRecord(Options):
    family: int = Field(ge=-1, lt=2**62)
    down: bool
    seen: bool
    free_at: Amount
    down_since: Amount
    queued_work: float
    load: float
    queue: list[Count]  # the jobs' numbers, in the order in which they joined


class Totals(Options):
    """The kernel's `SEEN`."""

    jobs: Count
    operations: Count
    options: Count
    machines: Count
    work: Amount
    weight: Amount
    allowance: Amount
    first: Amount
    last: Amount
    mean_time: Amount
    flexible: bool


class Snapshot(Options):
    now: Amount
    seen: Totals
    machines: list[MachineRecord]
    jobs: list[JobRecord]  # those in the shop, in the order of their arrival
