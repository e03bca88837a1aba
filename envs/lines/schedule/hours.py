"""When one line can work, for the checker."""

from itertools import takewhile

from dispatchgym.envs.core.calendars import Calendars
from dispatchgym.envs.core.events import worked
from dispatchgym.envs.core.open_hours import SLIGHT, OpenHours, Period


class LineHours:
    """A line works while it is open and not down."""

    def __init__(self, calendars: Calendars | None, line: int, outages: list[Period]) -> None:
        self.outages, self.closes = outages, calendars is not None
        self._open, self._up = OpenHours(calendars, line), OpenHours(calendars, line, outages)
        self.longest_stretch = float("inf")  # of those that keep coming
        if calendars is not None and len(calendars.rows_of(line)[0]):
            usual = OpenHours(Calendars(calendars.shifts, week=calendars.week), line)
            two_weeks = takewhile(lambda own: own[0] < 2 * calendars.week, usual.stretches(0))
            self.longest_stretch = max(closes - opens for opens, closes in two_weeks)

    def work(self, since: float, amount: float, room: float = 0.0) -> Period:
        """The first and the last moment of work that needs `room` before a closing to start."""
        if not self.closes:
            return worked(self.outages, since, amount)
        while room:
            since = self.next_moment(since)
            _, closes = next(self._open.stretches(since))
            if closes - since >= room - 2 * SLIGHT:
                break
            since = closes
        return self._up.work(since, amount)

    def next_moment(self, since: float) -> float:
        """At which it can work."""
        return self.work(since, 0)[0]

    def closed(self, since: float, until: float) -> list[Period]:
        return self._open.closed_within(since, until) if self.closes and since < until else []

    def open_time(self, since: float, until: float) -> float:
        return until - since - sum(end - start for start, end in self.closed(since, until))
