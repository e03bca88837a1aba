"""The keys of a config file."""

import math
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, JsonValue, field_validator, model_validator

from dispatchgym.agents.options import TrainingOptions
from dispatchgym.envs.core.validation import Count, Options, Seed

CONFIG_FORMAT = 1
MOST_POINTS = 10_000  # of a sweep
# As in ppo:undisturbed, the shipped policy for days without disruptions; and its released name.
UNDISTURBED = ("undisturbed", "calm")

Item = TypeVar("Item")
Several = Annotated[
    list[Item],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    Field(min_length=1),
]
ConfigReference = str | PathLike[str] | Mapping[str, Any]


class Instances(Options):
    """A name, pattern or path; or a generator with its options, and how many to draw."""

    name: str | None = Field(
        default=None, description="An instance's name, a path, or a `*` pattern of either."
    )
    generator: str | None = Field(default=None, description="A generator's name.")
    options: dict[str, Any] = Field(default_factory=dict, description="The generator's options.")
    count: int = Field(
        default=1,
        ge=1,
        le=100_000,
        description="How many instances to draw; in training, the generator's weight.",
    )
    first: Seed = Field(default=0, description="The number of the first instance drawn.")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return {"name": str(value)} if isinstance(value, str | PathLike) else value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.name is None) == (self.generator is None):
            raise ValueError("give either a name or a generator")
        if self.name is not None and (self.options or self.count != 1 or self.first):
            raise ValueError("options, count and first belong to a generator, not to a name")
        return self


class TrainSection(TrainingOptions):
    """What `train` does."""

    instances: Several[Instances] | None = Field(
        default=None,
        description="Generators or instances to draw episodes from; by default the plant's own.",
    )
    seeds: Several[Seed] | None = Field(
        default=None, description="One policy is trained for each; by default the config's seed."
    )
    start: Annotated[str, Field(pattern="^ppo(:.+)?$")] | None = Field(
        default=None, description="A policy to go on from: `ppo`, the shipped one, or `ppo:PATH`."
    )


class Limits(Options):
    """A search's budget. It ends at whichever limit comes first."""

    time_limit: Annotated[float, Field(gt=0)] | None = Field(
        default=None, description="Seconds that a search has for one run."
    )
    iterations: Count | None = Field(
        default=None, description="A search's iterations, with which a seed repeats exactly."
    )


class Entrant(Limits):
    """A method in a comparison. Limits of its own replace both of the section's."""

    name: str = Field(description="The method's name.")
    label: str | None = Field(
        default=None, description="What the tables call it; by default its name and limits."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value

    @property
    def shown(self) -> str:
        """The label, or else the name with the method's own limits."""
        limits = [f"{self.time_limit:g} s"] if self.time_limit else []
        limits += [f"{self.iterations} iterations"] if self.iterations else []
        return self.label or (f"{self.name} ({', '.join(limits)})" if limits else self.name)


class RunSection(Limits):
    """What `run` does."""

    instances: Several[Instances] = Field(description="The instances to play.")
    method: str = Field(default="greedy", description="The method's name.")
    episodes: Count = Field(
        default=1, description="On each instance, with seeds counting up from the config's."
    )


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [*map(_plain, value)] if isinstance(value, list | tuple | range) else value


def _axes(sweep: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, values in sweep.items():
        if isinstance(values, Mapping):
            yield from _axes(values, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _plain(values)


class CompareSection(Limits):
    """What `compare` does."""

    instances: Several[Instances] = Field(description="The instances that every method gets.")
    methods: Several[Entrant] = Field(description="Names, or methods with a label and limits.")
    seeds: Several[Seed] | None = Field(
        default=None, description="Each method runs once with each; by default the config's seed."
    )
    reference: str | None = Field(
        default=None,
        description="The method that the others are measured against; by default `greedy`, or "
        "else the first.",
    )
    pictures: int = Field(
        default=200, ge=0, description="How many instances get their best schedule drawn."
    )
    sweep: dict[str, Several[JsonValue]] | None = Field(
        default=None,
        description="Settings and generator options, each with a list of values. The comparison "
        "runs at every combination. A name that all the generators have means their option; "
        "`settings.NAME` and `options.NAME` leave no doubt.",
    )

    @field_validator("sweep", mode="before")
    @classmethod
    def _flat_axes(cls, sweep: object) -> object:
        return dict(_axes(sweep)) if isinstance(sweep, Mapping) else sweep

    @field_validator("sweep")
    @classmethod
    def _few_enough_points(cls, sweep: dict[str, list[Any]] | None) -> object:
        if sweep and (points := math.prod(map(len, sweep.values()))) > MOST_POINTS:
            raise ValueError(f"it has {points} combinations, and {MOST_POINTS} is the most")
        return sweep

    @model_validator(mode="after")
    def _distinct_labels(self) -> Self:
        labels = [entrant.shown for entrant in self.methods]
        if twice := {label for label in labels if labels.count(label) > 1}:
            raise ValueError(f"the method {min(twice)!r} stands twice; give one a label")
        return self


class ConfigFile(Options):
    """A config: a plant, and what to run, train or compare on it."""

    format: int = Field(default=CONFIG_FORMAT, description="The version of this schema.")
    plant: str = Field(description="The plant's name.")
    settings: dict[str, Any] = Field(
        default_factory=dict,
        description="The plant's settings. A group's option may be written as `columns.due`.",
    )
    seed: Seed = Field(default=0, description="Seeds training and methods.")
    output: str | None = Field(
        default=None, description="The folder for results; by default `runs/` and the file's name."
    )
    backend: Literal["local", "ray"] = Field(
        default="local", description="Where runs and training seeds go: here, or to a Ray cluster."
    )
    address: str = Field(default="auto", description="Of the Ray cluster.")
    cores: Count | None = Field(
        default=None,
        description="How many cores may be busy at once; on Ray, for each job. By default all.",
    )
    run: RunSection | None = Field(default=None, description="What `run` does.")
    train: TrainSection | None = Field(default=None, description="What `train` does.")
    compare: CompareSection | None = Field(
        default=None, description="What `compare` does, and `train` once it has trained."
    )
