"""The cells of CSV files and workbooks, as text."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path

from dispatchgym.envs.errors import InputError
from dispatchgym.envs.text import read_bytes, read_text, trimmed

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)
MAX_COLUMNS = 16_384
MAX_UNPACKED_BYTES = 500_000_000


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, each with its row number in the file."""

    name: str
    where: str
    rows: list[tuple[int, list[str]]]
    delimiter: str = ""  # empty in a workbook


def is_table(path: Path) -> bool:
    """Whether a file is a table rather than a benchmark's plain numbers."""
    if path.suffix.lower() in (*TABLE_SUFFIXES, ".xls", ".ods"):
        return True
    lines = (line.strip() for line in read_text(path).split("\n", 30)[:30])
    return any(re.match(r"[^\d#+-].*[,;\t].*[^\W\d]", line) for line in lines)


def read_sheets(path: Path) -> list[Sheet]:
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _read_workbook(path)
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path}: save this workbook as .xlsx or .csv")
    return [_read_csv(path)]


def _read_csv(path: Path) -> Sheet:
    text = read_text(path)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        lines = [re.sub(r'"[^"]*"', "", line) for line in text.split("\n", 200)[:200]]
        # On a tie commas come last, because they also stand inside numbers.
        delimiter = max("\t;,|", key=lambda mark: sum(mark in line for line in lines))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = [(reader.line_num, [trimmed(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None
    return Sheet(path.stem, str(path), [row for row in rows if any(row[1])], delimiter)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else trimmed(str(value))


def _read_workbook(path: Path) -> list[Sheet]:
    import openpyxl

    data = io.BytesIO(read_bytes(path))
    sheets = []
    try:
        with zipfile.ZipFile(data) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            for sheet in openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs store a wrong size
                cells = ([*map(_cell_text, row)] for row in sheet.iter_rows(values_only=True))
                rows = [row for row in enumerate(cells, start=1) if any(row[1])]
                sheets.append(Sheet(sheet.title, f"{path}, sheet {sheet.title!r}", rows))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in openpyxl in many ways
        raise InputError(f"{path}: not a readable .xlsx workbook ({error})") from None
    return sheets
