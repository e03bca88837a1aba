"""Order books from three benchmark text formats."""

import numpy as np

from dispatchgym.envs.formats.notes import note
from dispatchgym.envs.formats.number_lines import Lines, NumberLine
from dispatchgym.envs.lines.instance import MAX_CELLS, MAX_ORDERS, Changeovers, OrderBook
from dispatchgym.envs.lines.settings import MAX_LINES

LARGEST = 10**12
MAX_SEQUENCED = 1000  # orders in Cicirello's format, which has a line for each pair
_ASSEMBLY_COLUMNS = ("process", "release", "setup", "due", "due weight", "completion weight")


def read_benchmark(lines: list[NumberLine]) -> OrderBook:
    """The content tells the format."""
    if any(_heading(line) == "problem size:" for line in lines[:5]):
        note("read", "format", "Cicirello's format")
        return _read_cicirello(lines)
    if len(lines[0].words) <= 3:
        note("read", "format", "Vallada and Ruiz's format")
        return _read_vallada_ruiz(lines)
    note("read", "format", f"rows of {', '.join(_ASSEMBLY_COLUMNS)}")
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
        ignores_releases=True,
    )


def _heading(line: NumberLine) -> str:
    return " ".join(line.words[:2]).casefold()


def _skip_to(file: Lines, heading: str) -> NumberLine:
    while _heading(line := file.next(f"`{heading}`")) != heading.casefold():
        pass
    return line


def _read_cicirello(lines: list[NumberLine]) -> OrderBook:
    file = Lines(lines)
    size = _skip_to(file, "Problem Size:")
    size.position = 2
    orders = size.take("the problem size", 1, MAX_SEQUENCED)
    columns = []
    for heading in "Process Times:", "Weights:", "Duedates:":
        _skip_to(file, heading)
        columns.append(
            [file.row(f"a number under `{heading}`", 1, LARGEST)[0] for _ in range(orders)]
        )
    _skip_to(file, "Setup Times:")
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
    file = Lines(lines)
    header = file.next("the header")
    orders = header.take("the number of orders", 1, MAX_ORDERS)
    machines = header.take("the number of lines", 1, MAX_LINES)
    if machines * orders * orders > MAX_CELLS:
        raise header.error(f"the setup matrices would have over {MAX_CELLS} entries")
    file.row("the number of lines", 1, LARGEST)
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
            matrices.append([file.row("a setup time", orders, LARGEST) for _ in range(orders)])
    file.finish()
    return OrderBook(
        np.array(times),
        line_names=tuple(range(1, machines + 1)),
        changeovers=Changeovers.from_matrices(np.array(matrices)),
    )
