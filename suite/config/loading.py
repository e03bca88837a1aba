"""Finding and loading a config, and what its names and paths stand for."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fnmatch import filter as matching
from os import PathLike
from pathlib import Path
from typing import Any, Self

from dispatchgym import configs
from dispatchgym.agents.playing.shipped import shipped_names
from dispatchgym.config.schema import (
    CONFIG_FORMAT,
    UNDISTURBED,
    ConfigFile,
    ConfigReference,
    Instances,
)
from dispatchgym.config.settings import overlaid
from dispatchgym.config.tasks import Task
from dispatchgym.config.yaml_files import read_yaml
from dispatchgym.envs.core.errors import InputError, located, unknown
from dispatchgym.envs.core.plant import Generator, Plant, Problem
from dispatchgym.envs.core.sources import instance_names, is_name, stream_rng
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.formats.files import require_format
from dispatchgym.envs.registry import get_plant


def shipped_configs() -> dict[str, Path]:
    """The file of each config that comes with the package, by its name."""
    return {path.stem: path for path in sorted(Path(configs.__file__).parent.glob("*.yaml"))}


@dataclass(frozen=True)
class Config:
    """A valid config file, and what its names and paths stand for."""

    file: ConfigFile
    where: str
    folder: Path  # its paths are relative to this
    output: Path
    plant: Plant
    settings: Any

    @classmethod
    def load(cls, reference: ConfigReference, output: str | PathLike[str] | None = None) -> Self:
        """From a shipped config's name, a path, or a mapping with the content of a file."""
        if isinstance(reference, Mapping):
            content, path, where = dict(reference), Path("config"), "config"
        else:
            path = _find(reference)
            content, where = read_yaml(path), str(reference)
        with located(where):
            require(isinstance(content, dict), "a config is a mapping of keys to values")
            require_format({"format": CONFIG_FORMAT} | content, CONFIG_FORMAT)
            file = ConfigFile.parse(content, "key")
            plant = get_plant(file.plant)
            settings = plant.settings_type.parse(overlaid(file.settings))
        if output is None:
            output = path.parent / file.output if file.output else Path("runs", path.stem)
        return cls(file, where, path.parent, Path(output), plant, settings)

    @property
    def name(self) -> str:
        """The file's name without its suffix."""
        return Path(self.where).stem

    def section(self, name: str) -> Any:
        """`run`, `train` or `compare`. Raises `InputError` if the config lacks it."""
        if (section := getattr(self.file, name)) is None:
            raise InputError(f"{self.where}: there is no `{name}` section")
        return section

    def generator(self, entry: Instances) -> Generator:
        """The entry's generator, with its options."""
        with located(self.where):
            if entry.generator is None or entry.generator not in self.plant.generators:
                raise unknown("generator", entry.generator, self.plant.generators)
            return self.plant.generators[entry.generator].parse(entry.options, "generator option")

    def references(self, name: str) -> list[str]:
        """The instance names or paths that a name, path or `*` pattern stands for."""
        if is_name(self.plant, name):
            return [name]
        if "*" not in name:
            path = self.folder / name
            return [str(path) if path.exists() or path.suffix else name]
        pattern = self.folder / name
        root = Path(pattern.anchor)
        paths = sorted(map(str, root.glob(str(pattern.relative_to(root)))))
        found = matching(instance_names(self.plant), name) or paths
        require(found, f"{self.where}: no instance matches {name!r}")
        return found

    def tasks(self, entries: list[Instances]) -> list[Task]:
        """The entries' instances, read or drawn, under the config's settings. Each comes once."""
        tasks = []
        for entry in entries:
            if entry.name is not None:
                names = self.references(entry.name)
                loaded = (Task.load(self.plant, name, self.settings) for name in names)
                # A file goes by its path from the config, wherever the command is run.
                tasks += [
                    replace(task, name=task.name.removeprefix(f"{self.folder}{os.sep}"))
                    for task in loaded
                ]
                continue
            generator = self.generator(entry)
            for number, name in enumerate(generated_names(entry, entry.options), entry.first):
                problem = Problem(self.plant, generator(stream_rng(number)), self.settings)
                tasks.append(Task(name, problem))
        return list({task.name: task for task in tasks}.values())

    def method_name(self, name: str) -> str:
        """`name` with the path of its policy resolved."""
        location = split_name(name)[2]
        if self._is_shipped(location):
            return name
        path = self.output if location == "trained" else self.folder / location
        return f"{name.removesuffix(location)}{path}"

    def _is_shipped(self, location: str) -> bool:
        """A path wins over a shipped policy of the same name."""
        named = location in shipped_names() and not (self.folder / location).exists()
        return named or location in ("", *UNDISTURBED)

    def resolved(self) -> dict[str, Any]:
        """The config with every default filled in, and paths that hold from any folder."""
        content: dict[str, Any] = self.file.model_dump(mode="json", exclude_none=True)
        content["output"] = "."
        content["settings"] = self.settings.model_dump(mode="json", exclude_none=True)
        for name in {"run", "train", "compare"} & content.keys():
            section = content[name]
            if entries := self.section(name).instances:
                section["instances"] = [item for e in entries for item in self._portable(e)]
            for key in {"method", "start"} & section.keys():
                section[key] = self._portable_method(section[key])
        if self.file.compare:
            entries = content["compare"]["methods"]
            for place, entrant in enumerate(self.file.compare.methods):
                name = self._portable_method(entrant.name)
                entries[place] |= {"name": name, "label": entrant.shown}
                if name == entrant.shown and len(entries[place]) == 2:
                    entries[place] = name
        return content

    def _portable(self, entry: Instances) -> list[Any]:
        if entry.name is None:
            given = self.generator(entry).model_dump(mode="json", exclude_unset=True)
            return [entry.model_dump(exclude_none=True) | {"options": given}]
        names = self.references(entry.name)
        return [n if is_name(self.plant, n) else str(Path(n).absolute()) for n in names]

    def _portable_method(self, name: str) -> str:
        location = split_name(name)[2]
        if location == "trained" or self._is_shipped(location):
            return name
        return f"{name.removesuffix(location)}{(self.folder / location).absolute()}"


def generated_names(entry: Instances, options: Mapping[str, Any]) -> list[str]:
    """The names of the instances that `entry` draws, such as `cnc(products=20):0`."""
    listed = ",".join(f"{key}={value}" for key, value in options.items())
    label = f"{entry.generator}({listed})" if listed else entry.generator
    return [f"{label}:{number}" for number in range(entry.first, entry.first + entry.count)]


def split_name(method: str) -> tuple[str, str, str]:
    """The way, the name and the policy's path in a method such as `replan:ppo-search:PATH`."""
    parts = re.fullmatch(
        r"(?:(shift|replan|hindsight):)?(?:(ppo|ppo-search):(.+)|(.*))", method, re.S
    )
    assert parts is not None
    return parts[1] or "", parts[2] or parts[4], parts[3] or ""


def _find(reference: str | PathLike[str]) -> Path:
    path = Path(reference)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    if path.name not in shipped_configs():
        raise unknown("config", path.name, shipped_configs())
    return shipped_configs()[path.name]
