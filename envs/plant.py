"""The Python side of a plant, and the problem and score types that all plants share."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from dispatchgym.envs.chart import Chart
from dispatchgym.envs.errors import InputError
from dispatchgym.envs.events import Events
from dispatchgym.envs.records import Array
from dispatchgym.envs.sheets import Sheet
from dispatchgym.envs.validation import Options

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Solution = dict[str, Any]
Task = tuple[str, int]  # a job and its operation, or an order and 1


@dataclass(frozen=True)
class Score:
    """What a finished schedule is worth.

    `overriding` is minimised before the objective: a rush job's completion, or the time by which
    deadlines are missed. `penalty` is what the rewards charge for it on top of the objective.
    """

    objective: float
    components: dict[str, Any] = field(default_factory=dict)
    feasible: bool = True
    overriding: float = 0
    penalty: float = 0


@dataclass(frozen=True)
class Layout:
    """The flat observation: the overall features, then each candidate's, all within [-1, 1]."""

    overall_features: tuple[str, ...]
    candidate_features: tuple[str, ...]  # these start with "offered" and "rule_gap"
    candidates: int

    @property
    def size(self) -> int:
        return len(self.overall_features) + self.candidates * len(self.candidate_features)

    def split(self, observation: Array) -> tuple[Array, Array]:
        """The overall features (..., G) and the candidates' (..., K, F) of observations."""
        overall = len(self.overall_features)
        shape = (*observation.shape[:-1], self.candidates, len(self.candidate_features))
        return observation[..., :overall], observation[..., overall:].reshape(shape)


class Generator(Options, ABC):
    """Draws instances of one plant."""

    @abstractmethod
    def __call__(self, rng: np.random.Generator) -> Any: ...

    @abstractmethod
    def most_decisions(self, settings: Any) -> int:
        """No state of an instance drawn here has more legal decisions."""


class Plant(ABC):
    """Everything outside the kernel that the shared env, methods and commands need."""

    name: ClassVar[str]
    maximises: ClassVar[bool] = False
    instance_type: ClassVar[type]
    settings_type: ClassVar[type[Options]]
    generators: ClassVar[Mapping[str, type[Generator]]]  # the first is the default
    built_ins: ClassVar[Mapping[str, Callable[[], Any]]]
    examples: ClassVar[Mapping[str, Path]]  # tables for `template`; the first is the default

    @abstractmethod
    def read(self, path: Path, settings: Any) -> Any:
        """The instance in a user's file."""

    def default_generator(self, settings: Any) -> Generator:
        return next(iter(self.generators.values()))()

    def variant(self, instance: Any, settings: Any) -> dict[str, str]:
        """The settings that change the task so much that each value needs a policy of its own."""
        return {}

    @abstractmethod
    def layout(self, settings: Any) -> Layout:
        """The observation, with the default length of the shortlist."""

    @abstractmethod
    def most_decisions(self, model: Any) -> int:
        """No state of this instance has more legal decisions."""

    @abstractmethod
    def pack(self, instance: Any, settings: Any, events: Events | None, foreseen: bool, /) -> Any:
        """The kernel's model. Raises `InputError` if settings or events do not fit the instance."""

    @abstractmethod
    def draw_events(self, problem: "Problem", rng: np.random.Generator, /) -> Events:
        """A day under the setting `disruptions`."""

    @abstractmethod
    def fingerprint(self, instance: Any) -> Array:
        """Numbers that differ between instances, so that one seed gives each a day of its own."""

    @abstractmethod
    def new_state(self, model: Any) -> Any:
        """Arrays large enough for a state of `model`; the kernel's `reset` fills them."""

    @abstractmethod
    def size(self, model: Any) -> int:
        """The number of operations, orders or bodies."""

    @abstractmethod
    def reward_unit(self, model: Any) -> float:
        """The size of a typical step's reward, for trainers to divide by."""

    @abstractmethod
    def score(self, problem: "Problem", state: Any) -> Score:
        """The kernel's account of a finished episode."""

    @abstractmethod
    def solution(self, problem: "Problem", decisions: Array | list[int]) -> Solution:
        """The schedule that these decisions make, as a result file holds it."""

    @abstractmethod
    def check(
        self, instance: Any, settings: Any, solution: object, events: Events | None = None, /
    ) -> Score:
        """Score a schedule without the kernel, or raise `BrokenRuleError`."""

    @abstractmethod
    def sheet(self, problem: "Problem", solution: Solution) -> list[list[object]]:
        """A schedule as the rows of a spreadsheet."""

    @abstractmethod
    def read_sheet(self, problem: "Problem", sheet: Sheet) -> Solution:
        """The schedule in such a sheet, which a planner may have edited."""

    @abstractmethod
    def explain(self, problem: "Problem", state: Any, decision: int) -> str:
        """A legal decision in words."""

    def table(self, problem: "Problem", solution: Solution) -> list[list[object]]:
        """A schedule as a plain table, with a row for each operation, order or trip."""
        return self.sheet(problem, solution)

    @abstractmethod
    def figure(self, problem: "Problem", solution: Solution, title: str) -> "Figure":
        """A picture of a finished schedule."""

    @abstractmethod
    def draw_text(self, problem: "Problem", state: Any) -> str:
        """An episode as it stands, for a terminal."""

    @abstractmethod
    def draw_frame(self, problem: "Problem", state: Any) -> Array:
        """An episode as it stands, as (height, width, 3) bytes. The size never changes."""


class FloorPlant(Plant):
    """A plant of machines or lines: it is disturbed through `floor.py`, and drawn as a chart."""

    @abstractmethod
    def remainder(self, problem: "Problem", state: Any, /) -> tuple["Remainder", Array]:
        """What is left of a belief, and for each of its decisions the one that it stands for."""

    @abstractmethod
    def names(self, problem: "Problem") -> tuple[list[str], list[str]]:
        """Of the jobs or orders, and of the machines or lines."""

    @abstractmethod
    def begins(self, problem: "Problem", solution: Solution) -> list[tuple[float, Task, str]]:
        """When each task of a schedule begins, and on which machine or line."""

    @abstractmethod
    def decision_for(self, problem: "Problem") -> dict[tuple[Task, str], int]:
        """For each task and each machine or line that can do it."""

    def time_of(self, instance: Any, moment: object) -> float:
        """A moment as a user gives it, on the plant's clock."""
        try:
            return float(moment)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(f"{moment!r:.40} is no time: this instance counts from 0") from None

    @abstractmethod
    def claims(self, model: Any, decisions: Array) -> tuple[Array, Array, Array]:
        """For each decision: its operation or order, its machine or line, and its job or order."""

    @abstractmethod
    def chart(self, problem: "Problem", solution: Solution, /) -> Chart: ...

    @abstractmethod
    def so_far(self, problem: "Problem", state: Any) -> Solution:
        """The part of the schedule that a state holds."""

    def figure(self, problem: "Problem", solution: Solution, title: str) -> "Figure":
        from dispatchgym.envs.gantt import gantt

        return gantt(self.chart(problem, solution), title)

    def _chart_so_far(self, problem: "Problem", state: Any) -> Chart:
        chart = self.chart(problem, self.so_far(problem, state))
        return chart.until(float(state.clock[0].now)) if problem.has_surprises else chart

    def draw_text(self, problem: "Problem", state: Any) -> str:
        return self._chart_so_far(problem, state).text()

    def draw_frame(self, problem: "Problem", state: Any) -> Array:
        from dispatchgym.envs.figures import pixels
        from dispatchgym.envs.gantt import gantt

        chart = self._chart_so_far(problem, state)
        title = f"{len(chart.bars)} of {self.size(problem.model)} placed"
        return pixels(gantt(chart, title, frame=True))


@dataclass(frozen=True, eq=False)
class Problem:
    """One instance under one set of settings, and on a disturbed day with its events."""

    plant: Plant
    instance: Any
    settings: Any
    events: Events | None = None
    foreseen: bool = False  # the events are known from the start

    @property
    def has_surprises(self) -> bool:
        return self.events is not None and not self.foreseen

    def on_a_day(self, rng: np.random.Generator) -> "Problem":
        """With events, if the settings ask for disruptions."""
        if self.settings.disruptions is None:
            return self
        own = zlib.crc32(self.plant.fingerprint(self.instance).tobytes())
        seeds = int(rng.integers(2**63)), own
        return replace(self, events=self.plant.draw_events(self, np.random.default_rng(seeds)))

    @cached_property
    def model(self) -> Any:
        return self.plant.pack(self.instance, self.settings, self.events, self.foreseen)

    @cached_property
    def most_decisions(self) -> int:
        return self.plant.most_decisions(self.model)

    def __getstate__(self) -> dict[str, Any]:
        """The model is packed afresh, since Ray would hand its arrays over read-only."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def cost(self, score: Score) -> float:
        """Minus the sum of an episode's rewards."""
        return self.rank(score)[1] + score.penalty

    def rank(self, score: Score) -> tuple[float, float]:
        """A sort key that puts the better schedule first."""
        return score.overriding, -score.objective if self.plant.maximises else score.objective


@dataclass(frozen=True, eq=False)
class Remainder(Problem):
    """The rest of a day as it looks at one moment: undisturbed, but not from an empty plant."""

    packed: Any = None
    earlier_plan: Array | None = None  # for searches to start from

    @property
    def model(self) -> Any:
        return self.packed

    def starting_from(self, decisions: Array) -> "Remainder":
        return replace(self, earlier_plan=decisions)
