"""Solving one instance, and checking a stored result."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from dispatchgym.baselines.budget import Budget, Log
from dispatchgym.baselines.method import Method
from dispatchgym.baselines.reacting import play_on
from dispatchgym.config import Limits
from dispatchgym.config.tasks import Task
from dispatchgym.envs.core.compiling import work_clock
from dispatchgym.envs.core.errors import located
from dispatchgym.envs.core.machines import shop_floor_of
from dispatchgym.envs.core.plant import Score, Solution
from dispatchgym.envs.core.play import Play, replay
from dispatchgym.envs.core.validation import Seed, plain_data, require
from dispatchgym.envs.registry import get_plant
from dispatchgym.methods import find_method, follower_of
from dispatchgym.methods.own import own_method
from dispatchgym.results.result import Result
from dispatchgym.solving.replanning import resumed
from dispatchgym.support.watching import showing_progress, stopped_by_ctrl_c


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
    earlier: Result | str | PathLike[str] | None = None,
    now: float | str | datetime | None = None,
    down: Mapping[Any, float | str | datetime] | None = None,
) -> Result:
    """Schedule an instance (a name, path or object) and check the schedule.

    `method` is a name, a function `(observation, env) -> action`, an SB3 model or an `Agent`.
    A search ends at `time_limit` seconds or after `iterations`. Ctrl-C ends it with its best yet.

    With an `earlier` result and the time `now`, what has started is kept and the rest is planned
    anew. `down` gives, for each machine or line that has failed, when it will be back.
    """
    found = get_plant(plant)
    limits = _Arguments.parse(
        {"seed": seed, "time_limit": time_limit, "iterations": iterations}, "argument"
    )
    label = (
        method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
    )
    chosen = find_method(plant, method) if isinstance(method, str) else own_method(method)
    require(
        (earlier is None) == (now is None), "replanning takes an earlier result and the time now"
    )
    require(earlier is not None or not down, "machines are down only in replanning")
    if earlier is not None and not isinstance(earlier, Result):
        earlier = Result.load(earlier)
    given = (earlier.settings if earlier and earlier.plant == plant else {}) | dict(settings or {})
    task = Task.load(found, instance, found.settings_type.parse(given))
    play = resumed(task.problem, earlier, now, down or {}) if earlier else None
    log = Log()
    budget = Budget(**dict(limits), log=log)
    with (
        stopped_by_ctrl_c(log.interrupted, log.stop),
        showing_progress(log, label, -1 if found.maximises else 1),
    ):
        if play is None:
            return solve_task(task, label, chosen, budget)
        require(
            isinstance(method, str) and not chosen.hindsight, "replanning takes a method's name"
        )
        play_on(play, follower_of(plant)(play.problem), chosen.decide, budget, replans=False)
    solution = shop_floor_of(found).so_far(play.problem, play.state)
    return _checked(task, label, budget, work_clock() - log.began, play, solution)


def solve_task(task: Task, label: str, method: Method, budget: Budget) -> Result:
    """The seed also draws the day, if the plant is disturbed."""
    problem = task.problem.on_a_day(np.random.default_rng(budget.seed))
    if method.hindsight:
        require(problem.events, "hindsight needs the setting disruptions")
        problem = replace(problem, foreseen=True)
    decisions = method.decide(problem, budget)
    seconds = work_clock() - budget.log.began
    solution = problem.plant.solution(problem, decisions)
    return _checked(task, label, budget, seconds, replay(problem, decisions), solution)


def _checked(
    task: Task, label: str, budget: Budget, seconds: float, play: Play, solution: Solution
) -> Result:
    problem, plant, log = play.problem, play.problem.plant, budget.log
    score = plant.check(problem.instance, problem.settings, solution, problem.events)
    simulated = plant.score(problem, play.state)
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
        decisions=len(play.decisions),
        best_known=None if problem.events else task.best_known,
        events=plain_data(problem.events),
        solution=solution,
        instance_data=plain_data(problem.instance),
        **_scored(score),
    )


def _scored(score: Score) -> dict[str, Any]:
    scored = {key: getattr(score, key) for key in ("objective", "components", "feasible")}
    return scored | {"overriding": score.first_criterion}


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
        score = problem.plant.check(
            problem.instance, problem.settings, stored.solution, problem.events
        )
    proven = stored.proven and math.isclose(score.objective, stored.objective or 0) and not instance
    return stored.model_copy(update=_scored(score) | {"proven": proven})
