"""Calendars in plain Python, for the checkers and the charts. The kernels do not use this."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

from dispatchgym.envs.core.calendars import Calendars

SLIGHT = 1e-6
Period = tuple[Any, Any]


def _joined(periods: Iterable[Period]) -> list[Period]:
    joined: list[Period] = []
    for since, until in sorted(periods):
        if joined and since <= joined[-1][1] + SLIGHT:
            joined[-1] = joined[-1][0], max(until, joined[-1][1])
        else:
            joined.append((since, until))
    return joined


class OpenHours:
    """When one machine or line (counted from 0) can work.

    `outages` are further periods in which it cannot. With `ticks`, the calendar's times and the
    outages are multiplied by it and made whole, and all arguments and results are in ticks.
    """

    def __init__(
        self,
        calendars: Calendars | None,
        machine: int,
        outages: Iterable[Period] = (),
        ticks: int | None = None,
    ) -> None:
        def scaled(time: float) -> Any:
            return time if ticks is None else round(time * ticks)

        shifts, closed = (rows.tolist() for rows in (calendars or Calendars()).rows_of(machine))
        self._closed = _joined((scaled(a), scaled(b)) for a, b in [*closed, *outages])
        self._reopenings = [until for _, until in self._closed]
        self._week = week = scaled(calendars.week) if calendars else 0
        firsts = [(scaled(a) % week, scaled(b) - scaled(a)) for a, b in shifts]
        around = _joined(
            (a + turn * week, a + turn * week + length)
            for a, length in firsts
            for turn in (-1, 0, 1)
        )
        gapless = any(b - a >= week - SLIGHT for a, b in around)
        self._shifts = [(a, b) for a, b in around if -SLIGHT <= a < week - SLIGHT and not gapless]

    def stretches(self, since: Any) -> Iterator[Period]:
        """The open periods from `since` on, without end."""
        for index in range(bisect_right(self._reopenings, since), len(self._closed)):
            closes, reopens = self._closed[index]
            yield from self._shifts_within(since, closes)
            since = reopens
        yield from self._shifts_within(since, math.inf)

    def _shifts_within(self, since: Any, until: Any) -> Iterator[Period]:
        if until - since <= SLIGHT:
            return
        if not self._shifts:
            yield since, until
            return
        first = int(since // self._week)
        reaches_over = self._shifts[-1][1] > self._week
        for week in count(first - reaches_over):
            for opens, closes in self._shifts:
                opens, closes = opens + week * self._week, closes + week * self._week
                if opens >= until - SLIGHT:
                    return
                if closes > since + SLIGHT:
                    yield max(opens, since), min(closes, until)

    def work(self, since: Any, amount: Any) -> Period:
        """The first and the last moment of work that is due at `since` and pauses when it must."""
        stretches = self.stretches(since)
        opens, closes = next(stretches)
        start = opens
        while opens + amount > closes + SLIGHT:
            amount -= closes - opens
            opens, closes = next(stretches)
        return start, opens + amount

    def closed_within(self, since: Any, until: Any) -> list[Period]:
        """The periods between two moments in which it cannot work."""
        periods = []
        for opens, closes in self.stretches(since):
            if opens > since:
                periods.append((since, min(opens, until)))
            if closes >= until:
                break
            since = closes
        return periods
