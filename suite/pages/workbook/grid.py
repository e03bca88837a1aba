"""The planning board: what each machine works on in each day or week."""

import math
from bisect import bisect_right
from datetime import date, datetime, time, timedelta
from itertools import pairwise

from dispatchgym.envs.drawing.clock import amount
from dispatchgym.envs.drawing.plan import Order, Plan, Step
from dispatchgym.envs.drawing.stretches import Stretch, outside
from dispatchgym.envs.formats.workbooks import Styled, Tab

MOST_DAYS, MOST_WEEKS = 62, 260
ROUND_PERIODS = 20  # at most, where there are no days
MOST_LINES = 26  # in one cell: a spreadsheet's row cannot be higher


def _dated_periods(plan: Plan, start: datetime, days: float) -> tuple[str, list[date], list[float]]:
    step = 1 if days <= MOST_DAYS else 7
    first = start.date() - timedelta(start.weekday() * (step == 7))
    dates = [first + timedelta(day) for day in range(0, math.ceil(days) + 3 * step, step)]
    edges = [plan.clock.time(datetime.combine(day, time())) for day in dates]
    return "day" if step == 1 else "week from", dates, edges


def _periods(plan: Plan) -> tuple[str, list[tuple[object, Stretch]]]:
    """What a period is called, and each one's label and stretch."""
    clock, labels = plan.clock, list[object]()
    days = plan.end / clock.day if clock.day else math.inf
    if clock.start and days <= 7 * MOST_WEEKS and clock.reaches(plan.end + 22 * (clock.day or 0)):
        name, dates, edges = _dated_periods(plan, clock.start, days)
        labels += dates
    elif clock.day and 2 < days <= 7 * MOST_WEEKS:
        name, step = ("day", clock.day) if days <= MOST_DAYS else ("week", 7 * clock.day)
        edges = [step * count for count in range(math.ceil(plan.end / step) + 1)]
        labels += range(1, len(edges))
    else:
        least = (plan.end or 1) / ROUND_PERIODS
        power = 10 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        name, edges = clock.unit or "time", [step * count for count in range(ROUND_PERIODS + 1)]
        labels += (f"{amount(begin)} \u2013 {amount(end)}" for begin, end in pairwise(edges))
    periods = list(zip(labels, pairwise(edges), strict=False))
    return name, [(label, span) for label, span in periods if span[0] < plan.end] or periods[:1]


def _line(order: Order) -> str:
    product = order.product if order.product != str(order.name) else ""
    return "  ".join(filter(None, (str(order.name), product, "(LATE)" * bool(order.overrun))))


def _cell(plan: Plan, machine: int, steps: list[Step], period: Stretch) -> object:
    if not steps:
        is_closed = not outside(plan.closed[machine], *period)
        is_stopped = not outside(plan.stops[machine], *period)
        return Styled("closed" if is_closed else "down", "faint") if is_stopped else None
    orders = [plan.orders[place] for place in dict.fromkeys(step.order for step in steps)]
    lines = [_line(order) for order in orders]
    if len(lines) > MOST_LINES:
        lines[MOST_LINES - 1 :] = [f"and {len(lines) - MOST_LINES + 1} more"]
    return "\n".join(lines)


def grid(plan: Plan, footer: str) -> Tab:
    """A row for each period and a column for each machine."""
    name, periods = _periods(plan)
    begins = [begin for _, (begin, _) in periods]
    rows: list[list[object]] = [[Styled(label, "strong")] for label, _ in periods]
    for machine, steps in enumerate(plan.by_machine):
        within: list[list[Step]] = [[] for _ in periods]
        for step in steps:
            whole = step.start, step.end
            for begin, end in outside(plan.stops[machine], *whole) or [whole]:
                first = max(bisect_right(begins, begin + 1e-9) - 1, 0)
                for place in range(first, max(bisect_right(begins, end - 1e-9), first + 1)):
                    within[place].append(step)
        for row, own, (_, period) in zip(rows, within, periods, strict=True):
            row.append(_cell(plan, machine, own, period))
    return Tab(
        "grid",
        [[name, *map(str, plan.machines)], *rows],
        formats={0: "ddd d mmm yyyy"} if isinstance(periods[0][0], date) else {},
        footer=footer,
    )
