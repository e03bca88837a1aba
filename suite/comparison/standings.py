"""What a comparison's runs say about each method."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from dispatchgym.comparison.runs import Run
from dispatchgym.envs.core.errors import unknown

RESAMPLES = 9999
TIE = 1e-9  # relative


@dataclass(frozen=True)
class Standing:
    """One method's summary. Means are over its finished runs, feasible or not.

    Attributes:
        method: Its name or label.
        runs: How many it had.
        failed: How many of them ended with an error.
        infeasible: How many missed a hard deadline.
        objective: The mean.
        components: The mean of each part of the objective.
        gap: The mean distance to the best known objective, in per cent.
        seconds: The mean time of a run.
        seconds_per_decision: The mean of each run's time over its decisions.
        difference: Its objective minus the reference's, as the mean over the instances.
        interval: The paired 95% interval of that difference. One instance gives none.
        wins: On how many instances it beats the reference. A failed or infeasible run ranks last.
        ties: On how many it is level.
        losses: On how many it is behind.
        objective_interval: The 95% interval of the mean objective.
        illegal_actions: Their sum over the runs.
    """

    method: str
    runs: int
    failed: int
    infeasible: int
    objective: float | None
    components: dict[str, float]
    gap: float | None
    seconds: float | None
    seconds_per_decision: float | None
    difference: float | None
    interval: tuple[float, float] | None
    wins: int
    ties: int
    losses: int
    objective_interval: tuple[float, float] | None = None
    illegal_actions: int = 0


def paired_interval(differences: Sequence[float]) -> tuple[float, float] | None:
    """The 95% bootstrap interval (BCa) of the mean. One instance gives none."""
    from scipy import stats

    if len(differences) < 2:
        return None
    if np.ptp(differences) <= TIE * np.abs(differences).max():
        return fmean(differences), fmean(differences)
    found = stats.bootstrap(
        (differences,), np.mean, n_resamples=RESAMPLES, batch=500, rng=np.random.default_rng(0)
    )
    return float(found.confidence_interval.low), float(found.confidence_interval.high)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _by_instance(runs: Iterable[Run], sign: int) -> dict[str, tuple[float, ...]]:
    """Means over the seeds of: failing, being infeasible, what overrides, and the cost."""
    keys = defaultdict(list)
    for run in runs:
        found = run.result
        keys[run.instance].append(
            (1, 0, 0, 0)
            if found is None
            else (0, not found.feasible, found.overriding, sign * (found.objective or 0))
        )
    return {name: tuple(map(fmean, zip(*rows, strict=True))) for name, rows in keys.items()}


def _interval(
    values: Mapping[str, float], origins: Mapping[str, str]
) -> tuple[float, float] | None:
    """An instance counts once, however many points of a sweep it stands at."""
    by_origin = defaultdict(list)
    for name, value in values.items():
        by_origin[origins[name]].append(value)
    return paired_interval([*map(fmean, by_origin.values())])


def _order(ours: tuple[float, ...], theirs: tuple[float, ...]) -> int:
    """-1 if `ours` is better, 1 if it is worse."""
    for one, other in zip(ours, theirs, strict=True):
        if abs(one - other) > TIE * max(abs(one), abs(other)):
            return -1 if one < other else 1
    return 0


def _standing(runs: list[Run], reference: dict[str, tuple[float, ...]], sign: int) -> Standing:
    results = [run.result for run in runs if run.result]
    keys, origins = _by_instance(runs, sign), {r.instance: r.origin or r.instance for r in runs}
    objectives = {name: sign * key[-1] for name, key in keys.items() if not key[0]}
    differences = {
        name: objective - sign * reference[name][-1] + 0.0
        for name, objective in objectives.items()
        if not reference[name][0]
    }
    orders = [_order(key, reference[name]) for name, key in keys.items()]
    parts = dict.fromkeys(name for result in results for name in result.components)
    return Standing(
        method=runs[0].method,
        runs=len(runs),
        failed=len(runs) - len(results),
        infeasible=sum(not result.feasible for result in results),
        objective=_mean(result.objective for result in results),
        components={p: fmean(r.components[p] for r in results if p in r.components) for p in parts},
        gap=_mean(result.gap for result in results),
        seconds=_mean(result.seconds for result in results),
        seconds_per_decision=_mean(
            r.seconds / r.decisions for r in results if r.seconds and r.decisions
        ),
        difference=_mean(differences.values()),
        interval=_interval(differences, origins),
        wins=orders.count(-1),
        ties=orders.count(0),
        losses=orders.count(1),
        objective_interval=_interval(objectives, origins),
        illegal_actions=sum(result.illegal_actions for result in results),
    )


def standing_of(method: str, rows: Iterable[Standing]) -> Standing:
    """Raises `InputError` if no row is that method's."""
    by_name = {row.method: row for row in rows}
    if method not in by_name:
        raise unknown("method", method, by_name)
    return by_name[method]


def standings(runs: Sequence[Run], reference: str, maximises: bool) -> list[Standing]:
    """The best first: by fewest failures, then by fewest infeasible plans, then by the
    rush job's mean end, then by the mean objective.
    """
    sign, by_method = -1 if maximises else 1, defaultdict(list)
    for run in runs:
        by_method[run.method].append(run)
    theirs = _by_instance(by_method[reference], sign)
    rows = [_standing(own, theirs, sign) for own in by_method.values()]

    def rank(row: Standing) -> tuple[float, ...]:
        first = _mean(run.result.overriding for run in by_method[row.method] if run.result)
        return row.failed, row.infeasible, first or 0, sign * (row.objective or 0)

    return sorted(rows, key=rank)
