"""A problem as a user named it."""

import hashlib
import json
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from typing import Any, Self

from dispatchgym.envs.core.plant import Plant, Problem, is_disturbed
from dispatchgym.envs.core.sources import instance_path, load_instance
from dispatchgym.envs.core.validation import plain_data
from dispatchgym.envs.formats.datasets import best_known
from dispatchgym.envs.formats.notes import Reading, taking_notes


@dataclass(frozen=True)
class Task:
    """A problem with the name it is reported under, and the account of reading its file."""

    name: str
    problem: Problem
    best_known: float | None = None
    reading: Reading | None = None

    @cached_property
    def instance_data(self) -> dict[str, Any]:
        """The instance as results hold it. Those of one task share its lists."""
        return plain_data(self.problem.instance)

    @cached_property
    def digest(self) -> str:
        """Differs between tasks whose results can differ."""
        problem = self.problem
        parts = [self.name, self.best_known, problem.settings.model_dump(mode="json")]
        parts += [self.reading and self.reading.summary(), problem.plant.name, self.instance_data]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the arrays, and not also their copy as lists."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def load(cls, plant: Plant, reference: object, settings: Any) -> Self:
        """From a name, path or instance. Raises `InputError` if the settings do not fit it."""
        with taking_notes() as reading:
            problem = Problem(plant, load_instance(plant, reference, settings), settings)
        problem.model  # noqa: B018 - packing is what finds settings that do not fit
        name = str(reference) if isinstance(reference, str | PathLike) else "custom"
        if (path := instance_path(plant, reference)) is None:
            return cls(name, problem)
        published = None if is_disturbed(problem.settings) else best_known(path, problem.settings)
        return cls(name, problem, published, reading or None)
