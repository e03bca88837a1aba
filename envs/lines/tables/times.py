"""How long each order takes on each line: as given, or from its quantity and a rate."""

import numpy as np

from dispatchgym.envs.core.records import Array
from dispatchgym.envs.formats.amounts import SECONDS
from dispatchgym.envs.formats.clock import Clock
from dispatchgym.envs.formats.names import Names, refuse_repeat
from dispatchgym.envs.formats.notes import listed
from dispatchgym.envs.formats.rows import Row
from dispatchgym.envs.lines.instance import HOURS_PER_UNIT, MAX_VALUE, NOT_ELIGIBLE
from dispatchgym.envs.lines.tables.columns import TIME_COLUMNS, BookTables


def _hourly_rate(row: Row) -> float:
    unit = row.table.header("rate").unit or "hours"
    rate = row.number("rate") * float(SECONDS["hours"] / SECONDS[unit])
    row.table.used["rate"] = f"units per {unit.removesuffix('s')}"
    return rate


class _Times:
    def __init__(self, book: BookTables, clock: Clock) -> None:
        self.book, self.clock = book, clock
        factors = [row.number("time_factor", 1, 1e-6) for row in book.lines]
        self.factors = np.array(factors or [1] * max(len(book.line_names), 1))
        chosen = book.tables.chosen("orders")
        self.columns = sorted((*TIME_COLUMNS, "unit_time"), key=lambda c: not chosen.get(c))
        self.products = Names("product")
        self.rates: dict[int, Array] = {}  # by product: its units per hour on each line, or 0
        seen: dict[object, Row] = {}
        for row in book.tables.rows("rates"):
            product = self.products.add(row.text("product"))
            line = book.line_index(row, row.text("line"))
            refuse_repeat(seen, (product, line), row, "this product and line")
            self.rates.setdefault(product, np.zeros(len(self.factors)))[line] = _hourly_rate(row)

    def of(self, row: Row) -> Array:
        """The order's time on each line, or `NOT_ELIGIBLE`."""
        if column := next(filter(row.has, self.columns), None):
            pieces = self._quantity(row) if column == "unit_time" else 1
            return float(self.clock.duration(row, column)) * pieces * self.factors
        if self.rates:
            if "product" not in row.cells:
                raise row.table.lacking("product", "the table rates needs the orders' product")
            if (product := self.products.find(row.text("product"))) is None:
                raise row.error(
                    f"no line can make this order: the table rates has no product "
                    f"{row.text('product')!r}, only {listed(self.products.spellings)}"
                )
            return self._at(self.rates[product], row)
        if row.has("rate"):
            return self._at(np.full(len(self.factors), _hourly_rate(row)), row)
        raise row.error(
            "the order has no time (time, hours or minutes), and there is no table rates"
        )

    def _quantity(self, row: Row) -> float:
        if "quantity" not in row.cells:
            raise row.table.lacking("quantity", "a rate or a time per piece needs a quantity")
        return row.number("quantity")

    def _at(self, rates: Array, row: Row) -> Array:
        hours = self._quantity(row) / np.where(rates > 0, rates, np.inf) * self.factors
        hours = np.ceil(hours.round(9)) if self.book.is_plastics else hours
        return np.where(rates > 0, hours / HOURS_PER_UNIT[self.clock.unit], NOT_ELIGIBLE)


@np.errstate(over="ignore")  # an endless time is refused below
def read_times(book: BookTables, clock: Clock) -> Array:
    """The times by order and line, in the clock's unit."""
    reader, times = _Times(book, clock), []
    for row in book.orders:
        own = reader.of(row)
        if row.has("only_line"):
            names = book.line_names.split(row.text("only_line"))
            allowed = [book.line_index(row, name) for name in names]
            own = np.where(np.isin(np.arange(len(own)), allowed), own, NOT_ELIGIBLE)
        if own.max() < 0:
            raise row.error("no line can make this order")
        if own.max() > MAX_VALUE:
            raise row.error(f"the order takes over {MAX_VALUE:g} {clock.unit}")
        times.append(own)
    for column in TIME_COLUMNS:
        book.orders.note_whole_lots(column)
    return np.array(times)
