"""Changeovers as a list of rules or as a matrix, for machines and lines alike."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats import synonyms
from dispatchgym.envs.formats.amounts import Exact
from dispatchgym.envs.formats.cells import Sheet
from dispatchgym.envs.formats.clock import Clock
from dispatchgym.envs.formats.folders import Kind, Tables
from dispatchgym.envs.formats.headers import Columns, parse_header
from dispatchgym.envs.formats.names import Names
from dispatchgym.envs.formats.notes import note, rows_named
from dispatchgym.envs.formats.rows import Row, Table
from dispatchgym.envs.formats.text import name_key, plain

START = "(start)"
_ANY = ("*", "(any)")
_MATRIX_NAME = re.compile(r"(?i)matrix[\s_-]+([^\s-]+)(?:[\s-]+(.+))?")
_SHEET_NAMES = [
    *("changeover times", "changeover matrix", "setups", "setup times", "setup matrix"),
    *("换型", "换型时间", "换型矩阵", "rüstzeiten", "rüstmatrix"),
]


class Rule(NamedTuple):
    """One changeover as it was typed. Empty texts stand for the family, all machines and any."""

    row: Row
    attribute: str
    resource: str
    source: str  # or `START`
    target: str
    time: Exact
    cost: float = 0


class Matrix(NamedTuple):
    """A sheet with the times from each row's value to each column's."""

    sheet: Sheet
    attribute: str
    resource: str


def changeover_kind(resource: str, other_headers: Sequence[str], **more: Sequence[str]) -> Kind:
    """The table `changeovers`, with a column `resource` and any `more` columns."""
    things = ("family", "product", "item", "job", "order", "value", "colour", "color")
    optional = {
        "from": [*synonyms.FROM, *(f"{w} {t}" for w in ("from", "previous") for t in things)],
        "to": [*synonyms.TO, *(f"{w} {t}" for w in ("to", "next") for t in things)],
        "time": [*synonyms.SETUP, "setup", *synonyms.TIME],
        resource: other_headers,
    }
    return Kind(Columns({}, optional | more, timed=("time",)), _SHEET_NAMES)


def _is_rule_list(table: Table) -> bool:
    return bool(table.places.keys() & {"time", "cost"}) and not _is_matrix(table.sheet)


def _matrix_lines(sheet: Sheet) -> list[tuple[int, list[str]]]:
    return [line for line in sheet.rows if any(sheet.as_typed(line)[1:])]


def _is_matrix(sheet: Sheet) -> bool:
    """Whether the headers come back as the names of the rows."""
    head, *body = _matrix_lines(sheet) or [(0, [])]
    targets = {name_key(cell) for cell in head[1][1:] if cell}
    return 2 * len(targets & {name_key(cells[0]) for _, cells in body}) > len(targets)


def take_changeovers(tables: Tables) -> list[Matrix]:
    """Take the table `changeovers` and the sheets `matrix ATTRIBUTE [LINE]`; give all matrices."""
    matrices = []
    for sheet in tables.free_sheets():
        if plain(sheet.name).casefold().startswith("matrix"):
            if not (words := _MATRIX_NAME.fullmatch(sheet.name.strip())) or len(sheet.rows) < 2:
                raise InputError(f"{sheet.where}: call a filled matrix `matrix ATTRIBUTE [LINE]`")
            tables.claim(sheet)
            matrices.append(Matrix(sheet, words[1], words[2] or ""))
    found = tables.sheet_for("changeovers", lambda t: _is_rule_list(t) or _is_matrix(t.sheet))
    if found and _is_matrix(found):
        tables.claim(found, "changeovers")
        matrices.append(Matrix(found, "", ""))
    elif (table := tables.take("changeovers", found)) and not _is_rule_list(table):
        raise table.lacking("time")
    return matrices


def _end(row: Row, column: str) -> str:
    text = row.text(column, "")
    return START if name_key(text) == START else "" if text.casefold() in _ANY else text


def listed_rules(tables: Tables, clock: Clock, resource: str) -> Iterator[Rule]:
    """The rows of the table `changeovers`."""
    table = tables.get("changeovers")
    if table and not table.places.keys() & {"from", "to"}:
        table.assume("changeovers", "with no columns from and to, a row holds for any change")
    for row in table or ():
        if not (row.has("time") or row.has("cost")):
            raise row.error("give a time" + " or a cost" * ("cost" in row.cells))
        source, target = _end(row, "from"), _end(row, "to")
        if bool(source) != bool(target) or target == START:
            raise row.error(f"give both `from` and `to`, or neither; only `from` can be {START}")
        about = row.text("attribute", ""), row.text(resource, "")
        yield Rule(
            row, *about, source, target, clock.duration(row, "time", 0), row.number("cost", 0)
        )


def matrix_rules(matrix: Matrix, tables: Tables, clock: Clock) -> Iterator[Rule]:
    """The filled cells of a matrix, without its diagonal. Its corner or title may name a unit."""
    sheet = matrix.sheet
    (position, (corner, *targets)), *body = _matrix_lines(sheet) or [(1, [""])]
    captions = [corner, *(cells[0] for row, cells in sheet.rows if row < position)]
    unit = next(filter(None, (parse_header(caption).unit for caption in captions)), "")
    titles = ["from", *(f"to {target}" for target in targets)]
    places = {"from": 0} | {f"to {place}": place for place, t in enumerate(targets, 1) if t}
    table = Table(sheet, position, titles, places, tables.decimal_mark)
    table.unit, within = unit or clock.unit, []
    for row in [table.add_row(*line) for line in body]:
        row.require_no_surplus()
        source = _end(row, "from") or row.text("from")
        for column, place in list(places.items())[1:]:
            if name_key(source) == name_key(targets[place - 1]):
                within += [row.position] * bool(re.search("[1-9]", row.cells[column]))
            elif row.has(column):
                time = clock.duration(row, column, 0)
                yield Rule(row, matrix.attribute, matrix.resource, source, targets[place - 1], time)
    about = f"changeover times by {matrix.attribute or 'family'}, from each row to each column"
    note("read", "matrix", f"{about}, in {table.unit}", sheet.label, unit=table.unit)
    if within:
        note("ignored", "rows", f"the diagonal in {rows_named(within)}", sheet.label)


def require_complete(matrix: Matrix, values: Names) -> None:
    """Refuse a matrix that lacks the row or the column of one of `values`."""
    (_, (_, *targets)), *_ = _matrix_lines(matrix.sheet) or [(1, [""])]
    covered = {name_key(cells[0]) for _, cells in matrix.sheet.rows} & {*map(name_key, targets)}
    for value in values:
        if name_key(value) not in covered:
            named = "that is left empty" if value[:1] in ("", "\0") else repr(value)
            raise InputError(
                f"{matrix.sheet.where}: the {values.kind} {named} has no row and column"
            )


def rules_in_use(rules: Sequence[Rule], values: Names) -> list[Rule]:
    """The rules about `values`, spelt as those are. The others are noted as ignored."""
    kept, idle = [], dict[Table, list[int]]()
    for rule in rules:
        ends = [end for end in (rule.source, rule.target) if end not in ("", START)]
        if all(end in values for end in ends):
            spelt = {end: values.spelt(end) for end in ends}
            source, target = (spelt.get(end, end) for end in (rule.source, rule.target))
            kept.append(rule._replace(source=source, target=target))
        elif "to" in rule.row.cells:  # a matrix is expected to have more than is ordered
            idle.setdefault(rule.row.table, []).append(rule.row.position)
    for table, positions in idle.items():
        table.ignore(positions, f"no order has such a {values.kind}")
    return kept
