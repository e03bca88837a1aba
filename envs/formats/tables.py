"""The one table reader: finds the header in a sheet, and the records under it."""

import re
from collections.abc import Mapping
from pathlib import Path

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.cells import Line, Sheet
from dispatchgym.envs.formats.headers import UNITS, Columns, folded
from dispatchgym.envs.formats.notes import listed, rows_named
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.sheets import read_sheets
from dispatchgym.envs.formats.totals import Sifter

__all__ = [
    "Columns",
    "Row",
    "find_header",
    "has_required",
    "read_records",
    "read_table",
    "split_names",
]

HEADER_SEARCH_ROWS = 30
_REASONS = {"total": "totals", "heading": "headings", "footer": "footers"}


def find_header(sheet: Sheet, columns: Columns, chosen: Mapping[str, str] | None = None) -> Table:
    """A table without rows yet, for the row of `sheet` that has most of the columns.

    `chosen` has the user's own headers. The sheet must have a row.
    """

    def fit(line: Line) -> tuple[int, int, int]:
        titles = sheet.as_typed(line, keep_from_above=True)
        found = columns.locate(titles, chosen)
        return (
            len(found.keys() & columns.required),
            len(found),
            0 if found else sum(map(bool, titles)),
        )

    line = max(sheet.rows[:HEADER_SEARCH_ROWS], key=fit)
    position, titles = line[0], list(sheet.as_typed(line, keep_from_above=True))
    below = next((other for other in sheet.rows if other[0] > position), None)
    if below and below is not sheet.rows[-1] and _is_unit_row(units := sheet.as_typed(below)):
        position = below[0]
        for place, unit in enumerate(units[: len(titles)]):
            titles[place] += f" ({unit.strip('()[]')})" * bool(unit)
    found = columns.locate(titles, chosen)
    return Table(sheet, position, titles, {name: places[0] for name, places in found.items()})


def _is_unit_row(cells: list[str]) -> bool:
    words = [folded(cell).strip("()[]") for cell in cells if cell]
    others = ("pcs", "units", "kg", "date", "%", "")
    lasting = any(word in UNITS and (len(word) > 1 or word == "h") for word in words)
    return lasting and all(word in UNITS or word in others for word in words)


def has_required(table: Table, columns: Columns) -> bool:
    """Whether the header has any of the columns, and all that are required."""
    return bool(table.places) and table.places.keys() >= columns.required.keys()


def read_records(table: Table, columns: Columns, chosen: Mapping[str, str] | None = None) -> Table:
    """Fill the table that `find_header` gave. Raises `InputError` if its header will not do."""
    sheet = table.sheet
    for name in columns.required or (
        [] if table.places else [columns.foremost or columns.names[0]]
    ):
        if name not in table.places:
            raise table.lacking(name)
    for name, places in columns.locate(table.titles, chosen).items():
        if len(places) > 1:
            twins = listed([table.titles[place] for place in places])
            raise InputError(
                f"{sheet.where}, row {table.header_row}: the column {name} stands twice ({twins}); "
                f'rename one, or choose with --set columns.{name}="HEADER"'
            )
    body = _body(table)
    if len(body) > (most := columns.most_rows):
        raise InputError(f"{sheet.where}, row {body[most][0]}: more than {most} rows")
    sifter = Sifter(sheet, body, sorted(table.places.values()))
    skipped: dict[str, list[int]] = {}
    for position, cells in body:
        if kind := sifter.kind_of((position, cells)):
            skipped.setdefault(_REASONS[kind], []).append(position)
            continue
        row = table.add_row(position, cells)
        row.require_no_surplus()
        if not any(row.cells.values()):
            skipped.setdefault("empty in the columns that are read", []).append(position)
            table.rows.pop()
    for reason, positions in skipped.items():
        table.ignore(positions, reason)
    if sifter.doubtful:
        table.assume(
            "rows", f"{rows_named(sifter.doubtful)}: no total, since nothing adds up to it"
        )
    table.note_hidden_rows()
    return table


def _body(table: Table) -> list[Line]:
    """The rows under the header, without the titles and headers that each printed page repeats."""
    head = [line for line in table.sheet.rows if line[0] <= table.header_row]
    repeats = {tuple(filter(None, cells)) for _, cells in head}
    titles = [p for p, cells in head[:-1] if not set(cells) & set(filter(None, table.titles))]
    table.ignore(titles, "above the header")
    body = table.sheet.rows[len(head) :]
    again = {position for position, cells in body if tuple(filter(None, cells)) in repeats}
    table.ignore(sorted(again), "the header again")
    return [line for line in body if line[0] not in again]


def read_table(path: Path, columns: Columns) -> list[Row]:
    """The rows of a file's one table, in the sheet that has most of these columns."""
    found = [find_header(sheet, columns) for sheet in read_sheets(path) if sheet.rows]
    if not found:
        raise InputError(f"{path}: the table is empty")
    table = read_records(max(found, key=lambda each: len(each.places)), columns)
    if not table.rows:
        raise InputError(f"{table.sheet.where}: no rows under the header")
    return table.rows


def split_names(text: str) -> list[str]:
    """The names in a cell such as `B/C/D`."""
    names = re.split(r"[/,;|\n\u3001\uff0c\uff0f]", text)
    return [name.strip() for name in names if name.strip()]
