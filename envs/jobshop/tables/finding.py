"""Finding a shop's operations, jobs and routings. Their columns tell more than their names."""

from dispatchgym.envs.formats.cells import Sheet
from dispatchgym.envs.formats.folders import Tables
from dispatchgym.envs.formats.rows import Table
from dispatchgym.envs.jobshop.tables.matrices import take_matrices

_NEEDED = {
    "job": ("job", "product"),
    "machine": ("machine", "group"),
    "time": ("time", "unit_time"),
}


def _missing(table: Table) -> str:
    return next((name for name, own in _NEEDED.items() if not table.places.keys() & own), "")


def _holds_steps(table: Table) -> bool:
    return not _missing(table)


def _lists_jobs(table: Table) -> bool:
    return bool(table.places.keys() & {"job", "product"})


def _describes_jobs(table: Table) -> bool:
    named = "job" in table.places or not table.titles[0]
    return bool(table.places.keys() & ({"quantity", "due", "release"} if named else {"quantity"}))


def _take(tables: Tables, name: str, sheet: Sheet | None) -> Table:
    table = tables.take_filled(name, sheet)
    if column := _missing(table):
        tables.require_chosen_columns()
        raise table.lacking(column)
    return table


def _step_sheets(tables: Tables) -> dict[str, Sheet]:
    named = {name: tables.sheet_for(name, _holds_steps) for name in ("operations", "routings")}
    found = {name: sheet for name, sheet in named.items() if sheet}
    if len(found) == 2:
        # A table `operations` may also be empty, or a mere list of the kinds of operation.
        fitting = {
            n: s
            for n, s in found.items()
            if len(s.rows) > 1 and _holds_steps(tables.header_in(s, n))
        }
        return fitting or found
    if not found and (sheet := tables.main_sheet("operations", _holds_steps)):
        return {"operations": sheet}
    return found


def _jobs_sheet(tables: Tables, by_content: bool) -> Sheet | None:
    sheet = tables.sheet_for("jobs", _lists_jobs)
    return sheet or (tables.sheet_like("jobs", _describes_jobs) if by_content else None)


def _take_jobs(tables: Tables, by_content: bool) -> Table | None:
    jobs = tables.take("jobs", _jobs_sheet(tables, by_content))
    if jobs is not None and not _lists_jobs(jobs):
        if jobs.titles[0]:
            raise jobs.lacking("job")
        jobs.add_column("job", 0)
    return jobs


def take_steps(tables: Tables) -> tuple[Table | None, Table | None, Table | None]:
    """The tables of operations, jobs and routings. There are operations, or the other two."""
    sheets = _step_sheets(tables)
    headers = [tables.header_in(sheet, name) for name, sheet in sheets.items()]
    if not any(map(_holds_steps, headers)) and (matrix := take_matrices(tables)):
        return matrix, _take_jobs(tables, by_content=True), None
    if not sheets:
        raise tables.lacking("operations")
    for sheet in sheets.values():
        tables.reserve(sheet)
    if len(sheets) == 2:
        operations, routings = (_take(tables, name, sheet) for name, sheet in sheets.items())
        if "product" not in routings.places:
            raise routings.lacking("product")
        return operations, _take_jobs(tables, by_content=True), routings
    ((name, sheet),), columns = sheets.items(), headers[0].places
    jobs = _take_jobs(tables, by_content=not columns.keys() & {"job", "quantity"})
    if "job" not in columns and jobs and "product" in jobs.places:
        return None, jobs, _take(tables, "routings", sheet)
    if name == "routings" and not jobs and not columns.keys() & {"job", "quantity"}:
        raise tables.lacking("jobs")
    return _take(tables, "operations", sheet), jobs, None
