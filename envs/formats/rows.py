"""A table's rows, whose errors say where they stand, and which remember what was read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.validation import LayoutError
from dispatchgym.envs.formats.amounts import UnclearNumberError, decimal_mark_of, parse_number
from dispatchgym.envs.formats.cells import Sheet, UnsavedFormula, column_letters
from dispatchgym.envs.formats.headers import Header, folded, parse_header
from dispatchgym.envs.formats.notes import listed, note, rows_named

Value = TypeVar("Value")
_SPREADSHEET_ERRORS = {
    "#DIV/0!",
    "#N/A",
    "#NAME?",
    "#NULL!",
    "#NUM!",
    "#REF!",
    "#VALUE!",
    "#SPILL!",
}
YES = {"yes": True, "no": False, "true": True, "false": False, "1": True, "0": False}
YES |= {"y": True, "n": False, "是": True, "否": False}


@dataclass(eq=False)
class Table:
    """The records under a header. `places` says where each column that was found stands."""

    sheet: Sheet
    header_row: int
    titles: list[str]
    places: dict[str, int]
    decimal_mark: str = ""
    unit: str = ""  # of all its times, whatever the headers say
    rows: list["Row"] = field(default_factory=list)
    used: dict[str, str] = field(default_factory=dict)  # the columns that were read, with units

    def __iter__(self) -> Iterator["Row"]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: str) -> bool:
        """Whether any row has something in `column`."""
        return column in self.places and any(row.has(column) for row in self.rows)

    def header(self, column: str) -> Header:
        return parse_header(self.titles[self.places[column]] if column in self.places else column)

    def add_row(self, position: int, cells: list[str]) -> "Row":
        padded = cells + [""] * (len(self.titles) - len(cells))
        named = {name: padded[place] for name, place in self.places.items()}
        self.rows.append(Row(self, position, named, padded))
        return self.rows[-1]

    def add_column(self, column: str, place: int) -> None:
        """Read the cells at `place` as `column`, and no longer as any other."""
        for other in [name for name, own in self.places.items() if own == place]:
            self.drop_column(other)
        self.places[column] = place
        for row in self.rows:
            row.cells[column] = row.typed[place]

    def drop_column(self, column: str) -> None:
        self.places.pop(column, None)
        for row in self.rows:
            row.cells.pop(column, None)

    def fill_down(self, key: str, along: Sequence[str]) -> None:
        """A row with an empty `key` belongs to the row above, and shares its cells in `along`."""
        filled = []
        for above, row in zip(self.rows, self.rows[1:], strict=False):
            if not row.has(key) and above.has(key):
                filled.append(row.position)
                row.cells.update(
                    {c: above.cells[c] for c in (key, *along) if above.has(c) > row.has(c)}
                )
        if filled:
            self.assume("rows", f"the {key} named above holds for {rows_named(filled)}")

    @cached_property
    def typed_mark(self) -> str:
        """The decimal mark that the numbers in the columns show, if they agree."""
        labels = {"operation", "sequence", "order", "job", "product", "machine", "order_line"}
        cells = (cell for row in self.rows for c, cell in row.cells.items() if c not in labels)
        return decimal_mark_of(cells)

    def assume(self, topic: str, text: str) -> None:
        note("assumed", topic, text, self.sheet.label)

    def ignore(self, positions: Sequence[int], reason: str) -> None:
        """Note that these rows do not count, if there are any."""
        if positions:
            rows = rows_named(sorted(set(positions)))
            note("ignored", "rows", f"{rows} ({reason})", self.sheet.label)

    def note_hidden_rows(self) -> None:
        if hidden := sorted({row.position for row in self} & self.sheet.hidden_rows):
            self.assume("hidden", f"hidden rows count like the others: {rows_named(hidden)}")

    def note_whole_lots(self, column: str) -> None:
        """Say that `column` is not multiplied by the quantity, where that would matter."""
        if column in self.used and any(
            row.cells.get("quantity", "") not in ("", "1") for row in self
        ):
            header = self.header(column).text
            advice = f'if it is for one piece, --set columns.unit_time="{header}"'
            self.assume("time", f"{header} is the time of the whole quantity; {advice}")

    def lacking(self, column: str, cause: str = "") -> LayoutError:
        """The refusal of a table without `column`, with the headers that it has and the way out."""
        found = listed([title for title in self.titles if title], 40)
        return LayoutError(
            f"{self.sheet.where}, row {self.header_row}: {cause or f'no column {column}'}. "
            f'The headers are: {found}. Name yours with --set columns.{column}="HEADER"'
        )

    def note_columns(self) -> None:
        """Note which columns were read, and which were not."""
        columns, where = {place: name for name, place in self.places.items()}, self.sheet.label
        for place in range(max([len(self.titles), *(len(row.typed) for row in self.rows)])):
            title, column = "".join(self.titles[place : place + 1]), columns.get(place, "")
            if column in self.used:
                if self.has(column):
                    self._note_read(column, " ".join(title.split()))
            elif (title and not column) or any(self._own(row, place) for row in self.rows):
                shown = " ".join(title.split())[:60] or f"{column_letters(place)} (no header)"
                note("ignored", "column", shown, where, header=title)

    def _own(self, row: "Row", place: int) -> bool:
        merged = self.sheet.merged.get(row.position, ())
        return any(row.typed[place : place + 1]) and place not in merged

    def _note_read(self, column: str, title: str) -> None:
        unit = self.used[column]
        text = title if folded(title) == folded(column) else f"{title} as {column}"
        if unit and text != unit:
            text += " (dates)" if unit == "dates" else f" in {unit}"
        note("read", "column", text, self.sheet.label, header=title, column=column, unit=unit)
        if self.places[column] in self.sheet.hidden_columns:
            self.assume("hidden", f"the hidden column {title} counts")


@dataclass(frozen=True, eq=False, slots=True)
class Row:
    """One record. Each method that gives a value raises `InputError` if the cell holds none.

    A `default` stands for an empty cell or a missing column.
    """

    table: Table
    position: int
    cells: dict[str, str]  # by column
    typed: list[str]  # by place

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.table.sheet.where}, row {self.position}: {cause}")

    def fault(self, column: str, cause: str) -> InputError:
        """An error about one cell, which calls its column as the header does."""
        return self.error(f"{' '.join(self.table.header(column).text.split()):.60} {cause}")

    def require_no_surplus(self) -> None:
        if self.table.sheet.delimiter and any(self.typed[len(self.table.titles) :]):
            raise self.error("more cells than the header has; put quotes around a cell with commas")

    def has(self, column: str) -> bool:
        return bool(self.cells.get(column))

    def text(self, column: str, default: str | None = None) -> str:
        cell = self.cells.get(column)
        self.table.used.setdefault(column, "")
        if isinstance(cell, UnsavedFormula):
            raise self.fault(
                column,
                f"in cell {cell[1:]} is a formula with no saved value; "
                "open the workbook in a spreadsheet program and save it again",
            )
        if cell in _SPREADSHEET_ERRORS:
            raise self.fault(column, f"holds the spreadsheet error {cell}")
        if cell:
            return str(cell)
        if default is None:
            raise self.fault(column, "is empty")
        return default

    def number(
        self, column: str, default: float | None = None, lowest: float = 0, highest: float = 1e12
    ) -> float:
        if default is not None and not self.has(column):
            return default
        typed = self.text(column)
        if (value := self._parse(column)) is None:
            raise self.fault(column, f"must be a number, not {typed!r:.40}")
        if not lowest <= value <= highest:
            raise self.fault(column, f"must be from {lowest:g} to {highest:g}, not {typed:.40}")
        return value

    def whole(
        self, column: str, default: int | None = None, lowest: int = 0, highest: int = 10**12
    ) -> int:
        value = self.number(column, default, lowest, highest)
        if value != int(value):
            raise self.fault(column, f"must be a whole number, not {self.text(column):.40}")
        return int(value)

    def choice(self, column: str, meanings: Mapping[str, Value]) -> Value:
        """The meaning of the spelling that the cell has, whatever its letter case and spacing."""
        text = folded(self.text(column))
        for spelling, meaning in meanings.items():
            if folded(spelling) == text:
                return meaning
        raise self.fault(
            column, f"must be one of {', '.join(meanings)}, not {self.text(column)!r:.40}"
        )

    def _parse(self, column: str) -> float | None:
        cell, table = self.cells[column], self.table
        point_is_plain = table.sheet.delimiter not in (";", "")
        try:
            return parse_number(
                cell, table.decimal_mark, point_is_plain and table.typed_mark != ","
            )
        except UnclearNumberError as unclear:
            if not table.typed_mark:
                raise self.fault(
                    column,
                    f"{cell} could mean {unclear} or a decimal; "
                    "say which with --set decimal_mark=point or --set decimal_mark=comma",
                ) from None
        mark = "point" if table.typed_mark == "." else "comma"
        table.assume("numbers", f"the decimal mark is a {mark} (setting decimal_mark)")
        return parse_number(cell, table.typed_mark)
