"""The cells of CSV files and workbooks, as text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.text import decoded, read_bytes, read_text, trimmed

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
TABLE_SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)
MAX_COLUMNS, MAX_ROWS = 16_384, 1_048_576  # a spreadsheet's
MAX_CELLS = 30_000_000
MAX_UNPACKED_BYTES = 500_000_000
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_END = "\0"  # no text file holds it

Cells = Iterable[list[str]]


class StoredNumber(str):
    """The text of a cell that a workbook holds as a number, so its point is a decimal one."""


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, each with its row number in the file."""

    name: str
    where: str
    rows: list[tuple[int, list[str]]]
    delimiter: str = ""  # empty in a workbook


def is_table(path: Path) -> bool:
    """Whether a file is a table rather than a benchmark's plain numbers."""
    if path.suffix.lower() in (*TABLE_SUFFIXES, ".ods"):
        return True
    lines = (line.strip()[:1000] for line in read_text(path).split("\n", 30)[:30])
    return any(re.match(r"[^\d#+-][^,;\t]*[,;\t].*[^\W\d]", line) for line in lines)


def read_sheets(path: Path) -> list[Sheet]:
    """The content decides, since many programs export text or .xlsx under the name .xls."""
    if path.suffix.lower() == ".ods":
        raise InputError(f"{path}: save this workbook as .xlsx or .csv")
    data = read_bytes(path)
    if not data.startswith((_ZIP, _OLE)) and path.suffix.lower() not in (".xlsx", ".xlsm"):
        return [_read_csv(path, decoded(data, path))]
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            return _filled(path, _xls_sheets(data) if data.startswith(_OLE) else _xlsx_sheets(data))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # a damaged workbook fails in the libraries in many ways
        cause = str(error).partition("\n")[0][:100] or type(error).__name__
        raise InputError(f"{path}: not a readable workbook ({cause})") from None


def _read_csv(path: Path, text: str) -> Sheet:
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{path}: this is a web page or XML; save it as .xlsx or .csv")
    if declared := re.match(r'"?sep=([^"\n ])"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        lines = [re.sub(r'"[^"]*"', "", line) for line in text.split("\n", 200)[:200]]
        # On a tie commas come last, because they also stand inside numbers.
        delimiter = max("\t;,|\uff0c", key=lambda mark: sum(mark in line for line in lines))
    if text.count("\n") > MAX_ROWS or text.count(delimiter) > MAX_CELLS:
        raise InputError(f"{path}: more than {MAX_ROWS} rows or {MAX_CELLS} cells")
    reader = csv.reader(
        io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=delimiter != "\t"
    )
    rows, position = [], 1
    try:
        for row in reader:
            rows.append((position, [trimmed(cell) for cell in row]))
            position = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {position}: {error}; is a quote left open?") from None
    if (last := rows.pop())[1] != [_END]:
        raise InputError(f"{path}, row {last[0]}: a quote opens and never closes")
    rows = [row for row in rows if any(row[1])]
    widths = [len(cells) for _, cells in rows[-4:]]
    if len(widths) > 2 and widths[-1] < min(widths[:-1]) == max(widths) and text[-1] != "\n":
        raise InputError(
            f"{path}, row {rows[-1][0]}: the file is cut off after {widths[-1]} of "
            f"{max(widths)} cells"
        )
    return Sheet(path.stem, str(path), rows, delimiter)


def _filled(path: Path, sheets: Iterable[tuple[str, Cells]]) -> list[Sheet]:
    found, count = [], 0
    for name, cells in sheets:
        found.append(Sheet(name, f"{path}, sheet {name!r}", []))
        for position, row in enumerate(cells, start=1):
            count += len(row) + 1
            if position > MAX_ROWS or count > MAX_CELLS:
                raise InputError(f"more than {MAX_ROWS} rows or {MAX_CELLS} cells")
            if any(row):
                found[-1].rows.append((position, row))
    return found


def _cell_text(value: object, number_format: str | None = None) -> str:
    """As the cell shows it, where that matters: 7 in the format 000 is the id 007."""
    if isinstance(value, float):
        if not value.is_integer():
            return StoredNumber(value)
        value = int(value)
    if type(value) is int and number_format and not number_format.strip("0"):
        return str(value).zfill(len(number_format))
    return "" if value is None else trimmed(str(value))


def _xlsx_sheets(data: bytes) -> Iterator[tuple[str, Cells]]:
    import openpyxl

    def text(cell: Any) -> str:
        return "" if cell.value is None else _cell_text(cell.value, cell.number_format)

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB")
    for sheet in openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    ).worksheets:
        sheet.reset_dimensions()  # some programs store a wrong size
        yield sheet.title, ([*map(text, row)] for row in sheet.iter_rows())


def _xls_sheets(data: bytes) -> Iterator[tuple[str, Cells]]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype != xlrd.XL_CELL_NUMBER:
            return _cell_text(cell.value)
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _cell_text(cell.value, shown and shown.format_str)

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    for sheet in book.sheets():
        yield sheet.name, ([*map(text, row)] for row in sheet.get_rows())
