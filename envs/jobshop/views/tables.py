"""The job shop's view. Jobs, operations and machines count from 0, in the instance's order."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.views import View, blanked, down_now, table
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.objectives.prices import NO_DUE


def first_operations(shop: JobShop) -> Array:
    """The row of each job's first operation."""
    return np.searchsorted(shop.operation_job, np.arange(len(shop.job_names)))


class ShopView(View, ABC):
    """`offered` has the columns `job`, `operation` (within its job), `machine`, `row` (in
    `operations`), `time`, `changeover`, `start` and `end`.

    Times are in the shop's unit. On a disturbed day, those to come are expected ones.
    """

    @abstractmethod
    def _known_jobs(self) -> Array:
        """Whether each job has turned up. The tables end with the last job that this covers."""

    @abstractmethod
    def _placements(self) -> tuple[Array, Array, Array]:
        """Each operation's machine or -1, and its start and end in ticks."""

    @abstractmethod
    def _free_at(self) -> Array:
        """Of each machine, in ticks."""

    @cached_property
    def _shop(self) -> JobShop:
        return self._problem.instance.under(self._problem.settings)

    @cached_property
    def jobs(self) -> Array:
        """`known` once it has turned up; `release`; `due`, infinite if there is none; `weight`;
        when it is `ready_at`; its `operations_left` to place and their least `work_left`."""
        shop, known, operations = self._shop, self._known_jobs(), self.operations
        count, owner = len(known), shop.operation_job[: len(operations)]
        left, ready_at = ~operations["placed"], shop.releases[:count].clip(0) / shop.ticks
        if self._problem.events is not None:
            ready_at = np.maximum(ready_at, self._problem.events.arrivals[:count])
        waits = shop.waits[: len(owner)] / shop.ticks
        np.maximum.at(ready_at, owner, operations["end"] + waits * operations["placed"])
        return blanked(
            known,
            release=shop.releases[:count] / shop.ticks,
            due=np.where(shop.dues < NO_DUE, shop.dues / shop.ticks, np.inf)[:count],
            weight=shop.weights[:count],
            ready_at=ready_at,
            operations_left=np.bincount(owner[left], minlength=count),
            work_left=np.bincount(owner, operations["least_time"] * left, count),
        )

    @cached_property
    def operations(self) -> Array:
        """`known`, `job`, `operation` (within its job), `stage`, `family` and `least_time`; whether
        it is `placed`, and then its `machine` (or else -1), `start` and `end`."""
        shop, known = self._shop, self._known_jobs()
        count = np.searchsorted(shop.operation_job, len(known))
        job, rows = shop.operation_job[:count], np.arange(count)
        machine, start, end = (column[:count] for column in self._placements())
        firsts = np.searchsorted(shop.option_operation, np.arange(len(shop.operation_job)))
        placed = machine >= 0
        return blanked(
            known[job],
            job=job,
            operation=rows - first_operations(shop)[job],
            stage=shop.operation_stage[:count],
            family=shop.families[:count],
            least_time=np.minimum.reduceat(shop.option_time, firsts)[:count] / shop.ticks,
            placed=placed,
            machine=machine,
            start=placed * start / shop.ticks,
            end=placed * end / shop.ticks,
        )

    @cached_property
    def options(self) -> Array:
        """A row for each machine that can run an operation: `known`, the operation's `row`, the
        `machine`, and the `time` and `setup` there."""
        shop = self._shop
        count = np.searchsorted(shop.option_operation, len(self.operations))
        rows = shop.option_operation[:count]
        return blanked(
            self.operations["known"][rows],
            row=rows,
            machine=shop.option_machine[:count],
            time=shop.option_time[:count] / shop.ticks,
            setup=shop.setups[:count] / shop.ticks,
        )

    @cached_property
    def machines(self) -> Array:
        """When each is `free_at`, and whether it is `down`."""
        free_at = self._free_at() / self._shop.ticks
        return table(free_at=free_at, down=down_now(self._problem, len(free_at), self.now))
