"""A plan for the lines and its checker, which shares no logic with the kernel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import ConfigDict, Field

from dispatchgym.envs.core.errors import BrokenRuleError
from dispatchgym.envs.core.events import Events, worked
from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.core.validation import Options
from dispatchgym.envs.lines.instance import HOURS_PER_UNIT, NO_LIMIT, OrderBook
from dispatchgym.envs.lines.rules import PlantRules
from dispatchgym.envs.lines.score import LineReport, lines_score
from dispatchgym.envs.lines.settings import LinesSettings

TOLERANCE = 1e-6


class LinesSchedule(Options):
    model_config = ConfigDict(extra="ignore")

    lines: dict[str, list[str]]
    begins: dict[str, float] = Field(default_factory=dict)  # of changeovers, on a disturbed day


class Slot(NamedTuple):
    """One order on its line: the changeover, a wait for its release, and then the work."""

    order: int
    free_at: float  # the line
    changeover_start: float
    changeover_time: float
    changeover_cost: float
    start: float
    end: float
    due: float  # with its grace

    @property
    def idle(self) -> float:
        return self.start - (self.free_at + self.changeover_time)

    @property
    def late_by(self) -> float:
        return self.end - self.due if self.end - self.due > TOLERANCE else 0.0


@dataclass(frozen=True)
class Timetable:
    rules: PlantRules
    lines: list[list[Slot]]
    unscheduled: dict[int, str]  # with the reason

    @property
    def slots(self) -> list[Slot]:
        return [slot for line in self.lines for slot in line]

    @property
    def ends(self) -> list[float]:
        return [line[-1].end if line else 0.0 for line in self.lines]


def _sequences(rules: PlantRules, listed: dict[str, list[str]]) -> list[list[int]]:
    for name in listed.keys() - set(rules.lines):
        raise BrokenRuleError(f"there is no line {name}")
    index_of = {str(name): index for index, name in enumerate(rules.book.order_names)}
    seen = set()
    for name in (name for line in listed.values() for name in line):
        if name not in index_of:
            raise BrokenRuleError(f"there is no order {name}")
        if name in seen:
            raise BrokenRuleError(f"order {name} is scheduled twice")
        seen.add(name)
    return [[index_of[name] for name in listed.get(line, [])] for line in rules.lines]


def _begin(rules: PlantRules, line: int, order: int, free_at: float, stated: float | None) -> float:
    """When an order's changeover begins: as stated, or else as early as it can."""
    arrival, name = rules.arrivals[order], rules.book.order_names[order]
    if stated is None or rules.events is None:
        return max(free_at, arrival)
    faults = {
        f"it turns up only at {arrival:g}": stated < arrival - TOLERANCE,
        f"the line is busy until {free_at:g}": stated < free_at - TOLERANCE,
        "the line is down": worked(rules.outages[line], stated, 0)[0] > stated + TOLERANCE,
    }
    for cause in filter(faults.get, faults):
        raise BrokenRuleError(
            f"order {name} begins on line {rules.lines[line]} at {stated:g}, but {cause}"
        )
    return max(stated, free_at)


def _run_line(
    rules: PlantRules, line: int, sequence: list[int], begins: dict[str, float]
) -> list[Slot]:
    book, settings, slots = rules.book, rules.settings, []
    last, clock = None, 0.0
    for order in sequence:
        if objection := rules.objection(line, last, order):
            name = book.order_names[order]
            raise BrokenRuleError(f"order {name} on line {rules.lines[line]}: {objection}")
        time, cost = rules.changeover(line, last, order)
        time = (time + float(book.setup[order])) / rules.availability(line)
        release = 0.0 if settings.objective == "weighted-tardiness" else float(book.release[order])
        begin = _begin(rules, line, order, clock, begins.get(str(book.order_names[order])))
        begin, ready = worked(rules.outages[line], begin, time)
        work = rules.time(order, line) / rules.availability(line) * rules.factors[order]
        start, end = worked(rules.outages[line], max(ready, release), work)
        time = time if rules.events is None else ready - begin
        due = float(book.due[order]) + settings.grace * bool(rules.is_small(order))
        slots.append(Slot(order, clock, begin, time, cost, start, end, due))
        last, clock = order, end
    return slots


def run_lines(
    book: OrderBook, settings: LinesSettings, solution: object, events: Events | None = None
) -> Timetable:
    """When the listed orders run, however few they are."""
    rules = PlantRules(book, book.settled(settings), events)
    listed = LinesSchedule.parse(solution, "solution key")
    sequences = enumerate(_sequences(rules, listed.lines))
    return Timetable(rules, [_run_line(rules, *each, listed.begins) for each in sequences], {})


def _why_left_out(rules: PlantRules, order: int, sequences: list[list[int]]) -> str:
    reasons = set()
    for line, before in enumerate(sequences):
        if (reason := rules.objection(line, before[-1] if before else None, order)) is None:
            raise BrokenRuleError(
                f"order {rules.book.order_names[order]} is not scheduled, "
                f"though line {rules.lines[line]} could take it"
            )
        if rules.time(order, line) >= 0:
            reasons.add(reason)
    return "; ".join(sorted(reasons))


def timetable(
    book: OrderBook, settings: LinesSettings, solution: object, events: Events | None = None
) -> Timetable:
    """When everything runs. An order may be left out only if no line could take it."""
    listed = run_lines(book, settings, solution, events)
    rules, lines = listed.rules, listed.lines
    sequences = [[slot.order for slot in line] for line in lines]
    unscheduled = {}
    for order in sorted(set(range(len(book.time))).difference(*sequences)):
        week = book.week[order]
        by_then = [[other for other in own if book.week[other] <= week] for own in sequences]
        try:
            unscheduled[order] = _why_left_out(rules, order, by_then)
        except BrokenRuleError:
            if events is None:
                raise
            unscheduled[order] = _why_left_out(rules, order, sequences)  # weeks may mix that day
    return Timetable(rules, lines, unscheduled)


def _running_time(plan: Timetable, book: OrderBook, settings: Any) -> float:
    standing = 0.0 if plan.rules.events is None else sum(slot.idle for slot in plan.slots)
    return sum(plan.ends) - standing


def _weighted_tardiness(plan: Timetable, book: OrderBook, settings: Any) -> float:
    tardiness = sum(book.due_weight[slot.order] * slot.late_by for slot in plan.slots)
    completion = sum(book.completion_weight[slot.order] * slot.end for slot in plan.slots)
    return settings.due_weight * tardiness + (1 - settings.due_weight) * completion


def _just_in_time(plan: Timetable, book: OrderBook, settings: Any) -> float:
    deviation = 0.0
    for line, end in zip(plan.lines, plan.ends, strict=True):
        busy = end - sum(slot.idle for slot in line)
        dated = (slot for slot in line if slot.due < NO_LIMIT)
        off = sum(book.due_weight[slot.order] * abs(slot.end - slot.due) for slot in dated)
        deviation += off / (busy / end if busy > TOLERANCE else 1)
    balance = sum(plan.ends) / (len(plan.ends) * max(plan.ends) or 1)
    completion = sum(book.completion_weight[slot.order] * slot.end for slot in plan.slots)
    weight = settings.due_weight
    return weight * deviation + (1 - weight) * math.exp(-balance) * completion


def _late(plan: Timetable) -> list[int]:
    return [*(slot.order for slot in plan.slots if slot.late_by), *plan.unscheduled]


def _changeover_cost(plan: Timetable, book: OrderBook, settings: Any) -> float:
    orders = len(book.order_names)
    changes = sum(slot.changeover_cost for slot in plan.slots) / (orders * plan.rules.mean_change)
    if settings.lateness == "quantity":
        lateness = book.quantity[_late(plan)].sum() / book.quantity.sum()
    else:
        days = sum(slot.late_by for slot in plan.slots) * HOURS_PER_UNIT[book.time_unit] / 24
        lateness = (days + settings.unscheduled_days * len(plan.unscheduled)) / orders
    return changes + settings.late_weight * lateness


_OBJECTIVES: dict[str, Callable[[Timetable, OrderBook, Any], float]] = {
    "running-time": _running_time,
    "weighted-tardiness": _weighted_tardiness,
    "just-in-time": _just_in_time,
    "late-orders": lambda plan, book, settings: len(_late(plan)),
    "changeover-cost": _changeover_cost,
    "makespan": lambda plan, book, settings: max(plan.ends),
}


def _missed(plan: Timetable, book: OrderBook, objective: str) -> float:
    """An unscheduled order that had to run counts as missing by more than all work takes."""
    overruns = (slot.end - book.deadline[slot.order] for slot in plan.slots)
    missed = sum(overrun for overrun in overruns if overrun > TOLERANCE)
    counted = objective in ("late-orders", "changeover-cost")
    if lost := sum(not counted or book.deadline[order] < NO_LIMIT for order in plan.unscheduled):
        missed += lost * (1 + book.setup.sum() + book.time.max(axis=1).sum())
    return float(missed)


def check(
    book: OrderBook, settings: LinesSettings, solution: object, events: Events | None = None
) -> Score:
    plan = timetable(book, settings, solution, events)
    settled = plan.rules.settings
    reports = {
        name: LineReport(
            end,
            math.fsum(slot.idle for slot in line),
            math.fsum(slot.end - slot.start for slot in line),
            math.fsum(slot.changeover_time for slot in line),
            math.fsum(slot.changeover_cost for slot in line),
            sum(slot.late_by > 0 for slot in line),
        )
        for name, line, end in zip(plan.rules.lines, plan.lines, plan.ends, strict=True)
    }
    objective = _OBJECTIVES[str(settled.objective)](plan, book, settled)
    missed = _missed(plan, book, str(settled.objective))
    return lines_score(settings, objective, missed, len(plan.unscheduled), reports)
