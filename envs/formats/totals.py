"""The rows of a report that are no records: totals, headings and footers."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from dispatchgym.envs.formats.amounts import UnclearNumberError, parse_number, spelt_seconds
from dispatchgym.envs.formats.cells import Line, Sheet, UnsavedFormula
from dispatchgym.envs.formats.text import name_key, plain

_SURE = (
    r"sub[ -]?totals?|(?:grand|overall|report) totals?|zwischensumme|gesamt(?:summe|ergebnis)|小计"
)
_WORD = rf"{_SURE}|totals?|sum|summe|gesamt|ergebnis|合计|总计|汇总"
_LABEL = re.compile(rf"(?:(.*?)[\s:-]*)??(?<![a-z])({_WORD})(?![a-z])[\s:-]*(?:for |of )?(.*)")
_ANY_WORD = re.compile(_WORD, re.IGNORECASE)
_FOOTER = re.compile(
    r"(page \d|(printed|generated|exported|created|run) (on|by|at|from)\b|(printed|generated):"
    r"|end of (report|list|file|data)|\d+ (rows?|records?|row\(s\))|notes?:|source:|applied filters"
    r"|制表|打印|备注:|第 ?\d+ ?页)"
)
_RULE = re.compile(r"[-=_*+ ]{3,}")


def _number(cell: str) -> float | None:
    with suppress(UnclearNumberError):
        value = parse_number(cell, point_is_plain=True)
        if value is None and ":" in cell and (seconds := spelt_seconds(cell)) is not None:
            return float(seconds)
        return value
    return float(re.sub(r"\D", "", cell))


def _cell(cells: Sequence[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


class Sifter:
    """Goes through the rows under a header in order, and tells which are no records.

    `places` are the columns that are read. A product may be called Total, so a label alone is
    not enough: the row must also add up others, or lack what the records have.
    """

    def __init__(self, sheet: Sheet, body: list[Line], places: Sequence[int]) -> None:
        self.sheet, self.places = sheet, places
        self.labelled = {row for row, cells in body if _ANY_WORD.search("\n".join(cells))}
        self.others = [cells for row, cells in body if row not in self.labelled]
        self.usual = [
            place
            for place in places
            if sum(bool(_cell(cells, place)) for cells in self.others) > 0.6 * len(self.others)
        ]
        self.records: list[list[str]] = []
        self.since_total = 0  # the first record after the last total
        self.doubtful: list[int] = []  # rows that are called a total, but were kept

    def kind_of(self, line: Line) -> str:
        """`total`, `heading` or `footer`; or nothing for a record."""
        typed = self.sheet.as_typed(line)
        filled = [cell for cell in typed if cell]
        if line[0] in self.labelled and self._is_total(line[0], typed):
            kind = "total"
        elif len(filled) == 1 and any(self.sheet.merged.get(line[0], {}).values()):
            kind = "heading"
        elif len(filled) <= 2 and not self._numbers(typed) and _is_footer(filled):
            kind = "footer"
        elif all(map(_RULE.fullmatch, filled)):
            kind = "heading"
        elif self._is_bare_total(typed):
            kind = "total"
        else:
            self.records.append(line[1])
            return ""
        self.since_total = len(self.records)
        return kind

    def _numbers(self, cells: list[str]) -> dict[int, float]:
        found = ((place, _number(_cell(cells, place))) for place in self.places)
        return {place: value for place, value in found if value is not None}

    def _lacks(self, cells: list[str]) -> bool:
        return not all(_cell(cells, place) for place in self.usual)

    def _runs(self) -> Iterator[list[list[str]]]:
        yield self.records[self.since_total :]
        if self.since_total:
            yield self.records

    def _adds_up(self, cells: list[str], run: list[list[str]]) -> list[bool]:
        """For each number in `cells`, whether it is the sum of its column in `run`."""
        return [
            value > 0
            and math.isclose(value, sum(_number(_cell(r, place)) or 0 for r in run), rel_tol=1e-3)
            for place, value in self._numbers(cells).items()
        ]

    def _is_total(self, position: int, cells: list[str]) -> bool:
        first = next(filter(None, cells))
        for cell in filter(_ANY_WORD.search, cells):
            if not (label := _LABEL.fullmatch(plain(cell)[:200].casefold().strip("*: "))):
                continue
            group = name_key((label[1] or "") + label[3])
            if re.fullmatch(_SURE, label[2]) and (not group or cell is first):
                return True
            if cell is not first and group:
                continue
            run = self.records[self.since_total :]
            names_the_run = bool(run) and group in map(name_key, filter(None, run[-1]))
            if cell is first and self._lacks(cells) and (not group or names_the_run):
                return True
            if group and not names_the_run and not self._lacks(cells):
                continue
            fewest = 1 if cell is first or self._lacks(cells) else 2
            runs = (rows for rows in (*self._runs(), self.others) if len(rows) >= fewest)
            if any(isinstance(c, UnsavedFormula) for c in cells) or any(
                any(self._adds_up(cells, rows)) for rows in runs
            ):
                return True
            if cell is first and not group:
                self.doubtful.append(position)
        return False

    def _is_bare_total(self, cells: list[str]) -> bool:
        """A row of sums without any label."""
        if not self.usual or _cell(cells, self.usual[0]):
            return False
        if not all(_number(cell) is not None for cell in cells if cell):
            return False
        checks = (self._adds_up(cells, run) for run in self._runs() if len(run) > 1)
        return any(check and all(check) for check in checks)


def _is_footer(filled: list[str]) -> bool:
    return bool(filled and _FOOTER.match(plain(filled[0]).casefold().lstrip("*#(-= ")))
