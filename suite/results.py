"""A checked schedule, and its file."""

import dataclasses
import json
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, Field

from dispatchgym.envs.errors import InputError, located
from dispatchgym.envs.files import require_format, write_atomically
from dispatchgym.envs.plant import Plant, Problem
from dispatchgym.envs.registry import get_plant
from dispatchgym.envs.sources import load_instance
from dispatchgym.envs.text import read_text
from dispatchgym.envs.validation import Options

RESULT_FORMAT = 1


class Result(Options):
    """One method's schedule for one instance.

    `seconds` is the method's own wall time, without start-up and compilation. `instance_data`
    holds the instance itself, so that the result can be checked wherever it goes.
    """

    model_config = ConfigDict(extra="ignore")

    format: int = RESULT_FORMAT
    plant: str
    instance: str
    settings: dict[str, Any] = Field(default_factory=dict)
    method: str = ""
    seed: int | None = None
    seconds: float | None = None
    objective: int | float | None = None
    components: dict[str, Any] = Field(default_factory=dict)
    feasible: bool = True
    best_known: float | None = None
    solution: dict[str, Any] = Field(repr=False)
    instance_data: dict[str, Any] | None = Field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        """How far the objective is behind the best known one, in per cent."""
        if not self.best_known or self.objective is None:
            return None
        return 100 * (self.objective / self.best_known - 1)

    def problem(self) -> Problem:
        plant = get_plant(self.plant)
        settings = plant.settings_type.parse(self.settings)
        if self.instance_data is None:
            return Problem(plant, load_instance(plant, self.instance, settings), settings)
        return Problem(plant, _instance_from(plant, self.instance_data), settings)

    def save(self, path: str | PathLike[str]) -> None:
        path = Path(path)
        require_writable_kind(path)
        write_atomically(path, _readable_json(self.model_dump(mode="json")) + "\n")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """The result as stored. `check` re-scores it."""
        with located(path):
            try:
                content = json.loads(read_text(Path(path)))
            except json.JSONDecodeError as error:
                raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
            except RecursionError:
                raise InputError("nested too deeply") from None
            require_format(content, RESULT_FORMAT)
            return cls.parse(content, "key")


def require_writable_kind(path: Path) -> None:
    if path.suffix.lower() != ".json":
        raise InputError(f"{path}: a result is written as .json")


def instance_data(instance: Any) -> dict[str, Any]:
    values = {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}
    return {name: _plain(value) for name, value in values.items()}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def _instance_from(plant: Plant, data: dict[str, Any]) -> Any:
    with located("instance_data"):
        try:
            return plant.instance_type(**data)
        except TypeError:
            raise InputError(f"not the fields of a {plant.instance_type.__name__}") from None


def _readable_json(value: Any, indent: str = "") -> str:
    """JSON with one operation, trip or line to a row, so that a planner can edit it."""
    inner = indent + " "
    members = value.values() if isinstance(value, dict) else value
    if isinstance(value, dict) and any(isinstance(member, dict | list) for member in members):
        rows = (f"{inner}{_readable_json(k)}: {_readable_json(v, inner)}" for k, v in value.items())
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _readable_json(v, inner) for v in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)
