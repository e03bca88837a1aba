"""Solving one instance, and checking a stored result."""

import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from dispatchgym.baselines.budget import Budget, Log
from dispatchgym.baselines.method import Method
from dispatchgym.config import Limits
from dispatchgym.envs.compiling import work_clock
from dispatchgym.envs.errors import located
from dispatchgym.envs.plant import Score
from dispatchgym.envs.play import replay
from dispatchgym.envs.registry import get_plant
from dispatchgym.envs.validation import Seed
from dispatchgym.methods import find_method
from dispatchgym.own_methods import own_method
from dispatchgym.results import Result
from dispatchgym.tasks import Task, plain_data
from dispatchgym.watching import showing_progress, stopped_by_ctrl_c


class _Arguments(Limits):
    seed: Seed = 0


def solve(
    plant: str,
    instance: object,
    method: Any = "greedy",
    *,
    settings: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> Result:
    """Schedule an instance (a name, path or object) and check the schedule.

    `method` is a name, a function `(observation, env) -> action`, an SB3 model or an `Agent`.
    A search ends at `time_limit` seconds or after `iterations`. Ctrl-C ends it with its best yet.
    """
    found = get_plant(plant)
    limits = _Arguments.parse(
        {"seed": seed, "time_limit": time_limit, "iterations": iterations}, "argument"
    )
    label = (
        method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
    )
    chosen = find_method(plant, method) if isinstance(method, str) else own_method(method)
    task = Task.load(found, instance, found.settings_type.parse(dict(settings or {})))
    log = Log()
    with (
        stopped_by_ctrl_c(log.interrupted, log.stop),
        showing_progress(log, label, -1 if found.maximises else 1),
    ):
        return solve_task(task, label, chosen, Budget(**dict(limits), log=log))


def solve_task(task: Task, label: str, method: Method, budget: Budget) -> Result:
    problem, plant, log = task.problem, task.problem.plant, budget.log
    decisions = method.decide(problem, budget)
    seconds = work_clock() - log.began
    solution = plant.solution(problem, decisions)
    score = plant.check(problem.instance, problem.settings, solution)
    simulated = plant.score(problem, replay(problem, decisions).state)
    if not math.isclose(problem.cost(score), problem.cost(simulated), rel_tol=1e-9, abs_tol=1e-9):
        raise RuntimeError(f"the checker gives {score}, but the simulator {simulated}")
    sign, cost = -1 if plant.maximises else 1, problem.rank(score)[1]
    # A search's own account can be too hopeful about a plan that the kernel then completes.
    trace = [(at, sign * best) for at, best in sorted(log.trace) if best >= cost - 1e-6]
    return Result(
        bound=None if log.bound is None else sign * min(log.bound, cost),
        proven=score.feasible
        and log.bound is not None
        and cost <= log.bound + 1e-6 * max(abs(cost), 1),
        interrupted=log.interrupted.is_set(),
        trace=[*trace, (seconds, score.objective)],
        plant=plant.name,
        instance=task.name,
        settings=problem.settings.model_dump(mode="json", exclude_unset=True),
        method=label,
        seed=budget.seed,
        seconds=seconds,
        decisions=len(decisions),
        best_known=task.best_known,
        solution=solution,
        instance_data=plain_data(problem.instance),
        **_scored(score),
    )


def _scored(score: Score) -> dict[str, Any]:
    return {
        key: getattr(score, key) for key in ("objective", "components", "feasible", "overriding")
    }


def check(
    result: Result | str | PathLike[str],
    instance: object = None,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """A result or result file, scored afresh. Raises `BrokenRuleError` at the first broken rule.

    `instance` replaces the result's own, and `settings` are laid over its own.
    """
    if isinstance(result, Result):
        stored, where = result.on(instance, settings or {}), ""
    else:
        stored, where = Result.read(Path(result), instance, settings or {}), str(result)
    with located(where):
        problem = stored.problem()
        score = problem.plant.check(problem.instance, problem.settings, stored.solution)
    proven = stored.proven and math.isclose(score.objective, stored.objective or 0) and not instance
    return stored.model_copy(update=_scored(score) | {"proven": proven})
