"""A job shop schedule as the rows of a table, and the schedule in an edited sheet."""

from datetime import datetime
from typing import Any

from dispatchgym.envs.core.errors import BrokenRuleError
from dispatchgym.envs.core.plant import Problem, Rows, Solution
from dispatchgym.envs.drawing.clock import Clock
from dispatchgym.envs.drawing.listings import Table, filled, order_columns, rows_of
from dispatchgym.envs.drawing.plan import Plan
from dispatchgym.envs.formats.coded_dates import SERIAL_ZERO
from dispatchgym.envs.formats.edited import Names, moment_in, schedule_rows
from dispatchgym.envs.formats.sheets import Sheet
from dispatchgym.envs.formats.tables import Columns, Row
from dispatchgym.envs.jobshop.checker import with_changeovers
from dispatchgym.envs.jobshop.checker.facts import Facts
from dispatchgym.envs.jobshop.drawing import operation_labels, shop_plan
from dispatchgym.envs.jobshop.instance import JobShop

KEYS = ("job", "operation", "machine", "start", "end")  # of an operation in a solution
CELL_PRECISION = 0.001  # seconds: a cell holds a date to the millisecond
SERIAL_DAYS = 1000


def _details(plan: Plan) -> Table:
    """A job's lateness stands at its last operation, so that the column adds up."""
    orders = [plan.orders[step.order] for step in plan.steps]
    given = order_columns(plan, orders)
    last = (step is plan.by_order[step.order][-1] for step in plan.steps)
    return {name: given[name] for name in ("product", "quantity", "due")} | {
        "changeover": [step.changeover for step in plan.steps],
        "late_by": [o.late_by if ends else 0 for o, ends in zip(orders, last, strict=True)],
    }


def _dates(plan: Plan) -> Table:
    columns: Table = {}
    for key in "start", "end":
        moments = (plan.clock.moment(getattr(step, key)) for step in plan.steps)
        columns[f"{key}_date"] = [at if isinstance(at, datetime) else None for at in moments]
    return columns


def table(problem: Problem, solution: Solution) -> Rows:
    """For programs: the solution's own numbers first, and always the same columns."""
    plan = shop_plan(problem, solution)
    columns: Table = {key: [placed[key] for placed in solution["operations"]] for key in KEYS}
    columns["job_name"] = [plan.orders[step.order].name for step in plan.steps]
    columns["operation_name"] = [step.operation for step in plan.steps]
    return rows_of(columns | _dates(plan) | _details(plan))


def _fits_dates(shop: JobShop, clock: Clock) -> bool:
    return clock.seconds / shop.ticks >= 1.5 * CELL_PRECISION


def sheet(problem: Problem, solution: Solution) -> Rows:
    """For planners: their own names, and dates where the shop has a start.

    Times too fine for a cell's date stay numbers, and have their dates beside them.
    """
    plan = shop_plan(problem, solution)
    steps, clock, details = plan.steps, plan.clock, _details(plan)
    if clock.start and not _fits_dates(problem.instance, clock):
        clock, details = Clock(clock.unit), _dates(plan) | details
    columns: Table = {
        "job": [plan.orders[step.order].name for step in steps],
        "operation": [step.operation for step in steps],
        "machine": [plan.machines[step.machine] for step in steps],
        "start": [clock.moment(step.start, decimals=3) for step in steps],
        "end": [clock.moment(step.end, decimals=3) for step in steps],
    }
    return rows_of(columns | filled(details, ["late_by"] * plan.has_dates_to_keep))


def _looks_like_a_date(row: Row, number: float, shop: JobShop, clock: Clock) -> bool:
    """Whether a number stands where a date was written, and is such a date's serial number."""
    if clock.start is None or "job_name" in row.cells or not _fits_dates(shop, clock):
        return False
    return 0 <= number - (clock.start - SERIAL_ZERO).days <= SERIAL_DAYS


def _time(row: Row, column: str, shop: JobShop, date_order: str | None) -> float:
    moment, clock = moment_in(row, column, date_order), Clock.of(shop.time_unit, shop.start)
    if not isinstance(moment, datetime):
        if _looks_like_a_date(row, moment, shop, clock):
            raise row.error(f"{column} is the bare number {moment:g}; format its cell as a date")
        time, slack = moment, 1e-14 * abs(moment)
    elif clock.start is None:
        raise row.error(f"{column} must be a number, since this shop has no start date")
    else:
        time, slack = clock.time(moment), CELL_PRECISION / clock.seconds
    nearest = shop.in_units(round(time * shop.ticks))
    return nearest if abs(nearest - time) <= slack else time


def _named(row: Row, jobs: Names, operations: list[Names]) -> dict[str, Any]:
    name, label = row.text("job"), row.text("operation")
    if (job := jobs.place(name)) is None:
        raise BrokenRuleError(str(row.error(f"there is no job {name}")))
    if (operation := operations[job].place(label)) is None:
        raise BrokenRuleError(str(row.error(f"job {name} has no operation {label}")))
    return {"job": job + 1, "operation": operation + 1}


def _numbered(row: Row) -> dict[str, Any]:
    return {key: row.whole(key, highest=10**18) for key in ("job", "operation")}


def _fill_ends(problem: Problem, placements: list[dict[str, Any]]) -> None:
    """An empty end is when the work is done, which is hard to tell by hand across shifts."""
    if open_ended := [placed for placed in placements if placed["end"] is None]:
        facts = Facts(problem.instance, problem.events)
        begun = [placed | {"end": placed["start"]} for placed in open_ended]
        steps = facts.steps({"operations": begun}, partial=True)
        for placed, step in zip(open_ended, steps, strict=True):
            _, end = facts.hours[step.machine].work(step.start, facts.work(step))
            placed["end"] = problem.instance.in_units(end)


def read_sheet(problem: Problem, edited: Sheet) -> Solution:
    """Beside a column `job_name`, as in format 1, jobs and operations go by their numbers."""
    shop, date_order = problem.instance, problem.settings.date_order
    rows = schedule_rows(edited, Columns(dict.fromkeys(KEYS, ()), {"job_name": ()}))
    jobs, machines = Names(shop.job_names), Names(shop.machine_names)
    operations = [*map(Names, operation_labels(shop))]
    placements = [
        (_numbered(row) if "job_name" in row.cells else _named(row, jobs, operations))
        | {"machine": machines.name(row.text("machine"))}
        | {"start": _time(row, "start", shop, date_order)}
        | {"end": _time(row, "end", shop, date_order) if row.has("end") else None}
        for row in rows
        if row.has("machine")  # the others are remarks or sums
    ]
    _fill_ends(problem, placements)
    placements.sort(key=lambda placed: (placed["job"], placed["operation"]))
    return with_changeovers(shop, {"operations": placements}, problem.events)
