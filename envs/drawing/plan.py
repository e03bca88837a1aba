"""A schedule in a planner's terms. Every table, chart and summary of one is made from this."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import NamedTuple

from dispatchgym.envs.core.calendars import Calendars
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.open_hours import OpenHours
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.drawing.clock import Clock
from dispatchgym.envs.drawing.stretches import Stretch, length, merged, outside

Name = str | int
MOST_WEEKS = 2000  # of shifts that are listed one by one


class Order(NamedTuple):
    """A job or an order. Times are on the plant's clock."""

    name: Name
    product: str = ""
    family: str = ""
    quantity: float | None = None
    release: float = 0
    due: float | None = None
    deadline: float | None = None
    late_by: float = 0  # past the due date
    missed_by: float = 0  # past the deadline
    left_out: str = ""  # why it is not scheduled
    unannounced: bool = False
    group: int = 0  # orders of one group share a colour

    @property
    def overrun(self) -> float:
        """How late it is, by its due date or else by its deadline."""
        return self.late_by or self.missed_by

    @property
    def promised(self) -> float | None:
        """The date that `overrun` counts from."""
        by_deadline = self.due is None or (self.missed_by and not self.late_by)
        return self.deadline if by_deadline else self.due


class Step(NamedTuple):
    """An operation, or a whole order, on its machine. `order` and `machine` count from 0.

    `changeover` is a length without closed time; the other times are moments.
    """

    order: int
    machine: int
    start: float
    end: float
    operation: Name | None = None  # as the planner numbers it
    changeover: float = 0
    changeover_start: float = 0
    changeover_end: float = 0


@dataclass(frozen=True, eq=False)
class Plan:
    """Machines, orders and steps, with the words that their plant has for them."""

    machines: Sequence[Name]
    orders: Sequence[Order]
    steps: Sequence[Step]
    clock: Clock = field(default_factory=Clock)
    calendars: Calendars | None = None
    events: Events | None = None
    machine_word: str = "machine"
    order_word: str = "job"
    colours_mean: str = "job"
    due_days_end: bool = True  # a due date at midnight stands for the end of the day before

    @cached_property
    def end(self) -> float:
        return max((step.end for step in self.steps), default=0)

    @cached_property
    def by_order(self) -> list[list[Step]]:
        """Each order's steps, the earliest first."""
        return self._grouped("order", len(self.orders))

    @cached_property
    def by_machine(self) -> list[list[Step]]:
        """Each machine's steps, the earliest first."""
        return self._grouped("machine", len(self.machines))

    def _grouped(self, key: str, count: int) -> list[list[Step]]:
        groups: list[list[Step]] = [[] for _ in range(count)]
        for step in sorted(self.steps, key=lambda step: (step.start, step.end)):
            groups[getattr(step, key)].append(step)
        return groups

    @cached_property
    def closed(self) -> list[list[Stretch]]:
        """When each machine is closed, until a day after all is done."""
        if self.calendars is None:
            return [[] for _ in self.machines]
        short = not self.calendars.shifts.size or self.end <= MOST_WEEKS * self.calendars.week
        require(short, f"a plan of over {MOST_WEEKS} weeks of shifts is written as .json or .csv")
        until = self.end + self.calendars.week / 7
        machines = range(len(self.machines))
        return [OpenHours(self.calendars, machine).closed_within(0, until) for machine in machines]

    @cached_property
    def down(self) -> list[list[Stretch]]:
        """When each machine has failed."""
        machines = range(len(self.machines))
        return [self.events.outages_of(machine) if self.events else [] for machine in machines]

    @cached_property
    def stops(self) -> list[list[Stretch]]:
        """When each machine is closed or down."""
        return [merged(closed + down) for closed, down in zip(self.closed, self.down, strict=True)]

    def work(self, step: Step) -> float:
        """How long a step takes, without the time that its machine stands still."""
        return round(length(outside(self.stops[step.machine], step.start, step.end)), 9)

    @cached_property
    def late(self) -> list[int]:
        """The orders that are scheduled and late, the latest first."""
        late = (place for place, order in enumerate(self.orders) if order.overrun)
        return sorted(late, key=lambda place: -self.orders[place].overrun)

    @cached_property
    def short_names(self) -> list[str]:
        """For narrow bars: the orders' names without a first part that all share, such as WO-."""
        names = [str(order.name) for order in self.orders]
        lead = re.match(r".*[-_/ .]|[^\W\d]+(?=\d)", names[0] if names else "")
        shared = lead[0] if lead and all(name.startswith(lead[0]) for name in names) else ""
        return [name.removeprefix(shared) or name for name in names]

    @property
    def has_dates_to_keep(self) -> bool:
        return any(order.promised is not None for order in self.orders)

    def due_moment(self, due: float | None) -> datetime | float | None:
        """A due date or deadline to show. The end of a day keeps that day's date."""
        moment = None if due is None else self.clock.moment(due)
        if self.due_days_end and isinstance(moment, datetime) and moment.time() == time():
            return moment - timedelta(seconds=1)
        return moment

    def due_text(self, due: float | None) -> str:
        moment = self.due_moment(due)
        return "" if moment is None else self.clock.text(moment)

    def lateness(self) -> str:
        """In words, how many orders are late or left out; empty if none could be."""
        count, left_out = len(self.orders), sum(bool(order.left_out) for order in self.orders)
        orders = f"{count} {self.order_word}{'s' * (count > 1)}"
        if self.late:
            others = f", {left_out} unscheduled" if left_out else ""
            return f"{len(self.late)} of {orders} late{others}"
        if left_out:
            return f"{left_out} of {orders} unscheduled"
        return f"{'all ' * (count > 1)}{orders} on time" if self.has_dates_to_keep else ""

    def finish(self) -> str:
        """In words, when it is all done."""
        if self.clock.reaches(self.end):
            return self.clock.text(self.end)
        return f"{'after' if self.clock.unit else 'at time'} {self.clock.text(self.end)}"
