"""What a sweep shows: the standings at each of its points, and along each of its axes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dispatchgym.comparison.runs import Run
from dispatchgym.comparison.standings import Standing, standing_of, standings
from dispatchgym.config.sweeps import point_label


@dataclass(frozen=True)
class Level:
    """The standings over all runs at which the sweep's axes have these `values`."""

    values: dict[str, Any]
    standings: list[Standing]

    @property
    def label(self) -> str:
        """Such as `lines=5, due_weight=0.4`."""
        return point_label(self.values)

    def __getitem__(self, method: str) -> Standing:
        return standing_of(method, self.standings)


def levels(
    runs: Sequence[Run], axes: Sequence[str], reference: str, maximises: bool
) -> list[Level]:
    """One for each combination of values that `axes` take, in the config's order."""
    groups = defaultdict(list)
    for run in runs:
        groups[repr([run.point[axis] for axis in axes])].append(run)
    return [
        Level({axis: own[0].point[axis] for axis in axes}, standings(own, reference, maximises))
        for own in groups.values()
    ]
