"""The one table reader: finds the header, and gives rows whose errors say where they stand."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.sheets import MAX_ROWS, Sheet, StoredNumber, read_sheets
from dispatchgym.envs.formats.text import plain

Value = TypeVar("Value")
HEADER_SEARCH_ROWS = 30
_TOTALS = ("total", "totals", "grandtotal", "sum", "合计", "总计")
_SPREADSHEET_ERRORS = {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"}


def folded(text: str) -> str:
    """A header or keyword without its letter case, spaces, dashes and underscores."""
    return re.sub(r"[\s_\-]+", "", plain(text).casefold())


@dataclass(frozen=True)
class Columns:
    """The columns of a table: each one's name, and the other headers it may go by."""

    required: Mapping[str, Sequence[str]]
    optional: Mapping[str, Sequence[str]] = field(default_factory=dict)
    most_rows: int = MAX_ROWS

    def locate(self, cells: list[str]) -> dict[str, list[int]]:
        """Where each column stands in a header row. Its own name wins over its other names."""
        headers = [folded(cell) for cell in cells]
        found = {}
        for name, others in {**self.required, **self.optional}.items():
            for spelling in map(folded, (name, *others)):
                if spelling in headers:
                    found[name] = [i for i, header in enumerate(headers) if header == spelling]
                    break
        return found


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    position: int
    cells: dict[str, str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.sheet.where}, row {self.position}: {cause}")

    def has(self, column: str) -> bool:
        return bool(self.cells.get(column))

    def text(self, column: str, default: str | None = None) -> str:
        if self.cells.get(column) in _SPREADSHEET_ERRORS:
            raise self.error(f"{column} holds the spreadsheet error {self.cells[column]}")
        if self.has(column):
            return str(self.cells[column])
        if default is None:
            raise self.error(f"{column} is empty")
        return default

    def number(
        self, column: str, default: float | None = None, lowest: float = 0, highest: float = 1e12
    ) -> float:
        if default is not None and not self.has(column):
            return default
        value = self._parse(column)
        if not lowest <= value <= highest:
            raise self.error(
                f"{column} must be from {lowest:g} to {highest:g}, not {self.text(column):.40}"
            )
        return value

    def whole(
        self, column: str, default: int | None = None, lowest: int = 0, highest: int = 10**12
    ) -> int:
        value = self.number(column, default, lowest, highest)
        if value != int(value):
            raise self.error(f"{column} must be a whole number, not {self.text(column):.40}")
        return int(value)

    def choice(self, column: str, meanings: Mapping[str, Value]) -> Value:
        text = folded(self.text(column))
        for spelling, meaning in meanings.items():
            if folded(spelling) == text:
                return meaning
        raise self.error(
            f"{column} must be one of {', '.join(meanings)}, not {self.text(column)!r:.40}"
        )

    def _parse(self, column: str) -> float:
        typed = self.text(column)
        if isinstance(self.cells[column], StoredNumber):
            return float(typed)
        text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", plain(typed))
        scale = 0.01 if text.endswith("%") else 1.0
        text = text.removesuffix("%").strip()
        grouped = re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", text)
        if grouped and (grouped[2] or grouped[3]):
            text = text.replace(grouped[1], "")
        elif grouped and (grouped[1] == "," or self.sheet.delimiter in (";", "")):
            raise self.error(
                f"{column} {typed} could mean {text.replace(grouped[1], '')} or a decimal; "
                "write it without a thousands mark, or with one more decimal place"
            )
        text = text.replace(",", ".")
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text):
            raise self.error(f"{column} must be a number, not {typed!r:.40}")
        return float(text) * scale if math.isfinite(float(text)) else math.inf


def table_rows(sheets: Sequence[Sheet], columns: Columns, where: object) -> list[Row]:
    """The rows under the header that has the required columns, in whichever sheet holds it."""
    headers = [
        (sheet, place, columns.locate(cells))
        for sheet in sheets
        for place, (_, cells) in enumerate(sheet.rows[:HEADER_SEARCH_ROWS])
    ]
    if not headers:
        raise InputError(f"{where}: the table is empty")
    sheet, place, found = max(
        headers, key=lambda h: (len(h[2].keys() & columns.required), len(h[2]))
    )
    position, header = sheet.rows[place]
    if missing := [name for name in columns.required if name not in found]:
        raise InputError(
            f"{sheet.where}, row {position}: no column {', '.join(missing)} in the header; "
            f"the table needs {', '.join(columns.required)}"
        )
    if not found:
        known = ", ".join(columns.optional)
        raise InputError(f"{sheet.where}, row {position}: no header with any column of {known}")
    for name, places in found.items():
        if len(places) > 1:
            raise InputError(f"{sheet.where}, row {position}: the column {name} stands twice")
    for other, _, theirs in headers:
        if other is not sheet and theirs.keys() >= columns.required.keys():
            raise InputError(
                f"{where}: the sheets {sheet.name!r} and {other.name!r} both hold such a table; "
                "keep one"
            )
    rows, body = [], sheet.rows[place + 1 :]
    if len(body) > (most := columns.most_rows):
        raise InputError(f"{sheet.where}, row {body[most][0]}: more than {most} rows")
    for position, cells in body:
        if cells == header:
            continue
        padded = cells + [""] * (len(header) - len(cells))
        row = Row(sheet, position, {name: padded[i] for name, (i,) in found.items()})
        if sheet.delimiter and any(cells[len(header) :]):
            raise row.error("more cells than the header has; put quotes around a cell with commas")
        if any(row.cells.values()):
            rows.append(row)
    if not rows:
        raise InputError(f"{sheet.where}: no rows under the header")
    labelled = folded(next(filter(None, body[-1][1]))).rstrip(":") in _TOTALS
    return rows[:-1] if labelled and _sums_up(rows[-1], rows[:-1]) else rows


def _sums_up(last: Row, others: list[Row]) -> bool:
    for column in filter(last.has, last.cells):
        with suppress(InputError):
            total = sum(row.number(column, 0) for row in others)
            if others and math.isclose(last.number(column), total, rel_tol=1e-3):
                return True
    return False


def read_table(path: Path, columns: Columns) -> list[Row]:
    return table_rows(read_sheets(path), columns, path)


def split_names(text: str) -> list[str]:
    """The names in a cell such as `B/C/D`."""
    return [name.strip() for name in re.split(r"[/,;|\u3001\uff0c\uff0f]", text) if name.strip()]
