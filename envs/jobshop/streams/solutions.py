"""An online state as a schedule, and as decisions of the offline kernel."""

import numpy as np

from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import NONE
from dispatchgym.envs.jobshop.streams.model import StreamModel, StreamState


def taken(model: StreamModel, state: StreamState) -> Array:
    """The records of the operations that machines have taken."""
    arrived = state.seen[0].jobs
    known = state.operations[: model.jobs[arrived - 1].end if arrived else 0]
    return known[known["option"] != NONE]


def operation_rows(problem: Problem, decisions: Array) -> Array:
    """Where the operations of these decisions stand in the instance."""
    return problem.instance.option_operation[problem.model.options["source"][decisions]]


def so_far(problem: Problem, state: StreamState) -> Solution:
    """Times are in the shop's unit. Those of an operation under way are expected ones."""
    model, shop = problem.model, problem.instance
    placed = taken(model, state)
    options = model.options[placed["option"]]
    jobs = model.jobs["index"][options["job"]] + 1
    numbers = model.operations["number"][options["operation"]]
    order = np.lexsort((numbers, jobs))
    placed, names = placed[order], shop.machine_names

    def times(column: Array) -> list[float]:
        ticks = column.astype(np.int64).tolist()
        return ticks if shop.ticks == 1 else [*map(shop.in_units, ticks)]

    columns = (column[order].tolist() for column in (jobs, numbers, options["machine"]))
    placements = [
        {"job": job, "operation": number, "machine": names[machine], "start": start, "end": end}
        for job, number, machine, start, end in zip(
            *columns, times(placed["start"]), times(placed["end"]), strict=True
        )
    ]
    rows = np.flatnonzero(placed["changeover"])
    changeovers = (times(placed[name][rows]) for name in ("changeover", "taken", "set_up"))
    for row, time, begun, done in zip(rows, *changeovers, strict=True):
        placements[row] |= {"changeover": time, "changeover_start": begun, "changeover_end": done}
    return {"operations": placements}


def as_plan(online: Problem, state: StreamState, offline: Problem) -> Array:
    """The decisions that give the offline problem the same machines and sequences."""
    placed, sources = taken(online.model, state), offline.model.options["source"]
    in_turn = placed["option"][np.lexsort((placed["end"], placed["taken"]))]
    by_source = np.argsort(sources)
    return by_source[np.searchsorted(sources[by_source], online.model.options["source"][in_turn])]
