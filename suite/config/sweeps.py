"""A comparison's instances at every point of its sweep."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from dispatchgym.config.loading import Config, generated_names
from dispatchgym.config.schema import Instances
from dispatchgym.config.settings import overlaid
from dispatchgym.config.tasks import Task
from dispatchgym.envs.core.errors import InputError, located, unknown


@dataclass(frozen=True)
class Case:
    """A task at one `point` of a sweep. `origin` names its instance whatever the point."""

    task: Task
    origin: str
    point: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.origin} [{point_label(self.point)}]" if self.point else self.origin


def point_label(point: Mapping[str, Any]) -> str:
    """Such as `lines=5, due_weight=0.4`."""
    return ", ".join(f"{axis}={value}" for axis, value in point.items())


def compared_cases(config: Config) -> list[Case]:
    """Raises `InputError` for an axis or value that does not fit, before anything has run."""
    section = config.section("compare")
    sweep = section.sweep or {}
    with located(config.where):
        targets = {axis: _target(config, axis, section.instances) for axis in sweep}
        if len(set(targets.values())) < len(targets):
            raise InputError("two axes of the sweep vary the same thing")
    cases = []
    for values in product(*sweep.values()):
        point = dict(zip(sweep, values, strict=True))
        changes: dict[str, dict[str, Any]] = {"settings": {}, "options": {}}
        for axis, (kind, key) in targets.items():
            changes[kind][key] = point[axis]
        try:
            cases += _cases_at(config, point, changes["settings"], changes["options"])
        except InputError as error:
            if not point:
                raise
            cause = str(error).removeprefix(f"{config.where}: ")
            raise InputError(f"{config.where}: at {point_label(point)}: {cause}") from None
    return list({case.name: case for case in cases}.values())


def _cases_at(
    config: Config, point: dict[str, Any], settings: dict[str, Any], options: dict[str, Any]
) -> list[Case]:
    given = overlaid(config.file.settings, settings)
    there, cases = replace(config, settings=config.plant.settings_type.parse(given)), []
    for entry in config.section("compare").instances:
        tasks = there.tasks([entry.model_copy(update={"options": entry.options | options})])
        fixed = {key: value for key, value in entry.options.items() if key not in options}
        origins = generated_names(entry, fixed) if options else [task.name for task in tasks]
        cases += [Case(task, origin, point) for task, origin in zip(tasks, origins, strict=True)]
    return cases


def _target(config: Config, axis: str, entries: list[Instances]) -> tuple[str, str]:
    """Whether an axis varies `settings` or `options`, and which one."""
    kind, _, key = axis.partition(".")
    if kind not in ("settings", "options"):
        kind, key = "", axis
    offered = [
        set() if entry.name else set(type(config.generator(entry)).model_fields)
        for entry in entries
    ]
    settings = config.plant.settings_type.model_fields
    if kind != "settings" and all(key in options for options in offered):
        return "options", key
    if kind != "options" and key.partition(".")[0] in settings:
        return "settings", key
    generators = config.plant.generators.values()
    if kind != "settings" and any(key in generator.model_fields for generator in generators):
        lacking = next(e for e, options in zip(entries, offered, strict=True) if key not in options)
        raise InputError(
            f"the sweep varies the generator option {key!r}, so every instance must be "
            f"{{generator: NAME}} with that option, and {lacking.name or lacking.generator} is not"
        )
    raise unknown("sweep axis", key, [*settings, *sorted(set().union(*offered))])
