"""The lines' files: instances in, schedules out and back in."""

from itertools import zip_longest
from pathlib import Path
from typing import Any

from dispatchgym.envs.core.events import LATEST
from dispatchgym.envs.core.plant import Files, Problem, Rows, Solution
from dispatchgym.envs.formats.datasets import Dataset, public_files
from dispatchgym.envs.formats.sheets import Sheet
from dispatchgym.envs.formats.tables import Columns, table_rows
from dispatchgym.envs.lines import schedule
from dispatchgym.envs.lines.instance import OrderBook
from dispatchgym.envs.lines.settings import LinesSettings
from dispatchgym.envs.lines.solutions import with_unscheduled
from dispatchgym.envs.lines.tables.readers import read_book

EXAMPLES = {
    name: Path(__file__).parent / "examples" / name
    for name in ("workshop", "may", "assembly-20", "plastics-sample")
}


class LinesFiles(Files):
    examples = EXAMPLES

    def public(self) -> dict[str, Dataset]:
        return public_files("lines")

    def read(self, path: Path, settings: LinesSettings) -> OrderBook:
        return read_book(path, settings.date_order)

    def sheet(self, problem: Problem, solution: Solution) -> Rows:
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
        return with_unscheduled(problem, solution)
