"""Stretches of time, each a begin and an end, in sorted lists without overlaps."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

Stretch = tuple[float, float]
_SLIVER = 1e-9  # what rounding leaves between two stretches that touch


def merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    """Any stretches as such a list."""
    found: list[Stretch] = []
    for begin, end in sorted(stretches):
        if found and begin <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((begin, end))
    return found


def outside(stops: Sequence[Stretch], begin: float, end: float) -> list[Stretch]:
    """What `stops` leave of the time from `begin` to `end`."""
    pieces = []
    for place in range(bisect_right(stops, begin, key=lambda stop: stop[1]), len(stops)):
        if stops[place][0] >= end:
            break
        pieces.append((begin, stops[place][0]))
        begin = stops[place][1]
    return [(a, b) for a, b in (*pieces, (begin, end)) if b - a > _SLIVER]


def length(stretches: Iterable[Stretch]) -> float:
    return sum(end - begin for begin, end in stretches)
