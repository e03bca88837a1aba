"""The cells of .xlsx and .xls workbooks, with merged cells filled and hidden ones marked."""

import io
import re
import zipfile
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.cells import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    Sheet,
    StoredNumber,
    UnsavedFormula,
    column_letters,
)
from dispatchgym.envs.formats.text import trimmed

MAX_UNPACKED_BYTES = 500_000_000
_TRUE = ("1", "true")
_LAYOUT_MARKS = re.compile(rb"""<(\w+:)?(f[ >/]|mergeCell )|hidden=["'][1t]""")
_BLUR = timedelta(milliseconds=5)  # sums of shares of a day miss the second by less
_DAY_ZERO = datetime(1899, 12, 31)


@dataclass
class _Layout:
    """What a sheet holds beside its values. Rows count from 1, and columns from 0."""

    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[range, range]] = field(default_factory=list)
    unsaved: dict[int, list[int]] = field(default_factory=dict)


class _Workbook:
    """Collects sheets, within the limit on their cells."""

    def __init__(self, path: Path) -> None:
        self.path, self.cells = path, 0
        self.sheets: list[Sheet] = []

    def add(self, name: str, rows: Iterable[list[str]], layout: _Layout) -> None:
        where, label = f"{self.path}, sheet {name!r}", f"sheet {name}"
        hidden = layout.hidden, layout.hidden_rows, layout.hidden_columns
        sheet = Sheet(name, where, [], "", label, *hidden)
        for position, cells in enumerate(rows, start=1):
            self._count(len(cells) + 1, position)
            for place in layout.unsaved.get(position, ()):
                _put(cells, place, UnsavedFormula(f"={column_letters(place)}{position}"))
            if any(cells):
                sheet.rows.append((position, cells))
        self._fill(sheet, layout.merged)
        self.sheets.append(sheet)

    def _count(self, cells: int, position: int = 0) -> None:
        self.cells += cells
        if position > MAX_ROWS or self.cells > MAX_CELLS:
            raise InputError(f"more than {MAX_ROWS} rows or {MAX_CELLS} cells")

    def _fill(self, sheet: Sheet, merged: list[tuple[range, range]]) -> None:
        """Rows with nothing of their own stay empty: they only make the row above taller."""
        positions = [position for position, _ in sheet.rows]
        width = max((len(cells) for _, cells in sheet.rows), default=0)
        for rows, columns in merged:
            lines = sheet.rows[slice(*(bisect_left(positions, r) for r in (rows.start, rows.stop)))]
            if not lines or lines[0][0] != rows.start or not any(lines[0][1][columns.start :][:1]):
                continue
            self._count(len(lines) * min(len(columns), width))
            for position, cells in lines:
                for place in range(columns.start, min(columns.stop, width)):
                    if (position, place) != (rows.start, columns.start):
                        _put(cells, place, lines[0][1][columns.start])
                        sheet.merged.setdefault(position, {})[place] = place != columns.start


def _put(cells: list[str], place: int, text: str) -> None:
    cells.extend([""] * (place + 1 - len(cells)))
    cells[place] = text


def _cell_text(value: object, number_format: str | None = None) -> str:
    """As the cell shows it, where that matters: 7 in the format 000 is the id 007."""
    if isinstance(value, datetime | timedelta | time):
        return _time_text(value, number_format or "")
    if isinstance(value, float):
        if not value.is_integer():
            return StoredNumber(value)
        value = int(value)
    if type(value) is int and number_format and not number_format.strip("0"):
        return str(value).zfill(len(number_format))
    return "" if value is None else trimmed(str(value))


def _time_text(value: datetime | timedelta | time, number_format: str) -> str:
    """A duration is h:mm:ss, and a day that shows no time of day has none."""
    shown = re.sub(r'"[^"]*"|\[[^\]h]*\]|\[\$[^\]]*\]', "", number_format.lower())
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value) - _DAY_ZERO
    elif isinstance(value, datetime) and value.year <= 1900 and not re.search("[dy]", shown):
        value -= _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value).total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if value.year < datetime.max.year and (value + _BLUR).microsecond <= 2 * _BLUR.microseconds:
        value = (value + _BLUR).replace(microsecond=0)
    return str(value if value.time() != time() or "h" in shown else value.date())


def xlsx_sheets(path: Path, data: bytes) -> list[Sheet]:
    """The sheets of an .xlsx file. Of a formula they hold the value that was last saved."""
    import openpyxl

    def text(cell: Any) -> str:
        return "" if cell.value is None else _cell_text(cell.value, cell.number_format)

    found = _Workbook(path)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        index = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        never_worked_out = bool(re.search(rb"""fullCalcOnLoad=["'][1t]""", index))
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs store a wrong size
            layout = _xlsx_layout(archive.read(sheet._worksheet_path), never_worked_out)
            layout.hidden = sheet.sheet_state != "visible"
            found.add(sheet.title, ([*map(text, row)] for row in sheet.iter_rows()), layout)
    return found.sheets


def _xlsx_layout(xml: bytes, never_worked_out: bool) -> _Layout:
    """openpyxl gives all this only when it holds a whole workbook in memory, and then twice."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    layout, position = _Layout(), 0
    formulas: dict[tuple[int, int], str | None] = {}
    for _, element in iterparse(io.BytesIO(xml)) if _LAYOUT_MARKS.search(xml) else ():
        tag, hidden = element.tag.rpartition("}")[2], element.get("hidden") in _TRUE
        if tag == "row":
            position, place = int(element.get("r", position + 1)), -1
            layout.hidden_rows.update([position] * hidden)
            for cell in element:
                place = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else place + 1
                if cell.find("{*}f") is not None:
                    saved = cell.findtext("{*}v") or cell.findtext("{*}is/{*}t")
                    formulas[position, place] = saved or ("" if cell.get("t") == "str" else None)
            element.clear()
        elif tag == "col" and hidden:
            last = min(int(element.attrib["max"]), MAX_COLUMNS)
            layout.hidden_columns.update(range(max(int(element.attrib["min"]) - 1, 0), last))
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            layout.merged.append((range(top, bottom + 1), range(left - 1, right)))
    # Some libraries store 0 for every formula, and leave it to the spreadsheet to work them out.
    stand_ins = never_worked_out and set(formulas.values()) <= {"0", None}
    for (position, place), saved in formulas.items():
        if saved is None or stand_ins:
            layout.unsaved.setdefault(position, []).append(place)
    return layout


def xls_sheets(path: Path, data: bytes) -> list[Sheet]:
    """The sheets of an .xls file."""
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return _cell_text(cell.value)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        shown, value = style and style.format_str, cell.value
        if cell.ctype == xlrd.XL_CELL_DATE:
            lasts = value < 1 or "[h" in (shown or "").lower()
            value = timedelta(value) if lasts else xlrd.xldate_as_datetime(value, book.datemode)
        return _cell_text(value, shown)

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    found = _Workbook(path)
    for sheet in book.sheets():
        layout = _Layout(
            bool(sheet.visibility),
            {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden},
            {column for column, about in sheet.colinfo_map.items() if about.hidden},
            [(range(a + 1, b + 1), range(c, d)) for a, b, c, d in sheet.merged_cells],
        )
        found.add(sheet.name, ([*map(text, row)] for row in sheet.get_rows()), layout)
    return found.sheets
