"""Turning what a user calls an instance (a name, path, object or generator) into instances."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dispatchgym.envs.core.errors import InputError, unknown
from dispatchgym.envs.core.plant import Plant, Problem
from dispatchgym.envs.core.registry import PLANTS, get_plant
from dispatchgym.envs.core.validation import LayoutError

# Envs draw from their plain seed. These streams cannot meet that one or each other, so training,
# model selection and named instances such as `random:7` never share an instance.
NAMED_STREAM = 1
VALIDATION_STREAM = 2


def stream_rng(seed: int, stream: int = NAMED_STREAM) -> np.random.Generator:
    """The random numbers for `seed` in one of the streams above."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream,)))


def instance_names(plant: Plant) -> list[str]:
    """The plant's built-in instances, generators and public files."""
    return [*plant.built_ins, *plant.generators, *plant.files.public()]


def is_name(plant: Plant, reference: object) -> bool:
    """Whether `reference` names an instance. Names win over files; `./name` is always a file."""
    if not isinstance(reference, str):
        return False
    generator, _, seed = reference.partition(":")
    return reference in instance_names(plant) or (
        generator in plant.generators and seed.isdecimal()
    )


def instance_path(plant: Plant, reference: object) -> Path | None:
    """The file or folder that `reference` stands for, if it stands for one."""
    if is_name(plant, reference):
        public = plant.files.public().get(str(reference))
        return public.path() if public else None
    return Path(reference) if isinstance(reference, str | os.PathLike) else None


def _has_the_layout(plant: Plant, path: Path, settings: Any) -> bool:
    shared = {"encoding": getattr(settings, "encoding", None)}
    try:
        plant.files.read(path, plant.settings_type.model_construct(**shared))
    except InputError as error:
        return not isinstance(error, LayoutError)
    return True


def _read(plant: Plant, path: Path, settings: Any) -> Any:
    """A file that is laid out for another plant is pointed there."""
    try:
        return plant.files.read(path, settings)
    except LayoutError as error:
        for other in map(get_plant, PLANTS):
            if (
                other.name != plant.name
                and other.files.examples
                and _has_the_layout(other, path, settings)
            ):
                raise InputError(
                    f"{error}. It looks like a file for another plant: "
                    f"try `dispatchgym solve {other.name} {path}`"
                ) from None
        raise


def load_instance(plant: Plant, reference: object, settings: Any) -> Any:
    """One instance. A generator's name gives its instance 0, and `name:7` its instance 7."""
    if isinstance(reference, plant.instance_type):
        return reference
    if (path := instance_path(plant, reference)) is not None:
        if path.exists():
            return _read(plant, path, settings)
        if path.suffix or path.is_absolute():
            raise InputError(f"{path}: no such file")
        for other in PLANTS:
            if reference in get_plant(other).files.public():
                raise InputError(f"{reference} belongs to the plant {other}")
        error = unknown("instance", str(reference), instance_names(plant))
        if "did you mean" in str(error):
            raise error
        raise InputError(f"{reference}: no such file or instance; see `dispatchgym list`")
    if not isinstance(reference, str):
        raise InputError(
            f"an instance of {plant.name} is a name, a path or a "
            f"{plant.instance_type.__name__}, not a {type(reference).__name__}"
        )
    if reference in plant.built_ins:
        return plant.built_ins[reference]()
    generator, _, seed = reference.partition(":")
    return plant.generators[generator]()(stream_rng(int(seed or 0)))


class Source:
    """Where an env gets each episode's problem: one instance, a list of them or generators."""

    def __init__(self, plant: Plant, reference: object, settings: Any) -> None:
        self.plant = plant
        self.settings = settings
        references = reference if isinstance(reference, list | tuple) else [reference]
        if not references:
            raise InputError("the list of instances is empty")
        self.choices: Sequence[Problem | Callable[..., Any]] = [*map(self._resolve, references)]
        first = self.choices[0]
        # Generators can imply settings that pick the kernel and the observer.
        self.implied = (
            first.settings if isinstance(first, Problem) else plant.settled(first, settings)[1]
        )
        self.plant = plant.under(self.implied)

    def _resolve(self, reference: object) -> Problem | Callable[..., Any]:
        if reference is None:
            return self.plant.default_generator(self.settings)
        if isinstance(reference, str) and reference in self.plant.generators:
            return self.plant.generators[reference]()
        return reference if callable(reference) else self.problem(reference)

    def problem(self, reference: object) -> Problem:
        instance = load_instance(self.plant, reference, self.settings)
        return Problem(self.plant, instance, self.settings)

    def draw(self, rng: np.random.Generator) -> Problem:
        choices = self.choices
        choice = choices[int(rng.integers(len(choices)))] if len(choices) > 1 else choices[0]
        problem = choice if isinstance(choice, Problem) else self.problem(choice(rng))
        return problem.on_a_day(rng)
