"""Which jobs a shop has, and which rows describe each: its own operations, or a routing."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dispatchgym.envs.formats.names import Names, order_names
from dispatchgym.envs.formats.notes import listed, note
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.text import name_key

_OF_THE_JOB = ("order_line", "product", "quantity", "release", "due", "weight")
_OF_AN_OPERATION = ("operation", "sequence", "machine", "group", "time", "unit_time")


@dataclass
class JobRows:
    """`facts` are the rows that may give its product, quantity, dates and weight."""

    name: str
    entry: Row | None = None  # in the table `jobs`
    steps: list[Row] = field(default_factory=list)
    facts: list[Row] = field(default_factory=list)
    routing: str = ""  # the product whose routing `steps` are


def by_name(table: Table, column: str) -> dict[str, list[Row]]:
    """The rows of each job or product. One that is named on its first row only gets those below."""
    table.fill_down(column, _OF_THE_JOB if column == "job" else ())
    names, groups = Names(column), dict[str, list[Row]]()
    for row in table:
        groups.setdefault(names.spelt(row.text(column)), []).append(row)
    return groups


def steps_among(rows: Sequence[Row]) -> list[Row]:
    """The rows without the first, if that only names the job, as in a printed report."""
    is_heading = len(rows) > 1 and not any(map(rows[0].has, _OF_AN_OPERATION))
    return [*rows[is_heading:]]


def _parts(rows: list[Row]) -> dict[str, list[Row]]:
    """An order's rows by order line, or by product if each has its own operation numbers."""
    for column in "order_line", "product":
        parts: dict[str, list[Row]] = {}
        for row in rows:
            parts.setdefault(name_key(row.cells.get(column, "")), []).append(row)
        if len(parts) > 1 and "" not in parts:
            numbers = [
                {(r.cells.get("operation"), r.cells.get("sequence")) for r in own}
                for own in parts.values()
            ]
            if sum(map(len, numbers)) > len(set().union(*numbers)):
                return {own[0].text(column): own for own in parts.values()}
    return {"": rows}


def _entry_for(entries: list[Row], rows: list[Row]) -> Row | None:
    """The row of the table `jobs` that is about these operations, among those of their order."""
    for column in ("order_line", "product") if len(entries) > 1 else ():
        if rows[0].has(column) and all(entry.has(column) for entry in entries):
            entries = [
                e for e in entries if name_key(e.text(column)) == name_key(rows[0].text(column))
            ]
    if len(entries) > 1:
        raise entries[1].fault(
            "job", f"{entries[1].text('job')!r} is also in row {entries[0].position}"
        )
    return entries[0] if entries else None


def _with_own_operations(operations: Table, jobs: Table | None) -> list[JobRows]:
    key = "job" if "job" in operations.places else "product"
    listed_by = "job" if jobs and "job" in jobs.places else "product"
    entries: dict[str, list[Row]] = {}
    for row in jobs or ():
        entries.setdefault(name_key(row.text(listed_by)), []).append(row)
    found = []
    for name, rows in by_name(operations, key).items():
        for part, own in _parts(rows).items():
            if part:
                operations.assume(
                    "names", "each order line or product of an order is a job of its own"
                )
            entry = _entry_for(entries.get(name_key(name), []), own)
            facts = [entry, *own] if entry else own
            found.append(
                JobRows(f"{name}-{part}" if part else name, entry, steps_among(own), facts)
            )
    if jobs and (unlisted := [job.name for job in found if job.entry is None]):
        note("assumed", "jobs", f"{listed(unlisted)}: not in the table jobs, but planned too")
    return found


def _names(rows: list[Row]) -> list[str]:
    if "job" in rows[0].cells:
        return order_names(rows, "job")
    products = [row.text("product") for row in rows]
    if len(set(products)) == len(products):
        return products
    rows[0].table.assume("names", "with no column job, the jobs are numbered from 1")
    return [str(number + 1) for number in range(len(rows))]


def _with_routings(rows: list[Row], routings: Table | None) -> list[JobRows]:
    routes = by_name(routings, "product") if routings else {}
    products, found = Names("product", routes), []
    for name, row in zip(_names(rows), rows, strict=True):
        if not routings:
            raise row.error(f"job {name!r} has no operations, and there is no table routings")
        if "product" not in row.cells:
            raise row.table.lacking("product", "routings need each job's product")
        if row.text("product") not in products:
            raise row.error(
                f"job {name!r} has the product {row.text('product')!r}, which has no routing; "
                f"there are routings for {listed([*routes])}"
            )
        product = products.spelt(row.text("product"))
        found.append(JobRows(name, row, steps_among(routes[product]), [row], product))
    return found


def find_jobs(
    operations: Table | None, jobs: Table | None, routings: Table | None
) -> list[JobRows]:
    """In the order of the table `jobs`, and then of `operations`."""
    if jobs and "job" in jobs.places and jobs.has("product"):
        jobs.fill_down("job", ("release", "due", "weight"))
    found = _with_own_operations(operations, jobs) if operations else []
    described = {job.entry for job in found}
    if rest := [row for row in jobs or () if row not in described]:
        found += _with_routings(rest, routings)
    if routings:
        used = {job.routing for job in found}
        if idle := [product for product in by_name(routings, "product") if product not in used]:
            note(
                "ignored",
                "rows",
                f"the routings of {listed(idle)} (no job has them)",
                routings.sheet.label,
            )
    return sorted(
        found, key=lambda job: (job.entry is None, job.entry.position if job.entry else 0)
    )
