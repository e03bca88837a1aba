"""A plan's steps, orders and machines as tables. A table is a mapping of headers to columns."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from dispatchgym.envs.drawing.plan import Order, Plan, Step
from dispatchgym.envs.drawing.stretches import length, outside

Table = dict[str, list[Any]]
# How the headers of times end:
LENGTHS = ("changeover", "work", "idle", "open", "late by", "late_by")
MOMENTS = ("start", "end", "begin", "due", "deadline", "release", "changeover from")


def rows_of(table: Table) -> list[list[object]]:
    """The header, and then each row."""
    return [[*table], *map(list, zip(*table.values(), strict=True))]


def filled(table: Table, always: Iterable[str] = ()) -> Table:
    """Without the columns that hold only empty cells and zeros."""
    kept = set(always)
    return {name: cells for name, cells in table.items() if name in kept or any(cells)}


def order_columns(plan: Plan, orders: Sequence[Order]) -> Table:
    """What the planner's file says about these orders."""
    return {
        "product": [order.product or None for order in orders],
        "family": [order.family or None for order in orders],
        "quantity": [_whole(order.quantity) for order in orders],
        "due": [plan.due_moment(order.due) for order in orders],
        "deadline": [plan.due_moment(order.deadline) for order in orders],
    }


def _whole(number: float | None) -> float | None:
    return int(number) if number is not None and number == int(number) else number


def status(order: Order) -> str:
    if order.left_out:
        return f"unscheduled: {order.left_out}"
    if order.overrun:
        return "misses its deadline" if order.missed_by else "late"
    return "" if order.promised is None else "on time"


def by_order(plan: Plan) -> Table:
    """A row for each order, in the order of the planner's file."""
    orders, moment = plan.orders, plan.clock.moment
    released = any(order.release > 0 for order in orders)
    routes = ([str(plan.machines[step.machine]) for step in own] for own in plan.by_order)
    several = any(len(own) > 1 for own in plan.by_order)
    given = order_columns(plan, orders)
    table: Table = {
        plan.order_word: [order.name for order in orders],
        **{name: given.pop(name) for name in ("product", "family", "quantity")},
        "start": [moment(own[0].start) if own else None for own in plan.by_order],
        "end": [moment(max(s.end for s in own)) if own else None for own in plan.by_order],
        **given,
        "late by": [order.overrun for order in orders],
        "status": [*map(status, orders)],
        "release": [moment(order.release) if released else None for order in orders],
        plan.machine_word + "s" * several: [" \u2192 ".join(route) for route in routes],
    }
    return filled(table, [plan.order_word, "start", "end", *["late by"] * plan.has_dates_to_keep])


def by_machine(plan: Plan) -> Table:
    """A row for each step: machine by machine, and each one's in the order of work."""
    steps, moment = [step for own in plan.by_machine for step in own], plan.clock.moment
    orders = [plan.orders[step.order] for step in steps]
    given = order_columns(plan, orders)
    onwards: dict[Step, object] = {
        step: plan.machines[then.machine] for own in plan.by_order for step, then in pairwise(own)
    }
    table: Table = {
        plan.machine_word: [plan.machines[step.machine] for step in steps],
        plan.order_word: [order.name for order in orders],
        "operation": [step.operation for step in steps],
        **{name: given.pop(name) for name in ("product", "family", "quantity")},
        "changeover from": [moment(s.changeover_start) if s.changeover else None for s in steps],
        "changeover": [step.changeover for step in steps],
        "start": [moment(step.start) for step in steps],
        "end": [moment(step.end) for step in steps],
        "work": [*map(plan.work, steps)],
        **given,
        f"{plan.order_word} late by": [order.overrun for order in orders],
        "then to": [onwards.get(step) for step in steps],
    }
    return filled(table, [plan.machine_word, plan.order_word, "start", "end"])


def loads(plan: Plan) -> Table:
    """A row for each machine. Its load is its busy share of the open time until all is done."""
    machines, moment = plan.by_machine, plan.clock.moment
    work = [sum(map(plan.work, own)) for own in machines]
    changeover = [sum(step.changeover for step in own) for own in machines]
    busy = [*map(sum, zip(work, changeover, strict=True))]
    opened = [length(outside(stops, 0, plan.end)) for stops in plan.stops]
    has_operations = any(step.operation is not None for step in plan.steps)
    table: Table = {
        plan.machine_word: [*plan.machines],
        "operations" if has_operations else f"{plan.order_word}s": [*map(len, machines)],
        "work": work,
        "changeover": changeover,
        "idle": [max(round(a - b, 9), 0) for a, b in zip(opened, busy, strict=True)],
        "open": opened,
        "load": [b / a if a else 0.0 for a, b in zip(opened, busy, strict=True)],
        "first start": [moment(own[0].start) if own else None for own in machines],
        "last end": [moment(own[-1].end) if own else None for own in machines],
    }
    return filled(table, table.keys() - {"changeover"})
