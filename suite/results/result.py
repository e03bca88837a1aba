"""A checked schedule, and its file."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, Field

from dispatchgym.config.tasks import Task
from dispatchgym.envs.core.errors import InputError, located
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.plant import Problem, is_disturbed
from dispatchgym.envs.core.registry import PLANTS, get_plant
from dispatchgym.envs.core.sources import load_instance
from dispatchgym.envs.core.validation import Options, from_plain, plain_data, require
from dispatchgym.envs.formats.files import (
    require_format,
    write_atomically,
    write_csv,
    write_workbook,
)
from dispatchgym.envs.formats.sheets import WORKBOOK_SUFFIXES, read_sheets
from dispatchgym.envs.formats.text import read_text

RESULT_FORMAT = 1
_RESULT_SHEET = "result"
_CELL_LENGTH = 30_000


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
    decisions: int | None = None  # how many it made in that time
    objective: int | float | None = None
    components: dict[str, Any] = Field(default_factory=dict)
    feasible: bool = True
    overriding: float = 0  # counts before the objective: a rush job's end, or missed deadlines
    best_known: float | None = None
    bound: float | None = None  # no schedule is better, as far as the method could show
    proven: bool = False  # that the objective is the optimum
    interrupted: bool = False
    trace: list[tuple[float, float]] = Field(default_factory=list, repr=False)
    solution: dict[str, Any] = Field(repr=False)
    events: dict[str, Any] | None = Field(default=None, repr=False)  # of a disturbed day
    instance_data: dict[str, Any] | None = Field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        """How far the objective is behind the best known one, in per cent."""
        if not self.best_known or self.objective is None:
            return None
        return 100 * (self.objective / self.best_known - 1)

    def problem(self) -> Problem:
        plant = get_plant(self.plant)
        settings: Any = plant.settings_type.parse(self.settings)
        with located("events"):
            events = None if self.events is None else from_plain(Events, self.events)
            require(events or not is_disturbed(settings), "a disturbed day's result must hold them")
        if self.instance_data is None:
            return Problem(plant, load_instance(plant, self.instance, settings), settings, events)
        with located("instance_data"):
            instance = from_plain(plant.instance_type, self.instance_data)
        return Problem(plant, instance, settings, events)

    def save(self, path: str | PathLike[str]) -> None:
        """The suffix says what to write. Only `.json` and `.xlsx` can be read back."""
        path = Path(path)
        require_writable_kind(path, self.plant)
        kind, content = path.suffix.lower(), self.model_dump(mode="json")
        if kind == ".json":
            write_atomically(path, _readable_json(content) + "\n")
            return
        problem = self.problem()
        if kind == ".xlsx":
            schedule = problem.plant.files.sheet(problem, content.pop("solution"))
            write_workbook(path, {"schedule": schedule, _RESULT_SHEET: _key_rows(content)})
        elif kind == ".csv":
            write_csv(path, problem.plant.files.table(problem, self.solution))
        else:
            from dispatchgym.pages.schedules import rendered

            write_atomically(path, rendered(self, kind))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """The result as stored. `check` re-scores it."""
        return cls.read(Path(path), None, {})

    @classmethod
    def read(cls, path: Path, instance: object, settings: Mapping[str, Any]) -> Self:
        """The result in a file, for another instance or other settings where those are given."""
        with located(path):
            if path.suffix.lower() not in WORKBOOK_SUFFIXES:
                return cls._from(parse_json(read_text(path), path), path).on(instance, settings)
            schedule, *others = sorted(read_sheets(path), key=lambda s: s.name != "schedule")
            stored = next((sheet for sheet in others if sheet.name == _RESULT_SHEET), None)
            if stored is not None:
                content = {key: parse_json("".join(text), path) for _, (key, *text) in stored.rows}
            else:  # a position matrix from elsewhere
                require(instance is not None, "name the day that it schedules, with --instance")
                plant = next(p for p in PLANTS if get_plant(p).files.takes_bare_schedules)
                content = {"format": RESULT_FORMAT, "plant": plant, "instance": ""}
            result = cls._from(content | {"solution": {}}, path).on(instance, settings)
            problem = result.problem()
            return result.model_copy(
                update={"solution": problem.plant.files.read_sheet(problem, schedule)}
            )

    @classmethod
    def _from(cls, content: object, path: Path) -> Self:
        require_format(content, RESULT_FORMAT)
        result = cls.parse(content, "key")
        beside = path.parent / result.instance
        if result.instance_data is None and beside.is_file() and not Path(result.instance).exists():
            return result.model_copy(update={"instance": str(beside)})
        return result

    def on(self, instance: object, settings: Mapping[str, Any]) -> Self:
        """The same schedule, not yet checked, with changed settings or for another instance."""
        changes: dict[str, Any] = {"settings": self.settings | dict(settings)}
        if instance is not None:
            plant = get_plant(self.plant)
            task = Task.load(plant, instance, plant.settings_type.parse(changes["settings"]))
            data = plain_data(task.problem.instance)
            changes |= {"instance": task.name, "instance_data": data, "best_known": task.best_known}
        return self.model_copy(update=changes)


def parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or holds an overlong number") from None


def _key_rows(content: dict[str, Any]) -> list[list[object]]:
    """A row for each key: its value as JSON, over as many cells as that needs."""
    rows: list[list[object]] = []
    for key, value in content.items():
        text = json.dumps(value, separators=(",", ":")).replace(" ", "\\u0020")  # cells are trimmed
        rows.append([key, *(text[i : i + _CELL_LENGTH] for i in range(0, len(text), _CELL_LENGTH))])
    return rows


def require_writable_kind(path: Path, plant: str) -> None:
    kinds = [".json", ".xlsx", ".csv", *get_plant(plant).drawing.suffixes]
    if path.suffix.lower() not in kinds:
        raise InputError(f"{path}: a result of {plant} is written as {', '.join(kinds)}")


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
