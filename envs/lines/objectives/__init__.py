"""The objectives. A new one is a module here, a line below, and one in `schedule/scoring.py`."""

from dispatchgym.envs.lines.objectives import (
    changeover_cost,
    just_in_time,
    late_orders,
    makespan,
    running_time,
    weighted_tardiness,
)
from dispatchgym.envs.lines.objectives.objective import Combine, Objective

__all__ = ["OBJECTIVES", "Combine"]

OBJECTIVES: dict[str, Objective] = {
    "running-time": running_time.OBJECTIVE,
    "weighted-tardiness": weighted_tardiness.OBJECTIVE,
    "just-in-time": just_in_time.OBJECTIVE,
    "late-orders": late_orders.OBJECTIVE,
    "changeover-cost": changeover_cost.OBJECTIVE,
    "makespan": makespan.OBJECTIVE,
}
