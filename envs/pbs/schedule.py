"""A store's schedule and its checker, which shares no logic with the kernel."""

from collections import deque
from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby, pairwise
from typing import Annotated

from pydantic import ConfigDict, Field

from dispatchgym.envs.core.errors import BrokenRuleError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.core.validation import Options
from dispatchgym.envs.pbs.instance import Day, StoreSettings
from dispatchgym.envs.pbs.marks import Marks, time_mark, upper_bound
from dispatchgym.envs.pbs.replay import End, Replay, Trip


class ListedTrip(Options):
    model_config = ConfigDict(extra="ignore")

    start: Annotated[int, Field(ge=0, le=10**12)]
    source: str = Field(alias="from")
    target: str = Field(alias="to")


class StoreSchedule(Options):
    model_config = ConfigDict(extra="ignore")

    trips: list[ListedTrip]


def trips_of(settings: StoreSettings, solution: object) -> list[Trip]:
    lanes: dict[str, End] = {str(lane): lane for lane in range(1, settings.lanes + 1)}
    sources: dict[str, End] = {"paint": "paint", "return": "return"}
    targets: dict[str, End] = {"assembly": "assembly", "return": "return"}
    trips = []
    for trip in StoreSchedule.parse(solution, "solution key").trips:
        if trip.source in sources and trip.target in lanes:
            trips.append(Trip(trip.start, sources[trip.source], lanes[trip.target]))
        elif trip.source in lanes and trip.target in targets:
            trips.append(Trip(trip.start, lanes[trip.source], targets[trip.target]))
        else:
            raise BrokenRuleError(
                f"second {trip.start}: no shuttle goes from {trip.source} to {trip.target}"
            )
    return trips


def badly_spaced(hybrid: Sequence[bool], gap: int) -> list[int]:
    """The places of the hybrids that do not follow the one before at the wanted gap."""
    places = [place for place, is_hybrid in enumerate(hybrid) if is_hybrid]
    return [later for earlier, later in pairwise(places) if later - earlier - 1 != gap]


def unbalanced_blocks(four_wheel: Sequence[bool]) -> list[range]:
    """A block is a run of the first body's drive type with the run of the other after it."""
    runs = [len(list(run)) for _, run in groupby(four_wheel)] + [0]
    blocks, start = [], 0
    for first, second in zip(runs[::2], runs[1::2], strict=False):
        if first != second:
            blocks.append(range(start, start + first + second))
        start += first + second
    return blocks


def replayed(
    day: Day, settings: StoreSettings, solution: object, events: Events | None = None
) -> Replay:
    replay = Replay(day, settings, trips_of(settings, solution), events)
    deque(replay, maxlen=0)
    return replay


def check(
    day: Day, settings: StoreSettings, solution: object, events: Events | None = None
) -> Score:
    """Score a schedule, or raise `BrokenRuleError` at the first rule that it breaks."""
    replay = replayed(day, settings, solution, events)
    hybrid, four_wheel = (own[replay.delivered].tolist() for own in (day.hybrid, day.four_wheel))
    marks = Marks(
        hybrid_spacing=100 - len(badly_spaced(hybrid, settings.hybrid_gap)),
        drive_balance=100 - len(unbalanced_blocks(four_wheel)),
        returns=100 - sum(replay.returns),
        time=time_mark(day, settings, replay.second),
    )
    bound = upper_bound(day, settings, replay.arrivals[-1])
    extras = {"last_delivery": replay.second, "upper_bound": bound}
    return Score(marks.weighted(settings), asdict(marks) | extras)
