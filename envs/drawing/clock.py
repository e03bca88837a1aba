"""A plant's times as people read them: as dates where the plant has a start, and with units."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

from dispatchgym.envs.core.calendars import SECONDS_PER_UNIT, parse_start

SYMBOLS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d"}
FURTHEST = 10**10  # seconds from the start; beyond that a time stays a number


def amount(value: float) -> str:
    """A number with at most two decimals, unless that would hide it."""
    return f"{value:.2g}" if 0 < abs(value) < 0.01 else f"{value:.2f}".rstrip("0").rstrip(".")


def day_text(day: datetime) -> str:
    return f"{day:%a} {day.day} {day:%b}"


@dataclass(frozen=True)
class Clock:
    """`unit` is seconds, minutes, hours or days, or empty. `start` is the date of time 0."""

    unit: str = ""
    start: datetime | None = None

    @classmethod
    def of(cls, unit: str, start: str) -> Self:
        """From an instance's fields, either of which may be empty."""
        return cls(unit, parse_start(start).replace(tzinfo=None) if start else None)

    @property
    def seconds(self) -> float:
        """In one unit of time."""
        return SECONDS_PER_UNIT[self.unit]

    @property
    def day(self) -> float | None:
        """The length of a day, if times have a unit."""
        return SECONDS_PER_UNIT["days"] / self.seconds if self.unit else None

    def reaches(self, time: float) -> bool:
        """Whether `time` has a date."""
        return isinstance(self.moment(time), datetime)

    def moment(self, time: float, decimals: int = 0) -> datetime | float:
        """`time` as a date, to so many decimals of a second; or as it is, if it has none."""
        if self.start is None or abs(seconds := time * self.seconds) > FURTHEST:
            return time
        try:
            return self.start + timedelta(seconds=round(seconds, decimals))
        except OverflowError:
            return time

    def time(self, moment: datetime) -> float:
        """The inverse of `moment`, for a clock with a start."""
        assert self.start is not None
        return (moment - self.start).total_seconds() / self.seconds

    def text(self, moment: datetime | float) -> str:
        """A date, or a time as a date where it has one."""
        if not isinstance(moment, datetime):
            moment = self.moment(moment)
        if isinstance(moment, datetime):
            return f"{day_text(moment)} {moment:%Y %H:%M}"
        return f"{amount(moment)} {SYMBOLS.get(self.unit, '')}".strip()

    def span(self, length: float) -> str:
        """A length of clock time, such as `2 d 3 h` or `45 min`; without dates, in the unit."""
        if self.start is None:
            return self.text(length)
        seconds = length * self.seconds
        if seconds < 59.5:
            return f"{amount(seconds)} s"
        hours, minutes = divmod(round(seconds / 60), 60)
        parts = {"h": hours, "min": minutes}
        if hours >= 48:
            parts = dict(zip("dh", divmod(round(seconds / 3600), 24), strict=True))
        return " ".join(f"{count} {symbol}" for symbol, count in parts.items() if count)
