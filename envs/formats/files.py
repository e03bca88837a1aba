"""Stored files: a crash loses nothing, users' text stays text, and each has a version."""

import csv
import io
import os
import uuid
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path

from dispatchgym.envs.core.errors import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Afterwards `path` holds all of `content`, or what it held before."""
    draft = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def require_format(content: object, newest: int) -> None:
    """Refuse stored content that has no format version, or one from a later release."""
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"the key format must hold a format version, such as {newest}")
    if version > newest:
        raise InputError(f"format {version} is newer than this release reads; upgrade DispatchGym")


def _as_text(cell: object) -> object:
    formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if formula else cell


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([map(_as_text, row) for row in rows])
    text = buffer.getvalue()
    # Without a byte-order mark, Excel would read other letters in its own code page.
    write_atomically(path, text if text.isascii() else "\ufeff" + text)


def write_workbook(path: Path, sheets: Mapping[str, Sequence[Sequence[object]]]) -> None:
    """Text is stored as text, also where it looks like a formula."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def text_cell(text: str) -> object:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type = "s"
        return cell

    book, buffer = Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        for column, cells in enumerate(zip_longest(*rows[:50]), start=1):
            width = max(len(str(cell)) for cell in cells) + 2
            sheet.column_dimensions[get_column_letter(column)].width = min(max(width, 6), 40)
        for row in rows:
            sheet.append([text_cell(cell) if isinstance(cell, str) else cell for cell in row])
    book.save(buffer)
    write_atomically(path, buffer.getvalue())
