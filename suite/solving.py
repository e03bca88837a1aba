"""Solving one instance, and checking a stored result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from dispatchgym.baselines.method import Budget, Method
from dispatchgym.envs.compiling import work_clock
from dispatchgym.envs.datasets import best_known
from dispatchgym.envs.errors import located
from dispatchgym.envs.plant import Plant, Problem, Score
from dispatchgym.envs.play import replay
from dispatchgym.envs.registry import get_plant
from dispatchgym.envs.sources import instance_path, load_instance
from dispatchgym.envs.validation import Options, Seed
from dispatchgym.methods import find_method
from dispatchgym.results import Result, instance_data


class Limits(Options):
    seed: Seed = 0
    time_limit: Annotated[float, Field(gt=0)] | None = None


@dataclass(frozen=True)
class Task:
    """A problem with the name it is reported under."""

    name: str
    problem: Problem
    best_known: float | None = None

    @classmethod
    def load(cls, plant: Plant, reference: object, settings: Any) -> Self:
        problem = Problem(plant, load_instance(plant, reference, settings), settings)
        problem.model  # noqa: B018 - packing is what finds settings that do not fit
        name = str(reference) if isinstance(reference, str | PathLike) else "custom"
        path = instance_path(plant, reference)
        return cls(name, problem, best_known(path) if path else None)


def solve(
    plant: str,
    instance: object,
    method: str = "greedy",
    *,
    settings: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> Result:
    """Schedule an instance (a name, path or object) and check the schedule."""
    found = get_plant(plant)
    limits = Limits.parse({"seed": seed, "time_limit": time_limit}, "argument")
    chosen = find_method(plant, method)
    task = Task.load(found, instance, found.settings_type.parse(dict(settings or {})))
    return solve_task(task, method, chosen, Budget(limits.seed, limits.time_limit))


def solve_task(task: Task, label: str, method: Method, budget: Budget) -> Result:
    problem, plant = task.problem, task.problem.plant
    began = work_clock()
    decisions = method.decide(problem, budget)
    seconds = work_clock() - began
    solution = plant.solution(problem, decisions)
    score = plant.check(problem.instance, problem.settings, solution)
    simulated = plant.score(problem, replay(problem, decisions).state)
    if not math.isclose(problem.cost(score), problem.cost(simulated), rel_tol=1e-9, abs_tol=1e-9):
        raise RuntimeError(f"the checker gives {score}, but the simulator {simulated}")
    return Result(
        plant=plant.name,
        instance=task.name,
        settings=problem.settings.model_dump(mode="json", exclude_unset=True),
        method=label,
        seed=budget.seed,
        seconds=seconds,
        best_known=task.best_known,
        solution=solution,
        instance_data=instance_data(problem.instance),
        **_scored(score),
    )


def _scored(score: Score) -> dict[str, Any]:
    return {key: getattr(score, key) for key in ("objective", "components", "feasible")}


def check(result: Result | str | PathLike[str], instance: object = None) -> Result:
    """A result or result file, scored afresh. Raises `BrokenRuleError` at the first broken rule.

    It is checked against the instance that it holds or names, unless `instance` gives another.
    """
    stored = result if isinstance(result, Result) else Result.load(result)
    with located("the result" if isinstance(result, Result) else result):
        if instance is not None:
            plant = get_plant(stored.plant)
            task = Task.load(plant, instance, plant.settings_type.parse(stored.settings))
            data = instance_data(task.problem.instance)
            changes = {"instance": task.name, "instance_data": data, "best_known": task.best_known}
            stored = stored.model_copy(update=changes)
        elif stored.instance_data is None and not isinstance(result, Result):
            beside = Path(result).parent / stored.instance
            if beside.exists() and not Path(stored.instance).exists():
                stored = stored.model_copy(update={"instance": str(beside)})
        problem = stored.problem()
        score = problem.plant.check(problem.instance, problem.settings, stored.solution)
    return stored.model_copy(update=_scored(score))
