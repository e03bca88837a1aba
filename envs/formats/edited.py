"""The cells of a schedule that a planner may have edited in a spreadsheet."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

from dispatchgym.envs.formats.dates import DateReader, is_date
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.text import trimmed
from dispatchgym.envs.formats.workbooks import storable

Name = str | int
LATEST = 1e18


def _loosely(text: str) -> str:
    return "".join(text.casefold().split())


class Names:
    """Finds a name again in its cell: as it was written, or else in another case or spacing."""

    def __init__(self, names: Iterable[Name]) -> None:
        self.names = list(names)
        self._exact = {trimmed(storable(str(name))): at for at, name in enumerate(self.names)}
        self._loose: dict[str, int | None] = {}
        for text, place in self._exact.items():
            self._loose[_loosely(text)] = None if _loosely(text) in self._loose else place

    def place(self, cell: str) -> int | None:
        """Of the name that the cell holds, from 0. None if it fits none, or several."""
        return self._exact[cell] if cell in self._exact else self._loose.get(_loosely(cell))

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
