"""The settings of the parallel lines."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from dispatchgym.envs.core.events import ShopFloorDisruptions, Switch
from dispatchgym.envs.core.validation import Share
from dispatchgym.envs.formats.reading import ReadingSettings

MAX_LINES = 500

ObjectiveName = Literal[
    "running-time",
    "weighted-tardiness",
    "just-in-time",
    "late-orders",
    "changeover-cost",
    "makespan",
]
OBJECTIVE_NAMES: tuple[str, ...] = get_args(ObjectiveName)
Amount = Annotated[float, Field(ge=0, le=1e9)]
_NUMBER = r"[0-9]{1,6}(\.[0-9]+)?"


class LinesDisruptions(ShopFloorDisruptions):
    real_availability: bool = False  # failures make up each line's availability


class LinesSettings(ReadingSettings):
    objective: ObjectiveName | None = None  # None: the instance's own
    due_weight: Share | None = None
    lines: Annotated[int, Field(ge=1, le=MAX_LINES)] | None = None
    deadline_penalty: Amount = 10.0
    date_order: Literal["day-first", "month-first"] | None = None
    disruptions: Switch[LinesDisruptions] = None
    # For plastics compounding:
    wash: Amount = 2.0
    large_above: Amount = 5000.0
    small_below: Amount = 2000.0
    grace: Amount = 24.0
    ratio: Annotated[str, Field(pattern=rf"^[1-9][0-9]{{0,5}}:{_NUMBER}:{_NUMBER}$")] = "4:2:1"
    preferred_factor: Share = 0.5
    late_weight: Amount = 1.0
    lateness: Literal["quantity", "days"] = "quantity"
    unscheduled_days: Amount = 7.0

    @property
    def real_availability(self) -> bool:
        return self.disruptions is not None and self.disruptions.real_availability

    @property
    def relative_costs(self) -> tuple[float, float]:
        """What a colour and a filler change cost, in mean resin changes."""
        resin, colour, filler = map(float, self.ratio.split(":"))
        return colour / resin, filler / resin
