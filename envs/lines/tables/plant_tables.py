"""A planner's own plant: one workbook, a folder of CSV files, or a single table of orders."""

from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.formats.dates import is_date, read_date
from dispatchgym.envs.formats.tables import Row, split_names
from dispatchgym.envs.lines.instance import (
    HOURS_PER_UNIT,
    MAX_CELLS,
    MAX_VALUE,
    NO_LIMIT,
    NOT_ELIGIBLE,
    OrderBook,
)
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from dispatchgym.envs.lines.tables.changeover_tables import read_changeovers, read_compounding
from dispatchgym.envs.lines.tables.columns import (
    ORDERS,
    RATES,
    PlantSheets,
    line_index,
    unique_names,
)

_TIME_COLUMNS = ("minutes", "hours", "time")
_DATE_COLUMNS = ("release", "due", "deadline")
_FIRST_SHIFT = time(7)
_SERIAL_DAYS = range(40_000, 55_000)  # a spreadsheet's numbers for the years 2009 to 2050


def read_plant(path: Path, date_order: str | None) -> OrderBook:
    sheets = PlantSheets(path)
    orders, lines, plant = sheets.orders, sheets.lines, sheets.plant
    require(len(orders) * len(lines) <= MAX_CELLS, f"orders times lines exceed {MAX_CELLS}")
    names = unique_names(orders, "order") if "order" in orders[0].cells else []
    unit = "minutes" if "minutes" in orders[0].cells else "hours"
    if plant and plant.has("time_unit"):
        unit = plant.choice("time_unit", {name: name for name in HOURS_PER_UNIT})
    compounding = read_compounding(sheets) if sheets.is_plastics else None
    start = _start(sheets, date_order)
    fields: dict[str, Any] = {
        column: [_moment(row, column, start, unit, date_order) for row in orders]
        for column in _DATE_COLUMNS
    }
    if start is None and all(release in _SERIAL_DAYS for release in map(int, fields["release"])):
        raise orders[0].error(
            f"release {orders[0].text('release')} looks like a date that a spreadsheet shows as a "
            "number; format the dates as dates, or count times from 0"
        )
    defaults = {"setup": 0, "week": 0, "due_weight": 1, "completion_weight": 0}
    fields |= {
        name: [row.number(name, usual) for row in orders] for name, usual in defaults.items()
    }
    quantity = [row.number("quantity", None if compounding else 1, 1e-9) for row in orders]
    return OrderBook(
        _times(sheets, unit),
        order_names=tuple(names),
        line_names=tuple(sheets.line_names),
        availability=[row.number("availability", 1, 1e-6, 1) for row in lines] or None,
        quantity=quantity,
        changeovers=read_changeovers(sheets),
        compounding=compounding,
        objective=_objective(sheets),
        start=start.isoformat(" ") if start else "",
        time_unit=unit,
        **fields,
    )


def _objective(sheets: PlantSheets) -> str:
    if sheets.plant and sheets.plant.has("objective"):
        return sheets.plant.choice("objective", {name: name for name in OBJECTIVE_NAMES})
    if sheets.is_plastics:
        return "late-orders"
    for column, objective in ("due", "weighted-tardiness"), ("deadline", "running-time"):
        if any(row.has(column) for row in sheets.orders):
            return objective
    return "makespan"


def _start(sheets: PlantSheets, date_order: str | None) -> datetime | None:
    """Time 0: as the plant table says, or else the earliest release."""
    clock = _FIRST_SHIFT if sheets.is_plastics else time()
    if sheets.plant and sheets.plant.has("start"):
        return read_date(sheets.plant, "start", date_order, clock)
    dated = [row for row in sheets.orders if is_date(row.text("release", ""))]
    return min((read_date(row, "release", date_order, clock) for row in dated), default=None)


def _moment(row: Row, column: str, start: datetime | None, unit: str, order: str | None) -> float:
    if not row.has(column):
        return 0 if column == "release" else NO_LIMIT
    if start is None or not is_date(row.text(column)):
        if is_date(row.text(column)):
            raise row.error(f"{column} is a date, so the table `plant` must give a start")
        if start is not None:
            raise row.error(
                f"{column} must be a date like the others, not {row.text(column)!r:.40}"
            )
        return row.number(column, lowest=0 if column == "release" else -MAX_VALUE)
    moment = read_date(row, column, order, start.time() if column == "release" else time())
    units = (moment - start) / timedelta(hours=HOURS_PER_UNIT[unit])
    return max(units, 0) if column == "release" else units


def _rates(sheets: PlantSheets) -> dict[str, Array]:
    """For each product, its units per hour on each line, or 0."""
    rates: dict[str, Array] = {}
    seen: dict[tuple[str, int], int] = {}
    for row in sheets.rows("rates", RATES):
        product, line = row.text("product"), line_index(sheets, row, row.text("line"))
        if (first := seen.setdefault((product, line), row.position)) != row.position:
            raise row.error(f"this product and line are also in row {first}")
        rates.setdefault(product, np.zeros(len(sheets.lines)))[line] = row.number("rate")
    return rates


@np.errstate(over="ignore")  # an endless time is refused below
def _times(sheets: PlantSheets, unit: str) -> Array:
    rates, times = _rates(sheets), []
    factors = np.array([row.number("time_factor", 1, 1e-6) for row in sheets.lines] or [1])
    for row in sheets.orders:
        if column := next(filter(row.has, _TIME_COLUMNS), None):
            hours = HOURS_PER_UNIT.get(column, HOURS_PER_UNIT[unit])
            own = row.number(column) * (hours / HOURS_PER_UNIT[unit]) * factors
        elif rates:
            rate = rates.get(row.text("product"), np.zeros(len(factors)))
            hours_on = row.number("quantity") / np.where(rate > 0, rate, np.inf) * factors
            hours_on = np.ceil(hours_on.round(9)) if sheets.is_plastics else hours_on
            own = np.where(rate > 0, hours_on / HOURS_PER_UNIT[unit], NOT_ELIGIBLE)
        else:
            spellings = ", ".join([*_TIME_COLUMNS, *ORDERS.optional["time"][:1]])
            raise row.error(f"the order has no time ({spellings}), and there is no table `rates`")
        if row.has("only_line"):
            allowed = [line_index(sheets, row, name) for name in split_names(row.text("only_line"))]
            own = np.where(np.isin(np.arange(len(own)), allowed), own, NOT_ELIGIBLE)
        if own.max() < 0:
            raise row.error("no line can make this order")
        if own.max() > MAX_VALUE:
            raise row.error(f"the order takes over {MAX_VALUE:g} {unit}")
        times.append(own)
    return np.array(times)
