"""A shop's machines and their groups, and the tables of rules about them."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from dispatchgym.envs.core.validation import require
from dispatchgym.envs.formats import changeovers
from dispatchgym.envs.formats.amounts import Exact
from dispatchgym.envs.formats.changeovers import Matrix
from dispatchgym.envs.formats.clock import Clock
from dispatchgym.envs.formats.folders import Tables
from dispatchgym.envs.formats.names import Names, refuse_repeat
from dispatchgym.envs.formats.notes import listed, note
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.tables import split_names
from dispatchgym.envs.formats.text import name_key
from dispatchgym.envs.jobshop.instance import MAX_MACHINES
from dispatchgym.envs.jobshop.tables.columns import STEPS

_NO_MACHINE = ("-", "?", "n/a", "nan", "none", "null", "tbd")
_MOST_RULES = 5_000_000


def _near(name: str, known: Iterable[str]) -> str:
    """A known name that `name` may be a slip for. M7 is no slip for M1."""
    others = {name_key(other): other for other in known}
    for key in get_close_matches(name_key(name), others, n=3, cutoff=0.8):
        if re.sub(r"\d", "", key) != re.sub(r"\d", "", name_key(name)):
            return others[key]
    return ""


class Machines:
    """The machines that the table `machines` lists, and those that operations add."""

    def __init__(self, table: Table | None) -> None:
        self.names, self.groups = Names("machine"), Names("group")
        self.members: dict[int, list[str]] = {}
        self.group_of: dict[str, str] = {}
        self._cells: dict[str, list[str]] = {}
        self._empty: dict[int, Row] = {}
        self._idle: dict[Table, list[str]] = {}
        if table is not None and not table.places.keys() & {"machine", "group"}:
            raise table.lacking("machine")
        for row in table or ():
            self._list(row)
        for group, row in self._empty.items():
            if not self.members[group]:
                raise row.error(f"the group {self.groups.spellings[group]!r} has no machines")
        self.listed = len(self.names)
        # A table of groups alone may leave out the machines that are in none.
        self._is_complete = len(self.group_of) < self.listed

    def _list(self, row: Row) -> None:
        column = "machine" if "machine" in row.cells else "group"
        groups = split_names(row.text("group", "")) if column == "machine" else []
        cell, count = row.text(column, ""), row.whole("count", 1, 0, MAX_MACHINES)
        machines = (split_names(cell) if groups else [cell]) if cell else []
        if count != 1:
            if not cell and not groups:
                raise row.fault(column, "is empty")
            machines = [f"{cell or groups[0]} {number + 1}" for number in range(count)]
            groups += [cell] * bool(cell)
        machines = [*map(self.names.spelt, machines)]
        require(len(self.names) <= MAX_MACHINES, f"a shop has at most {MAX_MACHINES} machines")
        for group in map(self.groups.add, groups):
            members = self.members.setdefault(group, [])
            members += [machine for machine in machines if machine not in members]
            self._empty.setdefault(group, row)
            for machine in machines:
                self.group_of.setdefault(machine, self.groups.spellings[group])

    def _split(self, cell: str) -> list[str]:
        return [cell] if cell in self.groups else self.names.split(cell)

    def _known(self, name: str) -> list[str]:
        if (group := self.groups.find(name)) is not None:
            return self.members[group]
        return [self.names.spelt(name)] if name in self.names else []

    def _missing(self, row: Row, name: str, near: str) -> Exception:
        known = (
            f"did you mean {near!r}?"
            if near
            else f"there are {listed([*self.groups, *self.names])}"
        )
        return row.error(
            f"there is no machine {name!r}, and no group of that name with machines; {known}"
        )

    def for_operation(self, row: Row) -> list[str]:
        """The machines that can do an operation. New ones are added, unless all were listed."""
        column = (
            "group"
            if "machine" not in row.cells or row.has("group") > row.has("machine")
            else "machine"
        )
        if (cell := row.text(column)) not in self._cells:
            if name_key(cell) in _NO_MACHINE and not all(map(self._known, self._split(cell))):
                raise row.fault(column, f"names no machine, but {cell!r}")
            for name in self._split(cell):
                if not self._known(name):
                    if (near := _near(name, self.groups)) or self._is_complete:
                        raise self._missing(row, name, near or _near(name, self.names))
                    self.names.add(name)
            found = (machine for name in self._split(cell) for machine in self._known(name))
            self._cells[cell] = [*dict.fromkeys(found)]
        if not self._cells[cell]:
            raise row.fault(column, "names no machine")
        return self._cells[cell]

    def for_rule(self, row: Row, cell: str) -> list[str]:
        """The machines that a row of another table is about. It may name some that have no work."""
        for name in self._split(cell):
            if not self._known(name) and name not in self._idle.setdefault(row.table, []):
                if (near := _near(name, [*self.groups, *self.names])) or self.listed:
                    raise self._missing(row, name, near)
                self._idle[row.table].append(name)
        return [machine for name in self._split(cell) for machine in self._known(name)]

    def is_group(self, cell: str) -> bool:
        return any(name in self.groups for name in self._split(cell))

    def in_order(self) -> list[str]:
        """As listed, and then the others sorted as numbers would be."""
        names = self.names.spellings
        return names[: self.listed] + sorted(names[self.listed :], key=lambda n: (len(n), n))

    def finish(self) -> None:
        """Note the names that the tables do not agree on."""
        if self.listed and (others := self.names.spellings[self.listed :]):
            note(
                "assumed",
                "machines",
                f"{listed(others)}: not in the table machines, so one machine each",
            )
        for table, names in self._idle.items():
            if names:
                text = f"what is said of {listed(names)} (no operation names such a machine)"
                note("ignored", "rows", text, table.sheet.label)


def read_changeovers(
    tables: Tables, matrices: list[Matrix], clock: Clock, machines: Machines, families: Names
) -> list[tuple[str | None, str | None, str | None, Exact]]:
    """Rows of (machine, from, to, time). A machine's own come after its group's, and so win."""
    rules = [*changeovers.listed_rules(tables, clock, "machine")]
    has_default = any(not rule.source for rule in rules)
    for matrix in matrices:
        about = STEPS.locate([matrix.attribute or "family"]).keys()
        require(
            about & {"family", "product", "job"},
            f"{matrix.sheet.where}: call it `matrix family [MACHINE]`",
        )
        rules += changeovers.matrix_rules(matrix, tables, clock)
        if not has_default and not matrix.resource:
            changeovers.require_complete(matrix, families)
    found: list[tuple[str | None, str | None, str | None, Exact]] = []
    seen: dict[object, Row] = {}
    rules = changeovers.rules_in_use(rules, families)
    for rule in sorted(rules, key=lambda rule: not machines.is_group(rule.resource)):
        refuse_repeat(
            seen, (name_key(rule.resource), rule.source, rule.target), rule.row, "this changeover"
        )
        where = machines.for_rule(rule.row, rule.resource) if rule.resource else [None]
        found += [
            (machine, rule.source or None, rule.target or None, rule.time) for machine in where
        ]
        require(len(found) <= _MOST_RULES, f"more than {_MOST_RULES} changeovers")
    return found


def read_transport(
    table: Table | None, clock: Clock, machines: Machines
) -> list[tuple[str | None, str | None, Exact]]:
    """Rows of (from, to, time), where None is any other machine."""
    times: dict[tuple[str | None, str | None], Exact] = {}
    seen: dict[object, Row] = {}
    cells = [(row, row.text("from", ""), row.text("to", "")) for row in table or ()]
    for row, *ends in sorted(
        cells, key=lambda c: -machines.is_group(c[1]) - machines.is_group(c[2])
    ):
        refuse_repeat(seen, tuple(map(name_key, ends)), row, "this pair of machines")
        sources, targets = (machines.for_rule(row, end) if end else [None] for end in ends)
        require(
            len(times) + len(sources) * len(targets) <= _MOST_RULES, "too many pairs of machines"
        )
        stays = len(sources) == len(targets) == 1
        time = clock.duration(row, "time")
        times |= {(a, b): time for a in sources for b in targets if a != b or stays}
    one_way = [(a, b) for a, b in times if a and b and (b, a) not in times]
    if table and one_way and (None, None) not in times:
        source, target = one_way[0]
        table.assume(
            "transport", f"a row holds one way only: there is none from {target} to {source}"
        )
    return [(*pair, time) for pair, time in times.items()]
