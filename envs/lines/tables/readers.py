"""Order books from a planner's tables and from three benchmark text formats."""

from pathlib import Path

import numpy as np

from dispatchgym.envs.core.errors import InputError, located
from dispatchgym.envs.formats.sheets import is_table
from dispatchgym.envs.formats.text import NumberLine, number_lines
from dispatchgym.envs.lines.instance import MAX_CELLS, MAX_ORDERS, Changeovers, OrderBook
from dispatchgym.envs.lines.settings import MAX_LINES
from dispatchgym.envs.lines.tables.plant_tables import read_plant

LARGEST = 10**12
MAX_SEQUENCED = 1000  # orders in Cicirello's format, which has a line for each pair
_ASSEMBLY_COLUMNS = ("process", "release", "setup", "due", "due weight", "completion weight")


def read_book(path: Path, date_order: str | None = None) -> OrderBook:
    with located(path):
        if path.is_dir() or is_table(path):
            return read_plant(path, date_order)
        lines = number_lines(path)
        if any(_heading(line) == "problem size:" for line in lines[:5]):
            return _read_cicirello(lines)
        if len(lines[0].words) <= 3:
            return _read_vallada_ruiz(lines)
        return _read_assembly(lines)


def _read_assembly(lines: list[NumberLine]) -> OrderBook:
    if len(lines) > MAX_ORDERS:
        raise lines[MAX_ORDERS].error(f"more than {MAX_ORDERS} orders")
    rows = []
    for line in lines:
        rows.append([line.take(f"the {what}", 0, LARGEST) for what in _ASSEMBLY_COLUMNS])
        line.finish()
    process, release, setup, due, due_weight, completion_weight = np.array(rows).T
    return OrderBook(
        process[:, None],
        release=release,
        setup=setup,
        due=due,
        due_weight=due_weight,
        completion_weight=completion_weight,
        objective="weighted-tardiness",
    )


def _heading(line: NumberLine) -> str:
    return " ".join(line.words[:2]).casefold()


class _Sections:
    """Walks through a file's lines, and says so if it ends too soon."""

    def __init__(self, lines: list[NumberLine]) -> None:
        self.lines, self.last = iter(lines), lines[-1]

    def next(self, what: str) -> NumberLine:
        if (line := next(self.lines, None)) is None:
            raise self.last.error(f"the file ends where {what} should follow")
        return line

    def skip_to(self, heading: str) -> NumberLine:
        while _heading(line := self.next(f"`{heading}`")) != heading.casefold():
            pass
        return line

    def row(self, what: str, count: int) -> list[int]:
        line = self.next(what)
        numbers = [line.take(what, 0, LARGEST) for _ in range(count)]
        line.finish()
        return numbers


def _read_cicirello(lines: list[NumberLine]) -> OrderBook:
    file = _Sections(lines)
    size = file.skip_to("Problem Size:")
    size.position = 2
    orders = size.take("the problem size", 1, MAX_SEQUENCED)
    columns = []
    for heading in "Process Times:", "Weights:", "Duedates:":
        file.skip_to(heading)
        columns.append([file.row(f"a number under `{heading}`", 1)[0] for _ in range(orders)])
    file.skip_to("Setup Times:")
    setups = {}
    while _heading(line := file.next("`End Problem Specification`")) != "end problem":
        pair = line.take("an order", -1, orders - 1), line.take("an order", 0, orders - 1)
        if pair in setups:
            raise line.error(f"the setup from {pair[0]} to {pair[1]} stands twice")
        setups[pair] = line.take("a setup time", 0, LARGEST)
        line.finish()
    if (count := sum(source != target for source, target in setups)) != orders * orders:
        raise line.error(f"{count} setup times, but {orders} orders need {orders * orders}")
    matrix = np.zeros((1, orders + 1, orders))
    matrix[(0, *np.array(list(setups)).T)] = list(setups.values())
    return OrderBook(
        np.array(columns[0])[:, None],
        line_names=(1,),
        due_weight=columns[1],
        due=columns[2],
        changeovers=Changeovers.from_matrices(matrix),
        objective="weighted-tardiness",
        default_due_weight=1.0,
    )


def _read_vallada_ruiz(lines: list[NumberLine]) -> OrderBook:
    file = _Sections(lines)
    header = file.next("the header")
    orders = header.take("the number of orders", 1, MAX_ORDERS)
    machines = header.take("the number of lines", 1, MAX_LINES)
    if machines * orders * orders > MAX_CELLS:
        raise header.error(f"the setup matrices would have over {MAX_CELLS} entries")
    file.row("the number of lines", 1)
    times = []
    for _ in range(orders):
        line, row = file.next("an order's times"), []
        for machine in range(machines):
            line.take("the line's number", machine, machine)
            row.append(line.take("a time", 0, LARGEST))
        line.finish()
        times.append(row)
    matrices = []
    for heading in "SSD", *(f"M{machine}" for machine in range(machines)):
        if _heading(line := file.next(f"`{heading}`")) != heading.casefold():
            raise line.error(f"`{heading}` should stand here")
        if heading != "SSD":
            matrices.append([file.row("a setup time", orders) for _ in range(orders)])
    for line in file.lines:
        raise InputError(f"{line.path}, line {line.number}: more lines than the header promises")
    return OrderBook(
        np.array(times),
        line_names=tuple(range(1, machines + 1)),
        changeovers=Changeovers.from_matrices(np.array(matrices)),
    )
