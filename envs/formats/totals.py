"""The rows of a report that are no records: totals, headings and footers."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, reduce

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
_RULE = re.compile(r"[-=_*+ ]+")

Sums = dict[int, float]  # by the place of a column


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
        self._running = [dict.fromkeys(places, 0.0)]  # the sums before each record, on demand
        self.since_total = 0  # the first record after the last total
        self.doubtful: list[int] = []  # rows that are called a total, but were kept

    def kind_of(self, line: Line) -> str:
        """`total`, `heading` or `footer`; or nothing for a record."""
        typed = self.sheet.as_typed(line)
        filled = [cell for cell in typed if cell]
        if filled and line[0] in self.labelled and self._is_total(line[0], typed):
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

    def _plus(self, sums: Sums, cells: list[str]) -> Sums:
        numbers = self._numbers(cells)
        return {place: total + numbers.get(place, 0) for place, total in sums.items()}

    def _sums_above(self, fewest: int) -> Iterator[Sums]:
        """Of the records since the last total and of all so far, if they are at least `fewest`."""
        for cells in self.records[len(self._running) - 1 :]:
            self._running.append(self._plus(self._running[-1], cells))
        for first in {self.since_total, 0}:
            if len(self.records) - first >= fewest:
                yield {p: total - self._running[first][p] for p, total in self._running[-1].items()}

    @cached_property
    def _sums_of_all(self) -> Sums:
        return reduce(self._plus, self.others, self._running[0])

    def _matches(self, cells: list[str], sums: Sums) -> list[bool]:
        """For each number in `cells`, whether it is its column's sum."""
        numbers = self._numbers(cells).items()
        return [value > 0 and math.isclose(value, sums[p], rel_tol=1e-3) for p, value in numbers]

    def _adds_up(self, cells: list[str]) -> bool:
        if any(isinstance(cell, UnsavedFormula) for cell in cells):
            return True
        return any(any(self._matches(cells, s)) for s in (*self._sums_above(1), self._sums_of_all))

    def _is_total(self, position: int, cells: list[str]) -> bool:
        first, *rest = filter(None, cells)
        above = {*map(name_key, self.records[-1])} if self.records else set()
        lacks = self._lacks(cells)
        if label := _label(first):
            word, group = label
            is_about_rows = not group or group in above
            if re.fullmatch(_SURE, word) or (lacks and is_about_rows):
                return True
            if (lacks or is_about_rows) and self._adds_up(cells):
                return True
            self.doubtful += [position] * (not group)
        # As in `soap, Subtotal`. An order of a product called Total has an id of its own.
        is_labelled = any(label and not label[1] for label in map(_label, rest))
        return is_labelled and (lacks or name_key(first) in above) and self._adds_up(cells)

    def _is_bare_total(self, cells: list[str]) -> bool:
        """A row of sums without any label."""
        if not self.usual or _cell(cells, self.usual[0]):
            return False
        if not all(_number(cell) is not None for cell in cells if cell):
            return False
        checks = (self._matches(cells, sums) for sums in self._sums_above(2))
        return any(check and all(check) for check in checks)


def _label(cell: str) -> tuple[str, str] | None:
    """The word for a total in a cell, and the name that stands with it."""
    label = _ANY_WORD.search(cell) and _LABEL.fullmatch(plain(cell)[:200].casefold().strip("*: "))
    return (label[2], name_key((label[1] or "") + label[3])) if label else None


def _is_footer(filled: list[str]) -> bool:
    return bool(filled and _FOOTER.match(plain(filled[0]).casefold().lstrip("*#(-= ")))
