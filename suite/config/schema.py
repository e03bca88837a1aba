"""The keys of a config file."""

from collections.abc import Mapping
from os import PathLike
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from dispatchgym.agents.options import TrainingOptions
from dispatchgym.envs.core.validation import Count, Options, Seed

CONFIG_FORMAT = 1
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

    name: str | None = None
    generator: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    count: Annotated[int, Field(ge=1, le=100_000)] = 1
    first: Seed = 0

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
    instances: Several[Instances] | None = None
    seeds: Several[Seed] | None = None
    start: Annotated[str, Field(pattern="^ppo(:.+)?$")] | None = None


class Limits(Options):
    time_limit: Annotated[float, Field(gt=0)] | None = None
    iterations: Count | None = None


class Entrant(Limits):
    """A method in a comparison. Limits of its own replace both of the section's."""

    name: str
    label: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value

    @property
    def shown(self) -> str:
        limits = [f"{self.time_limit:g} s"] if self.time_limit else []
        limits += [f"{self.iterations} iterations"] if self.iterations else []
        return self.label or (f"{self.name} ({', '.join(limits)})" if limits else self.name)


class RunSection(Limits):
    instances: Several[Instances]
    method: str = "greedy"
    episodes: Count = 1


class CompareSection(Limits):
    instances: Several[Instances]
    methods: Several[Entrant]
    seeds: Several[Seed] | None = None
    reference: str | None = None
    pictures: Annotated[int, Field(ge=0)] = 200

    @model_validator(mode="after")
    def _distinct_labels(self) -> Self:
        labels = [entrant.shown for entrant in self.methods]
        if twice := {label for label in labels if labels.count(label) > 1}:
            raise ValueError(f"the method {min(twice)!r} stands twice; give one a label")
        return self


class ConfigFile(Options):
    format: int = CONFIG_FORMAT
    plant: str
    settings: dict[str, Any] = Field(default_factory=dict)
    seed: Seed = 0
    output: str | None = None
    backend: Literal["local", "ray"] = "local"
    address: str = "auto"  # of the Ray cluster
    cores: Count | None = None  # that local runs may use
    run: RunSection | None = None
    train: TrainSection | None = None
    compare: CompareSection | None = None
