"""The tables `shifts` and `closed`, for machines and lines alike."""

import re
from collections.abc import Callable, Sequence
from datetime import timedelta

from dispatchgym.envs.formats import synonyms
from dispatchgym.envs.formats.amounts import SECONDS, Exact
from dispatchgym.envs.formats.cells import StoredNumber
from dispatchgym.envs.formats.clock import LARGEST, Clock, Place
from dispatchgym.envs.formats.folders import Kind, Tables
from dispatchgym.envs.formats.headers import Columns
from dispatchgym.envs.formats.notes import rows_named
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.text import plain

_WEEKDAYS = [
    "monday montag 一 1",
    "tuesday tues dienstag 二 2",
    "wednesday weds mittwoch 三 3",
    "thursday thur thurs donnerstag 四 4",
    "friday freitag 五 5",
    "saturday samstag 六 6",
    "sunday sonntag 日 天 7",
]
_DAY_NUMBERS = {
    spelling: day
    for day, words in enumerate(_WEEKDAYS)
    for word in words.split()
    for spelling in (word, word[:2], word[:3], word + "s")
}
_DAY_SETS = {
    r"daily|all( days| week)?|every ?day|每天|täglich": "mon-sun",
    r"week ?days?|work(ing)? ?days?|工作日": "mon-fri",
    r"weekends?|周末": "sat-sun",
}
_NEVER = ("", "-", "none", "never", "off", "closed", "无")
_TIME_OF_DAY = re.compile(r"(\d\d?)(?:[:h.]?([0-5]\d)(?::([0-5]\d))?)? ?(?:([ap])\.?m?\.?|h|uhr)?")
_FOR_GOOD_DAYS = 3650

Shift = tuple[int, int, float, float]  # machine, weekday from Monday as 0, from and to in hours
Closing = tuple[int, float, float]  # machine, from and to on the plant's clock
Machines = Callable[[Row], Sequence[int]]  # those that a row is about


def calendar_kinds(resource: str, other_headers: Sequence[str]) -> dict[str, Kind]:
    """The two tables, for a plant whose column of machines or lines is called `resource`."""
    begins = [
        *synonyms.dated("start", "from"),
        "begin",
        "开始",
        "开始时间",
        "开始日期",
        "从",
        "von",
    ]
    ends = [
        *synonyms.dated("end", "to"),
        "until",
        "finish",
        "结束",
        "结束时间",
        "结束日期",
        "到",
        "bis",
    ]
    days = ["day", "weekdays", "weekday", "day of week", "working days", "星期", "工作日", "tage"]
    shifts = Columns(
        {"start": [*begins, "shift start", "opens"], "end": [*ends, "shift end", "closes"]},
        {resource: other_headers, "days": days},
    )
    closed = Columns(
        {"from": [*begins, "closed from", "date", "day", "holiday date", "日期"]},
        {resource: other_headers, "to": [*ends, "closed to", "closed until"]},
        timed=("from", "to"),
    )
    shift_names = [
        "working hours",
        "work hours",
        "opening hours",
        "shift pattern",
        "shift calendar",
    ]
    closed_names = ["holidays", "closures", "closed days", "downtime", "maintenance", "shutdowns"]
    return {
        "shifts": Kind(shifts, [*shift_names, "calendar", "班次", "班制", "schichten"]),
        "closed": Kind(closed, [*closed_names, "停机", "停工", "假期", "节假日", "feiertage"]),
    }


def closed_columns(tables: Tables) -> list[Place]:
    """The columns of the calendars that may hold dates."""
    return [(tables.get("closed"), "from"), (tables.get("closed"), "to")]


def _weekdays(row: Row, resource: str) -> list[int]:
    if "days" not in row.cells:
        row.table.assume("calendar", "with no column days, each shift is worked every day")
        return list(range(7))
    text = plain(row.text("days", "")).casefold()
    if text in _NEVER:
        who = f"{resource} {row.text(resource)!r}" if row.has(resource) else "the plant"
        raise row.fault("days", f"names no day, so by this row {who} is never open")
    for pattern, days in _DAY_SETS.items():
        text = re.sub(rf"(?<![a-z])(?:{pattern})(?![a-z])", days, text)
    text = re.sub(r"\s*(?:[-~\u2013\u2014至到]|\.\.|\b(?:to|thru|through|bis)\b)\s*", "-", text)
    found: list[int] = []
    for part in filter(
        None, re.split(r"[\s/,;|&+\u3001]+|\band\b", re.sub(r"星期|周|\.", "", text))
    ):
        ends = [_DAY_NUMBERS.get(end, -1) for end in part.split("-")]
        if -1 in ends or len(ends) > 2:
            raise row.fault(
                "days", f"must be days such as Mon-Fri or Sat/Sun, not {row.text('days')!r:.40}"
            )
        found += [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]
    if not found:
        raise row.fault("days", "names no day")
    if re.search(r"\d", text):
        row.table.assume("calendar", "day 1 is Monday")
    return sorted(set(found))


def _hour_of_day(row: Row, column: str) -> float:
    text = plain(row.text(column)).casefold()
    if re.fullmatch(r"\d\d?[.,]5|0[.,]\d{3,}", text) or isinstance(row.cells[column], StoredNumber):
        hours = float(text.replace(",", "."))
        if hours < 1:  # a spreadsheet's share of a day
            return round(hours * 1440) / 60
        if hours < 24 and hours % 0.25 == 0:
            return hours
    text = re.sub(r"^(1899|1900|1904|1970)-\d\d-\d\d[ t]", "", text)
    text = {"noon": "12", "midnight": "0", "1 day, 0:00:00": "24"}.get(text, text)
    if clock := _TIME_OF_DAY.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if clock[4] and 1 <= hour <= 12:
            hour = hour % 12 + 12 * (clock[4] == "p")
        if (hours := hour + minute / 60 + second / 3600) <= 24:
            return hours
    raise row.fault(column, f"must be a time of day such as 08:00, not {row.text(column)!r:.40}")


def read_shifts(tables: Tables, clock: Clock, resource: str, machines: Machines) -> list[Shift]:
    """The weekly shifts. Raises `InputError` if the clock has no start to tell the weekday."""
    shifts = []
    for row in tables.rows("shifts"):
        days, hours = (
            _weekdays(row, resource),
            (_hour_of_day(row, "start"), _hour_of_day(row, "end")),
        )
        if clock.start is None:
            raise row.error(
                "shifts need the date of time 0; give it with --set start=YYYY-MM-DD, "
                "or as start in the table plant"
            )
        shifts += [(machine, day, *hours) for machine in machines(row) for day in days]
    return shifts


def _periods(table: Table, clock: Clock) -> dict[Row, tuple[Exact, Exact]]:
    begins, ends = clock.stamps(table, "from"), clock.stamps(table, "to")
    if not begins and not ends:
        return {
            row: (clock.duration(row, "from", None, -LARGEST), clock.duration(row, "to"))
            for row in table
        }
    # An export prints 00:00:00 after every date, where a person who means midnight types 00:00.
    stamps = [*begins.values(), *ends.values()]
    exported = all(stamp.is_midnight for stamp in stamps) and all(
        row.text("to").count(":") != 1 for row in ends
    )
    if exported and any(stamp.has_time for stamp in ends.values()):
        table.assume(
            "calendar", "all dates are at 00:00:00, so they close whole days, the last too"
        )
    if "to" in table.places and (days := [row.position for row in table if not row.has("to")]):
        table.assume("calendar", f"with `to` empty, one day is closed in {rows_named(days)}")
    periods = {}
    for row in table:
        begin = begins.get(row) or clock.dates.read_cell(row, "from")
        end = clock.dates.read_cell(row, "to") if row.has("to") or not begin.is_midnight else begin
        whole_day = end.is_midnight and (exported or not end.has_time or end.moment == begin.moment)
        periods[row] = clock.time_of(begin.moment), clock.time_of(end.moment + timedelta(whole_day))
    return periods


def read_closed(tables: Tables, clock: Clock, resource: str, machines: Machines) -> list[Closing]:
    """Holidays and maintenance. Raises `InputError` for a period that closes a machine for good."""
    table, closings = tables.get("closed"), []
    for row, (begin, end) in (_periods(table, clock) if table else {}).items():
        if end <= begin:
            raise row.fault("to", f"{row.text('to')} is not after from, {row.text('from')}")
        if clock.start and end * SECONDS[clock.unit] > _FOR_GOOD_DAYS * SECONDS["days"]:
            who = f"{resource} {row.text(resource)!r}" if row.has(resource) else "the plant"
            if begin <= 0:
                raise row.error(
                    f"{who} is never open: it is closed for over ten years from the start"
                )
        closings += [(machine, float(begin), float(end)) for machine in machines(row)]
    return closings
