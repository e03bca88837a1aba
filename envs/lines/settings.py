"""The settings of the parallel lines."""

from typing import Annotated, Literal

from pydantic import Field

from dispatchgym.envs.core.events import ShopFloorDisruptions, Switch
from dispatchgym.envs.core.validation import Share
from dispatchgym.envs.formats.reading import DatedSettings
from dispatchgym.envs.lines.objectives import OBJECTIVES

MAX_LINES = 500

OBJECTIVE_NAMES = tuple(OBJECTIVES)
Amount = Annotated[float, Field(ge=0, le=1e9)]
_NUMBER = r"[0-9]{1,6}(\.[0-9]+)?"


class LinesDisruptions(ShopFloorDisruptions):
    """How a day on the lines departs from its plan."""

    real_availability: bool = Field(
        default=False,
        description="Failures make up each line's availability, in place of the divisor.",
    )


class LinesSettings(DatedSettings):
    """The objective and the rules of the lines. Times are in the instance's unit."""

    objective: Literal[OBJECTIVE_NAMES] | None = Field(  # type: ignore[valid-type]
        default=None, description="What is minimised. By default the instance's own objective."
    )
    due_weight: Share | None = Field(
        default=None,
        description="The weight of due dates against completion times, in weighted-tardiness and "
        "just-in-time. By default the instance's own, mostly 0.6.",
    )
    lines: Annotated[int, Field(ge=1, le=MAX_LINES)] | None = Field(
        default=None, description="How many lines an instance of identical lines has. By default 5."
    )
    ignore_releases: bool | Literal["weighted-tardiness"] | None = Field(
        default=None,
        description="Orders may start before their release: true, false, or weighted-tardiness "
        "for under that objective alone, which is the default on the instances of Chen (2014).",
    )
    calendar: Literal["pause", "unbroken"] = Field(
        default="pause",
        description="Whether an order's work pauses while its line is closed, or must fit in one "
        "open stretch. Changeovers always pause.",
    )
    deadline_penalty: Amount = Field(
        default=10.0,
        description="What the reward charges per unit of time by which deadlines are missed.",
    )
    disruptions: Switch[LinesDisruptions] = Field(
        default=None,
        description="Failures, drifting times and unannounced orders: on, off or options.",
    )
    wash: Amount = Field(
        default=2.0, description="Plastics: the time that a change of product takes."
    )
    large_above: Amount = Field(
        default=5000.0, description="Plastics: the quantity above which an order wants a big line."
    )
    small_below: Amount = Field(
        default=2000.0, description="Plastics: the quantity below which an order is small."
    )
    grace: Amount = Field(
        default=24.0, description="Plastics: the time added to a small order's due date."
    )
    ratio: Annotated[str, Field(pattern=rf"^[1-9][0-9]{{0,5}}:{_NUMBER}:{_NUMBER}$")] = Field(
        default="4:2:1", description="Plastics: the costs of a change of resin, colour and filler."
    )
    preferred_factor: Share = Field(
        default=0.5,
        description="Plastics: the factor on a change to a darker colour or to more filler.",
    )
    late_weight: Amount = Field(
        default=1.0, description="The weight of lateness in changeover-cost."
    )
    lateness: Literal["quantity", "days"] = Field(
        default="quantity",
        description="Lateness in changeover-cost: the late share of the quantity, or mean days.",
    )
    unscheduled_days: Amount = Field(
        default=7.0,
        description="How many days late an unscheduled order counts with lateness=days.",
    )

    @property
    def real_availability(self) -> bool:
        return self.disruptions is not None and self.disruptions.real_availability

    @property
    def relative_costs(self) -> tuple[float, float]:
        """What a colour and a filler change cost, in mean resin changes."""
        resin, colour, filler = map(float, self.ratio.split(":"))
        return colour / resin, filler / resin
