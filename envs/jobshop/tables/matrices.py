"""Shops laid out as courses do: a flow shop, times by machine, pairs, or two matrices."""

import re

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.cells import Line
from dispatchgym.envs.formats.folders import Tables
from dispatchgym.envs.formats.notes import listed, note
from dispatchgym.envs.formats.rows import Table
from dispatchgym.envs.formats.text import name_key
from dispatchgym.envs.jobshop.tables.columns import STEPS
from dispatchgym.envs.jobshop.tables.grids import (
    GAPS,
    MACHINE,
    NUMBER,
    TOTAL,
    Grid,
    Step,
    find_grid,
    unit_of,
)

_TIME = re.compile(r"(?i)time|duration|processing|时间")
_ROUTE = re.compile(r"(?i)machine|sequence|rout|order|机器|顺序")
_SURE_ROUTE = re.compile(r"(?i)sequence|rout|machine.?order|顺序")
_NO_MACHINE = re.compile(r"(?i)priority|cost|price|profit|penalty|value|\brank")
_ZERO = re.compile(r"[0.,:]+")
_FACTS = ("product", "family", "quantity", "release", "due", "weight")

Routes = list[list[Step]]  # for each row of a grid


def _in_pairs(grid: Grid, machines: list[int], times: list[int]) -> Routes:
    note("read", "format", "a row for each job, with pairs of machine and time", grid.sheet.label)
    return [
        [
            Step(str(number), cells[machine], cells[time], grid.titles[time])
            for number, (machine, time) in enumerate(zip(machines, times, strict=True), 1)
            if cells[machine] not in GAPS or cells[time] not in GAPS
        ]
        for _, cells in grid.rows
    ]


def _by_machine(grid: Grid, machines: dict[int, str], operation: int | None) -> Routes:
    """A column for each machine. With a column `operation` they are alternatives."""
    names = listed([*machines.values()])
    if operation is None:
        layout = f"a flow shop: each job visits {names} in turn, and may pass others"
    else:
        layout = f"each operation's time on {names}, where 0 bars a machine"
    note("read", "format", layout, grid.sheet.label)
    return [
        [
            Step(cells[operation] if operation else str(n), name, cells[place], grid.titles[place])
            for n, (place, name) in enumerate(machines.items(), 1)
            if cells[place] not in GAPS and not (operation and _ZERO.fullmatch(cells[place]))
        ]
        for _, cells in grid.rows
    ]


def _machine_columns(grid: Grid, free: list[int]) -> dict[int, str]:
    """The columns of times with their machines' names; none unless there are two that differ."""
    found: dict[int, str] = {}
    for place in filter(grid.is_numeric, free):
        title = grid.titles[place]
        if not TOTAL.match(title) and not _NO_MACHINE.search(title):
            name = re.sub(r"\s*[(\[].*", "", title) if unit_of(title) else title
            found[place] = name or str(len(found) + 1)
    return found if len({*map(name_key, found.values())}) == len(found) > 1 else {}


def _one_matrix(tables: Tables, grid: Grid) -> Table | None:
    located = STEPS.locate(["", *grid.titles[1:]], tables.chosen("operations"))
    facts = {column: located.pop(column)[0] for column in _FACTS if column in located}
    numbers = located.pop("operation", None) or located.pop("sequence", None)
    operation = numbers[0] if numbers else None
    if operation is None and len({*grid.labels} - {""}) < len(grid.labels):
        return None
    free = [p for p in range(1, len(grid.titles)) if p not in (*facts.values(), operation)]
    times = [place for place in free if _TIME.search(grid.titles[place])]
    named = [place for place in free if MACHINE.search(grid.titles[place]) and place not in times]
    if operation is None and len(named) == len(times) > 1:
        routes, read = _in_pairs(grid, named, times), named + times
    elif not located and (machines := _machine_columns(grid, free)):
        routes, read = _by_machine(grid, machines, operation), [*machines]
    else:
        return None
    grid.ignore(place for place in free if place not in read)
    return grid.as_table(routes, facts)


def _machine_key(name: str) -> str:
    """`Machine 2`, `M2` and `2` are one."""
    return re.sub(r"^(machine|mc|m)(?=\d)", "", name_key(name))


def _time_columns(routes: Grid, times: Grid) -> dict[str, int]:
    """The column of each machine's times, if they stand by machine and not by operation."""
    columns = {_machine_key(title): place for place, title in enumerate(times.titles) if place}
    visited = {_machine_key(c) for p in range(1, len(routes.titles)) for c in routes.column(p)}
    unclear = times.titles[1:] == routes.titles[1:] or any(map(NUMBER.fullmatch, times.titles))
    return columns if visited <= columns.keys() and not unclear else {}


def _is_a_step(times: Grid, place: int) -> bool:
    """Whether a column is titled as the first of the times is, but for its number."""
    return len({re.sub(r"\d", "", times.titles[column]) for column in (1, place)}) == 1


def _two_matrices(routes: Grid, times: Grid) -> Table:
    for grid, other in (routes, times), (times, routes):
        jobs = {*map(name_key, other.labels)}
        for position, cells in grid.rows:
            if name_key(cells[0]) not in jobs:
                raise grid.error(position, f"{other.sheet.label} has no job {cells[0]!r}")
    route_of: dict[str, Line] = {}
    for position, cells in routes.rows:
        if route_of.setdefault(name_key(cells[0]), (position, cells))[0] != position:
            raise routes.error(position, f"the job {cells[0]!r} stands twice")
    columns, steps = _time_columns(routes, times), list[list[Step]]()
    extra = [p for p in range(len(routes.titles), len(times.titles)) if not columns]
    width = max([len(routes.titles), *(p + 1 for p in extra if _is_a_step(times, p))])
    titles = times.titles + [""] * width
    for _, cells in times.rows:
        steps.append([])
        position, route = route_of[name_key(cells[0])]
        for number, machine in enumerate((route + [""] * width)[1:width], 1):
            place = columns.get(_machine_key(machine), number)
            time = cells[place] if place < len(cells) else ""
            if machine not in GAPS:
                steps[-1].append(Step(str(number), machine, time, titles[place]))
            elif not columns and time not in GAPS and not _ZERO.fullmatch(time):
                raise routes.error(position, f"operation {number} has a time, but no machine")
    note("read", "format", "each job's machines, in order", routes.sheet.label)
    per = "machine" if columns else "operation"
    note("read", "format", f"each job's time for each {per}", times.sheet.label)
    times.ignore(place for place in extra if place >= width)
    return times.as_table(steps, {})


def _is_route(grid: Grid) -> bool:
    """Whether each row names machines: none twice, and few in all."""
    rows = [[cell for cell in cells[1:] if cell not in GAPS] for _, cells in grid.rows]
    machines = {cell for row in rows for cell in row}
    return all(len({*row}) == len(row) for row in rows) and len(machines) < len(grid.titles)


def take_matrices(tables: Tables) -> Table | None:
    """The operations, if they stand in one matrix or in two."""
    chosen = tables.left[0] if tables.is_one_table else tables.sheet_for("operations")
    sheets = dict.fromkeys(filter(None, [chosen, *tables.free_sheets()]))
    grids = [*filter(None, map(find_grid, sheets))]
    unnamed = [grid for grid in grids if not tables.is_named(grid.sheet)]
    times = [grid for grid in unnamed if _TIME.search(grid.sheet.name)]
    routes = [g for g in grids if _ROUTE.search(g.sheet.name) and not _TIME.search(g.sheet.name)]
    single = [grid for grid in grids if grid.sheet is chosen] or times or unnamed
    if len(grids) == 2 and not (times and routes):
        routes, times = [*filter(_is_route, grids)], [g for g in grids if not _is_route(g)]
    routes = [grid for grid in routes if not STEPS.locate(grid.titles[1:])]
    if len(times) == len(routes) == 1:
        table, read = _two_matrices(routes[0], times[0]), routes + times
    elif times and (others := [s for s in sheets if _SURE_ROUTE.search(s.name)]):
        raise InputError(
            f"{others[0].where}: beside {times[0].sheet.label} it must have a row for each job, "
            "with the job's name and then its machines in order"
        )
    elif len(single) == 1 and (found := _one_matrix(tables, single[0].with_jobs_as_rows())):
        table, read = found, single
    else:
        return None
    for grid in read:
        tables.claim(grid.sheet)
    table.decimal_mark = tables.decimal_mark
    return table
