"""The job shop's twin for the setting `online`: the same shops and files, on another kernel."""

from typing import Any

import numpy as np

from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.observers import Observer
from dispatchgym.envs.core.plant import Generator, Plant, Problem, Score, Solution
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.model import NONE
from dispatchgym.envs.jobshop.scoring import score_of
from dispatchgym.envs.jobshop.settings import ShopSettings
from dispatchgym.envs.jobshop.streams import kernel, model  # noqa: F401 - hooks
from dispatchgym.envs.jobshop.streams.checker import check
from dispatchgym.envs.jobshop.streams.days import StreamDays
from dispatchgym.envs.jobshop.streams.drawing import StreamCharts
from dispatchgym.envs.jobshop.streams.generator import Stream, Streams, with_defaults
from dispatchgym.envs.jobshop.streams.model import StreamModel, StreamState
from dispatchgym.envs.jobshop.streams.observer import StreamObserver
from dispatchgym.envs.jobshop.streams.packing import pack
from dispatchgym.envs.jobshop.streams.solutions import so_far
from dispatchgym.envs.jobshop.streams.views import StreamViews


def settled(source: Any, settings: ShopSettings) -> tuple[Any, ShopSettings]:
    """`Plant.settled` for the job shop: streams are played online unless the settings say no."""
    if isinstance(source, Stream):
        return source.settled(settings)
    if isinstance(source, Streams):
        return source, with_defaults(settings, {"online": True})
    return source, settings


class StreamPlant(Plant[JobShop, ShopSettings, StreamModel, StreamState]):
    name = "jobshop"
    title = "Dynamic job shop"
    online = True
    instance_type = JobShop
    settings_type = ShopSettings
    observers = {"v0": StreamObserver()}  # noqa: RUF012

    disturbances, views = StreamDays(), StreamViews()

    settled = staticmethod(settled)
    new_state = staticmethod(model.new_state)
    check = staticmethod(check)

    def __init__(self, offline: Plant) -> None:
        self.offline = offline
        self.generators, self.built_ins = offline.generators, dict(offline.built_ins)
        self.files, self.drawing = offline.files, StreamCharts()

    def under(self, settings: ShopSettings) -> Plant:
        return self if settings.online else self.offline

    def default_generator(self, settings: ShopSettings) -> Generator:
        return Streams()

    def observer(self, version: str) -> Observer:
        """The versions of the offline env all give the first online one."""
        return super().observer("v0" if version in self.offline.observers else version)

    def variant(self, instance: JobShop, settings: ShopSettings) -> dict[str, str]:
        return {"online": "online", "objective": instance.objective_under(settings)}

    def pack(
        self, instance: JobShop, settings: ShopSettings, events: Events | None, foreseen: bool
    ) -> StreamModel:
        return pack(instance, settings, events)

    def size(self, model: StreamModel) -> int:
        return len(model.operations)

    def most_decisions(self, model: StreamModel) -> int:
        return int(model.shop["most_legal"][0])

    def reward_unit(self, model: StreamModel) -> float:
        shop, weight = model.shop[0], model.jobs["weight"].mean() or 1.0
        time = max(model.operations["fastest"].mean(), 1) / shop.ticks
        return float(weight if shop.once_only else weight * time)

    def score(self, problem: Problem, state: StreamState) -> Score:
        jobs = problem.model.jobs
        ends = np.empty(len(jobs), np.int64)
        ends[jobs["index"]] = state.jobs["ready_at"][: len(jobs)]
        return score_of(problem.instance, problem.settings, ends)

    def solution(self, problem: Problem, decisions: Array | list[int]) -> Solution:
        return so_far(problem, replay(problem, decisions).state)

    def explain(self, problem: Problem, state: StreamState, decision: int) -> str:
        shop, option = problem.instance, problem.model.options[decision]
        what = "queue" if state.status[0].machine == NONE else "run"
        return (
            f"{what} operation {problem.model.operations[option.operation].number} "
            f"of job {shop.job_names[problem.model.jobs[option.job]['index']]} "
            f"on machine {shop.machine_names[option.machine]} "
            f"at {shop.in_units(int(state.status[0].now))}"
        )
