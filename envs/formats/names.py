"""Names of machines, lines, products and orders, whatever their letter case and spacing."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from dispatchgym.envs.formats.notes import note
from dispatchgym.envs.formats.rows import Row
from dispatchgym.envs.formats.tables import split_names
from dispatchgym.envs.formats.text import name_key

_MOST_NOTES = 3


class Names:
    """Distinct names of one `kind`, numbered from 0. Each keeps its first spelling."""

    def __init__(self, kind: str, names: Iterable[str] = ()) -> None:
        self.kind = kind
        self.spellings: list[str] = []
        self._by_key: dict[str, int] = {}
        self._as_typed: dict[str, int] = {}
        for name in names:
            self.add(name)

    def __len__(self) -> int:
        return len(self.spellings)

    def __iter__(self) -> Iterator[str]:
        return iter(self.spellings)

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    def find(self, name: str) -> int | None:
        """The number of `name`, if it is known."""
        if name not in self._as_typed:
            if (number := self._by_key.get(name_key(name))) is None:
                return None
            if len(self._as_typed) - len(self) < _MOST_NOTES:
                same = f"{name!r:.60} is the {self.kind} {self.spellings[number]!r:.60}"
                note("assumed", "names", same)
            self._as_typed[name] = number
        return self._as_typed[name]

    def add(self, name: str) -> int:
        """The number of `name`, which is new if the name is."""
        if (number := self.find(name)) is None:
            number = self._by_key[name_key(name)] = self._as_typed[name] = len(self)
            self.spellings.append(name)
        return number

    def spelt(self, name: str) -> str:
        """`name` as it was first spelt. It is added if it is new."""
        return self.spellings[self.add(name)]

    def split(self, cell: str) -> list[str]:
        """The names in a cell such as `A/B`, unless the whole cell is a known name."""
        return [cell] if cell in self else split_names(cell)


def unique_names(rows: Sequence[Row], column: str) -> Names:
    """The names in `column`, one to a row. Raises `InputError` for one that stands twice."""
    names = Names(column)
    for count, row in enumerate(rows):
        if (first := names.add(row.text(column))) != count:
            raise row.fault(column, f"{row.text(column)!r} is also in row {rows[first].position}")
    return names


def order_names(rows: Sequence[Row], column: str) -> list[str]:
    """A name for each row. An order number that repeats gets its order line, as in `7001-2`.

    Without a column of order lines, its rows must differ in their product and are counted.
    """
    numbers = [row.text(column) for row in rows]
    counts, seen, taken = Counter(numbers), Counter[str](), set(numbers)
    first_rows: dict[tuple[str, str], Row] = {}
    names = []
    for number, row in zip(numbers, rows, strict=True):
        if counts[number] == 1:
            names.append(number)
            continue
        seen[number] += 1
        line = row.text("order_line", "")
        first = first_rows.setdefault((number, line or name_key(row.text("product", ""))), row)
        if first is not row:
            way_out = (
                ""
                if line
                else '; name a column of order lines with --set columns.order_line="HEADER"'
            )
            raise row.fault(column, f"{number!r} is also in row {first.position}{way_out}")
        name = f"{number}-{line or seen[number]}"
        while name in taken:
            name += "'"
        taken.add(name)
        names.append(name)
    if seen:
        example = next(name for name, number in zip(names, numbers, strict=True) if name != number)
        text = f"each row of a repeated order number is planned on its own, as {example:.60}"
        rows[0].table.assume("names", text)
    return names


def refuse_repeat(seen: dict[object, Row], key: object, row: Row, what: str) -> None:
    """Remember that `row` gives `key`, or refuse it if another did."""
    if key in seen:
        earlier = seen[key]
        sheet = "" if earlier.table is row.table else f"{earlier.table.sheet.where}, "
        raise row.error(f"{what} is also in {sheet}row {earlier.position}")
    seen[key] = row
