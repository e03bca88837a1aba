"""A plan of machines or lines as a page, with an interactive chart."""

from datetime import datetime
from itertools import islice

from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.drawing import listings
from dispatchgym.envs.drawing.clock import SYMBOLS, amount
from dispatchgym.envs.drawing.plan import Plan
from dispatchgym.pages import facts
from dispatchgym.pages.gantt import gantt_data
from dispatchgym.pages.templates import templates


def _text(plan: Plan, header: str, cell: object) -> str:
    if isinstance(cell, datetime):
        return plan.clock.text(cell)
    if isinstance(cell, str) or not isinstance(cell, int | float):
        return str(cell or "")
    if header == "load":
        return f"{cell:.0%}"
    if header.endswith(listings.LENGTHS) and not cell:
        return "\u2013"
    if header.endswith("late by"):
        return plan.clock.span(cell)
    timed = header.endswith(listings.LENGTHS + listings.MOMENTS)
    return f"{amount(cell)} {SYMBOLS.get(plan.clock.unit, '') * timed}".strip()


def _cells(plan: Plan, table: listings.Table) -> list[list[object]]:
    texts = {name: [_text(plan, name, cell) for cell in own] for name, own in table.items()}
    return listings.rows_of(texts)


def _key(plan: Plan) -> dict[str, str]:
    shown = {
        "changeover": any(step.changeover for step in plan.steps),
        "late": plan.late,
        "closed": any(plan.closed),
        "down": any(plan.down),
        "unannounced": any(order.unannounced for order in plan.orders),
    }
    work = {"work": f"work, coloured by {plan.colours_mean}"}
    return work | {kind: kind for kind, occurs in shown.items() if occurs}


def plan_page(result: facts.Shown, problem: Problem, plan: Plan) -> str:
    """The orders that are left out or late lead their table."""
    header, *rows = _cells(plan, listings.by_order(plan))
    troubled = [place for place, order in enumerate(plan.orders) if order.left_out] + plan.late
    places = dict.fromkeys(range(len(rows)), False) | dict.fromkeys(troubled, True)
    orders = [(at, places[at], rows[at]) for at in dict.fromkeys([*troubled, *places])]
    steps = (row[1:] for row in _cells(plan, listings.by_machine(plan)))
    heading = next(steps)
    machines = zip(plan.machines, plan.by_machine, strict=True)
    page = templates().get_template("plan.html")
    return page.render(
        result=result,
        plan=plan,
        data=gantt_data(plan),
        has_trouble=bool(troubled),
        key=_key(plan),
        orders=(header, orders),
        loads=_cells(plan, listings.loads(plan)),
        machines=[(name, [heading, *islice(steps, len(own))]) for name, own in machines if own],
        facts=facts.score(result, problem, plan) + facts.notes(result.reading),
    )
