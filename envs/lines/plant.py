"""The parallel lines, as the shared code uses them."""

from datetime import datetime, timedelta
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from dispatchgym.envs.dates import is_date
from dispatchgym.envs.errors import InputError
from dispatchgym.envs.events import LATEST
from dispatchgym.envs.floor import booked, feature_names
from dispatchgym.envs.lines import disturbed, drawing, model, schedule
from dispatchgym.envs.lines.costs import run_next
from dispatchgym.envs.lines.features import LinesFeatures, OrderFeatures
from dispatchgym.envs.lines.generator import (
    AssemblyOrders,
    MonthlyOrders,
    SequencedOrders,
    UnrelatedOrders,
)
from dispatchgym.envs.lines.instance import HOURS_PER_UNIT, OrderBook
from dispatchgym.envs.lines.kernel import outcome
from dispatchgym.envs.lines.model import NONE, LinesModel, LinesState
from dispatchgym.envs.lines.plastics_generator import PlasticsOrders
from dispatchgym.envs.lines.readers import read_book
from dispatchgym.envs.lines.score import LineReport, lines_score
from dispatchgym.envs.lines.settings import LinesSettings
from dispatchgym.envs.plant import FloorPlant, Generator, Layout, Problem, Score, Solution, Task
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


def _with_unscheduled(problem: Problem, solution: Solution) -> Solution:
    book = problem.instance
    reasons = schedule.timetable(book, problem.settings, solution, problem.events).unscheduled
    left = [{"order": book.order_names[order], "reason": why} for order, why in reasons.items()]
    return solution | {"unscheduled": left}


class LinesPlant(FloorPlant):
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
    draw_events = staticmethod(disturbed.draw_events)
    remainder = staticmethod(disturbed.remainder)

    def fingerprint(self, instance: OrderBook) -> Array:
        return instance.time

    def names(self, problem: Problem) -> tuple[list[str], list[str]]:
        book = problem.instance
        return [*map(str, book.order_names)], book.names_of_lines(problem.settings)

    def begins(self, problem: Problem, solution: Solution) -> list[tuple[float, Task, str]]:
        plan = schedule.timetable(problem.instance, problem.settings, solution, problem.events)
        orders, lines = self.names(problem)
        slots = ((slot, line) for line, own in zip(lines, plan.lines, strict=True) for slot in own)
        return [(slot.changeover_start, (orders[slot.order], 1), line) for slot, line in slots]

    def decision_for(self, problem: Problem) -> dict[tuple[Task, str], int]:
        orders, lines = self.names(problem)
        able = np.argwhere(problem.model.times >= 0).tolist()
        return {((orders[o], 1), lines[line]): o * len(lines) + line for o, line in able}

    def time_of(self, instance: OrderBook, moment: object) -> float:
        if not instance.start or not (isinstance(moment, datetime) or is_date(str(moment))):
            return super().time_of(instance, moment)
        try:
            since = datetime.fromisoformat(str(moment)) - datetime.fromisoformat(instance.start)
        except (TypeError, ValueError):
            raise InputError(f"{moment!r:.40}: write a date as 2026-05-04 07:00") from None
        return since / timedelta(hours=HOURS_PER_UNIT[instance.time_unit])

    def claims(self, model: LinesModel, decisions: Array) -> tuple[Array, Array, Array]:
        orders, lines = np.divmod(decisions, len(model.lines))
        return orders, lines, orders

    def read(self, path: Path, settings: LinesSettings) -> OrderBook:
        return read_book(path, settings.date_order)

    def default_generator(self, settings: LinesSettings) -> Generator:
        return self.generators[_GENERATOR_FOR.get(str(settings.objective), "assembly")]()

    def variant(self, instance: OrderBook, settings: LinesSettings) -> dict[str, str]:
        return {"objective": settings.objective or instance.objective}

    def layout(self, settings: LinesSettings) -> Layout:
        return Layout(*feature_names(LinesFeatures, OrderFeatures, settings), candidates=8)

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
        return self.so_far(problem, replay(problem, decisions).state)

    def so_far(self, problem: Problem, state: LinesState) -> Solution:
        book, names = problem.instance, problem.instance.names_of_lines(problem.settings)
        placed = state.orders[: len(book.time)]
        solution: Solution = {"lines": {name: [] for name in names}, "unscheduled": []}
        orders = np.flatnonzero(placed["line"] != NONE)
        orders = orders[np.argsort(placed["turn"][orders])]
        if problem.events is not None:  # what has not begun may yet be withdrawn
            tasks = booked(state)
            tasks = tasks[(tasks["begin"] <= state.clock[0].now) | problem.foreseen]
            orders, begins = tasks["job"], tasks[["job", "begin"]].tolist()
            solution["begins"] = {str(book.order_names[order]): at for order, at in begins}
        for order, line in zip(orders.tolist(), placed["line"][orders].tolist(), strict=True):
            solution["lines"][names[line]].append(book.order_names[order])
        if state.progress[0].unscheduled and not state.progress[0].waiting:
            return _with_unscheduled(problem, solution)
        return solution

    def sheet(self, problem: Problem, solution: Solution) -> list[list[object]]:
        book = problem.instance
        plan = schedule.timetable(book, problem.settings, solution, problem.events)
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
        if problem.events is not None:
            begins = ["begin", *(slot.changeover_start for slot in plan.slots)]
            rows = [[*row, begin] for row, begin in zip_longest(rows, begins)]
        return rows

    def read_sheet(self, problem: Problem, sheet: Sheet) -> Solution:
        """The lines, the order of the rows and any `begin` count; times are worked out afresh."""
        book = problem.instance
        names = {str(name): name for name in book.order_names}
        lines: dict[str, list[Any]] = {line: [] for line in book.names_of_lines(problem.settings)}
        begins = {}
        for row in table_rows(
            [sheet], Columns({"line": [], "order": []}, {"begin": []}), sheet.where
        ):
            if row.has("line"):
                order = row.text("order")
                lines.setdefault(row.text("line"), []).append(names.get(order, order))
                if row.has("begin"):
                    begins[order] = row.number("begin", highest=LATEST)
        solution = {"lines": lines} | ({"begins": begins} if problem.events else {})
        return _with_unscheduled(problem, solution)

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
