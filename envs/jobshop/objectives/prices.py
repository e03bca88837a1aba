"""What an objective is: a price on each job's end, and a way to combine the jobs.

The kernel, the rules, the searches and the exact model know objectives only in this form.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core.records import Array

NO_DUE = 10**18  # as a due date: the job is never late


class Jobs(NamedTuple):
    """A value for each job. Times are in ticks."""

    releases: Array
    dues: Array
    weights: Array


@dataclass(frozen=True)
class Prices:
    """A job that ends after its `target` costs `once`, plus `per_time` for each unit of delay.

    Each is one number or one for each job, and no price is negative. The jobs' costs add up, or
    with `worst_only` the highest counts.
    """

    target: Any = 0
    per_time: Any = 0.0
    once: Any = 0.0
    worst_only: bool = False

    def cost(self, ends: Array, ticks: int) -> float:
        """Of jobs that end at these ticks, with `ticks` to a unit of time."""
        if isinstance(self.target, np.ndarray) and self.target[0] == NO_DUE == self.target.min():
            return 0.0
        delays = np.maximum(ends - self.target, 0)
        costs = self.per_time * delays.astype(float)
        if isinstance(self.once, np.ndarray) or self.once:
            costs += self.once * (delays > 0) * ticks
        return float(costs.max() if self.worst_only else costs.sum()) / ticks


Objective = Callable[[Jobs], Prices]
