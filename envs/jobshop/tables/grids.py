"""A matrix with a row for each job, and the table of operations that it stands for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.cells import Line, Sheet
from dispatchgym.envs.formats.headers import parse_header
from dispatchgym.envs.formats.notes import note
from dispatchgym.envs.formats.rows import Table

# Or a formula with no saved value, which is refused later.
NUMBER = re.compile(r"[\d.,:]+(?:[eE][+-]?\d+)?|=[A-Z]+\d+")
GAPS = ("", "-", "--", "\u2013", "\u2014", "x", "X", "/")
MACHINE = re.compile(r"(?i)machine|station|\bm[\s/_-]?c?[\s_-]?\d|机器|机床|设备")
JOB = re.compile(r"(?i)job|order|product(?!ion)|\bpart(?!ing)|item|\bid\b|\bj[\s_-]?\d|工件|作业")
TOTAL = re.compile(r"(?i)(grand )?(totals?|sum)\b|合计|总计")


class Step(NamedTuple):
    """An operation on one machine, as typed. `title` is the header above its time."""

    operation: str
    machine: str
    time: str
    title: str


def unit_of(title: str) -> str:
    """The unit in a title's brackets. Outside them, the H of `Press H` is part of a name."""
    return parse_header(title).unit if re.search(r"[(\[]", title) else ""


@dataclass(frozen=True)
class Grid:
    """The first column names the rows. All `titles` are empty if there is no header."""

    sheet: Sheet
    titles: list[str]
    rows: list[Line]
    totals: list[int]  # this and the next hold rows that were left out
    lone_cells: list[int]

    @property
    def labels(self) -> list[str]:
        return [cells[0] for _, cells in self.rows]

    def column(self, place: int) -> list[str]:
        """Its cells that hold something."""
        return [cells[place] for _, cells in self.rows if cells[place] not in GAPS]

    def is_numeric(self, place: int) -> bool:
        """Most cells decide, so that a slip in one is refused and does not hide the column."""
        cells = self.column(place)
        return 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in cells) > len(cells)

    def with_jobs_as_rows(self) -> Self:
        jobs_across = sum(bool(JOB.search(title)) for title in self.titles[1:]) > 1
        if not any(self.titles) or not (jobs_across or all(map(MACHINE.search, self.labels))):
            return self
        titles, *rows = map(list, zip(self.titles, *(cells for _, cells in self.rows), strict=True))
        for cells in rows:
            if TOTAL.match(cells[0]):
                note("ignored", "column", cells[0], self.sheet.label, header=cells[0])
        kept = [(self.rows[0][0], cells) for cells in rows if not TOTAL.match(cells[0])]
        return replace(self, titles=titles, rows=kept)

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.sheet.where}, row {position}: {cause}")

    def ignore(self, places: Iterable[int]) -> None:
        """Note that these columns do not count."""
        for place in filter(self.column, places):
            title = self.titles[place]
            note("ignored", "column", title or "(no header)", self.sheet.label, header=title)

    def as_table(self, steps: list[list[Step]], facts: Mapping[str, int]) -> Table:
        """From each row's `steps`, and the columns with `facts` about its job, by their names."""
        own = ["job", "operation", "machine", "time", "time_unit"]
        titles = [*own, *(self.titles[place] for place in facts.values())]
        places = {column: place for place, column in enumerate([*own, *facts])}
        table = Table(self.sheet, self.rows[0][0] - 1, titles, places)
        shared = parse_header(self.titles[0]).unit or unit_of(self.sheet.name)
        for (position, cells), route in zip(self.rows, steps, strict=True):
            if not route:
                raise self.error(position, f"{cells[0]!r} has no time on any machine")
            for step in route:
                timed = step.operation, step.machine, step.time, unit_of(step.title) or shared
                table.add_row(position, [cells[0], *timed, *(cells[p] for p in facts.values())])
        table.ignore(self.totals, "totals")
        table.ignore(self.lone_cells, "only one cell")
        table.note_hidden_rows()
        for column in facts:
            title = table.header(column).text
            text = f"{title} as {column}"
            note("read", "column", text, self.sheet.label, header=title, column=column)
        return table


def _is_header(first: list[str], second: list[str]) -> bool:
    corner, *rest = first
    counts = rest in ([str(n + start) for n in range(len(rest))] for start in (0, 1))
    names = not any(map(NUMBER.fullmatch, rest)) and not {*rest} & {*filter(None, second)}
    return not corner or names or (counts and not re.search(r"\d", corner))


def find_grid(sheet: Sheet) -> Grid | None:
    """The sheet as a matrix, unless it is too small or its first column could be a machine."""
    lines = [line for line in sheet.rows if sum(map(bool, sheet.as_typed(line))) > 1]
    if len(lines) < 2:
        return None
    filled = {place for _, cells in lines for place, cell in enumerate(cells) if cell}
    left, right = min(filled), max(filled) + 1
    rows = [(position, (cells + [""] * right)[left:right]) for position, cells in lines]
    titles = rows.pop(0)[1] if _is_header(rows[0][1], rows[1][1]) else [""] * (right - left)
    corner, labels = titles[0], [cells[0] for _, cells in rows]
    numbers = [str(number + 1) for number in range(len(rows))]
    if all(map(NUMBER.fullmatch, labels)):
        if not any(titles) or re.search(r"\d", corner):
            titles = ["", *titles]
            rows = [(row, [n, *cells]) for n, (row, cells) in zip(numbers, rows, strict=True)]
        elif corner and labels != numbers and not (JOB.search(corner) or MACHINE.search(corner)):
            return None
    totals = [position for position, cells in rows if TOTAL.fullmatch(cells[0])]
    rows = [line for line in rows if line[0] not in totals]
    kept = {position for position, _ in lines}
    lone = [p for p, cells in sheet.rows if p > lines[0][0] and p not in kept and any(cells)]
    return Grid(sheet, titles, rows, totals, lone) if rows and len(titles) > 2 else None
