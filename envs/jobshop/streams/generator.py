"""Generated streams of jobs, in the three scenarios of the literature on dispatching rules."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dispatchgym.envs.core.plant import Generator
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import Span, draw, require
from dispatchgym.envs.jobshop.instance import MAX_OPERATIONS, JobShop
from dispatchgym.envs.jobshop.settings import ShopSettings

MOST_MACHINES = 200

Item = TypeVar("Item")
OneOf = Annotated[
    tuple[Item, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value,)),
    Field(min_length=1),
]
Size = Annotated[int, Field(ge=1, le=MOST_MACHINES)]
Jobs = Annotated[int, Field(ge=0, le=MAX_OPERATIONS)]


class Scenario(NamedTuple):
    """The figures that `Streams` takes where its options give none."""

    operations: tuple[int, int] | None  # None is one on each machine
    choices: tuple[int, int]
    times: tuple[int, int]
    revisits: bool
    due_factor: tuple[float, float] | None
    due_by: str
    routing: tuple[str, ...]
    warm_up: int
    measured: int


SCENARIOS = {
    "classic": Scenario(None, (1, 1), (1, 49), False, None, "time", ("late",), 500, 2000),
    "dated": Scenario((2, 10), (1, 1), (1, 99), False, (1.5, 1.5), "time", ("late",), 500, 2000),
    "flexible": Scenario(
        (1, 10), (1, 10), (1, 99), True, (1.5, 1.5), "operations", ("ready",), 1000, 5000
    ),
}


@dataclass(frozen=True, eq=False)
class Stream(JobShop):
    """A generated shop that brings its scenario's defaults for `routing` and `measure`."""

    routing: str = "late"
    measure: tuple[int, int] = (1, MAX_OPERATIONS)

    def settled(self, settings: ShopSettings) -> tuple[JobShop, ShopSettings]:
        """A plain shop, and settings that say the rest. For flow time every job weighs 1."""
        own = {field.name: getattr(self, field.name) for field in fields(JobShop)}
        objective = settings.objective or (
            "weighted-tardiness" if self.has_dues or settings.due_factor else "flow-time"
        )
        if objective == "flow-time" and self.job_weight is not None:
            own["job_weight"] = np.ones(len(self.job_names))
        if settings.due_factor is not None:
            own["job_due"] = None
        first, last = (min(number, len(self.job_names)) for number in self.measure)
        usual = {"online": True, "routing": self.routing, "measure": f"{first}-{last}"}
        return JobShop(**own), with_defaults(settings, usual).model_copy(
            update={"objective": objective}
        )


def with_defaults(settings: ShopSettings, defaults: dict[str, Any]) -> ShopSettings:
    missing = defaults.keys() - settings.model_fields_set
    return settings.model_copy(update={key: defaults[key] for key in missing})


class Streams(Generator):
    """Jobs that arrive at random (a Poisson process), at the rate that gives the machines a load.

    An option that is left out has the scenario's value. Times are whole numbers.
    """

    scenario: OneOf[Literal["classic", "dated", "flexible"]] = Field(
        default=("classic",), description="The scenario, or a list to draw one from."
    )
    load: Span[Annotated[float, Field(ge=0.01, le=2)]] = Field(
        default=(0.85, 0.85), description="The work that arrives, as a share of the capacity."
    )
    machines: Span[Size] = Field(default=(10, 10), description="The number of machines.")
    operations: Span[Size] | None = Field(
        default=None, description="Each job's number of operations is drawn from this range."
    )
    choices: Span[Size] | None = Field(
        default=None,
        description="Each operation's number of machines is drawn from this range, up to all. It "
        "takes equally long on each.",
    )
    times: Span[Annotated[int, Field(ge=1, le=1_000_000)]] | None = Field(
        default=None, description="Each operation's time is drawn from this range."
    )
    revisits: bool | None = Field(
        default=None,
        description="Whether each operation draws its machines afresh. If not, a job's operations "
        "have different first machines, and so it has at most one for each machine.",
    )
    due_factor: Span[Annotated[float, Field(gt=0, le=1000)]] | None = Field(
        default=None,
        description="A job is due this many times its work after its release, rounded down.",
    )
    due_by: Literal["time", "operations"] | None = Field(
        default=None,
        description="The work behind a due date: the job's total time, or its number of "
        "operations times the middle of `times`.",
    )
    weights: OneOf[Annotated[float, Field(gt=0, le=1e6)]] = Field(
        default=(1.0, 2.0, 4.0), description="The weights of jobs. For flow time all are 1."
    )
    weight_chances: OneOf[Annotated[float, Field(gt=0, le=1e6)]] | None = Field(
        default=None,
        description="The chance of each weight: by default 20, 60 and 20% for three, else equal.",
    )
    routing: OneOf[Literal["late", "ready"]] | None = Field(
        default=None, description="The default of the setting `routing`, or a list to draw it from."
    )
    warm_up: Jobs | None = Field(default=None, description="The jobs before those that count.")
    measured: Annotated[Jobs, Field(ge=1)] | None = Field(
        default=None, description="The jobs that count, unless the setting `measure` names others."
    )
    cool_down: Jobs = Field(
        default=500, description="The jobs after those that count, which keep the shop loaded."
    )

    @model_validator(mode="after")
    def _a_chance_for_each_weight(self) -> Self:
        if self.weight_chances and len(self.weight_chances) != len(self.weights):
            raise ValueError("give one of weight_chances for each of weights")
        return self

    def _figures(self, name: str) -> Scenario:
        given = {key: getattr(self, key) for key in Scenario._fields}
        return SCENARIOS[name]._replace(**{k: v for k, v in given.items() if v is not None})

    def most_decisions(self, settings: Any) -> int:
        return max(
            (own.warm_up + own.measured + self.cool_down) * min(own.choices[1], self.machines[1])
            for own in map(self._figures, self.scenario)
        )

    def largest_sizes(self) -> dict[str, int]:
        """Limits on the parts of a stream, for envs whose spaces need them."""
        machines, sizes = self.machines[1], []
        for own in map(self._figures, self.scenario):
            jobs = own.warm_up + own.measured + self.cool_down
            operations = jobs * (own.operations[1] if own.operations else machines)
            sizes.append((jobs, operations, operations * min(own.choices[1], machines)))
        jobs, operations, options = np.max(sizes, axis=0).tolist()
        counts = {"jobs": jobs, "machines": machines, "operations": operations}
        return counts | {"options": options, "precedences": operations}

    def __call__(self, rng: np.random.Generator) -> Stream:
        own = self._figures(self.scenario[rng.integers(len(self.scenario))])
        machines, load = int(draw(rng, self.machines)), rng.uniform(*self.load)
        jobs, mean_time = own.warm_up + own.measured + self.cool_down, sum(own.times) / 2
        span = own.operations or (machines, machines)
        if not own.revisits:
            span = min(span[0], machines), min(span[1], machines)
        lengths = draw(rng, span, jobs)
        require(
            lengths.sum() <= MAX_OPERATIONS,
            f"this stream has {lengths.sum()} operations, and a shop at most {MAX_OPERATIONS}: "
            "lower the option measured",
        )
        job = np.repeat(np.arange(jobs), lengths)
        step = np.arange(len(job)) - (lengths.cumsum() - lengths)[job]
        if own.revisits:
            homes = rng.integers(machines, size=len(job))
        else:
            homes = rng.random((jobs, machines)).argsort(axis=1)[job, step]
        operation, machine = _options(rng, homes, machines, own.choices)
        times = draw(rng, own.times, len(job))
        gap = sum(span) / 2 * mean_time / (load * machines)
        releases = rng.exponential(gap, jobs).cumsum().astype(np.int64)
        weights = rng.choice(self.weights, jobs, p=self._chances())
        work = np.bincount(job, times) if own.due_by == "time" else mean_time * lengths
        allowed = own.due_factor and np.floor(rng.uniform(*own.due_factor) * work + 1e-9)
        return Stream(
            tuple(range(1, jobs + 1)),
            tuple(range(1, machines + 1)),
            job,
            step + 1,
            operation,
            machine,
            times[operation],
            job_release=releases,
            job_due=None if allowed is None else releases + allowed,
            job_weight=weights,
            routing=own.routing[rng.integers(len(own.routing))],
            measure=(own.warm_up + 1, own.warm_up + own.measured),
        )

    def _chances(self) -> Array:
        usual = (1, 3, 1) if len(self.weights) == 3 else (1,) * len(self.weights)
        chances = np.array(self.weight_chances or usual, float)
        return chances / chances.sum()


def _options(
    rng: np.random.Generator, homes: Array, machines: int, choices: tuple[int, int]
) -> tuple[Array, Array]:
    """Each option's operation and machine: the operation's home, and others at random."""
    operations = np.arange(len(homes))
    if choices[1] == 1:
        return operations, homes
    counts = draw(rng, (min(choices[0], machines), min(choices[1], machines)), len(homes))
    lots = rng.random((len(homes), machines))
    lots[operations, homes] = -1
    chosen = lots <= np.sort(lots, axis=1)[operations, counts - 1, None]
    operation, machine = np.nonzero(chosen)
    return operation, machine
