"""A plan with its times."""

from dataclasses import dataclass
from typing import NamedTuple

from dispatchgym.envs.lines.schedule.rules import PlantRules

TOLERANCE = 1e-6


class Slot(NamedTuple):
    """One order on its line: the changeover, a wait for its release, and then the work."""

    order: int
    free_at: float  # the line
    changeover_start: float
    changeover_end: float
    changeover_time: float  # this, `idle` and `processing` leave out the time that is closed
    changeover_cost: float
    idle: float
    start: float
    end: float
    processing: float
    due: float  # with its grace

    @property
    def late_by(self) -> float:
        return self.end - self.due if self.end - self.due > TOLERANCE else 0.0


@dataclass(frozen=True)
class Timetable:
    """The slots of each line, in the order of `rules.lines`."""

    rules: PlantRules
    lines: list[list[Slot]]
    unscheduled: dict[int, str]  # with the reason

    @property
    def slots(self) -> list[Slot]:
        return [slot for line in self.lines for slot in line]

    @property
    def ends(self) -> list[float]:
        return [line[-1].end if line else 0.0 for line in self.lines]
