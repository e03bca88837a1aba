"""What running an order next on a line does. The kernel and the searches both build on this."""

import math
from typing import Any, NamedTuple

from dispatchgym.envs.core import shop_floor
from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.lines.model import NONE, TOLERANCE, LinesModel, LinesState
from dispatchgym.envs.lines.objectives.objective import Combine


class Run(NamedTuple):
    """One order on a line."""

    changeover: float  # with the order's own setup
    cost: float
    idle: float
    end: float


class Totals(NamedTuple):
    """What the objectives need of all lines together."""

    ends: float
    latest: float
    timing: float
    completion: float
    missed: float


NO_TOTALS = Totals(0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def may_follow(model: LinesModel, line: int, last: int, order: int) -> bool:
    """Leaving weeks aside: whether `order` may run on `line` directly after `last`."""
    if model.times[order, line] < 0:
        return False
    recipe = model.orders[order].needs_lead
    if recipe == NONE or not model.lines[line].big:
        return True
    return last != NONE and model.orders[last].leads == recipe


@inlined
def may_take(model: LinesModel, state: LinesState, line: int, order: int) -> bool:
    """Whether `order` may run next on `line`. Only one that turned up late may go back a week."""
    facts, own = model.orders[order], state.lines[line]
    return may_follow(model, line, own.last, order) and (
        facts.week >= own.week or facts.arrival > 0
    )


@inlined
def change(model: LinesModel, line: int, last: int, order: int) -> tuple[float, float]:
    """The time and cost of the changeover, before the line's availability."""
    time = cost = 0.0
    attributes = model.plant[0].attributes
    if attributes and (last == NONE or model.values[last, 0] != model.values[order, 0]):
        for attribute in range(attributes):
            lookup, value = model.lookups[line, attribute], model.values[order, attribute]
            before = lookup.width if last == NONE else model.values[last, attribute]
            if lookup.width:
                entry = model.changes[lookup.offset + before * lookup.width + value]
            else:
                entry = model.changes[lookup.offset + ((last != NONE) & (before != value))]
            time += entry.time
            cost += entry.cost
    return time, cost


@subroutine
def around_outages(outages: Array, line: int, earliest: float, work: Any) -> Any:
    """When a changeover begins and is done, and when the order then starts and ends."""
    changeover, release, time = work
    begin, ready = shop_floor.work_from(outages, line, earliest, changeover)
    start, end = shop_floor.work_from(outages, line, max(ready, release), time)
    return begin, ready, start, end


@inlined
def run_next(model: LinesModel, line: int, last: int, free_at: float, order: int) -> Run:
    """The changeover may be done ahead of the order's release."""
    facts = model.orders[order]
    time, cost = change(model, line, last, order)
    changeover = (time + facts.setup) * model.lines[line].slowdown
    if model.floor[0].foreseen:
        work = changeover, facts.release, model.times[order, line]
        begin, ready, start, end = around_outages(
            shop_floor.calendar(model), signed(line), max(free_at, facts.arrival), work
        )
        return Run(ready - begin, cost, (begin - free_at) + (start - ready), end)
    start = max(free_at + changeover, facts.release)
    return Run(changeover, cost, start - (free_at + changeover), start + model.times[order, line])


@inlined
def timing_price(facts: Any, end: float) -> float:
    after = end - facts.due
    if after > TOLERANCE:
        return facts.late_price + facts.tardy_price * after
    return facts.early_price * max(-after, 0.0)


@inlined
def missed_by(facts: Any, end: float) -> float:
    return end - facts.deadline if end - facts.deadline > TOLERANCE else 0.0


@inlined
def with_line(model: LinesModel, totals: Totals, line: Any) -> Totals:
    """`totals` and one more line: anything with end, idle, timing, completion and missed."""
    timing = line.timing
    if model.plant[0].combine == Combine.JUST_IN_TIME and line.end - line.idle > TOLERANCE:
        timing *= line.end / (line.end - line.idle)
    elif model.plant[0].combine == Combine.SUM_OF_BUSY:
        timing -= line.idle
    return Totals(
        totals.ends + line.end,
        max(totals.latest, line.end),
        totals.timing + timing,
        totals.completion + line.completion,
        totals.missed + line.missed,
    )


@inlined
def objective_of(model: LinesModel, totals: Totals) -> float:
    plant = model.plant[0]
    if plant.combine in (Combine.SUM_OF_ENDS, Combine.SUM_OF_BUSY):
        return totals.ends + totals.timing
    if plant.combine == Combine.LATEST_END:
        return totals.latest + totals.timing
    if plant.combine == Combine.JUST_IN_TIME and totals.latest > 0:
        balance = totals.ends / (plant.lines * totals.latest)
        return totals.timing + math.exp(-balance) * totals.completion
    return totals.timing + totals.completion
