"""The cells of a schedule that a planner may have edited in a spreadsheet."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

from dispatchgym.envs.core.validation import require
from dispatchgym.envs.formats.cells import Sheet
from dispatchgym.envs.formats.dates import DateReader, is_date
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.tables import Columns, find_header
from dispatchgym.envs.formats.text import name_key, trimmed
from dispatchgym.envs.formats.workbooks import storable

Name = str | int
LATEST = 1e18


def schedule_rows(sheet: Sheet, columns: Columns) -> list[Row]:
    """Every row under the header. None is taken for a total, since a job may be called that."""
    require(sheet.rows, f"{sheet.where}: the table is empty")
    table = find_header(sheet, columns)
    for name in columns.required:
        require(name in table.places, f"{sheet.where}, row {table.header_row}: no column {name}")
    return [table.add_row(*line) for line in sheet.rows if line[0] > table.header_row]


class Names:
    """Finds a name again in its cell: as it was written, or else in another case or spacing."""

    def __init__(self, names: Iterable[Name]) -> None:
        self.names = list(names)
        self._exact = {trimmed(storable(str(name))): at for at, name in enumerate(self.names)}
        self._loose: dict[str, int | None] = {}
        for text, place in self._exact.items():
            self._loose[name_key(text)] = None if name_key(text) in self._loose else place

    def place(self, cell: str) -> int | None:
        """Of the name that the cell holds, from 0. None if it fits none, or several."""
        return self._exact[cell] if cell in self._exact else self._loose.get(name_key(cell))

    def name(self, cell: str) -> Name:
        """A cell that fits none stays as it is, for the checker to refuse."""
        place = self.place(cell)
        return cell if place is None else self.names[place]


@lru_cache(4)
def _reader(table: Table, column: str, date_order: str | None) -> DateReader:
    return DateReader(filter(is_date, (row.cells[column] for row in table)), date_order)


def moment_in(row: Row, column: str, date_order: str | None) -> datetime | float:
    """A cell's date, to the microsecond, or its number."""
    text = row.text(column)
    if not is_date(text):
        return row.number(column, lowest=-LATEST, highest=LATEST)
    with suppress(ValueError):
        return datetime.fromisoformat(text).replace(tzinfo=None)
    return _reader(row.table, column, date_order).read_cell(row, column).moment
