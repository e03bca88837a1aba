"""A kernel state as the schedule that a result holds."""

from typing import Any

import numpy as np

from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.jobshop.model import NONE, ShopState


def _placements(problem: Problem, state: ShopState) -> list[dict[str, Any]]:
    placed = state.operations[: len(problem.model.operations)]
    placed = placed[placed["option"] != NONE]
    if problem.has_surprises:  # what has not begun may yet be withdrawn
        placed = placed[placed["start"] <= state.clock[0].now]
    options = problem.model.options[placed["option"]]
    operations = problem.model.operations[options["operation"]]
    columns = (
        operations["job"] + 1,
        operations["number"],
        options["machine"],
        placed["start"],
        placed["end"],
    )
    names = problem.instance.machine_names
    return [
        {"job": job, "operation": number, "machine": names[machine], "start": start, "end": end}
        for job, number, machine, start, end in sorted(np.column_stack(columns).tolist())
    ]


def so_far(problem: Problem, state: ShopState) -> Solution:
    return {"operations": _placements(problem, state)}
