"""The plant's clock: its unit of time and its time 0, and cells as times on it."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from fractions import Fraction
from typing import get_args

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats import coded_dates, synonyms
from dispatchgym.envs.formats.amounts import SECONDS, Exact, exact, spelt_seconds
from dispatchgym.envs.formats.dates import DateReader, Stamp, is_date
from dispatchgym.envs.formats.folders import Kind, Tables
from dispatchgym.envs.formats.headers import UNITS, Columns, folded
from dispatchgym.envs.formats.notes import note, rows_named
from dispatchgym.envs.formats.reading import DatedSettings, TimeUnit
from dispatchgym.envs.formats.rows import Row, Table

PLANT = Kind(
    Columns(
        required={},
        optional={
            "start": [
                *synonyms.dated("start", "plan start", "horizon start"),
                "开始时间",
                "开始日期",
            ],
            "time_unit": [*synonyms.TIME_UNIT, "unit", "units"],
            "objective": ["goal", "目标"],
        },
    ),
    ["工厂", "settings", "parameters"],
    has_one_row=True,
)
LARGEST = 1e12
_DAY = timedelta(days=1)
_PLANT_UNITS = {unit: unit for unit in get_args(TimeUnit)}
_ZONE = re.compile(r":[\d.]+ ?(Z|UTC|GMT|[+-]\d\d:?\d\d)$")
_NOTHING = ("", "-", "\u2013", "\u2014")

Place = tuple[Table | None, str]  # a table that may be missing, and one of its columns


def _unit_in(row: Row) -> str:
    unit = UNITS.get(folded(row.text("time_unit")), "")
    return unit if unit in _PLANT_UNITS else row.choice("time_unit", _PLANT_UNITS)


class Clock:
    """Turns cells into exact times in one `unit`, counted from one `start`.

    Args:
        lasting: the columns of durations whose header may set the unit, best first.
        dated: every column that may hold dates. Those called `release` can set the start.
        day_begins: the time of day of a start that has none.
    """

    def __init__(
        self,
        tables: Tables,
        settings: DatedSettings,
        lasting: Sequence[Place],
        dated: Sequence[Place],
        day_begins: time = time(),
    ) -> None:
        self.settings, self.day_begins = settings, day_begins
        self._durations: dict[object, Exact] = {}
        self.plant = next(iter(tables.rows("plant")), None)
        timed = [
            (table, column) for table, column in (*lasting, *dated) if table and table.has(column)
        ]
        self.stated_unit = self._stated_unit(timed)
        self.unit = self.stated_unit or "hours"
        self.needs_unit = False  # whether any time was converted to the unit
        columns = [(table, column) for table, column in dated if table and table.has(column)]
        self.dates = self._date_reader(columns)
        self.start, self.start_is_stated = self._start(columns)

    def _stated_unit(self, columns: list[tuple[Table, str]]) -> str:
        own = _unit_in(self.plant) if self.plant and self.plant.has("time_unit") else ""
        if self.settings.time_unit or own:
            return self.settings.time_unit or own
        for table, column in columns:
            row = next(row for row in table if row.has(column))
            cell = coded_dates.spelt_out(row.cells[column])
            if (unit := self._unit_of(row, column)) and (spelt_seconds(cell) or not is_date(cell)):
                return {"weeks": "days", "milliseconds": "seconds"}.get(unit, unit)
        return ""

    @staticmethod
    def _unit_of(row: Row, column: str) -> str:
        named = row.table.unit or row.table.header(column).unit or UNITS.get(column, "")
        return named or (_unit_in(row) if row.has("time_unit") else "")

    def _date_reader(self, columns: list[tuple[Table, str]]) -> DateReader:
        order, starts = self.settings.date_order, [self.settings.start or ""]
        if self.plant and self.plant.has("start"):
            typed = self.plant.text("start")
            serial = re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", typed)
            self.plant.cells["start"] = (
                coded_dates.from_serial(self.plant.number("start")) if serial else typed
            )
            starts.append(self.plant.cells["start"])
        for table, column in columns:
            if column not in ("from", "to"):  # a closing with no end is not one of a single day
                coded_dates.clear_placeholders(table, column)
            coded_dates.decode_digits(table, column, order)
        cells = dict.fromkeys(row.text(column, "") for table, column in columns for row in table)
        reader = DateReader([*map(coded_dates.spelt_out, starts), *filter(is_date, cells)], order)
        for table, column in columns:
            coded_dates.decode_serials(table, column, self.stated_unit, reader.known)
        return reader

    def _start(self, columns: list[tuple[Table, str]]) -> tuple[datetime | None, bool]:
        setting = self.settings.start
        releases = [
            self.dates.read_cell(row, "release")
            for table, column in columns
            for row in table
            if column == "release" and is_date(row.text("release", ""))
        ]
        if self.plant and self.plant.has("start"):
            self.plant.cells["start"] = coded_dates.spelt_out(self.plant.text("start"))
            start = self._at(self.dates.read_cell(self.plant, "start"))
            source = "the table plant gives"
        elif releases:
            start, source = min(map(self._at, releases)), "the earliest release is"
            note("assumed", "start", f"time 0 is the earliest release, {start:%Y-%m-%d %H:%M}")
        elif setting:
            try:
                return self._at(self.dates.read(coded_dates.spelt_out(setting))), True
            except InputError as error:
                cause = str(error).replace("a number or ", "")
                raise InputError(f"the setting start {cause}") from None
        else:
            return None, False
        if setting:
            note("ignored", "start", f"the setting start, since {source} {start:%Y-%m-%d %H:%M}")
        return start, bool(self.plant and self.plant.has("start"))

    def _at(self, stamp: Stamp) -> datetime:
        return (
            datetime.combine(stamp.moment, self.day_begins) if stamp.is_midnight else stamp.moment
        )

    def finish(self) -> str:
        """The start as an instance holds it. Notes the unit if it had to be assumed."""
        if not self.stated_unit and (self.needs_unit or self.start):
            note("assumed", "unit", "times are in hours (setting time_unit)")
        return self.start.isoformat(" ") if self.start else ""

    @property
    def known_unit(self) -> str:
        """The unit, or nothing if the times are mere numbers."""
        return self.unit if self.stated_unit or self.needs_unit or self.start else ""

    def duration(
        self, row: Row, column: str, default: Exact | None = None, lowest: float = 0
    ) -> Exact:
        """A cell in the clock's unit. A plain number is in its header's unit, if that names one."""
        cell = row.cells.get(column, "")
        if default is not None and cell in _NOTHING:
            return default
        key = row.table, column, cell, type(cell), row.cells.get("time_unit")
        if (known := self._durations.get(key)) is None:
            known = self._durations[key] = self._duration(row, column, lowest)
        return known

    def _duration(self, row: Row, column: str, lowest: float) -> Exact:
        text, header = row.text(column), row.table.header(column)
        minutes_first = bool(re.search(r"(?i)(?<![:\w])mm?:ss", header.text))
        shows_unit = not text[-1].isdigit() or ":" in text
        if shows_unit and (row.table.decimal_mark or row.table.typed_mark) == ",":
            text = re.sub(r"^([1-9]\d{0,2})\.(\d{3})(?!\d)", r"\1\2", text)  # 1.200 s
        if shows_unit and (seconds := spelt_seconds(text, minutes_first)) is not None:
            row.table.used[column] = "m:ss" if minutes_first else "h:mm" * (":" in text)
            return self._from_seconds(seconds)
        number, unit = exact(row.number(column, None, lowest, LARGEST)), self._unit_of(row, column)
        row.table.used[column] = unit or self.known_unit
        return number if unit in ("", self.unit) else self._from_seconds(number * SECONDS[unit])

    def _from_seconds(self, seconds: Exact) -> Exact:
        self.needs_unit = True
        value = Fraction(seconds) / SECONDS[self.unit]
        return value.numerator if value.denominator == 1 else value

    def time_of(self, moment: datetime) -> Exact:
        """A date on the clock, which must have a start."""
        assert self.start
        return self._from_seconds(round((moment - self.start).total_seconds()))

    def stamps(self, table: Table, column: str) -> dict[Row, Stamp]:
        """The dates in a column, by row; none if it holds numbers. It may not hold both."""
        rows = [row for row in table if row.has(column)]
        found = {
            row: self.dates.read_cell(row, column) for row in rows if is_date(row.text(column))
        }
        if any(_ZONE.search(row.cells[column]) for row in found):
            table.assume("dates", "time zones are left out, so all times are the plant's own")
        if found and self.start is None:
            raise next(iter(found)).fault(
                column,
                "is a date, but there is no start to count from; "
                "give one with --set start=YYYY-MM-DD, or in the table plant",
            )
        for row in rows:
            timeless = ":" in row.cells[column] and self.start and self.start.time() != time()
            if row not in found and (
                found or timeless or (self.start and not self.start_is_stated)
            ):
                raise row.fault(
                    column, f"must be a date like the others, not {row.text(column)!r:.40}"
                )
        return found

    def _times(
        self, table: Table, column: str, moments: dict[Row, datetime], lowest: float
    ) -> dict[Row, Exact]:
        if moments:
            table.used[column] = "dates"
            return {row: self.time_of(moment) for row, moment in moments.items()}
        return {row: self.duration(row, column, None, lowest) for row in table if row.has(column)}

    def releases(self, table: Table, day_begins: time = time()) -> dict[Row, Exact]:
        """The rows' releases, where they have one. A whole day is released at `day_begins`."""
        stamps = self.stamps(table, "release")
        days = _whole_days(stamps)
        if days and day_begins != time():
            table.assume("dates", f"a release without a time of day is at {day_begins:%H:%M}")
        moments = {
            row: datetime.combine(stamp.moment, day_begins) if row in days else stamp.moment
            for row, stamp in stamps.items()
        }
        return self._times(table, "release", moments, 0)

    def dues(self, table: Table, column: str, usually: str = "end-of-day") -> dict[Row, Exact]:
        """The rows' due dates or deadlines. `usually` stands in for the setting `due_at`."""
        stamps = self.stamps(table, column)
        days, at_end = _whole_days(stamps), (self.settings.due_at or usually) == "end-of-day"
        if days and not self.settings.due_at:
            when = "the end of that day" if at_end else "00:00"
            table.assume("dates", f"a {column} date without a time means {when} (setting due_at)")
        if early := [
            row.position for row, s in stamps.items() if s.is_midnight and row not in days
        ]:
            table.assume("dates", f"{column} is at 00:00, the day's start, in {rows_named(early)}")
        moments = {row: s.moment + _DAY * (at_end and row in days) for row, s in stamps.items()}
        return self._times(table, column, moments, -LARGEST)

    def objective(self, names: Sequence[str]) -> str:
        """The objective that the table `plant` gives, or nothing."""
        if self.plant and self.plant.has("objective"):
            return self.plant.choice("objective", {name: name for name in names})
        return ""


def _whole_days(stamps: dict[Row, Stamp]) -> set[Row]:
    """The dates without a time of day. A column with nothing but midnights has none at all."""
    if all(stamp.is_midnight for stamp in stamps.values()):
        return set(stamps)
    return {row for row, stamp in stamps.items() if not stamp.has_time}
