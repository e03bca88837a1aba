"""A sheet of cells, whichever kind of file it came from."""

from dataclasses import dataclass, field

MAX_COLUMNS, MAX_ROWS = 16_384, 1_048_576  # a spreadsheet's
MAX_CELLS = 30_000_000

Line = tuple[int, list[str]]  # a row's number in the file, and its cells


class StoredNumber(str):
    """The text of a cell that a workbook holds as a number, so its point is a decimal one."""


class UnsavedFormula(str):
    """Stands for a formula whose value the workbook does not hold. Its text is `=` and its cell."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that hold something. Rows count from 1 as in the file, and columns from 0."""

    name: str
    where: str  # for errors
    rows: list[Line]
    delimiter: str = ""  # empty in a workbook
    label: str = ""  # for notes
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # By row and column, the cells that a merged cell filled: True if from the left.
    merged: dict[int, dict[int, bool]] = field(default_factory=dict)

    def as_typed(self, line: Line, keep_from_above: bool = False) -> list[str]:
        """A row without what merged cells filled in."""
        position, cells = line
        if not (filled := self.merged.get(position)):
            return cells
        blank = {place for place, sideways in filled.items() if sideways or not keep_from_above}
        return ["" if place in blank else cell for place, cell in enumerate(cells)]


def column_letters(place: int) -> str:
    """A column's name in a spreadsheet: 0 is `A`."""
    return (column_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)
