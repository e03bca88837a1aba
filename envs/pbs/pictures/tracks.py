"""Where bodies and shuttles are at any moment, for films of the store.

x counts slots from the entry lanes' first; the shuttles run at -1 and at the number of slots.
y counts lanes as they lie side by side, the return lane included.
"""

from dataclasses import dataclass

import numpy as np

from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.pbs.replay import End, Replay, side_by_side, trip_seconds
from dispatchgym.envs.pbs.schedule import badly_spaced, trips_of

QUEUE = 5  # bodies shown before and after the store
Track = list[tuple[float, float, float]]  # (second, x, y); it runs straight between them


@dataclass(frozen=True)
class Scene:
    caption: str
    bodies: list[tuple[float, float, int]]  # x, y and kind
    shuttles: tuple[float, float]  # the receiving and the delivery shuttle's y
    coming: list[int]  # kinds, the next first
    gone: list[int]  # kinds, the latest first


@dataclass(frozen=True)
class Film:
    """A day's movements. `pages/replay.js` plays the same fields."""

    rows: list[End]
    slots: int
    home: int
    kinds: list[int]
    bodies: list[Track]
    shuttles: list[Track]
    sequence: list[int]  # the bodies as they reach assembly
    badly_spaced: list[int]  # places in that sequence
    end: int

    def scene(self, second: float) -> Scene:
        inside = [n for n, track in enumerate(self.bodies) if track[0][0] <= second < track[-1][0]]
        coming = [self.kinds[n] for n, track in enumerate(self.bodies) if track[0][0] > second]
        gone = [self.kinds[n] for n in self.sequence if self.bodies[n][-1][0] <= second]
        receiver, deliverer = (_at(track, second)[1] for track in self.shuttles)
        return Scene(
            f"second {second:.0f}, {len(gone)} of {len(self.kinds)} delivered",
            [(*_at(self.bodies[n], second), self.kinds[n]) for n in inside],
            (receiver, deliverer),
            coming[:QUEUE],
            gone[::-1][:QUEUE],
        )


def _at(track: Track, second: float) -> tuple[float, float]:
    seconds, xs, ys = zip(*track, strict=True)
    return float(np.interp(second, seconds, xs)), float(np.interp(second, seconds, ys))


def _extend(
    track: Track, first: tuple[float, float, float], then: tuple[float, float, float]
) -> None:
    """One more slot along a lane. A body that rolls on needs no corner in its track."""
    if len(track) > 1 and track[-1] == first and abs(track[-2][1] - first[1]) >= 1:
        before = track[-2]
        pace = (first[0] - before[0]) / abs(first[1] - before[1])
        if before[2] == first[2] and pace == then[0] - first[0]:
            track[-1] = then
            return
    track += [then] if track[-1] == first else [first, then]


def film(problem: Problem, solution: Solution) -> Film:
    day, settings = problem.instance, problem.settings
    rows, slots, home = side_by_side(settings), settings.slots, settings.home - 1
    trips = trips_of(settings, solution)
    replay = Replay(day, settings, trips, problem.events)
    bodies: list[Track] = [[] for _ in day.names]
    shuttles: list[Track] = [[(0, -1, home)], [(0, slots, home)]]
    seen = 0
    for second in replay:
        for trip, body in replay.made[seen:]:
            x, edge = (slots, slots - 1) if trip.delivers else (-1, 0)
            source, target = (rows.index(e) if e in rows else home for e in trip[1:])
            pickup, drop, back = (second + s for s in trip_seconds(settings, *trip[1:]))
            stops = (second, home), (pickup, source), (drop, target), (back, home)
            shuttles[trip.delivers] += [(at, x, y) for at, y in stops]
            if bodies[body]:
                bodies[body].append((pickup, edge, source))
            bodies[body] += [(pickup, x, source), (drop, x, target), (drop, edge, target)]
        seen = len(replay.made)
        for end, lane in replay.lanes.items():
            arrives = second + settings.slot_time
            for slot, rider in enumerate(lane.bodies):
                if rider is not None and lane.arrives_at[slot] == arrives:
                    x, step = (slots - 1 - slot, -1) if end == "return" else (slot, 1)
                    y = rows.index(end)
                    _extend(bodies[rider], (second, x, y), (arrives, x + step, y))
    faults = badly_spaced(day.hybrid[replay.delivered].tolist(), settings.hybrid_gap)
    kinds = day.kinds.tolist()
    return Film(rows, slots, home, kinds, bodies, shuttles, replay.delivered, faults, replay.second)
