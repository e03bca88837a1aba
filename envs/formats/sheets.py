"""The sheets of CSV files and workbooks, as text."""

import csv
import io
import re
import warnings
from pathlib import Path

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.cells import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Sheet
from dispatchgym.envs.formats.excel import xls_sheets, xlsx_sheets
from dispatchgym.envs.formats.text import decoded, read_bytes, trimmed

__all__ = [
    "MAX_COLUMNS",
    "TABLE_SUFFIXES",
    "WORKBOOK_SUFFIXES",
    "Sheet",
    "is_named_as_table",
    "looks_like_table",
    "read_sheets",
]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
TABLE_SUFFIXES = (".csv", ".tsv", ".ods", *WORKBOOK_SUFFIXES)
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_END = "\0"  # no text file holds it


def is_named_as_table(path: Path) -> bool:
    """Whether `path` is a folder, or has the suffix of a table."""
    return path.is_dir() or path.suffix.lower() in TABLE_SUFFIXES


def looks_like_table(text: str) -> bool:
    """Whether a text is a table rather than a benchmark's plain numbers."""
    lines = (line.strip()[:1000] for line in text[:1_000_000].split("\n", 30)[:30])
    return any(re.match(r"(?![\d#+-])[^,;\t|]*[,;\t|].*[^\W\d]", line) for line in lines)


def read_sheets(path: Path, encoding: str | None = None) -> list[Sheet]:
    """Every sheet of a file, hidden ones too. Raises `InputError` for a damaged file.

    The content decides, since many programs export text or .xlsx under the name .xls.
    """
    if path.suffix.lower() == ".ods":
        raise InputError(f"{path}: save this workbook as .xlsx or .csv")
    data = read_bytes(path)
    if not data.startswith((_ZIP, _OLE)) and path.suffix.lower() not in (".xlsx", ".xlsm"):
        return [_read_csv(path, decoded(data, path, encoding))]
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            return (xls_sheets if data.startswith(_OLE) else xlsx_sheets)(path, data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise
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
    return Sheet(path.stem, str(path), rows, delimiter, path.name)
