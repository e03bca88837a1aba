"""What one run of a method may use, and what it reports while it runs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from threading import Event, Lock
from typing import Self

import numpy as np

from dispatchgym.envs.core.compiling import work_clock
from dispatchgym.envs.core.records import Array

_NOTING = Lock()  # the workers of a run share one trace, which must only fall


@dataclass
class Log:
    """Shared by all parts of one run. Costs are minimised, so a score counts negative."""

    began: float = field(default_factory=work_clock)
    trace: list[tuple[float, float]] = field(default_factory=list)  # (seconds, best cost)
    bound: float | None = None  # no schedule costs less
    illegal_actions: int = 0  # of a user's method, for which the plant's ranking decided
    used: float = 0.0  # the share of the budget, for showing progress
    stop: Event = field(default_factory=Event)
    interrupted: Event = field(default_factory=Event)

    @property
    def best(self) -> float:
        """The lowest cost so far."""
        return self.trace[-1][1] if self.trace else math.inf


@dataclass(frozen=True)
class Budget:
    """A run ends at whichever limit comes first. Only one without a time limit repeats exactly.

    `time_limit` is in seconds. `cores` is how many it may keep busy, or None for all.
    """

    seed: int = 0
    time_limit: float | None = None
    iterations: int | None = None
    log: Log = field(default_factory=Log)
    began: float = field(default_factory=work_clock)
    cores: int | None = None
    starts: tuple[Array, ...] = ()  # episodes that a search may start from, beside `greedy`'s

    def rng(self) -> np.random.Generator:
        """A new generator with this budget's seed."""
        return np.random.default_rng(self.seed)

    @property
    def seconds_left(self) -> float:
        """Infinite without a time limit, and 0 once the run is told to stop."""
        if self.log.stop.is_set():
            return 0.0
        return (self.time_limit or math.inf) - (work_clock() - self.began)

    def steps(self, usual: int) -> Iterator[float]:
        """The share of the budget that is used, before each iteration. There is always a first.

        With no limit of either kind, there are `usual` iterations.
        """
        count = self.iterations or (math.inf if self.time_limit else usual)
        step, used = 0, 0.0
        while used < 1:
            yield used
            step += 1
            used = max(step / count, (work_clock() - self.began) / (self.time_limit or math.inf))
            self.log.used = used
            if self.log.stop.is_set():
                return

    def found(self, cost: float) -> None:
        """Note the cost of a feasible schedule. One that meets the bound ends the whole run."""
        log = self.log
        with _NOTING:
            if cost < log.best:
                log.trace.append((work_clock() - log.began, float(cost)))
        # Under an iteration budget, one worker stopping another would make runs differ.
        if self.iterations is None and self.time_limit and self.is_optimal(cost):
            log.stop.set()

    def is_optimal(self, cost: float) -> bool:
        """Whether `cost` meets the bound."""
        return self.log.bound is not None and cost <= self.log.bound + 1e-9

    def anew(self, log: Log) -> Self:
        """The whole budget once more, from now, for a run with a log of its own."""
        return replace(self, log=log, began=work_clock())

    def part(self, share: float = 1.0, worker: int = 0) -> Self:
        """A budget that starts now, with a share of the time that is left and of the iterations."""
        return replace(
            self,
            seed=self.seed + worker * 2**32,
            time_limit=self.time_limit and max(self.seconds_left * share, 1e-6),
            iterations=self.iterations and max(round(self.iterations * share), 1),
            began=work_clock(),
        )
