"""A problem as a user named it."""

from dataclasses import dataclass
from os import PathLike
from typing import Any, Self

from dispatchgym.envs.datasets import best_known
from dispatchgym.envs.plant import Plant, Problem
from dispatchgym.envs.sources import instance_path, load_instance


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
