"""Shops laid out as matrices with a row for each job, turned into a table of operations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.cells import Line, Sheet
from dispatchgym.envs.formats.folders import Tables
from dispatchgym.envs.formats.headers import parse_header, words_of
from dispatchgym.envs.formats.notes import listed, note, rows_named
from dispatchgym.envs.formats.rows import Table
from dispatchgym.envs.formats.text import name_key
from dispatchgym.envs.jobshop.tables.columns import STEPS

_NUMBER = re.compile(r"[\d.,:]+|=[A-Z]+\d+")
_GAPS = ("", "-", "--", "\u2013", "\u2014", "x", "X", "/")
_MACHINE = re.compile(r"(?i)machine|station|\bm[\s/_-]?c?[\s_-]?\d|机器|机床|设备")
_JOB = re.compile(r"(?i)job|order|product|part|item|\bj[\s_-]?\d|工件|作业")
_TIME = re.compile(r"(?i)time|duration|processing|时间")
_ROUTE = re.compile(r"(?i)machine|sequence|rout|order|机器|顺序")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum)\b|合计|总计")
_NO_MACHINE = re.compile(r"(?i)priority|cost|price|profit|penalty|value|rank")
_OF_THE_JOB = ("product", "family", "quantity", "release", "due", "weight")

Step = tuple[int, int | str, str, str]  # the column of its time, its operation, machine and time


@dataclass(frozen=True)
class _Grid:
    """A matrix whose first column names the rows. `titles` are empty if it has no header."""

    sheet: Sheet
    titles: list[str]
    rows: list[Line]
    totals: list[int]

    def is_numeric(self, place: int) -> bool:
        cells = [cells[place] for _, cells in self.rows if cells[place] not in _GAPS]
        return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells)

    def turned(self) -> "_Grid":
        titles, *rows = map(list, zip(self.titles, *(cells for _, cells in self.rows), strict=True))
        kept = [(self.rows[0][0], cells) for cells in rows if not _TOTAL.match(cells[0])]
        return _Grid(self.sheet, titles, kept, self.totals)


def _grid(sheet: Sheet) -> _Grid | None:
    lines = [line for line in sheet.rows if sum(map(bool, sheet.as_typed(line))) > 1]
    if len(lines) < 2:
        return None
    left = min(next(place for place, cell in enumerate(cells) if cell) for _, cells in lines)
    width = max(place for _, cells in lines for place, cell in enumerate(cells) if cell) + 1
    rows = [(row, (cells + [""] * width)[left:width]) for row, cells in lines]
    corner, *rest = titles = rows[0][1]
    counted = rest in ([str(n + first) for n in range(len(rest))] for first in (0, 1))
    named = not any(map(_NUMBER.fullmatch, rest)) and {*rest}.isdisjoint({*rows[1][1]} - {""})
    if not corner or named or (counted and not re.search(r"\d", corner)):
        rows = rows[1:]
    else:
        titles = [""] * len(titles)
    numbers = all(_NUMBER.fullmatch(cells[0]) for _, cells in rows)
    if numbers and (not any(titles) or re.search(r"\d", corner) or not _names_rows(corner, rows)):
        titles, rows = ["", *titles], [(row, [str(n), *c]) for n, (row, c) in enumerate(rows, 1)]
    totals = [row for row, cells in rows if _TOTAL.fullmatch(cells[0])]
    return _Grid(sheet, titles, [line for line in rows if line[0] not in totals], totals)


def _names_rows(corner: str, rows: list[Line]) -> bool:
    counts = [cells[0] for _, cells in rows] == [str(n + 1) for n in range(len(rows))]
    return (
        not corner
        or counts
        or bool(_JOB.search(corner) or _MACHINE.search(corner))
        or "id" in words_of(corner)
    )


def _machine_name(title: str) -> str:
    return re.sub(r"\s*[(\[].*", "", title) if parse_header(title).unit else title


def _table(tables: Tables, grid: _Grid, steps: list[list[Step]], known: dict[str, int]) -> Table:
    """`steps` are those of each row, and `known` the columns that say something of its job."""
    columns = ["job", "operation", "machine", "time", "time_unit", *known]
    titles = [*columns[:5], *(grid.titles[place] for place in known.values())]
    places = {column: place for place, column in enumerate(columns)}
    table = Table(grid.sheet, grid.rows[0][0] - 1, titles, places, tables.decimal_mark)
    shared = parse_header(grid.titles[0]).unit or parse_header(grid.sheet.name).unit
    for (position, cells), own in zip(grid.rows, steps, strict=True):
        if not own:
            raise InputError(
                f"{grid.sheet.where}, row {position}: {cells[0]!r} has no time on any machine"
            )
        for place, operation, machine, time in own:
            unit = (
                parse_header(grid.titles[place]).unit
                if re.search(r"[(\[]", grid.titles[place])
                else ""
            )
            facts = [cells[place] for place in known.values()]
            table.add_row(
                position, [cells[0], str(operation), machine, time, unit or shared, *facts]
            )
    table.ignore(grid.totals, "totals")
    if hidden := [row for row, _ in grid.rows if row in grid.sheet.hidden_rows]:
        table.assume("hidden", f"hidden rows count like the others: {rows_named(hidden)}")
    for column, place in known.items():
        title = grid.titles[place]
        note(
            "read", "column", f"{title} as {column}", grid.sheet.label, header=title, column=column
        )
    return table


def _machine_columns(grid: _Grid, free: list[int]) -> list[int]:
    numeric = [p for p in free if grid.is_numeric(p) and not _TOTAL.match(grid.titles[p])]
    return [place for place in numeric if not _NO_MACHINE.search(grid.titles[place])]


def _one_matrix(tables: Tables, grid: _Grid) -> Table | None:
    """A flow shop, a flexible shop with a row for each operation, or pairs of machine and time."""
    labels = [cells[0] for _, cells in grid.rows]
    across = any(grid.titles) and sum(map(bool, map(_JOB.search, grid.titles[1:]))) > 1
    if across or (any(grid.titles) and all(map(_MACHINE.search, labels))):
        grid = grid.turned()
        labels = [cells[0] for _, cells in grid.rows]
    located = {
        c: p[0] + 1 for c, p in STEPS.locate(grid.titles[1:], tables.chosen("operations")).items()
    }
    known = {column: place for column, place in located.items() if column in _OF_THE_JOB}
    operation = located.get("operation", located.get("sequence"))
    free = [p for p in range(1, len(grid.titles)) if p not in known.values() and p != operation]
    times = [place for place in free if _TIME.search(grid.titles[place])]
    machines = [p for p in free if _MACHINE.search(grid.titles[p]) and p not in times]
    paired = len(machines) == len(times) > 1 and operation is None
    if not paired:
        times, machines = _machine_columns(grid, free), []
        if located.keys() - {*known, "operation", "sequence"} or len(times) < 2:
            return None
    if not grid.rows or (operation is None and len(set(labels) - {""}) < len(labels)):
        return None
    names = {p: _machine_name(grid.titles[p]) or str(n) for n, p in enumerate(times, 1)}
    if len({*map(name_key, names.values())}) < len(names) and not paired:
        return None

    def steps(cells: list[str]) -> Iterator[Step]:
        for number, place in enumerate(times):
            machine = cells[machines[number]] if paired else names[place]
            if operation is not None and cells[place] not in (*_GAPS, "0"):
                yield place, cells[operation], machine, cells[place]
            elif operation is None and (
                cells[place] not in _GAPS or (paired and machine not in _GAPS)
            ):
                yield place, number + 1, machine, cells[place]

    layout = (
        f"a flow shop: each job visits {listed([*names.values()])} in turn, and may pass others"
    )
    if paired or operation is not None:
        layout = (
            "pairs of machine and time"
            if paired
            else f"each operation's time on {listed([*names.values()])}; 0 or none bars one"
        )
    note("read", "format", layout, grid.sheet.label)
    for place in free:
        if place not in (*times, *machines) and any(cells[place] for _, cells in grid.rows):
            note(
                "ignored",
                "column",
                grid.titles[place] or "(no header)",
                grid.sheet.label,
                header=grid.titles[place],
            )
    return _table(tables, grid, [[*steps(cells)] for _, cells in grid.rows], known)


def _two_matrices(tables: Tables, routes: _Grid, times: _Grid) -> Table:
    """The times go by operation, or by machine if their headers are the machines' names."""
    by_job = {name_key(cells[0]): (row, cells) for row, cells in routes.rows}
    visited = {
        name_key(cell) for _, cells in routes.rows for cell in cells[1:] if cell not in _GAPS
    }
    columns = {
        re.sub(r"^(machine|mc|m)(?=\d)", "", name_key(t)): p
        for p, t in enumerate(times.titles)
        if p
    }
    plain = {name: re.sub(r"^(machine|mc|m)(?=\d)", "", name) for name in visited}
    by_machine = (
        not any(map(_NUMBER.fullmatch, times.titles)) and {*plain.values()} <= columns.keys()
    )
    by_machine = by_machine and times.titles[1:] != routes.titles[1:]
    steps = []
    for position, cells in times.rows:
        if name_key(cells[0]) not in by_job:
            raise InputError(
                f"{times.sheet.where}, row {position}: {routes.sheet.label} has no job {cells[0]!r}"
            )
        route, own = by_job.pop(name_key(cells[0]))[1], []
        for number, machine in enumerate(route[1:], 1):
            place = (
                columns[plain[name_key(machine)]] if by_machine and machine not in _GAPS else number
            )
            time = "".join(cells[place : place + 1]) and cells[place]
            if machine not in _GAPS or (not by_machine and time not in (*_GAPS, "0")):
                own.append(
                    (min(place, len(cells) - 1), number, machine * (machine not in _GAPS), time)
                )
        steps.append(own)
    for position, cells in by_job.values():
        raise InputError(
            f"{routes.sheet.where}, row {position}: {times.sheet.label} has no job {cells[0]!r}"
        )
    per = "machine" if by_machine else "operation"
    note(
        "read",
        "format",
        f"{routes.sheet.label} as each job's machines in order, {times.sheet.label} as its time for each {per}",
    )
    for title in times.titles[len(routes.titles) :] * (not by_machine):
        note("ignored", "column", title or "(no header)", times.sheet.label, header=title)
    return _table(tables, times, steps, {})


def _is_route(grid: _Grid) -> bool:
    """Whether each row names machines: none twice, and few in all."""
    rows = [[cell for cell in cells[1:] if cell not in _GAPS] for _, cells in grid.rows]
    return all(len({*row}) == len(row) for row in rows) and len(set().union(*rows)) < len(
        grid.titles
    )


def take_matrices(tables: Tables) -> Table | None:
    """The operations, if they stand in one matrix or in two."""
    chosen = tables.sheet_for("operations")
    sheets = (
        tables.left
        if tables.is_one_table
        else [*dict.fromkeys(filter(None, [chosen, *tables.free_sheets()]))]
    )
    grids = [grid for grid in map(_grid, sheets) if grid and grid.rows and len(grid.titles) > 2]
    times = [g for g in grids if _TIME.search(g.sheet.name) and not tables.is_named(g.sheet)]
    routes = [g for g in grids if _ROUTE.search(g.sheet.name) and not _TIME.search(g.sheet.name)]
    if len(grids) == 2 and not (times and routes):
        routes, times = [g for g in grids if _is_route(g)], [g for g in grids if not _is_route(g)]
    routes = [g for g in routes if not STEPS.locate(g.titles[1:])]
    if len(times) == len(routes) == 1:
        tables.claim(routes[0].sheet)
        tables.claim(times[0].sheet)
        return _two_matrices(tables, routes[0], times[0])
    grids = (
        [g for g in grids if g.sheet is chosen]
        or times
        or [g for g in grids if tables.is_one_table or not tables.is_named(g.sheet)]
    )
    if len(grids) == 1 and (table := _one_matrix(tables, grids[0])):
        tables.claim(grids[0].sheet)
        return table
    return None
