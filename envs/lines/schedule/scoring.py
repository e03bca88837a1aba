"""The checker's own formulas for the objectives and components."""

import math
from collections.abc import Callable
from typing import Any

from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.lines.instance import HOURS_PER_UNIT, NO_LIMIT, OrderBook
from dispatchgym.envs.lines.schedule.slots import TOLERANCE, Timetable
from dispatchgym.envs.lines.schedule.timing import timetable
from dispatchgym.envs.lines.settings import LinesSettings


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


def _components(plan: Timetable) -> dict[str, float]:
    totals = {
        name: math.fsum(getattr(slot, name) for slot in plan.slots)
        for name in ("processing", "changeover_time", "changeover_cost", "idle")
    }
    makespan, running = max(plan.ends), sum(plan.ends)
    return totals | {
        "makespan": makespan,
        "utilisation": 1 - totals["idle"] / running if running else 1.0,
        "balance": running / (len(plan.ends) * makespan) if makespan else 1.0,
        "late_orders": len(_late(plan)),
        "unscheduled_orders": len(plan.unscheduled),
    }


def check(
    book: OrderBook, settings: LinesSettings, solution: object, events: Events | None = None
) -> Score:
    """Score a plan, or raise `BrokenRuleError` at the first rule that it breaks."""
    plan = timetable(book, settings, solution, events)
    settled = plan.rules.settings
    objective = _OBJECTIVES[str(settled.objective)](plan, book, settled)
    missed = _missed(plan, book, str(settled.objective))
    components = _components(plan) | {"deadline_miss": missed}
    for name, end in zip(plan.rules.lines, plan.ends, strict=True):
        components[f"line_{name}_time"] = end
    tidy = float(f"{objective:.14g}")  # so that 3329.2 does not read as 3329.1999999999994
    return Score(tidy, components, not missed, missed, settings.deadline_penalty * missed)
