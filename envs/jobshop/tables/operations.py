"""From the rows of one job or routing to its operations, in the order of their numbers."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from dispatchgym.envs.formats.amounts import Exact, exact
from dispatchgym.envs.formats.clock import Clock
from dispatchgym.envs.formats.names import Names
from dispatchgym.envs.formats.rows import Row
from dispatchgym.envs.formats.text import name_key
from dispatchgym.envs.jobshop.nested import Name
from dispatchgym.envs.jobshop.tables.machines import Machines
from dispatchgym.envs.jobshop.ticks import MAX_TIME

Value = TypeVar("Value")
Rank = tuple[float, ...]
_NUMBER = re.compile(r"\d{1,15}([.,]\d{1,9})?")


@dataclass(frozen=True)
class Option:
    """One row: an operation on some machines. A lot of n takes `fixed + n * per_piece`."""

    row: Row
    machines: list[str]
    fixed: Exact
    per_piece: Exact
    setup: Exact
    quantity: Exact | None  # the row's own

    def time(self, quantity: Exact) -> Exact:
        pieces = self.quantity or quantity
        time = self.fixed + pieces * self.per_piece if self.per_piece else self.fixed
        if not 0 <= float(time) <= MAX_TIME:
            raise self.row.error(
                f"a lot of {float(pieces):g} takes {float(time):g}, not 0 to {MAX_TIME}"
            )
        return time


@dataclass(frozen=True)
class Operation:
    """`options` are alternatives. Without a `family` it has its job's."""

    name: Name
    stage: int
    options: list[Option]
    wait: Exact
    family: str | None


def agreed(rows: Iterable[Row], column: str, value: Callable[[Row], Value]) -> Value | None:
    """What the rows with something in `column` say. Raises `InputError` if they differ."""
    first: tuple[Row, Value] | None = None
    for row in rows:
        if row.has(column):
            own = value(row)
            if first is None:
                first = row, own
            elif own != first[1]:
                other = first[0]
                sheet = "" if other.table is row.table else f"{other.table.sheet.label}, "
                raise row.fault(
                    column,
                    f"{row.text(column):.40} differs from {other.text(column):.40} in {sheet}row "
                    f"{other.position}; give one, or leave the column out with "
                    f"--set columns.{column}=",
                )
    return first[1] if first else None


def quantity_in(row: Row) -> Exact:
    return exact(row.number("quantity", None, 1 if row.has("trial_cut") else 1e-9))


def _ranks(labels: Sequence[str]) -> list[Rank] | None:
    """Sort keys, if the labels are numbers or differ only in numbers, as `OP10` and `OP20`."""
    if all(map(_NUMBER.fullmatch, labels)):
        values: list[Rank] = [(float(label.replace(",", ".")),) for label in labels]
        if len({*values}) == len({*map(name_key, labels)}):  # else 1.1 and 1.10 are two steps
            return values
    numbers = [tuple(map(float, re.findall(r"\d{1,15}", label))) for label in labels]
    alike = len({re.sub(r"\d+", "#", name_key(label)) for label in labels}) == 1
    if all(numbers) and (alike or all(re.match(r"\d+[ :-]+\D", label) for label in labels)):
        return numbers
    return None


def _as_name(label: str) -> Name:
    number = re.fullmatch(r"(0|[1-9][0-9]{0,14})(\.0)?", label)
    return int(number[1]) if number else label


def _labels(rows: Sequence[Row], column: str) -> list[str]:
    return [row.text(column) for row in rows] if any(row.has(column) for row in rows) else []


def _numbering(rows: Sequence[Row]) -> list[tuple[Rank, str, str]]:
    """For each row its operation's place, what tells it from others in that place, and its name."""
    table = rows[0].table
    labels, steps = (_labels(rows, column) for column in ("operation", "sequence"))
    ranks = _ranks(labels) if labels else None
    # Some systems have the same sequence for all operations, or count alternatives in it.
    if steps and (
        ranks is None or len({*steps}) == len({*ranks}) == len({*zip(steps, ranks, strict=True)})
    ):
        if order := _ranks(steps):
            keys = [*map(name_key, labels)] or [""] * len(rows)
            return [*zip(order, keys, labels if ranks else steps, strict=True)]
        labels = labels or steps
    if ranks:
        return [(rank, "", label) for rank, label in zip(ranks, labels, strict=True)]
    if "stage" not in table.places and len(rows) > 1:
        table.assume("operations", "operations without numbers go in the order of the rows")
    names = Names("operation")
    labels = labels or [str(number + 1) for number in range(len(rows))]
    return [((names.add(label) + 1,), "", label) for label in labels]


class OperationReader:
    """Reads rows of `operations` or `routings`. With `time_is_per_piece`, `time` is a unit time."""

    def __init__(self, clock: Clock, machines: Machines, time_is_per_piece: bool = False) -> None:
        self.clock, self.machines, self.time_is_per_piece = clock, machines, time_is_per_piece

    def _option(self, row: Row) -> Option:
        duration = self.clock.duration
        if row.has("time") or "unit_time" not in row.cells:
            time = duration(row, "time")
            per_piece = time if self.time_is_per_piece else 0
            fixed = 0 if self.time_is_per_piece else time
        else:
            per_piece = duration(row, "unit_time")
            fixed = duration(row, "trial_cut", per_piece) - per_piece
        quantity = quantity_in(row) if per_piece and row.has("quantity") else None
        machines = self.machines.for_operation(row)
        return Option(row, machines, fixed, per_piece, duration(row, "setup", 0), quantity)

    def read(self, rows: Sequence[Row], owner: str) -> list[Operation]:
        """The operations of `owner`, a job or product. Rows of one operation are alternatives."""
        grouped: dict[tuple[Rank, str], tuple[str, list[Row]]] = {}
        for row, (rank, key, label) in zip(rows, _numbering(rows), strict=True):
            grouped.setdefault((rank, key), (label, []))[1].append(row)
        ranks = sorted({rank for rank, _ in grouped})
        whole = all(len(rank) == 1 and rank[0] == int(rank[0]) for rank in ranks)
        stages = {rank: int(rank[0]) if whole else place for place, rank in enumerate(ranks, 1)}
        staged = [any(row.has("stage") for row in own) for _, own in grouped.values()]
        if any(staged) and not all(staged):
            raise [*grouped.values()][staged.index(False)][1][0].fault("stage", "is empty")
        ordered = sorted(grouped.items(), key=lambda item: item[0][0])
        return [
            self._operation(own, label, stages[rank], owner) for (rank, _), (label, own) in ordered
        ]

    def _operation(self, rows: list[Row], label: str, stage: int, owner: str) -> Operation:
        options, first_rows = [*map(self._option, rows)], dict[str, Row]()
        for option in options:
            for machine in option.machines:
                if (first := first_rows.setdefault(machine, option.row)) is not option.row:
                    raise option.row.error(
                        f"operation {label} of {owner} is also in row {first.position}, "
                        f"on {machine} too"
                    )
        table = rows[0].table
        if len(rows) > 1:
            table.assume(
                "operations", "rows of one operation are alternatives: one of them is done"
            )
        if (own := agreed(rows, "stage", lambda row: row.whole("stage"))) is not None:
            stage = own
        agreed(rows, "family", lambda row: name_key(row.text("family")))
        family = next((row.text("family") for row in rows if row.has("family")), None)
        wait = agreed(rows, "wait", lambda row: self.clock.duration(row, "wait", 0))
        return Operation(_as_name(label), stage, options, wait or 0, family)
