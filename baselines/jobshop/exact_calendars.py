"""Calendars in the CP-SAT model.

A machine's own clock counts only its open time, so its work and changeovers never pause there.
An operation's times on the plant's clock follow by adding the closed periods that lie before.
"""

from itertools import pairwise
from typing import Any

from dispatchgym.envs.core.calendars import open_before, stretch_at
from dispatchgym.envs.jobshop.model import ShopModel


class OwnClock:
    """Of one calendar, as far as `horizon` on the plant's."""

    def __init__(self, shop: ShopModel, machine: int, horizon: int) -> None:
        self._calendar = shop.machines[machine], shop.stretches
        self.openings: list[tuple[int, int]] = []  # on this clock, and by how much it is behind
        closes = 0.0
        while not self.openings or closes <= horizon:
            opens, closes = stretch_at(*self._calendar, closes)
            self.openings.append((self.reading(opens), int(opens) - self.reading(opens)))

    def reading(self, time: float) -> int:
        return int(open_before(*self._calendar, float(time)))

    def tie(self, model: Any, option: Any, used: Any, times: tuple[Any, Any], latest: int) -> Any:
        """The start on this clock of an option that, if used, has these start and end."""
        time, last = int(option.time), self.reading(latest)
        own = model.new_int_var(0, last, "")
        model.add(own + time <= last).only_enforce_if(used)
        gaps, starts, ends = [], [], []
        for (_, earlier), (reading, behind) in pairwise(self.openings):
            if reading > last:
                break
            gaps.append(behind - earlier)
            starts.append(_at_least(model, own, reading))
            if option.room or not time:
                model.add(own + time <= reading).only_enforce_if(used, ~starts[-1])
                ends.append(starts[-1])
            else:
                ends.append(_at_least(model, own, reading - time + 1))
        for moment, length, passed in zip(times, (0, time), (starts, ends), strict=True):
            closed = sum(gap * literal for gap, literal in zip(gaps, passed, strict=True))
            model.add(moment == own + length + self.openings[0][1] + closed).only_enforce_if(used)
        return own


def _at_least(model: Any, variable: Any, value: int) -> Any:
    literal = model.new_bool_var("")
    model.add(variable >= value).only_enforce_if(literal)
    model.add(variable < value).only_enforce_if(~literal)
    return literal
