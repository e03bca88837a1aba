"""The parallel lines, as the shared code uses them."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dispatchgym.envs.lines import drawing, model, schedule
from dispatchgym.envs.lines.costs import run_next
from dispatchgym.envs.lines.features import LinesFeatures, OrderFeatures
from dispatchgym.envs.lines.generator import (
    AssemblyOrders,
    MonthlyOrders,
    SequencedOrders,
    UnrelatedOrders,
)
from dispatchgym.envs.lines.instance import OrderBook
from dispatchgym.envs.lines.kernel import outcome
from dispatchgym.envs.lines.model import NONE, LinesModel, LinesState
from dispatchgym.envs.lines.plastics_generator import PlasticsOrders
from dispatchgym.envs.lines.readers import read_book
from dispatchgym.envs.lines.score import LineReport, lines_score
from dispatchgym.envs.lines.settings import LinesSettings
from dispatchgym.envs.plant import ChartedPlant, Generator, Layout, Problem, Score, Solution
from dispatchgym.envs.play import replay
from dispatchgym.envs.records import Array
from dispatchgym.envs.sheets import Sheet
from dispatchgym.envs.tables import Columns, table_rows

_EXAMPLES = {
    name: Path(__file__).parent / "examples" / name
    for name in ("workshop", "may", "assembly-20", "plastics-sample")
}
_GENERATOR_FOR = {
    "running-time": "monthly",
    "late-orders": "plastics",
    "changeover-cost": "plastics",
    "makespan": "unrelated",
}


def _with_unscheduled(problem: Problem, lines: dict[str, list[Any]]) -> Solution:
    book = problem.instance
    reasons = schedule.timetable(book, problem.settings, {"lines": lines}).unscheduled
    left = [{"order": book.order_names[order], "reason": why} for order, why in reasons.items()]
    return {"lines": lines, "unscheduled": left}


class LinesPlant(ChartedPlant):
    name = "lines"
    instance_type = OrderBook
    settings_type = LinesSettings
    generators = {  # noqa: RUF012
        "assembly": AssemblyOrders,
        "monthly": MonthlyOrders,
        "plastics": PlasticsOrders,
        "sequenced": SequencedOrders,
        "unrelated": UnrelatedOrders,
    }
    built_ins = {name: partial(read_book, path) for name, path in _EXAMPLES.items()}  # noqa: RUF012
    examples = _EXAMPLES

    pack = staticmethod(model.pack)
    new_state = staticmethod(model.new_state)
    check = staticmethod(schedule.check)
    chart = staticmethod(drawing.chart)

    def read(self, path: Path, settings: LinesSettings) -> OrderBook:
        return read_book(path, settings.date_order)

    def default_generator(self, settings: LinesSettings) -> Generator:
        return self.generators[_GENERATOR_FOR.get(str(settings.objective), "assembly")]()

    def variant(self, instance: OrderBook, settings: LinesSettings) -> dict[str, str]:
        return {"objective": settings.objective or instance.objective}

    def layout(self, settings: LinesSettings) -> Layout:
        return Layout(LinesFeatures._fields, OrderFeatures._fields, candidates=8)

    def most_decisions(self, model: LinesModel) -> int:
        return int((model.times >= 0).sum())

    def size(self, model: LinesModel) -> int:
        return len(model.orders)

    def reward_unit(self, model: LinesModel) -> float:
        return float(model.plant["reward_unit"][0])

    def score(self, problem: Problem, state: LinesState) -> Score:
        names = problem.instance.names_of_lines(problem.settings)
        rows = state.lines[list(LineReport._fields)].tolist()
        reports = {name: LineReport(*row) for name, row in zip(names, rows, strict=False)}
        unscheduled = int(state.progress["unscheduled"][0])
        return lines_score(problem.settings, *outcome(problem.model, state), unscheduled, reports)

    def solution(self, problem: Problem, decisions: Array | list[int]) -> Solution:
        book, names = problem.instance, problem.instance.names_of_lines(problem.settings)
        lines: dict[str, list[Any]] = {name: [] for name in names}
        for decision in decisions:
            order, line = divmod(int(decision), len(names))
            lines[names[line]].append(book.order_names[order])
        if len(decisions) < len(book.order_names) and replay(problem, decisions).finished:
            return _with_unscheduled(problem, lines)
        return {"lines": lines, "unscheduled": []}

    def sheet(self, problem: Problem, solution: Solution) -> list[list[object]]:
        book = problem.instance
        plan = schedule.timetable(book, problem.settings, solution)
        rows: list[list[object]] = [
            ["line", "order", "changeover", "start", "end", "late_by", "note"]
        ]
        for name, slots in zip(plan.rules.lines, plan.lines, strict=True):
            for slot in slots:
                times = book.moment(slot.start), book.moment(slot.end)
                rows.append(
                    [name, book.order_names[slot.order], slot.changeover_time, *times, slot.late_by]
                )
        for order, reason in plan.unscheduled.items():
            rows.append([None, book.order_names[order], *[None] * 4, f"unscheduled: {reason}"])
        return rows

    def read_sheet(self, problem: Problem, sheet: Sheet) -> Solution:
        """Only the lines and the order of the rows count; the times are worked out afresh."""
        book = problem.instance
        names = {str(name): name for name in book.order_names}
        lines: dict[str, list[Any]] = {line: [] for line in book.names_of_lines(problem.settings)}
        for row in table_rows([sheet], Columns({"line": [], "order": []}), sheet.where):
            if row.has("line"):
                order = row.text("order")
                lines.setdefault(row.text("line"), []).append(names.get(order, order))
        return _with_unscheduled(problem, lines)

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

    def so_far(self, problem: Problem, state: LinesState) -> Solution:
        placed = state.orders[: len(problem.model.orders)]
        orders = np.flatnonzero(placed["line"] != NONE)
        orders = orders[np.argsort(placed["turn"][orders])]
        return self.solution(problem, orders * len(problem.model.lines) + placed["line"][orders])


PLANT = LinesPlant()
