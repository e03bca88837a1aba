"""A planner's own lines: one workbook, a folder of CSV files, or a single table of orders."""

from datetime import time
from pathlib import Path
from typing import Any

from dispatchgym.envs.core.calendars import ALL, Calendars
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.formats.clock import Clock
from dispatchgym.envs.formats.names import Names
from dispatchgym.envs.formats.notes import note
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.shifts import closed_columns, read_closed, read_shifts
from dispatchgym.envs.lines.instance import DEFAULT_LINES, MAX_CELLS, NO_LIMIT, OrderBook
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES, LinesSettings
from dispatchgym.envs.lines.tables.changeover_tables import read_changeovers
from dispatchgym.envs.lines.tables.columns import TIME_COLUMNS, BookTables
from dispatchgym.envs.lines.tables.plastics import read_compounding
from dispatchgym.envs.lines.tables.times import read_times

_DATE_COLUMNS = ("release", "due", "deadline")
_PLASTICS_DAY_BEGINS = time(7)


def read_plant(path: Path, settings: LinesSettings) -> OrderBook:
    """The order book in the tables at `path`."""
    book = BookTables(path, settings)
    orders, plastics = book.orders, book.is_plastics
    cells = len(orders) * len(book.line_names)
    require(cells <= MAX_CELLS, f"orders times lines exceed {MAX_CELLS}")
    clock = Clock(
        book.tables,
        settings,
        lasting=[(orders, column) for column in (*TIME_COLUMNS, "setup")],
        dated=[*((orders, column) for column in _DATE_COLUMNS), *closed_columns(book.tables)],
        day_begins=_PLASTICS_DAY_BEGINS if plastics else time(),
    )
    clock.needs_unit = True  # an order book always has one
    defaults = {"week": 0, "due_weight": 1, "completion_weight": 0}
    found = OrderBook(
        read_times(book, clock),
        order_names=tuple(book.order_names),
        line_names=tuple(book.line_names),
        availability=[*map(_availability, book.lines)] or None,
        setup=[float(clock.duration(row, "setup", 0)) for row in orders],
        quantity=[row.number("quantity", None if plastics else 1, 1e-9) for row in orders],
        has_quantity=orders.has("quantity"),
        product=_labels(orders, "product"),
        family=_labels(orders, "family"),
        compounding=read_compounding(book) if plastics else None,
        changeovers=read_changeovers(book, clock),
        calendars=_calendars(book, clock, settings),
        objective=_objective(book, clock, settings),
        start=clock.finish(),
        time_unit=clock.unit,
        **_dates(book, clock),
        **{name: [row.number(name, usual) for row in orders] for name, usual in defaults.items()},  # type: ignore[arg-type]
    )
    book.tables.finish()
    return found


def _availability(row: Row) -> float:
    in_percent = "%" in row.table.header("availability").text
    if in_percent and row.number("availability", 1) > 1:
        return row.number("availability", None, 1, 100) / 100
    return row.number("availability", 1, 1e-6, 1)


def _labels(orders: Table, column: str) -> tuple[str, ...]:
    names = Names(column)
    return tuple(names.spelt(row.text(column, "")) for row in orders) if orders.has(column) else ()


def _dates(book: BookTables, clock: Clock) -> dict[str, Any]:
    orders = book.orders
    releases = clock.releases(orders, clock.start.time() if clock.start else time())
    fields = {"release": [max(float(releases.get(row, 0)), 0) for row in orders]}
    for column in "due", "deadline":
        dues = clock.dues(orders, column, "start-of-day" if book.is_plastics else "end-of-day")
        fields[column] = [float(dues.get(row, NO_LIMIT)) for row in orders]
    return fields


def _objective(book: BookTables, clock: Clock, settings: LinesSettings) -> str:
    objective = own = clock.objective(OBJECTIVE_NAMES)
    if not own:
        usual = ("due", "weighted-tardiness"), ("deadline", "running-time")
        objective = next((name for column, name in usual if book.orders.has(column)), "makespan")
        objective = "late-orders" if book.is_plastics else objective
    if not own and not settings.objective:
        note("assumed", "objective", f"the objective is {objective} (setting objective)")
    about_dates = (settings.objective or objective) not in ("makespan", "running-time")
    if about_dates and not book.orders.has("due"):
        note("assumed", "dates", 'no order has a due date (--set columns.due="HEADER")')
    return objective


def _calendars(book: BookTables, clock: Clock, settings: LinesSettings) -> Calendars | None:
    numbered = Names("line", (str(line + 1) for line in range(settings.lines or DEFAULT_LINES)))

    def lines_of(row: Row) -> list[int]:
        names = book.line_names.split(row.text("line", ""))
        if not book.line_names and all(name in numbered for name in names):
            return [*map(numbered.add, names)] or [ALL]
        return [book.line_index(row, name) for name in names] or [ALL]

    shifts = read_shifts(book.tables, clock, "line", lines_of)
    closed = read_closed(book.tables, clock, "line", lines_of)
    if not shifts and not closed:
        return None
    return Calendars.weekly(shifts, closed, start=clock.finish(), time_unit=clock.unit)
