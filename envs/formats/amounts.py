"""Numbers and durations as people type them."""

import re
from collections.abc import Iterable
from fractions import Fraction

from dispatchgym.envs.formats.cells import StoredNumber
from dispatchgym.envs.formats.headers import UNITS
from dispatchgym.envs.formats.text import plain

Exact = int | Fraction
SECONDS: dict[str, Exact] = {
    "milliseconds": Fraction(1, 1000),
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_CLOCK = re.compile(
    r"(?:(\d{1,6}) ?(?:days?|d),? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?"
)
_AMOUNT = re.compile(r"(\d{1,12}(?:\.\d{1,9}|,\d\d?)?) ?([^\W\d]+)\.? ?")


class UnclearNumberError(ValueError):
    """A number such as 1,200, whose mark may set off thousands or decimals."""


def parse_number(cell: str, decimal_mark: str = "", point_is_plain: bool = False) -> float | None:
    """The number in a cell, or None. It may be infinite.

    `decimal_mark` is `.` or `,` where it is known. With `point_is_plain`, 1.200 is a decimal
    unless the mark is known to be a comma.
    """
    if isinstance(cell, StoredNumber) or (cell.isascii() and cell.isdigit()):
        return float(cell)
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", plain(cell))
    scale = 0.01 if text.endswith("%") else 1.0
    text = text.removesuffix("%").strip()
    if grouped := _GROUPED.fullmatch(text):
        if grouped[2] or grouped[3] or decimal_mark not in ("", grouped[1]):
            text = text.replace(grouped[1], "")
        elif not decimal_mark and (grouped[1] == "," or not point_is_plain):
            raise UnclearNumberError(text.replace(grouped[1], ""))
    text = text.replace(",", ".")
    return float(text) * scale if _DECIMAL.fullmatch(text) else None


def decimal_mark_of(cells: Iterable[str]) -> str:
    """`.` or `,` if the typed numbers among `cells` agree that it is their decimal mark."""
    marks = set()
    for cell in cells:
        if isinstance(cell, StoredNumber):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            if grouped[2] or grouped[3]:
                marks.add("," if grouped[1] == "." else ".")
        elif decimal := re.fullmatch(r"[+-]?\d+([.,])\d+%?", cell):
            marks.add(decimal[1])
    return marks.pop() if len(marks) == 1 else ""


def exact(number: float) -> Exact:
    """The number that was typed: 0.1 is a tenth, and 0.333333333333333 a third."""
    if number == int(number):
        return int(number)
    typed = Fraction(f"{number:.15g}")
    return typed if typed.denominator <= 10**9 else typed.limit_denominator(10**6)


def spelt_seconds(cell: str, minutes_first: bool = False) -> Exact | None:
    """The seconds in a duration that shows its unit: `1:30`, `1h 30m`, `90 min` or `PT90M`.

    `1:30` is hours and minutes, or with `minutes_first` minutes and seconds.
    """
    text = plain(cell).casefold()
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (Fraction(part or 0) for part in clock.groups())
        total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        return total / 60 if minutes_first and clock[4] is None else total
    if iso := re.fullmatch(r"p(\d+d)?(?:t([\d.hms]+))?", text):
        text = (iso[1] or "") + (iso[2] or "")
    amounts = _AMOUNT.findall(text[:60])
    if not amounts or _AMOUNT.sub("", text) or any(unit not in UNITS for _, unit in amounts):
        return None
    return sum(Fraction(count.replace(",", ".")) * SECONDS[UNITS[unit]] for count, unit in amounts)
