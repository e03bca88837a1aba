"""A problem as a user named it."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any, Self

from dispatchgym.envs.core.plant import Plant, Problem, is_disturbed
from dispatchgym.envs.core.sources import instance_path, load_instance
from dispatchgym.envs.core.validation import plain_data
from dispatchgym.envs.formats.datasets import best_known


@dataclass(frozen=True)
class Task:
    """A problem with the name it is reported under."""

    name: str
    problem: Problem
    best_known: float | None = None

    @cached_property
    def digest(self) -> str:
        problem = self.problem
        parts = [self.name, self.best_known, problem.settings.model_dump(mode="json")]
        content = json.dumps([*parts, problem.plant.name, plain_data(problem.instance)])
        return hashlib.sha256(content.encode()).hexdigest()

    @classmethod
    def load(cls, plant: Plant, reference: object, settings: Any) -> Self:
        problem = Problem(plant, load_instance(plant, reference, settings), settings)
        problem.model  # noqa: B018 - packing is what finds settings that do not fit
        name = str(reference) if isinstance(reference, str | PathLike) else "custom"
        path = instance_path(plant, reference)
        return cls(name, problem, best_known(path) if path and not is_disturbed(settings) else None)
