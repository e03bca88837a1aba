"""What the interactive chart, `gantt.js`, is told about a plan."""

from datetime import datetime, timedelta
from typing import Any

from dispatchgym.envs.drawing.chart import COLOURS, deadlines_of
from dispatchgym.envs.drawing.clock import SYMBOLS, amount
from dispatchgym.envs.drawing.listings import status
from dispatchgym.envs.drawing.plan import Order, Plan

_EPOCH = datetime(1970, 1, 1)


def _order(plan: Plan, order: Order, short_name: str) -> dict[str, Any]:
    late = f" by {plan.clock.span(order.overrun)}" if order.overrun else ""
    details = {
        "product": order.product,
        "family": order.family,
        "quantity": "" if order.quantity is None else amount(order.quantity),
        "released": plan.clock.text(order.release) if order.release > 0 else "",
        "due": plan.due_text(order.due),
        "deadline": plan.due_text(order.deadline),
        "status": status(order) + late,
    }
    return {
        "name": str(order.name),
        "short": short_name,
        "colour": COLOURS[order.group % len(COLOURS)],
        "release": order.release,
        "due": order.promised,
        "late": bool(order.overrun or order.left_out),
        "unannounced": order.unannounced,
        "details": {name: text for name, text in details.items() if text},
    }


def gantt_data(plan: Plan) -> dict[str, Any]:
    """Times are on the plant's clock. `start` counts milliseconds as if that clock were UTC."""
    clock = plan.clock
    calendars = {tuple(closed): None for closed in plan.closed}  # machines mostly share one
    place = {closed: number for number, closed in enumerate(calendars)}
    start = clock.start if clock.reaches(plan.end) else None
    return {
        "words": {"machine": plan.machine_word, "order": plan.order_word},
        "unit": SYMBOLS.get(clock.unit, ""),
        "start": (start - _EPOCH) / timedelta(milliseconds=1) if start else None,
        "milliseconds": 1000 * clock.seconds if start else None,
        "end": plan.end or 1,
        "deadlines": deadlines_of(plan),
        "calendars": [*calendars],
        "machines": [
            {
                "name": str(name),
                "calendar": place[tuple(closed)],
                "down": [stretch for stretch in down if stretch[0] < plan.end],
                "steps": [
                    [
                        *(step.order, step.operation, step.start, step.end, plan.work(step)),
                        *(step.changeover, step.changeover_start, step.changeover_end),
                    ]
                    for step in steps
                ],
            }
            for name, closed, down, steps in zip(
                plan.machines, plan.closed, plan.down, plan.by_machine, strict=True
            )
        ],
        "orders": [_order(plan, *each) for each in zip(plan.orders, plan.short_names, strict=True)],
    }
