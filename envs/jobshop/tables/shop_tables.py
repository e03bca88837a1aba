"""A planner's own shop: one table of operations, or a workbook or folder of tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dispatchgym.envs.core.calendars import ALL, Calendars
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.formats.amounts import Exact
from dispatchgym.envs.formats.changeovers import take_changeovers
from dispatchgym.envs.formats.clock import Clock
from dispatchgym.envs.formats.folders import Tables
from dispatchgym.envs.formats.names import Names
from dispatchgym.envs.formats.notes import note
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.shifts import closed_columns, read_closed, read_shifts
from dispatchgym.envs.jobshop.instance import MAX_OPERATIONS, JobShop
from dispatchgym.envs.jobshop.objectives import OBJECTIVES
from dispatchgym.envs.jobshop.settings import ShopSettings
from dispatchgym.envs.jobshop.tables.columns import KINDS
from dispatchgym.envs.jobshop.tables.finding import take_steps
from dispatchgym.envs.jobshop.tables.jobs import JobRows, find_jobs
from dispatchgym.envs.jobshop.tables.machines import Machines, read_changeovers, read_transport
from dispatchgym.envs.jobshop.tables.operations import (
    Operation,
    OperationReader,
    agreed,
    quantity_in,
)

_MOST_OPTIONS = 20_000_000


def read_tables(path: Path, settings: ShopSettings) -> JobShop:
    """The shop in the tables at `path`."""
    tables = Tables(path, KINDS, settings)
    matrices = take_changeovers(tables)
    operations, jobs, routings = take_steps(tables)
    tables.take_named("machines", "transport", "shifts", "closed", "plant")
    tables.require_chosen_columns()
    job_rows = find_jobs(operations, jobs, routings)
    lasting = ("time", "unit_time", "trial_cut", "setup", "wait")
    dated = [(table, column) for table in (jobs, operations) for column in ("release", "due")]
    clock = Clock(
        tables,
        settings,
        lasting=[(table, column) for column in lasting for table in (operations, routings)],
        dated=dated + closed_columns(tables),
    )
    machines, families = Machines(tables.get("machines")), Names("family")
    routes = _routes(job_rows, tables, clock, machines)
    fields = _job_fields(job_rows, clock, [table for table in (jobs, operations) if table])
    fields |= _operation_fields(job_rows, routes, fields, families)
    shop = JobShop.from_jobs(
        **fields,
        machine_names=machines.in_order(),
        groups=machines.group_of,  # type: ignore[arg-type]
        changeovers=read_changeovers(tables, matrices, clock, machines, families),
        transport=read_transport(tables.get("transport"), clock, machines),
        calendars=_calendars(tables, clock, machines),
        objective=clock.objective([*OBJECTIVES]),
        time_unit=clock.known_unit,
        start=clock.finish(),
    )
    _note_objective(shop, settings)
    if operations:
        operations.note_whole_lots("time")
    machines.finish()
    tables.finish()
    return shop


def _routes(
    jobs: list[JobRows], tables: Tables, clock: Clock, machines: Machines
) -> list[list[Operation]]:
    """Each job's operations. The jobs of one product share its routing."""
    own, routings = OperationReader(clock, machines), dict[str, list[Operation]]()
    routes, operations, options = [], 0, 0
    for job in jobs:
        if not job.routing:
            routes.append(own.read(job.steps, f"job {job.name!r}"))
        else:
            if job.routing not in routings:
                reader = OperationReader(
                    clock, machines, _time_is_per_piece(job.steps[0].table, tables)
                )
                routings[job.routing] = reader.read(job.steps, f"product {job.routing!r}")
            routes.append(routings[job.routing])
        operations += len(routes[-1])
        options += sum(len(o.machines) for operation in routes[-1] for o in operation.options)
        require(operations <= MAX_OPERATIONS, f"more than {MAX_OPERATIONS} operations")
        require(options <= _MOST_OPTIONS, f"operations times their machines exceed {_MOST_OPTIONS}")
    return routes


def _time_is_per_piece(routings: Table, tables: Tables) -> bool:
    """A routing holds for any quantity, so its only time is taken as that of one piece."""
    if "unit_time" in routings.places or tables.chosen("routings").get("time"):
        return False
    if (jobs := tables.get("jobs")) and jobs.has("quantity"):
        header = routings.header("time").text
        advice = f'if it is for the whole job, --set columns.time="{header}"'
        routings.assume("time", f"{header} is the time of one piece; {advice}")
    return True


def _first(rows: list[Row], column: str) -> Row | None:
    return next((row for row in rows if row.has(column)), None)


def _job_fields(jobs: list[JobRows], clock: Clock, tables: list[Table]) -> dict[str, Any]:
    releases = {row: time for table in tables for row, time in clock.releases(table).items()}
    dues = {row: time for table in tables for row, time in clock.dues(table, "due").items()}

    def each(column: str, values: Mapping[Row, Any]) -> list[Any]:
        return [agreed(job.facts, column, values.__getitem__) for job in jobs]

    def filled(values: list[Any], default: object) -> list[Any] | None:
        given = any(value is not None for value in values)
        return [default if value is None else value for value in values] if given else None

    weights = {row: row.number("weight", 1) for table in tables for row in table}
    names = Names("product")
    products, quantities = ([_first(job.facts, c) for job in jobs] for c in ("product", "quantity"))
    return {
        "job_names": [job.name for job in jobs],
        "releases": filled(each("release", releases), 0),
        "dues": filled(each("due", dues), None),
        "weights": filled(each("weight", weights), 1),
        "products": filled([row and names.spelt(row.text("product")) for row in products], ""),
        "quantities": filled([row and quantity_in(row) for row in quantities], 1),
    }


def _job_family(job: JobRows, route: list[Operation], product: str) -> str:
    """Its own, or one that only its first row names; else its product, or else its name."""
    if job.entry and job.entry.has("family"):
        return job.entry.text("family")
    rows = [row for row in (job.steps if job.routing else job.facts) if row is not job.entry]
    if rows[0].has("family") and not _first(rows[1:], "family"):
        if len(route) > 1:
            rows[0].table.assume(
                "family", "a family on the first row alone holds for the whole job"
            )
        return rows[0].text("family")
    return product or job.name


def _require_quantity(job: JobRows, route: list[Operation]) -> None:
    per_piece = any(option.per_piece for operation in route for option in operation.options)
    if per_piece and not _first(job.facts, "quantity"):
        row = job.facts[0]
        if "quantity" in row.cells:
            raise row.fault("quantity", "is empty")
        if "unit_time" in job.steps[0].cells:
            raise row.table.lacking("quantity", "a time per piece needs a column quantity")


def _operation_fields(
    jobs: list[JobRows], routes: list[list[Operation]], known: dict[str, Any], families: Names
) -> dict[str, Any]:
    times: list[list[dict[str, Exact]]] = []
    own_families = []
    for place, (job, route) in enumerate(zip(jobs, routes, strict=True)):
        _require_quantity(job, route)
        quantity = known["quantities"][place] if known["quantities"] else 1
        lots = [[(option, option.time(quantity)) for option in o.options] for o in route]
        times.append([{m: time for option, time in own for m in option.machines} for own in lots])
        family = _job_family(job, route, known["products"][place] if known["products"] else "")
        own_families.append([families.spelt(operation.family or family) for operation in route])
    return {
        "jobs": times,
        "families": own_families,
        "stages": [[operation.stage for operation in route] for route in routes],
        "waits": [[operation.wait for operation in route] for route in routes],
        "operation_names": [[operation.name for operation in route] for route in routes],
        "setups": [
            [{m: option.setup for option in o.options for m in option.machines} for o in route]
            for route in routes
        ],
    }


def _calendars(tables: Tables, clock: Clock, machines: Machines) -> Calendars | None:
    places = {name: place for place, name in enumerate(machines.in_order())}

    def machines_of(row: Row) -> list[int]:
        if not row.has("machine"):
            return [ALL]
        return [places[name] for name in machines.for_rule(row, row.text("machine"))]

    shifts = read_shifts(tables, clock, "machine", machines_of)
    closed = read_closed(tables, clock, "machine", machines_of)
    if not shifts and not closed:
        return None
    return Calendars.weekly(shifts, closed, start=clock.finish(), time_unit=clock.unit)


def _note_objective(shop: JobShop, settings: ShopSettings) -> None:
    objective = shop.objective_under(settings)
    if not shop.objective and not settings.objective:
        note("assumed", "objective", f"the objective is {objective} (setting objective)")
    if objective not in ("makespan", "flow-time") and not shop.has_dues and not settings.due_factor:
        note("assumed", "dates", 'no job has a due date (--set columns.due="HEADER")')
