"""The settings of the job shop."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from dispatchgym.envs.core.events import ShopFloorDisruptions, Switch
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.formats.reading import DatedSettings
from dispatchgym.envs.jobshop.objectives import OBJECTIVES

if TYPE_CHECKING:
    ObjectiveName = str
else:
    ObjectiveName = Literal[tuple(OBJECTIVES)]


class ShopSettings(DatedSettings):
    """What to aim for in a job shop, and under which rules."""

    objective: ObjectiveName | None = Field(
        default=None,
        description="What to minimise. By default the shop's own, or else weighted-tardiness if "
        "it has due dates and makespan if not.",
    )
    calendar: Literal["pause", "unbroken"] = Field(
        default="pause",
        description="Whether an operation pauses while its machine is closed, or must fit in one "
        "open stretch. Changeovers always pause.",
    )
    due_factor: float | None = Field(
        default=None,
        gt=0,
        le=1000,
        description="Gives a shop without due dates those of the literature: this factor times "
        "the job's total time, rounded down, with weights 4, 2 and 1 for the first 20%, the "
        "middle and the last 20% of the jobs.",
    )
    online: bool = Field(
        default=False, description="A job is unknown until its release, and no machine idles."
    )
    routing: Literal["late", "ready"] = Field(
        default="late",
        description="Online, whether an operation takes a machine when one is free (late), or "
        "joins one machine's queue for good as soon as it is ready.",
    )
    measure: str | None = Field(
        default=None,
        pattern=r"^[0-9]{1,9}-[0-9]{1,9}$",
        description="FIRST-LAST, by job number from 1: the jobs that count. The others only load "
        "the shop. By default all count.",
    )
    rush: str | None = Field(
        default=None,
        description="A job that is to end as early as it can, before the objective counts: its "
        "name or, if no job has that name, its number from 1.",
    )
    rush_weight: float = Field(
        default=10.0, gt=0, le=1e6, description="The weight of the rush job's end in the reward."
    )
    file_format: Literal["fjsplib", "classic"] | None = Field(
        default=None, description="The format of a text file, for the rare one that reads as both."
    )
    pick: str | None = Field(
        default=None,
        description="Which instance to take from a file that holds several, such as OR-Library's: "
        "its name, or its number from 1. By default the first.",
    )
    disruptions: Switch[ShopFloorDisruptions] = Field(
        default=None,
        description="Failures, drifting times and unannounced jobs: off, on, or a mapping of "
        "options.",
    )

    def measured(self, jobs: int) -> range:
        """The jobs that count, from 0, of a shop with so many."""
        first, last = map(int, self.measure.split("-")) if self.measure else (1, jobs)
        require(1 <= first <= last <= jobs, f"setting measure: the jobs are 1-{jobs}")
        return range(first - 1, last)
