"""The parallel lines, as the shared code uses them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from dispatchgym.envs.core.disturbed.shop_floor import has_events, without_events
from dispatchgym.envs.core.native.pruning import with_constants
from dispatchgym.envs.core.plant import Generator, Plant, Problem, Solution
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.lines import model, schedule
from dispatchgym.envs.lines.costs import run_next
from dispatchgym.envs.lines.disturbed.shop_floor import LinesShopFloor
from dispatchgym.envs.lines.drawing import LinesCharts
from dispatchgym.envs.lines.files import EXAMPLES, LinesFiles
from dispatchgym.envs.lines.generators import (
    AssemblyOrders,
    MonthlyOrders,
    PlasticsOrders,
    SequencedOrders,
    UnrelatedOrders,
)
from dispatchgym.envs.lines.instance import OrderBook
from dispatchgym.envs.lines.model import LinesModel, LinesState
from dispatchgym.envs.lines.objectives import OBJECTIVES
from dispatchgym.envs.lines.observers import OBSERVERS
from dispatchgym.envs.lines.score import score
from dispatchgym.envs.lines.settings import LinesSettings
from dispatchgym.envs.lines.solutions import so_far
from dispatchgym.envs.lines.tables.readers import read_book
from dispatchgym.envs.lines.views import LinesViews


def _built_in(name: str) -> OrderBook:
    """The tables alone are a planner's, whose releases count; `assembly-20` is Chen's (2014)."""
    return replace(read_book(EXAMPLES[name]), ignores_releases=name == "assembly-20")


class LinesPlant(Plant[OrderBook, LinesSettings, LinesModel, LinesState]):
    name = "lines"
    title = "Parallel lines"
    instance_type = OrderBook
    settings_type = LinesSettings
    generators = {  # noqa: RUF012
        "assembly": AssemblyOrders,
        "monthly": MonthlyOrders,
        "plastics": PlasticsOrders,
        "sequenced": SequencedOrders,
        "unrelated": UnrelatedOrders,
    }
    built_ins = {name: partial(_built_in, name) for name in EXAMPLES}  # noqa: RUF012
    observers = OBSERVERS
    files, drawing, disturbances = LinesFiles(), LinesCharts(), LinesShopFloor()
    views = LinesViews()

    pack = staticmethod(model.pack)
    new_state = staticmethod(model.new_state)
    score = staticmethod(score)
    check = staticmethod(schedule.check)

    def default_generator(self, settings: LinesSettings) -> Generator:
        objective = OBJECTIVES[settings.objective or "weighted-tardiness"]
        return self.generators[objective.generator]()

    def variant(self, instance: OrderBook, settings: LinesSettings) -> dict[str, str]:
        return {"objective": settings.objective or instance.objective}

    def lean(self, model: LinesModel) -> LinesModel:
        if has_events(model):
            return model
        lean = without_events(model)
        if model.plant["pauses"][0]:
            return lean
        return lean._replace(plant=with_constants(model.plant, "pauses"))

    def most_decisions(self, model: LinesModel) -> int:
        return int((model.times >= 0).sum())

    def size(self, model: LinesModel) -> int:
        return len(model.times)

    def reward_unit(self, model: LinesModel) -> float:
        return float(model.plant["reward_unit"][0])

    def stored_settings(
        self, settings: Mapping[str, Any], instance_data: Mapping[str, Any] | None
    ) -> dict[str, Any]:
        """In version 0.1, whose instances lack this field, weighted-tardiness ignored releases."""
        if instance_data is None or "ignores_releases" in instance_data:
            return dict(settings)
        return {"ignore_releases": "weighted-tardiness", **settings}

    def solution(self, problem: Problem, decisions: Array | list[int]) -> Solution:
        return so_far(problem, replay(problem, decisions).state)

    def explain(self, problem: Problem, state: LinesState, decision: int) -> str:
        names = problem.instance.names_of_lines(problem.settings)
        order, index = divmod(decision, len(names))
        line = state.lines[index]
        run = run_next(problem.model, index, line.last, line.end, order)
        start = f"from {run.end - problem.model.times[order, index]:g} to"
        return (
            f"run order {problem.instance.order_names[order]} on line {names[index]} "
            f"{'until' if run.closed else start} {run.end:g}, "
            f"after a changeover of {run.changeover:g}"
        )


PLANT = LinesPlant()
