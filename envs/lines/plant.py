"""The parallel lines, as the shared code uses them."""

from functools import partial

from dispatchgym.envs.core.plant import Generator, Plant, Problem, Score, Solution
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.lines import model, schedule
from dispatchgym.envs.lines.costs import run_next
from dispatchgym.envs.lines.drawing import LinesCharts
from dispatchgym.envs.lines.files import EXAMPLES, LinesFiles
from dispatchgym.envs.lines.floor import LinesFloor
from dispatchgym.envs.lines.generator import (
    AssemblyOrders,
    MonthlyOrders,
    SequencedOrders,
    UnrelatedOrders,
)
from dispatchgym.envs.lines.instance import OrderBook
from dispatchgym.envs.lines.kernel import outcome
from dispatchgym.envs.lines.model import LinesModel, LinesState
from dispatchgym.envs.lines.observers import OBSERVERS
from dispatchgym.envs.lines.plastics_generator import PlasticsOrders
from dispatchgym.envs.lines.score import LineReport, lines_score
from dispatchgym.envs.lines.settings import LinesSettings
from dispatchgym.envs.lines.solutions import so_far
from dispatchgym.envs.lines.tables.readers import read_book

_GENERATOR_FOR = {
    "running-time": "monthly",
    "late-orders": "plastics",
    "changeover-cost": "plastics",
    "makespan": "unrelated",
}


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
    built_ins = {name: partial(read_book, path) for name, path in EXAMPLES.items()}  # noqa: RUF012
    observers = OBSERVERS
    files, drawing, disturbances = LinesFiles(), LinesCharts(), LinesFloor()

    pack = staticmethod(model.pack)
    new_state = staticmethod(model.new_state)
    check = staticmethod(schedule.check)

    def default_generator(self, settings: LinesSettings) -> Generator:
        return self.generators[_GENERATOR_FOR.get(str(settings.objective), "assembly")]()

    def variant(self, instance: OrderBook, settings: LinesSettings) -> dict[str, str]:
        return {"objective": settings.objective or instance.objective}

    def most_decisions(self, model: LinesModel) -> int:
        return int((model.times >= 0).sum())

    def size(self, model: LinesModel) -> int:
        return len(model.times)

    def reward_unit(self, model: LinesModel) -> float:
        return float(model.plant["reward_unit"][0])

    def score(self, problem: Problem, state: LinesState) -> Score:
        names = problem.instance.names_of_lines(problem.settings)
        rows = state.lines[list(LineReport._fields)].tolist()
        reports = {name: LineReport(*row) for name, row in zip(names, rows, strict=False)}
        unscheduled = int(state.progress["unscheduled"][0])
        return lines_score(problem.settings, *outcome(problem.model, state), unscheduled, reports)

    def solution(self, problem: Problem, decisions: Array | list[int]) -> Solution:
        return so_far(problem, replay(problem, decisions).state)

    def explain(self, problem: Problem, state: LinesState, decision: int) -> str:
        names = problem.instance.names_of_lines(problem.settings)
        order, index = divmod(decision, len(names))
        line = state.lines[index]
        run = run_next(problem.model, index, line.last, line.end, order)
        return (
            f"run order {problem.instance.order_names[order]} on line {names[index]} "
            f"from {run.end - problem.model.times[order, index]:g} to {run.end:g}, "
            f"after a changeover of {run.changeover:g}"
        )


PLANT = LinesPlant()
