"""What happens to a plant on one day, whatever is decided, and drawing such days."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import Options, Share, freeze_arrays, require

LATEST = 1e15
MOST_OUTAGES = 2_000_000
MOST_FACTOR = 4.0
USUAL_MTBF, USUAL_MTTR = 10.0, 1.0  # in mean times of an operation or order


def _switched(value: object) -> object:
    word = str(value).lower()
    return {} if word in ("true", "on") else None if word in ("false", "off", "none") else value


Kind = TypeVar("Kind")
# Off, or `on` for the defaults, or a mapping of options.
Switch = Annotated[Kind | None, BeforeValidator(_switched)]


class ShopFloorDisruptions(Options):
    """How far a day of the job shop or the lines departs from its plan."""

    mtbf: float | None = Field(
        default=None,
        gt=0,
        le=1e12,
        description="The mean time between a machine's failures, by the clock. By default 10 mean "
        "times of an operation or order.",
    )
    mttr: float | None = Field(
        default=None,
        ge=0,
        le=1e12,
        description="The mean time to repair; 0 turns failures off. By default 1 mean time.",
    )
    variation: Share = Field(
        default=0.2, description="The deviation of an actual time over its planned one."
    )
    unannounced: Share = Field(
        default=0.15, description="The share of jobs or orders that turn up during the day."
    )


@dataclass(frozen=True, eq=False)
class Events:
    """`arrivals` says when each job, order or body turns up; 0 is known from the start.

    `factors` holds each operation's or order's actual time over its planned one, or is empty.
    `outages` has rows of (machine or line, counted from 0; start; end). A dispatcher knows
    `mean_repair`, and the rest only as it happens. `replanned_at` is when the plan was last made
    anew; what began before is history.
    """

    arrivals: Array
    factors: Array = field(default_factory=lambda: np.zeros(0))
    outages: Array = field(default_factory=lambda: np.zeros((0, 3)))
    mean_repair: float = 0.0
    replanned_at: float | None = None

    def __post_init__(self) -> None:
        freeze_arrays(self, dict.fromkeys(("arrivals", "factors", "outages"), np.float64))
        rows = self.outages if self.outages.size else np.zeros((0, 3))
        flat = self.arrivals.ndim == self.factors.ndim == 1
        require(flat and rows.shape[1:] == (3,), "events have lists of times, and outages of three")
        object.__setattr__(self, "outages", rows[np.lexsort(rows.T[::-1])])
        require(isinstance(self.mean_repair, int | float), "mean_repair must be a number")
        replanned_at = self.replanned_at or 0
        require(isinstance(replanned_at, int | float), "replanned_at must be a number")
        times = np.concatenate([self.arrivals, rows.ravel(), [self.mean_repair, replanned_at]])
        require(((times >= 0) & (times <= LATEST)).all(), f"event times are from 0 to {LATEST:g}")
        fair = (self.factors > 0) & (self.factors <= MOST_FACTOR)
        require(fair.all(), f"factors are above 0 and at most {MOST_FACTOR:g}")
        machine, start, end = self.outages.T
        apart = (machine[1:] != machine[:-1]) | (start[1:] > end[:-1])
        require((start < end).all() and apart.all(), "a machine's outages must last and lie apart")

    def require_fit(
        self, jobs: int, tasks: int, machines: int, *, whole: bool, ticks: int = 1
    ) -> None:
        fits = len(self.arrivals) == jobs and len(self.factors) in (0, tasks)
        known = np.isin(self.outages[:, 0], np.arange(machines)).all()
        require(fits and known, "the events are those of another instance")
        times = np.append(self.arrivals, self.outages[:, 1:]) * ticks
        fair = not whole or np.allclose(times, times.round(), rtol=1e-13, atol=1e-6)
        steps = "whole times" if ticks == 1 else f"times in steps of 1/{ticks}"
        require(fair, f"this plant's events have {steps}")

    def in_ticks(self, ticks: int) -> "Events":
        """On a clock that has so many whole ticks to the unit of time."""
        if ticks == 1:
            return self
        outages = np.rint(self.outages * [1, ticks, ticks])
        outages = outages[outages[:, 1] < LATEST].clip(max=LATEST)
        return Events(
            np.rint(self.arrivals * ticks), self.factors, outages, self.mean_repair * ticks
        )

    def factors_of(self, tasks: int) -> Array:
        return self.factors if len(self.factors) else np.ones(tasks)

    def outages_of(self, machine: int) -> list[tuple[float, float]]:
        return [(a, b) for _, a, b in self.outages[self.outages[:, 0] == machine].tolist()]


@dataclass(frozen=True)
class Workload:
    """What drawing a day needs to know of an instance."""

    slowest: Array  # each operation's or order's longest time
    mean_time: float
    machines: int
    latest_arrivals: Array  # of each job or order; 0 if it is always announced
    whole: bool  # whether times are whole ticks
    availability: Any = None  # of each machine, if its failures are to make it up
    ticks: int = 1  # to a unit of time


def draw_day(options: ShopFloorDisruptions, work: Workload, rng: np.random.Generator) -> Events:
    """Each kind of event has a stream of its own, so one option does not change the others'."""
    for_arrivals, for_times, for_failures = rng.spawn(3)
    chance, moment = for_arrivals.random((2, len(work.latest_arrivals)))
    arrivals = (chance < options.unannounced) * moment * work.latest_arrivals
    arrivals[arrivals.argmin()] = 0  # the day begins with some work
    spread = math.sqrt(math.log1p(options.variation**2))
    factors = for_times.lognormal(-(spread**2) / 2, spread, len(work.slowest))
    factors = factors.clip(1 / MOST_FACTOR, MOST_FACTOR)
    repair = USUAL_MTTR * work.mean_time if options.mttr is None else options.mttr
    uptime = np.full(work.machines, options.mtbf or USUAL_MTBF * work.mean_time)
    if work.availability is not None:
        uptime = repair * work.availability / np.maximum(1 - work.availability, 1e-12)
    needed = work.slowest @ factors + arrivals.max()
    outages = np.zeros(0)
    if repair:
        ticks = work.ticks
        rows = _draw_outages(
            uptime * ticks, repair * ticks, needed * ticks, work.whole, for_failures
        )
        outages = rows / [1, ticks, ticks]
    if work.whole:
        arrivals = np.ceil(arrivals * work.ticks) / work.ticks
    return Events(arrivals, factors, outages, repair)


def _draw_outages(
    uptime: Array, repair: float, needed: float, whole: bool, rng: np.random.Generator
) -> Array:
    """Failures go by the clock, and on for longer than all work would take on one machine."""
    count = math.ceil(1.5 * needed / max(uptime.min(), whole)) + 10
    require(count * len(uptime) <= MOST_OUTAGES, f"this mtbf gives over {MOST_OUTAGES} failures")
    spells = rng.exponential(size=(count, len(uptime), 2))
    spells *= np.column_stack([uptime, np.full(len(uptime), repair)])
    spells = np.maximum(spells.round(), 1) if whole else spells + 1e-4 * repair
    edges = spells.transpose(1, 0, 2).reshape(len(uptime), -1).cumsum(axis=1).reshape(-1, 2)
    rows = np.column_stack([np.repeat(np.arange(len(uptime)), count), edges])
    return rows[rows[:, 2] < min(LATEST, 1e6 * max(needed, repair))]


def worked(outages: list[tuple[float, float]], start: float, work: float) -> tuple[float, float]:
    """For the checkers: when work that is due at `start` begins, and when it is through."""
    start = next((end for down, end in outages if down <= start < end), start)
    end = start + work
    for down, up in outages:
        if start < down < end - 1e-6:
            end += up - down
    return start, end
