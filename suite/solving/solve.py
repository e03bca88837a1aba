"""Solving one instance."""

import math
import warnings
from collections.abc import Mapping
from datetime import datetime
from os import PathLike
from typing import Any

import numpy as np

from dispatchgym.baselines.budget import Budget, Log
from dispatchgym.baselines.method import Method
from dispatchgym.config import Limits
from dispatchgym.config.settings import overlaid
from dispatchgym.config.tasks import Task
from dispatchgym.envs.core.compiling import work_clock
from dispatchgym.envs.core.disturbed.machines import shop_floor_of
from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.core.play import Play, replay
from dispatchgym.envs.core.validation import Seed, plain_data, require
from dispatchgym.envs.registry import get_plant
from dispatchgym.methods import find_method
from dispatchgym.methods.own import own_method
from dispatchgym.results.result import Result
from dispatchgym.solving.checking import scored
from dispatchgym.solving.replanning import Replanning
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
    """Schedule one instance, and check the schedule.

    Ctrl-C ends a search with its best schedule so far. If a method of your own chooses illegal
    actions, `solve` warns.

    Args:
        plant: `jobshop`, `lines`, `pbs`, or the name of a registered plant.
        instance: A name such as `cnc:3` or `brandimarte/mk01`, a path, or an instance object.
        method: A name, a function `(observation, env) -> action`, a Stable-Baselines3 model, an
            `Agent` or a `Solver`.
        settings: The plant's settings. `{"columns.due": "Ship By"}` sets one option of a group.
        time_limit: Seconds for a search, without start-up and compilation.
        iterations: A fixed amount of work for a search, with which a seed repeats exactly.
        seed: Of the method and, with the setting `disruptions`, of the day.
        earlier: A result or its file, to replan. What has started by `now` is kept.
        now: The time of replanning: a number in the plant's unit, or a date if it has a start.
        down: For each machine or line that has failed, the time at which it will be back.

    Returns:
        The schedule, with the checker's score.

    Raises:
        InputError: If a file, name or setting cannot be used, or the method does not fit.
        BrokenRuleError: If a `Solver` returns a schedule that breaks a rule.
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
    given = overlaid(
        earlier.settings_in_force if earlier and earlier.plant == plant else {}, settings
    )
    task = Task.load(found, instance, found.settings_type.parse(given))
    replanning = Replanning(task.problem, earlier, now, down or {}) if earlier else None
    log = Log()
    with (
        stopped_by_ctrl_c(log.interrupted, log.stop),
        showing_progress(log, label, -1 if found.maximises else 1),
    ):
        log.began = work_clock()  # setting up the progress bar takes as long as a small episode
        budget = Budget(**dict(limits), log=log)
        if replanning is None:
            result = solve_task(task, label, chosen, budget)
            warn_of_illegal_actions(label, result.illegal_actions)
            return result
        require(
            isinstance(method, str) and not chosen.hindsight, "replanning takes a method's name"
        )
        play = replanning.play(chosen.decide, budget)
    solution = shop_floor_of(found).so_far(play.problem, play.state)
    return _result(task, label, budget, work_clock() - log.began, play.problem, solution, play)


def solve_task(task: Task, label: str, method: Method, budget: Budget) -> Result:
    """One checked run of a method. The seed also draws the day, if the plant is disturbed."""
    problem = task.problem.on_a_day(np.random.default_rng(budget.seed))
    if method.hindsight:
        problem = problem.plant.disturbances.with_hindsight(problem)
    found: Any = method.decide(problem, budget)
    seconds = work_clock() - budget.log.began
    if isinstance(found, Mapping):  # a user's solver has made the schedule itself
        return _result(task, label, budget, seconds, problem, dict(found))
    solution = problem.plant.solution(problem, found)
    return _result(task, label, budget, seconds, problem, solution, replay(problem, found))


def warn_of_illegal_actions(method: str, count: int) -> None:
    """Tell the caller of `solve`, `run` or `compare` that a score is not all the method's own."""
    if count:
        warnings.warn(
            f"{method} chose {count} illegal action{'s' * (count > 1)}. The env's fallback "
            "decided in its place, so the score is not all its own",
            stacklevel=3,
        )


def _meets(cost: float, bound: float) -> bool:
    """Solvers round prices and bounds a little, but a whole unit is never a rounding error."""
    return cost <= bound + min(1e-6 * max(abs(cost), 1), 0.01)


def _result(
    task: Task,
    label: str,
    budget: Budget,
    seconds: float,
    problem: Problem,
    solution: Solution,
    play: Play | None = None,
) -> Result:
    plant, log = problem.plant, budget.log
    score = plant.check(problem.instance, problem.settings, solution, problem.events)
    simulated = score if play is None else plant.score(problem, play.state)
    if not math.isclose(problem.cost(score), problem.cost(simulated), rel_tol=1e-9, abs_tol=1e-9):
        raise RuntimeError(f"the checker gives {score}, but the simulator {simulated}")
    sign, cost = -1 if plant.maximises else 1, problem.rank(score)[1]
    # A search's own account can be too hopeful about a plan that the kernel then completes.
    trace = [(at, sign * best) for at, best in log.trace if best >= cost - 1e-6]
    unchanged = problem.instance is task.problem.instance
    return Result(
        bound=None if log.bound is None else sign * min(log.bound, cost),
        proven=score.feasible and log.bound is not None and _meets(cost, log.bound),
        interrupted=log.interrupted.is_set(),
        illegal_actions=log.illegal_actions,
        trace=[*trace, (seconds, score.objective)],
        plant=plant.name,
        instance=task.name,
        settings=problem.settings.model_dump(mode="json", exclude_unset=True),
        method=label,
        seed=budget.seed,
        seconds=seconds,
        decisions=None if play is None else len(play.decisions),
        best_known=None if problem.events else task.best_known,
        reading=task.reading,
        events=plain_data(problem.events),
        solution=solution,
        instance_data=task.instance_data if unchanged else plain_data(problem.instance),
        **scored(score),
    ).with_claims_sealed()
