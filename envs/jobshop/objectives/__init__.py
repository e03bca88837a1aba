"""The job shop's objectives. A new one needs a line here and one in `checker/scores.py`."""

from dispatchgym.envs.jobshop.objectives import completion, lateness
from dispatchgym.envs.jobshop.objectives.prices import Objective

OBJECTIVES: dict[str, Objective] = {
    "makespan": completion.makespan,
    "weighted-tardiness": lateness.weighted_tardiness,
    "late-jobs": lateness.late_jobs,
    "max-tardiness": lateness.max_tardiness,
    "flow-time": completion.flow_time,
}
