"""Dates as people type them."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.notes import note
from dispatchgym.envs.formats.rows import Row
from dispatchgym.envs.formats.text import plain

ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_ANY_ORDER = ""
_NUMERIC = re.compile(
    r"(?:[^\W\d]{2,9}\.?,? )?(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?!\d)\.?(.*)"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")
_MANY_MONTHS = 6
_SAME_PLAN = timedelta(days=730)  # the dates of one plan are not further apart


class Stamp(NamedTuple):
    """A date, and whether a time of day stood with it."""

    moment: datetime
    has_time: bool

    @property
    def is_midnight(self) -> bool:
        return self.moment.time() == time()


def is_date(text: str) -> bool:
    """Whether a cell is written as a date rather than as a number."""
    text = plain(text)[:100]
    return bool(re.search(r"\d[-/.] ?\d+[-/.] ?\d|年|[A-Za-z]{3}.*\d|\d{8}[T ]\d", text)) and (
        not re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", text)
    )


def _parsed(text: str) -> Stamp | None:
    """Raises `InputError` if the text leaves out a part of the date."""
    from dateutil import parser

    try:
        # Two different defaults show what the text leaves out.
        first, second = (
            parser.parse(text, default=default, ignoretz=True)
            for default in (datetime(2001, 1, 1), datetime(2002, 3, 3, 5))
        )
    except (ValueError, ArithmeticError):
        return None
    if first.date() != second.date():
        raise InputError(f"{text!r:.40} needs a year, a month and a day")
    return Stamp(first.replace(microsecond=0), first == second)


@lru_cache(100_000)
def _readings(typed: str) -> dict[str, Stamp]:
    """What a date means in each order in which it is one."""
    if _ISO.fullmatch(typed):
        with suppress(ValueError):
            return {_ANY_ORDER: Stamp(datetime.fromisoformat(typed), ":" in typed)}
    text = re.sub("[年月]", "-", plain(typed)[:100]).replace("日", " ")
    text = re.sub(r"(上午|下午) ?([\d:]+)", lambda m: m[2] + (" AM", " PM")[m[1] == "下午"], text)
    if not (numeric := _NUMERIC.fullmatch(text)):
        stamp = _parsed(re.sub(r"^(\d{4})\. ?(\d\d?)\. ?(\d\d?)\.?", r"\1-\2-\3", text))
        return {_ANY_ORDER: stamp} if stamp else {}
    parts, found = numeric.group(1, 3, 4), {}
    for order, places in ORDERS.items():
        year, month, day = (parts[place] for place in places)
        if len(year) > 1 and int(month) <= 12 and len(day) <= 2:
            year = year if len(year) == 4 else ("20" if year < "70" else "19") + year
            if stamp := _parsed(f"{year}-{month:0>2}-{day:0>2}{numeric[5]}"):
                found[order] = stamp
    return found


def _readings_or_none(text: str) -> dict[str, Stamp]:
    try:
        return _readings(text)
    except InputError:
        return {}


def _has_short_year(text: str) -> bool:
    numeric = _NUMERIC.fullmatch(plain(text)[:100])
    return not (numeric and len(numeric[4]) == 4)


def _is_monthly(texts: Iterable[str], order: str) -> bool:
    """Whether the dates would be, say, the 3rd of many months, and not many days of March."""
    dates = {_readings(text)[order].moment.date() for text in texts}
    days = {date.day for date in dates}
    return len(dates) >= _MANY_MONTHS and len(days) == 1 and days != {1}


class DateReader:
    """Reads the dates of one input, which settle between them whether the day comes first.

    `texts` are all of them, and `order` is the setting `date_order`.
    """

    def __init__(self, texts: Iterable[str], order: str | None) -> None:
        self.given = order
        readings = {text: found for text in texts if (found := _readings_or_none(text))}
        self.known = [
            found[_ANY_ORDER].moment for found in readings.values() if _ANY_ORDER in found
        ]
        self.orders: dict[bool, list[str]] = {}
        for short in False, True:
            alike = [
                t
                for t, r in readings.items()
                if _ANY_ORDER not in r and _has_short_year(t) == short
            ]
            self.orders[short] = [order] if order else self._settle(alike)
            self.known += [stamp.moment for text in alike for stamp in self._meanings(text)]

    def _settle(self, texts: Collection[str]) -> list[str]:
        orders = [order for order in ORDERS if all(order in _readings(text) for text in texts)]
        if not texts or not orders:
            return list(ORDERS)
        if "year-first" in orders:
            near = [order for order in orders if self._span(texts, order) <= _SAME_PLAN]
            if near == ["year-first"]:
                orders = near
            elif near and "year-first" not in near:
                orders.remove("year-first")
        if {"day-first", "month-first"} <= set(orders):
            if all(re.search(r"\d\. ?\d+\.", plain(text)) for text in texts):
                orders.remove("month-first")  # nobody who writes points puts the month first
            elif len(settled := self.orders.get(False, ())) == 1:
                orders.remove("month-first" if "day-first" in settled else "day-first")
            elif unlikely := [o for o in ("day-first", "month-first") if _is_monthly(texts, o)]:
                orders.remove(unlikely[0])
        unclear = [text for text in texts if len(set(_readings(text).values())) > 1]
        if unclear and len(orders) == 1:
            meant = _readings(unclear[0])[orders[0]].moment
            text = f"dates are {orders[0]}: {unclear[0]} is {meant.day} {meant:%B %Y}"
            note("assumed", "dates", f"{text} (setting date_order)")
        return orders

    def _span(self, texts: Collection[str], order: str) -> timedelta:
        moments = [*self.known, *(_readings(text)[order].moment for text in texts)]
        return max(moments) - min(moments)

    def _meanings(self, text: str) -> set[Stamp]:
        orders = _ANY_ORDER, *self.orders[_has_short_year(text)]
        return {stamp for order, stamp in _readings(text).items() if order in orders}

    def read(self, text: str) -> Stamp:
        """Raises an `InputError` that goes on from the column's name if `text` is no clear date."""
        if not _readings(text):
            raise InputError(f"must be a number or a date, not {text!r:.40}")
        if not (meanings := self._meanings(text)):
            raise InputError(f"{text} is no date with date_order={self.given}")
        if len(meanings) > 1:
            orders = [
                order for order in self.orders[_has_short_year(text)] if order in _readings(text)
            ]
            parts = " or ".join(f"the {order.removesuffix('-first')}" for order in orders)
            flags = " or ".join(f"--set date_order={order}" for order in orders)
            raise InputError(f"{text} could have {parts} first; say which with {flags}")
        return meanings.pop()

    def read_cell(self, row: Row, column: str) -> Stamp:
        """The date in a cell. Raises `InputError` with the row if it is no clear one."""
        text = row.text(column)
        try:
            stamp = self.read(text)
        except InputError as error:
            raise row.fault(column, str(error)) from None
        if not 1900 < stamp.moment.year < 2999:
            raise row.fault(column, f"{text} is in the year {stamp.moment.year}")
        return stamp
