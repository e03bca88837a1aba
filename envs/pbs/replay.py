"""The checker's replay of trips, second by second. It shares no logic with the kernel."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from dispatchgym.envs.core.errors import BrokenRuleError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.pbs.conveyor import Conveyor
from dispatchgym.envs.pbs.instance import Day, StoreSettings

End = int | Literal["paint", "return", "assembly"]


class Trip(NamedTuple):
    start: int
    source: End
    target: End

    @property
    def delivers(self) -> bool:
        """Whether it is the delivery shuttle's."""
        return isinstance(self.source, int)


def side_by_side(settings: StoreSettings) -> list[End]:
    lanes: list[End] = [*range(1, settings.lanes + 1)]
    lanes.insert(settings.home, "return")
    return lanes


def trip_seconds(settings: StoreSettings, source: End, target: End) -> tuple[int, int, int]:
    """From a trip's start to its pickup, to its drop and to being home again."""
    lanes = side_by_side(settings)
    home = lanes.index(settings.home)
    there, onward = (lanes.index(end) if end in lanes else home for end in (source, target))
    pickup = abs(there - home) * settings.shuttle_time
    drop = pickup + abs(onward - there) * settings.shuttle_time
    return pickup, drop, drop + abs(home - onward) * settings.shuttle_time


@dataclass
class Shuttle:
    name: str
    trips: deque[Trip]
    body: int | None = None  # from the start of its trip to the drop
    target: End = "assembly"
    pickup_at: int = 0
    drop_at: int = 0
    home_at: int = 0


class Replay:
    """Iterating gives each second once all its events are done, or raises `BrokenRuleError`."""

    def __init__(
        self, day: Day, settings: StoreSettings, trips: list[Trip], events: Events | None = None
    ) -> None:
        self.day, self.settings = day, settings
        self.arrivals = day.arrivals(settings, events).tolist()
        self.entry_lanes = range(1, settings.lanes + 1)
        ends: list[End] = [*self.entry_lanes, "return"]
        self.lanes = {end: Conveyor(settings.slots, settings.slot_time) for end in ends}
        ordered = sorted(trips, key=lambda trip: trip.start)
        self.deliverer = Shuttle("delivery", deque(t for t in ordered if t.delivers))
        self.receiver = Shuttle("receiving", deque(t for t in ordered if not t.delivers))
        self.second = self.painted = 0
        self.delivered: list[int] = []
        self.made: list[tuple[Trip, int]] = []  # each with its body
        self.returns = [0] * len(day.names)
        self._wait_ends = 0

    def __iter__(self) -> Iterator[int]:
        while len(self.delivered) < len(self.day.names):
            for lane in self.lanes.values():
                if lane.moving:
                    lane.settle(self.second)
            for shuttle in self.deliverer, self.receiver:
                self._drop_if_due(shuttle)
            self._deliver()
            self._receive()
            yield self.second
            if len(self.delivered) < len(self.day.names):
                self._next_second()
        for shuttle in self.deliverer, self.receiver:
            if shuttle.trips:
                self.second = shuttle.trips[0].start
                raise self._broken(None, f"the {shuttle.name} shuttle has no body left to fetch")

    def _broken(self, body: int | None, rule: str) -> BrokenRuleError:
        who = "" if body is None else f", body {self.day.names[body]}"
        return BrokenRuleError(f"second {self.second}{who}: {rule}")

    def _next_second(self) -> None:
        """Step on, skipping the whole waits of a spell in which nothing can happen."""
        self.second += 1
        busy = any(self.second <= shuttle.home_at for shuttle in (self.deliverer, self.receiver))
        if busy or any(lane.moving for lane in self.lanes.values()):
            return
        if any(self.lanes[lane].waiting is not None for lane in self.entry_lanes):
            return
        starts = [s.trips[0].start for s in (self.deliverer, self.receiver) if s.trips]
        if not starts:
            left = min(set(range(len(self.day.names))) - set(self.delivered))
            raise self._broken(left, "the trips end, and it has not reached assembly")
        if self._wait_ends >= self.second:
            idle = max(min(starts) - self._wait_ends, 0)
            self._wait_ends += idle - idle % self.settings.shuttle_time
            self.second = min(self._wait_ends, *starts)

    def _drop_if_due(self, shuttle: Shuttle) -> None:
        if shuttle.body is not None and shuttle.drop_at == self.second:
            if shuttle.target == "assembly":
                self.delivered.append(shuttle.body)
            else:
                self.lanes[shuttle.target].drop(shuttle.body, self.second)
            shuttle.body = None

    def _starting_now(self, shuttle: Shuttle) -> Iterator[tuple[Trip, int]]:
        """The trips listed for this second, each with the body that it fetches."""
        while shuttle.trips and shuttle.trips[0].start <= self.second:
            trip = shuttle.trips.popleft()
            body = self._ready_body(trip.source)
            if shuttle.home_at > self.second:
                rule = f"the {shuttle.name} shuttle is away until second {shuttle.home_at}"
                raise self._broken(body, rule)
            if body is None:
                raise self._broken(*self._why_not_ready(trip.source))
            if not self._has_room(trip.source, trip.target):
                raise self._broken(body, f"{_named(trip.target)} will not be clear at the drop")
            yield trip, body

    def _ready_body(self, source: End) -> int | None:
        if source != "paint":
            return self.lanes[source].waiting
        left = self.painted < len(self.arrivals)
        return self.painted if left and self.arrivals[self.painted] <= self.second else None

    def _why_not_ready(self, source: End) -> tuple[int | None, str]:
        if source != "paint":
            inside = [body for body in self.lanes[source].bodies if body is not None]
            rule = f"no body is at rest in the last slot of {_named(source)}"
            return (inside[-1] if inside else None), rule
        if self.painted == len(self.day.names):
            return None, "no painted body is left"
        return self.painted, "it has not left the paint shop yet"

    def _has_room(self, source: End, target: End) -> bool:
        drop = self.second + trip_seconds(self.settings, source, target)[1]
        return target == "assembly" or self.lanes[target].clear_by(self.second, drop)

    def _can_fetch(self, source: End) -> bool:
        ready = self._ready_body(source) is not None
        return ready and any(self._has_room(source, lane) for lane in self.entry_lanes)

    def _set_off(self, shuttle: Shuttle, trip: Trip, body: int) -> None:
        offsets = trip_seconds(self.settings, trip.source, trip.target)
        shuttle.pickup_at, shuttle.drop_at, shuttle.home_at = (self.second + s for s in offsets)
        shuttle.body, shuttle.target = body, trip.target
        self.made.append((trip, body))
        if trip.source == "paint":
            self.painted += 1
        else:
            self.lanes[trip.source].pickup_at = shuttle.pickup_at
            self.lanes[trip.source].settle(self.second)
        self._drop_if_due(shuttle)

    def _longest_waiting(self) -> Conveyor | None:
        lanes = (self.lanes[lane] for lane in self.entry_lanes)
        waiting = [lane for lane in lanes if lane.waiting is not None]
        return min(waiting, key=lambda lane: lane.waiting_since, default=None)

    def _deliver(self) -> None:
        for trip, body in self._starting_now(self.deliverer):
            first = self._longest_waiting()
            jumps = first and first.waiting_since < self.lanes[trip.source].waiting_since
            if first and jumps and self.settings.rules == "strict":
                raise self._broken(
                    first.waiting, "it reached slot 1 first and must be served first"
                )
            if trip.target == "return":
                self.returns[body] += 1
                if self.returns[body] > self.settings.max_returns:
                    raise self._broken(body, f"more than {self.settings.max_returns} returns")
            self._set_off(self.deliverer, trip, body)
        if self.deliverer.home_at <= self.second and (first := self._longest_waiting()):
            raise self._broken(first.waiting, "it waits in slot 1 while the delivery shuttle idles")

    def _require_return_served(self) -> None:
        if self.settings.rules == "strict" and self._can_fetch("return"):
            rule = "it waits at the end of the return lane and must be served first"
            raise self._broken(self.lanes["return"].waiting, rule)

    def _receive(self) -> None:
        wait = self.settings.shuttle_time
        for trip, body in self._starting_now(self.receiver):
            if self.second < self._wait_ends:
                raise self._broken(body, f"the receiving shuttle waits {wait} s at a time")
            if trip.source == "paint":
                self._require_return_served()
            self._set_off(self.receiver, trip, body)
        if self.second >= max(self.receiver.home_at, self._wait_ends):
            self._require_return_served()
            if self._can_fetch("paint") or self._can_fetch("return"):
                self._wait_ends = self.second + wait


def _named(lane: End) -> str:
    return "the return lane" if lane == "return" else f"lane {lane}"
