"""The objectives, straight from their definitions."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.settings import ShopSettings


class Job(NamedTuple):
    """Times are exact, and in the shop's unit."""

    end: Any
    release: Any
    due: Any
    weight: float


# How the jobs' costs are combined, and a job's cost.
FORMULAS: dict[str, tuple[Callable[..., Any], Callable[[Job], Any]]] = {
    "makespan": (max, lambda job: job.end),
    "weighted-tardiness": (math.fsum, lambda job: job.weight * max(0, job.end - job.due)),
    "late-jobs": (math.fsum, lambda job: job.weight if job.end > job.due else 0),
    "max-tardiness": (max, lambda job: max(0, job.end - job.due)),
    "flow-time": (math.fsum, lambda job: job.weight * (job.end - job.release)),
}


def _number(value: Any) -> int | float:
    """Without the noise that a sum of floats has in its last digits."""
    return int(value) if value == int(value) else float(f"{float(value):.15g}")


def score(shop: JobShop, settings: ShopSettings, ends: list[Any]) -> Score:
    """From each job's end in ticks, for a shop that has its due dates."""
    columns = ends, shop.releases.tolist(), shop.dues.tolist()
    in_unit = ([Fraction(time, shop.ticks) for time in column] for column in columns)
    jobs = [*map(Job, *in_unit, shop.weights.tolist())]
    measured, objective = (
        [jobs[i] for i in settings.measured(len(jobs))],
        shop.objective_under(settings),
    )
    components = {
        name: _number(combine(map(cost, measured))) for name, (combine, cost) in FORMULAS.items()
    }
    for name, (combine, _) in FORMULAS.items():
        if combine is not max and (settings.measure or settings.online):
            mean = components[f"mean_{name.replace('-', '_')}"] = components[name] / len(measured)
            if name == objective:
                components["mean_per_job"] = mean
    if settings.rush is None:
        return Score(components[objective], components)
    end = components["rush_completion"] = _number(jobs[shop.job_index(settings.rush)].end)
    return Score(components[objective], components, True, end, settings.rush_weight * end)
