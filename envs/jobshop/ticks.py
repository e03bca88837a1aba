"""Decimal times as whole numbers of *ticks*, so that every sum and comparison is exact."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.notes import note

MAX_TIME = 10**10  # ticks; with 200,000 operations, every sum of times is exact in a float64
MAX_MOMENT = 10**15
MAX_TICKS = 10**9
_ROUNDED_TICKS = (3_600_000, 360_000, 36_000, 3600, 60, 1)

Time = int | float | Fraction | Decimal


def exactly(time: object) -> int | Fraction:
    """The number that was meant: 0.1 is a tenth, and 8.333333333333334 is 25/3."""
    if isinstance(time, Fraction | int):
        return time
    if isinstance(time, Integral):
        return int(time)
    if not isinstance(time, Real | Decimal) or not math.isfinite(time):
        raise InputError(f"a time must be a number, not {time!r:.40}")
    typed = Fraction(str(time))
    if typed.denominator <= 10**6:
        return typed
    simple = typed.limit_denominator(86_400)
    return simple if abs(simple - typed) <= abs(typed) * 1e-14 else typed


def ticks_for(durations: Iterable[Time], moments: Iterable[Time], at_least: int = 1) -> int:
    """The fewest ticks to a unit of time, a multiple of `at_least`, that make these times whole.

    If the longest would then have too many, it gives a number to round to, with a note.
    """
    lasting, named = ([exactly(time) for time in set(times)] for times in (durations, moments))
    room = min(
        MAX_TIME / max([1.0, *(abs(float(time)) for time in lasting)]),
        MAX_MOMENT / max([1.0, *(abs(float(time)) for time in named)]),
        MAX_TICKS,
    )
    needed = 1
    for denominator in {time.denominator for time in lasting + named}:
        needed = min(math.lcm(needed, denominator), MAX_TICKS + 1)
        if needed > max(room, 1):
            rounded = next((ticks for ticks in _ROUNDED_TICKS if ticks <= room), 1)
            text = f"the times have too many decimals, and are rounded to 1/{rounded} of their unit"
            note("assumed", "unit", text)
            return rounded
    finer = math.lcm(needed, at_least)
    return finer if finer <= room else needed


def in_ticks(time: Time, ticks: int) -> int:
    return time * ticks if type(time) is int else round(exactly(time) * ticks)
