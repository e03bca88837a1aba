"""Dates as people type them."""

import re
from datetime import datetime, time

from dispatchgym.envs.formats.tables import Row
from dispatchgym.envs.formats.text import plain

_YEAR_FIRST = re.compile(r"(?:19|2[01])\d\d(?:\D|\d{4}\b)")


def is_date(text: str) -> bool:
    """Whether a cell is written as a date rather than as a number."""
    text = plain(text)
    return bool(
        re.search(r"\d[-/.]\d+[-/.]\d{2,4}\b|\d{4}[-/.]\d+[-/.]\d|年|[A-Za-z]{3}.*\d", text)
    ) and (not re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", text))


def read_date(row: Row, column: str, date_order: str | None, clock: time) -> datetime:
    """`clock` is the time of day of a date that has none. Midnight counts as none."""
    from dateutil import parser

    typed = row.text(column)
    text = re.sub("[年月]", "-", plain(typed)).replace("日", " ")
    day_first = [False, True] if date_order is None else [date_order == "day-first"]
    if _YEAR_FIRST.match(text):
        day_first = [False]
    try:
        # Two different defaults show whether the text leaves out a part of the date.
        readings = [
            [
                parser.parse(text, default=default, dayfirst=first, ignoretz=True)
                for first in day_first
            ]
            for default in (datetime(2001, 1, 1), datetime(2002, 3, 3))
        ]
    except (ValueError, ArithmeticError):
        raise row.error(f"{column} must be a number or a date, not {typed!r:.40}") from None
    if readings[0] != readings[1]:
        raise row.error(f"{column} {typed!r:.40} needs a year, a month and a day")
    if len(set(readings[0])) > 1:
        raise row.error(
            f"{column} {typed} could have the day or the month first; "
            "set date_order to day-first or month-first"
        )
    moment = readings[0][0]
    if date_order and (numeric := re.match(r"(\d\d?)[-/.]\d\d?[-/.]\d", text)):
        first = moment.day if date_order == "day-first" else moment.month
        if int(numeric[1]) != first:  # dateutil takes the order only as a hint
            raise row.error(f"{column} {typed} is no date with date_order={date_order}")
    return datetime.combine(moment, clock) if moment.time() == time() else moment
