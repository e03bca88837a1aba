"""A flexible job shop and its settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.events import ShopFloorDisruptions, Switch
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import freeze_arrays, freeze_names, require
from dispatchgym.envs.formats.reading import ReadingSettings

MAX_OPERATIONS = 200_000
MAX_MACHINES = 10_000
MAX_TIME = 10**10  # with MAX_OPERATIONS, every sum of times is exact in a float64

Name = str | int


class ShopSettings(ReadingSettings):
    rush: str | None = None
    rush_weight: Annotated[float, Field(gt=0, le=1e6)] = 10.0
    file_format: Literal["fjsplib", "classic"] | None = None
    disruptions: Switch[ShopFloorDisruptions] = None


@dataclass(frozen=True, eq=False)
class JobShop:
    """Jobs, operations and options (an operation on one machine) as flat read-only arrays.

    Operations stand job by job, and options operation by operation. `from_jobs` builds one from
    nested lists.
    """

    job_names: tuple[Name, ...]
    machine_names: tuple[Name, ...]
    operation_job: Array
    operation_stage: Array
    option_operation: Array
    option_machine: Array
    option_time: Array

    def __post_init__(self) -> None:
        freeze_names(self, "job_names", "machine_names")
        per_operation = ("operation_job", "operation_stage")
        per_option = ("option_operation", "option_machine", "option_time")
        freeze_arrays(self, dict.fromkeys(per_operation + per_option, np.int64))
        operations, machines = self.operation_job.size, len(self.machine_names)
        require(0 < operations <= MAX_OPERATIONS, f"a shop has 1 to {MAX_OPERATIONS} operations")
        require(0 < machines <= MAX_MACHINES, f"a shop has 1 to {MAX_MACHINES} machines")
        for names, size in (per_operation, operations), (per_option, self.option_time.size):
            shapes = {getattr(self, name).shape for name in names}
            require(shapes == {(size,)}, f"{', '.join(names)} must be flat and equally long")
        require(
            _counts_through(self.operation_job, len(self.job_names)),
            "every job needs an operation, and operations must stand job by job",
        )
        require(
            _counts_through(self.option_operation, operations),
            "every operation needs a machine, and options must stand operation by operation",
        )
        require(
            self.option_machine.min() >= 0 and self.option_machine.max() < machines,
            "an option names a machine that the shop does not have",
        )
        require(
            self.option_time.min() >= 0 and self.option_time.max() <= MAX_TIME,
            f"times must be from 0 to {MAX_TIME}",
        )
        pairs = np.sort(self.option_operation * machines + self.option_machine)
        require((pairs[1:] != pairs[:-1]).all(), "an operation lists one machine twice")

    @classmethod
    def from_jobs(
        cls,
        jobs: Sequence[Sequence[Mapping[Name, int]]],
        *,
        stages: Sequence[Sequence[int]] | None = None,
        job_names: Sequence[Name] | None = None,
        machine_names: Sequence[Name] | None = None,
    ) -> Self:
        """A shop from each job's operations, each a mapping of machine to time.

        Without `stages`, a job's operations run in the listed order.
        """
        operations = [operation for job in jobs for operation in job]
        used = dict.fromkeys(machine for operation in operations for machine in operation)
        machines = machine_names or sorted(used, key=lambda name: (len(str(name)), str(name)))
        place = {name: index for index, name in enumerate(machines)}
        stages = stages or [range(1, len(job) + 1) for job in jobs]
        require([*map(len, stages)] == [*map(len, jobs)], "give one stage for each operation")
        return cls(
            tuple(job_names or range(1, len(jobs) + 1)),
            tuple(machines),
            np.repeat(np.arange(len(jobs)), [len(job) for job in jobs]),
            np.array([stage for job in stages for stage in job]),
            np.repeat(np.arange(len(operations)), [len(times) for times in operations]),
            np.array([place.get(machine, -1) for times in operations for machine in times]),
            np.array([time for times in operations for time in times.values()]),
        )

    def job_index(self, name: str) -> int:
        """The job of this name or, if none has it, of this number counted from 1."""
        names = [str(job) for job in self.job_names]
        if name in names:
            return names.index(name)
        if name.isdecimal() and 1 <= int(name) <= len(names):
            return int(name) - 1
        shown = ", ".join(names[:10]) + (", ..." if len(names) > 10 else "")
        raise InputError(f"setting rush: there is no job {name!r}; the jobs are {shown}")


def _counts_through(values: Array, count: int) -> bool:
    """Whether `values` runs from 0 to `count - 1` in steps of 0 or 1."""
    if values.size == 0:
        return False
    steps = values[1:] - values[:-1]
    return bool(values[0] == 0 and values[-1] == count - 1 and ((steps == 0) | (steps == 1)).all())
