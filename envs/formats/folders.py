"""Finding a plant's tables among the sheets of a workbook or the files of a folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dispatchgym.envs.core.errors import InputError, unknown
from dispatchgym.envs.core.validation import LayoutError
from dispatchgym.envs.formats.cells import Sheet
from dispatchgym.envs.formats.headers import Columns, folded, words_of
from dispatchgym.envs.formats.notes import listed, note
from dispatchgym.envs.formats.reading import ReadingSettings
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.sheets import TABLE_SUFFIXES, looks_like_table, read_sheets
from dispatchgym.envs.formats.tables import find_header, has_required, read_records
from dispatchgym.envs.formats.text import read_text

_MARKS = {"point": ".", "comma": ",", None: ""}


@dataclass(frozen=True)
class Kind:
    """One of a plant's tables: its columns, and the other names that its sheet may have."""

    columns: Columns
    other_names: Sequence[str] = ()
    has_one_row: bool = False  # it may then also stand upright, as names and values


def _spelling(name: str) -> str:
    return "".join(words_of(name)).removesuffix("s")


def _files(folder: Path, encoding: str | None) -> list[Path]:
    found = []
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: {(error.strerror or 'cannot be read').lower()}") from None
    for path in paths:
        suffix = path.suffix.lower() if path.is_file() else ""
        if suffix in TABLE_SUFFIXES or (
            suffix == ".txt" and looks_like_table(read_text(path, encoding))
        ):
            found.append(path)
        else:
            note("ignored", "file", path.name)
    return found


class Tables:
    """The tables at `path`, each of one of the `kinds`. They are taken out by name or by content.

    `finish` notes what was read and what was left, and refuses settings that came to nothing.
    """

    def __init__(self, path: Path, kinds: Mapping[str, Kind], settings: ReadingSettings) -> None:
        self.path, self.kinds, self.settings = path, kinds, settings
        self.decimal_mark = _MARKS[settings.decimal_mark]
        self.left: list[Sheet] = []
        self.taken: dict[str, Table] = {}
        for file in _files(path, settings.encoding) if path.is_dir() else [path]:
            sheets = read_sheets(file, settings.encoding)
            if path.is_dir() and {"schedule", "result"} <= {sheet.name for sheet in sheets}:
                note("ignored", "file", f"{file.name} (a plan)")
            elif path.is_dir() and len(sheets) == 1 and self._kind_named(file.stem):
                self.left.append(replace(sheets[0], name=file.stem, label=file.name))
            else:
                self.left += sheets
        self.left = [sheet for sheet in self.left if sheet.rows]
        if not self.left:
            raise LayoutError(
                f"{path}: {'it holds no table' if path.is_dir() else 'the table is empty'}"
            )
        self.is_one_table = len(self.left) == 1
        self._chosen_sheets = {self._kind_set(key): self._sheet_set(key) for key in settings.sheets}
        self._reserved = [*filter(None, self._chosen_sheets.values())]
        self._chosen_columns = {key: self._columns_set(key) for key in settings.columns}

    def _kind_named(self, name: str) -> tuple[int, str] | None:
        """The table that a sheet's name stands for, after how loosely it does so."""
        words = words_of(name) or [""]
        for loose, spelling in enumerate(map(_spelling, (name, words[-1], words[0]))):
            for table, kind in self.kinds.items():
                if spelling == _spelling(table) and not (kind.has_one_row and loose == 2):
                    return 2 * loose, table
            for table, kind in self.kinds.items():
                if spelling in map(_spelling, kind.other_names):
                    return 2 * loose + 1, table
        return None

    def is_named(self, sheet: Sheet) -> bool:
        """Whether a sheet has the name of one of the tables."""
        return (named := self._kind_named(sheet.name)) is not None and named[0] <= 1

    def _kind_set(self, key: str) -> str:
        if (named := self._kind_named(key)) is None or named[0] > 1:
            raise InputError(f"setting sheets: {unknown('table', key, self.kinds)}")
        return named[1]

    def _sheet_set(self, key: str) -> Sheet | None:
        wanted = folded(self.settings.sheets[key])
        found = [s for s in self.left if wanted in (folded(s.name), folded(s.label))]
        if wanted and not found:
            raise InputError(
                f"{self.path}: setting sheets.{key}: there is no {self.settings.sheets[key]!r} "
                f"with rows in it; there are {self._sheet_names()}"
            )
        return found[0] if wanted else None

    def _columns_set(self, key: str) -> dict[str, str]:
        """For each table, the column that a key of the setting `columns` stands for."""
        table, _, column = key.rpartition(".")
        tables = [self._kind_set(table)] if table else list(self.kinds)
        found = {t: c for t in tables for c in self.kinds[t].columns.locate([column])}
        if not found:
            known = dict.fromkeys(name for t in tables for name in self.kinds[t].columns.names)
            raise InputError(f"setting columns: {unknown('column', column, known)}")
        return found

    def chosen(self, name: str) -> dict[str, str]:
        """The user's own headers for the columns of a table."""
        keys = sorted(self._chosen_columns.items(), key=lambda item: "." in item[0])
        return {found[name]: self.settings.columns[key] for key, found in keys if name in found}

    def _sheet_names(self) -> str:
        return listed(
            [sheet.name for sheet in (*(t.sheet for t in self.taken.values()), *self.left)], 40
        )

    def header_in(self, sheet: Sheet, name: str) -> Table:
        """How the header of `sheet` reads as that of the table `name`."""
        kind = self.kinds[name]
        table = find_header(sheet, kind.columns, self.chosen(name))
        if kind.has_one_row and len(table.places) <= 1:
            pairs = [(row, [*cells, ""]) for row, cells in sheet.rows if cells[0]]
            keys, values = ([cells[place] for _, cells in pairs] for place in (0, 1))
            found = kind.columns.locate(keys, self.chosen(name))
            filled = [place for place, *_ in found.values() if values[place]]
            if filled and (len(found) > 1 or len(sheet.rows) == 1 or filled != [0]):
                upright = replace(sheet, rows=[(0, keys), (pairs[filled[0]][0], values)], merged={})
                return find_header(upright, kind.columns, self.chosen(name))
        return table

    def sheet_for(self, name: str, fits: Callable[[Table], bool] | None = None) -> Sheet | None:
        """The sheet that is chosen or named as the table `name`.

        One that has the name only loosely must also have a header that `fits`.
        """
        if name in self._chosen_sheets:
            return self._chosen_sheets[name]
        fits = fits or (lambda table: has_required(table, self.kinds[name].columns))
        ranked: dict[tuple[int, bool], list[Sheet]] = {}
        for sheet in self.free_sheets():
            loose, table = self._kind_named(sheet.name) or (0, "")
            if table == name and (not loose or fits(self.header_in(sheet, name))):
                ranked.setdefault((loose, sheet.hidden), []).append(sheet)
        return self._only(name, ranked[min(ranked)]) if ranked else None

    def sheet_like(self, name: str, fits: Callable[[Table], bool]) -> Sheet | None:
        """The sheet whose header `fits` the table `name`, whatever it is called."""
        if name in self._chosen_sheets:
            return self._chosen_sheets[name]
        found = [sheet for sheet in self.free_sheets() if fits(self.header_in(sheet, name))]
        return self._only(name, [sheet for sheet in found if not sheet.hidden] or found)

    def free_sheets(self) -> list[Sheet]:
        """The sheets that are neither taken nor reserved. A lone sheet is always the main table."""
        reserved = self.left if self.is_one_table else self._reserved
        return [sheet for sheet in self.left if sheet not in reserved]

    def reserve(self, sheet: Sheet) -> None:
        """Keep a sheet from being found as another table."""
        self._reserved.append(sheet)

    def _only(self, name: str, sheets: list[Sheet]) -> Sheet | None:
        if len(sheets) > 1:
            raise InputError(
                f"{self.path}: {listed([sheet.label for sheet in sheets])} could each be the table "
                f'{name}; choose with --set sheets.{name}="{sheets[0].name}"'
            )
        return sheets[0] if sheets else None

    def claim(self, sheet: Sheet, name: str = "") -> None:
        """Count `sheet` as read, as the table `name` if it has one."""
        if sheet not in self.left:
            raise InputError(f"{sheet.where}: it cannot be the table {name} and another as well")
        self.left.remove(sheet)
        if name and not self.is_one_table and _spelling(sheet.name) != _spelling(name):
            note("read", "sheet", f"{sheet.label} as {name}")
        if sheet.hidden:
            note("assumed", "hidden", f"the hidden {sheet.label} counts")

    def take(self, name: str, sheet: Sheet | None) -> Table | None:
        """Read `sheet`, if there is one, as the table `name`."""
        if sheet is None:
            return None
        self.claim(sheet, name)
        kind, table = self.kinds[name], self.header_in(sheet, name)
        table.decimal_mark = self.decimal_mark
        self.taken[name] = read_records(table, kind.columns, self.chosen(name))
        if kind.has_one_row and len(table) > 1:
            raise table.rows[1].error(f"the table {name} has one row")
        return table

    def main_sheet(self, name: str, fits: Callable[[Table], bool]) -> Sheet | None:
        """The sheet of a table that the plant needs: by its name, or else by its content."""
        if self.is_one_table:
            return self.left[0]
        return self.sheet_for(name, fits) or self.sheet_like(name, fits)

    def take_filled(self, name: str, sheet: Sheet | None) -> Table:
        """Read `sheet` as the table `name`, which must be there and have rows."""
        if (table := self.take(name, sheet)) is None:
            raise self.lacking(name)
        if not table.rows:
            raise InputError(f"{table.sheet.where}: no rows under the header")
        return table

    def take_named(self, *names: str) -> None:
        """Read those of these tables that are there."""
        for name in names:
            self.take(name, self.sheet_for(name))

    def lacking(self, name: str) -> LayoutError:
        """The refusal of an input without the table `name`."""
        headers = (
            f"{sheet.name} ({listed([*filter(None, self.header_in(sheet, name).titles)])})"
            for sheet in self.left[:12]
        )
        return LayoutError(
            f"{self.path}: there is no table {name} among {'; '.join(headers) or 'what is left'}. "
            f'Name yours with --set sheets.{name}="NAME", and its columns with '
            '--set columns.COLUMN="HEADER"'
        )

    def get(self, name: str) -> Table | None:
        return self.taken.get(name)

    def rows(self, name: str) -> list[Row]:
        """The rows of a table; none if it is missing."""
        return self.taken[name].rows if name in self.taken else []

    def require_chosen_columns(self) -> None:
        """Refuse a header in the setting `columns` that no table has."""
        for key, columns in self._chosen_columns.items():
            wanted = self.settings.columns[key]
            tables = [table for name, table in self.taken.items() if name in columns]
            titles = [title for table in tables for title in table.titles if title]
            if wanted and folded(wanted) not in map(folded, titles):
                raise InputError(
                    f"{self.path}: setting columns.{key}: there is no header {wanted!r}. "
                    f"The headers are: {listed(titles, 40) or 'none, for lack of such a table'}"
                )

    def finish(self) -> None:
        for table in self.taken.values():
            table.note_columns()
        for sheet in self.left:
            topic = "sheet" if sheet.label.startswith("sheet ") else "file"
            note("ignored", topic, sheet.name if topic == "sheet" else sheet.label)
        if self.is_one_table and self.path.stem in self.kinds:
            beside = (self.path.with_stem(name) for name in self.kinds if name != self.path.stem)
            for file in filter(Path.is_file, beside):
                note("ignored", "file", f"{file.name} (name the folder to read it too)")
