"""A schedule of the lines as the rows of a table, and the schedule in an edited sheet."""

from typing import Any

from dispatchgym.envs.core.events import LATEST
from dispatchgym.envs.core.plant import Problem, Rows, Solution
from dispatchgym.envs.drawing.listings import Table, filled, order_columns, rows_of
from dispatchgym.envs.formats.edited import Names, schedule_rows
from dispatchgym.envs.formats.sheets import Sheet
from dispatchgym.envs.formats.tables import Columns
from dispatchgym.envs.lines.drawing import lines_plan
from dispatchgym.envs.lines.solutions import with_unscheduled

_READ = Columns({"line": [], "order": []}, {"begin": []})


def _columns(problem: Problem, solution: Solution) -> tuple[Table, Table]:
    """The plan's own columns, and those that repeat the planner's file."""
    plan = lines_plan(problem, solution)
    steps, left_out = plan.steps, [order for order in plan.orders if order.left_out]
    placed = [plan.orders[step.order] for step in steps]
    blank: list[Any] = [None] * len(left_out)
    own: Table = {
        "line": [plan.machines[step.machine] for step in steps] + blank,
        "order": [order.name for order in placed + left_out],
        "changeover": [step.changeover for step in steps] + blank,
        "start": [plan.clock.moment(step.start) for step in steps] + blank,
        "end": [plan.clock.moment(step.end) for step in steps] + blank,
        "late_by": [float(order.late_by) for order in placed] + blank,
        "note": ["misses its deadline" if order.missed_by else None for order in placed]
        + [f"unscheduled: {order.left_out}" for order in left_out],
    }
    if problem.events is not None:
        own["begin"] = [step.changeover_start for step in steps] + blank
    return own, order_columns(plan, placed + left_out)


def table(problem: Problem, solution: Solution) -> Rows:
    """For programs: always the same columns."""
    own, given = _columns(problem, solution)
    return rows_of(own | given)


def sheet(problem: Problem, solution: Solution) -> Rows:
    """For planners: without the columns that their file does not have."""
    own, given = _columns(problem, solution)
    return rows_of(own | filled(given))


def read_sheet(problem: Problem, edited: Sheet) -> Solution:
    """The lines, the order of the rows and any `begin` count; times are worked out afresh."""
    orders = Names(problem.instance.order_names)
    known = Names(problem.instance.names_of_lines(problem.settings))
    lines: dict[Any, list[Any]] = {line: [] for line in known.names}
    begins = {}
    for row in schedule_rows(edited, _READ):
        if row.has("line") and row.has("order"):
            order = orders.name(row.text("order"))
            lines.setdefault(known.name(row.text("line")), []).append(order)
            if row.has("begin"):
                begins[str(order)] = row.number("begin", highest=LATEST)
    solution = {"lines": lines} | ({"begins": begins} if problem.events else {})
    return with_unscheduled(problem, solution)
