"""A plan for the lines and its checker, which shares no logic with the kernel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import ConfigDict

from dispatchgym.envs.errors import BrokenRuleError
from dispatchgym.envs.lines.instance import HOURS_PER_UNIT, NO_LIMIT, OrderBook
from dispatchgym.envs.lines.rules import PlantRules
from dispatchgym.envs.lines.score import LineReport, lines_score
from dispatchgym.envs.lines.settings import LinesSettings
from dispatchgym.envs.plant import Score
from dispatchgym.envs.validation import Options

TOLERANCE = 1e-6


class LinesSchedule(Options):
    model_config = ConfigDict(extra="ignore")

    lines: dict[str, list[str]]


class Slot(NamedTuple):
    """One order on its line: the changeover, a wait for its release, and then the work."""

    order: int
    changeover_start: float
    changeover_time: float
    changeover_cost: float
    start: float
    end: float
    due: float  # with its grace

    @property
    def idle(self) -> float:
        return self.start - (self.changeover_start + self.changeover_time)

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


def _sequences(rules: PlantRules, solution: object) -> list[list[int]]:
    listed = LinesSchedule.parse(solution, "solution key").lines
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


def _run_line(rules: PlantRules, line: int, sequence: list[int]) -> list[Slot]:
    book, settings, slots = rules.book, rules.settings, []
    last, clock = None, 0.0
    for order in sequence:
        if objection := rules.objection(line, last, order):
            name = book.order_names[order]
            raise BrokenRuleError(f"order {name} on line {rules.lines[line]}: {objection}")
        time, cost = rules.changeover(line, last, order)
        time = (time + float(book.setup[order])) / rules.availability(line)
        release = 0.0 if settings.objective == "weighted-tardiness" else float(book.release[order])
        start = max(clock + time, release)
        end = start + rules.time(order, line) / rules.availability(line)
        due = float(book.due[order]) + settings.grace * bool(rules.is_small(order))
        slots.append(Slot(order, clock, time, cost, start, end, due))
        last, clock = order, end
    return slots


def run_lines(book: OrderBook, settings: LinesSettings, solution: object) -> Timetable:
    """When the listed orders run, however few they are."""
    rules = PlantRules(book, book.settled(settings))
    sequences = enumerate(_sequences(rules, solution))
    return Timetable(rules, [_run_line(rules, line, sequence) for line, sequence in sequences], {})


def timetable(book: OrderBook, settings: LinesSettings, solution: object) -> Timetable:
    """When everything runs. An order may be left out only if no line could take it."""
    listed = run_lines(book, settings, solution)
    rules, lines = listed.rules, listed.lines
    sequences = [[slot.order for slot in line] for line in lines]
    unscheduled = {}
    for order in sorted(set(range(len(book.time))).difference(*sequences)):
        reasons = set()
        for line, sequence in enumerate(sequences):
            before = [other for other in sequence if book.week[other] <= book.week[order]]
            if (reason := rules.objection(line, before[-1] if before else None, order)) is None:
                raise BrokenRuleError(
                    f"order {book.order_names[order]} is not scheduled, "
                    f"though line {rules.lines[line]} could take it"
                )
            if rules.time(order, line) >= 0:
                reasons.add(reason)
        unscheduled[order] = "; ".join(sorted(reasons))
    return Timetable(rules, lines, unscheduled)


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
    "running-time": lambda plan, book, settings: sum(plan.ends),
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


def check(book: OrderBook, settings: LinesSettings, solution: object) -> Score:
    plan = timetable(book, settings, solution)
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
