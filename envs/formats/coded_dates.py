"""Dates that stand as plain numbers, such as 20260504 or a spreadsheet's 46146."""

import re
from datetime import datetime, timedelta

from dispatchgym.envs.formats.dates import is_date
from dispatchgym.envs.formats.notes import rows_named
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.text import plain

SERIAL_ZERO = datetime(1899, 12, 30)  # spreadsheets count days from there
_SERIAL_DAYS = range(36_526, 55_000)  # the years 2000 to 2050
_SAME_PLAN_DAYS = 750
_MONTH_DAY = r"(0[1-9]|1[0-2])([0-2]\d|3[01])"
_YEAR_FIRST = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?(?:\.0+)?")
_YEAR_LAST = re.compile(r"([0-3]?\d)([0-3]\d)(20[1-4]\d)")
_SHORT = re.compile(rf"[23]\d{_MONTH_DAY}|[0-3]\d[0-3]\d[23]\d")
# What programs write where there is no date.
_NO_DATE = re.compile(
    r"(?i)[-\u2013\u2014]+|n/?a|null|none|nat|nan|0{8}|00\D00\D0000|0000\D00\D00.*"
    r"|(9999|2999)\D?12\D?31.*|(31\D12|12\D31)\D9999.*|(1900|1753|0001)-01-01.*|0?1\D0?1\D1900.*"
)


def clear_placeholders(table: Table, column: str) -> None:
    """Empty the cells that stand for no date, such as `n/a` and 9999-12-31."""
    rows = [row for row in table if _NO_DATE.fullmatch(plain(row.text(column, "")))]
    if rows:
        where = rows_named([row.position for row in rows])
        table.assume("dates", f"{column} {rows[0].text(column):.30} in {where} means no date")
    for row in rows:
        row.cells[column] = ""


def spelt_out(text: str) -> str:
    """A date of 8, 12 or 14 digits with dashes, and any other text as it is."""
    first, last = _YEAR_FIRST.fullmatch(plain(text)), _YEAR_LAST.fullmatch(plain(text))
    if first and (int(first[2]) <= 12 or not last):
        clock = f" {first[4]}:{first[5]}:{first[6] or '00'}" if first[4] else ""
        return "-".join(first.groups()[:3]) + clock
    return "-".join(last.groups()) if last else text


def from_serial(days: float) -> str:
    """The date that a spreadsheet means by a number."""
    moment = SERIAL_ZERO + timedelta(minutes=round(days * 1440))
    return str(moment.date() if days == int(days) else moment)


def _numbers(table: Table, column: str) -> list[Row]:
    """The rows with a number other than 0, unless the header's unit shows that they are times."""
    if table.header(column).unit and "date" not in table.header(column).whole:
        return []
    return [row for row in table if row.has(column) and row.cells[column] != "0"]


def _rewrite(table: Table, column: str, dates: dict[Row, str]) -> None:
    row, date = next(iter(dates.items()))
    table.assume("dates", f"{column} holds dates: {row.text(column)} is {date}")
    for row in table:
        row.cells[column] = dates.get(row, "")


def decode_digits(table: Table, column: str, date_order: str | None) -> None:
    """Rewrite dates such as 20260504. Six digits are refused unless `date_order` is given."""
    rows = _numbers(table, column)
    dates = {row: spelt_out(row.text(column)) for row in rows}
    if rows and all(_SHORT.fullmatch(text) and int(text) % 100 for text in dates.values()):
        if not date_order:
            raise rows[0].fault(
                column,
                f"{dates[rows[0]]} looks like a date with a two-digit year; say how to read it "
                "with --set date_order=year-first or the like, or name its unit in the header",
            )
        dates = {row: f"{text[:2]}-{text[2:4]}-{text[4:]}" for row, text in dates.items()}
    coded = {row: date for row, date in dates.items() if date != row.text(column)}
    # Among other long numbers, one that starts with 20 is only a number.
    others = (text for row, text in dates.items() if row not in coded and not is_date(text))
    if coded and not any(re.fullmatch(r"\d{5,7}|[3-9]\d{7}", text) for text in others):
        _rewrite(table, column, dates)


def decode_serials(table: Table, column: str, unit: str, known: list[datetime]) -> None:
    """Rewrite a spreadsheet's day numbers if they are near a `known` date, or else refuse them.

    `unit` is the plant's, where it is stated. Minutes and seconds may well be as large.
    """
    rows = _numbers(table, column)
    if not rows or not all(
        re.fullmatch(r"[3-5]\d,?\d{3}([.,]\d+)?", r.cells[column]) for r in rows
    ):
        return
    days = {row: row.number(column) for row in rows}
    first, last = min(days.values()), max(days.values())
    if int(first) not in _SERIAL_DAYS or int(last) not in _SERIAL_DAYS:
        return
    like_times = last - first > _SAME_PLAN_DAYS or not any(day % 60 for day in days.values())
    if like_times and "date" not in table.header(column).whole and unit not in ("hours", "days"):
        return
    date = SERIAL_ZERO + timedelta(days[rows[0]])
    if not any(abs((date - other).days) <= _SAME_PLAN_DAYS for other in known):
        raise rows[0].fault(
            column,
            f"{rows[0].text(column)} looks like a date ({date:%Y-%m-%d}) that a spreadsheet shows "
            "as a number. If these are dates, give a start near them with --set start=YYYY-MM-DD; "
            f"if they are times, name their unit in the header, as in `{column} (minutes)`",
        )
    _rewrite(table, column, {row: from_serial(day) for row, day in days.items()})
