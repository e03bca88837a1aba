"""Changeovers and plastics recipes from a planner's tables."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.sheets import Sheet
from dispatchgym.envs.formats.tables import Row, folded
from dispatchgym.envs.lines.instance import ANY, START, Changeovers, Compounding
from dispatchgym.envs.lines.tables.columns import (
    CHANGEOVERS,
    COLOURS,
    ORDERS,
    RESINS,
    YES,
    PlantSheets,
    line_index,
    unique_names,
)

_START = "(start)"
_LIGHT_COLOURS = {"natural", "white", "本色", "白色"}
_NO_FILLER = {"", "none", "无"}
_MOST_RESINS = 2000


def _numbered(names: list[str]) -> tuple[dict[str, int], list[int]]:
    numbers: dict[str, int] = {}
    return numbers, [numbers.setdefault(name, len(numbers)) for name in names]


class _Rules:
    """Collects changeover rules, and numbers the orders' attributes as they come up."""

    def __init__(self, sheets: PlantSheets) -> None:
        self.sheets = sheets
        self.numbers: dict[str, dict[str, int]] = {}
        self.values: dict[str, list[int]] = {}
        self.rules: dict[tuple[int, ...], tuple[float, float, Row]] = {}
        columns = sheets.orders[0].cells
        self.family = next((name for name in ("family", "product") if name in columns), "order")
        self.attribute(self.family, sheets.orders[0])

    def attribute(self, typed: str, where: Row) -> str:
        known = ORDERS.locate([typed])
        name = next(iter(known), folded(typed))
        if name not in self.values:
            columns = replace(ORDERS, optional={name: [typed], **ORDERS.optional})
            rows = self.sheets.rows("orders", columns)
            if name not in rows[0].cells and name != "order":
                raise where.error(f"the orders have no column {typed!r}")
            # An order without a family is a family of its own.
            alone = name in (self.family, "order")
            texts = [row.text(name, f"\0{row.position}" if alone else "") for row in rows]
            self.numbers[name], self.values[name] = _numbered(texts)
        return name

    def add(
        self, row: Row, attribute: str, line: int, ends: tuple[str, str], *entry: float
    ) -> None:
        """A rule about values that no order has is passed over."""
        numbers = self.numbers[attribute] | {_START: START}
        if bool(ends[0]) != bool(ends[1]) or ends[1] == _START:
            raise row.error(f"give both `from` and `to`, or neither; only `from` can be {_START}")
        if ends[0] and not (ends[0] in numbers and ends[1] in numbers):
            return
        pair = [numbers[end] if end else ANY for end in ends]
        key = (list(self.values).index(attribute), line, *pair)
        if key in self.rules:
            earlier = self.rules[key][2]
            raise row.error(
                f"this changeover is also in {earlier.sheet.where}, row {earlier.position}"
            )
        self.rules[key] = (entry[0], entry[1], row)

    def add_matrix(self, sheet: Sheet) -> None:
        """A sheet `matrix ATTRIBUTE` or `matrix ATTRIBUTE LINE`: from each row to each column."""
        rows = list(_matrix_rows(sheet))
        words = re.fullmatch(r"(?i)matrix[\s_-]+([^\s-]+)(?:[\s-]+(.+))?", sheet.name.strip())
        if not words or not rows:
            raise InputError(f"{sheet.where}: call a filled matrix `matrix ATTRIBUTE [LINE]`")
        attribute = self.attribute(words[1], rows[0][1])
        line = line_index(self.sheets, rows[0][1], words[2]) if words[2] else ANY
        for source, row in rows:
            for column in filter(row.has, row.cells):
                if source != column.removeprefix("to "):
                    ends = source, column.removeprefix("to ")
                    self.add(row, attribute, line, ends, row.number(column), 0)
        sources, targets = {source for source, _ in rows}, rows[0][1].cells
        if any(
            key[0] == list(self.values).index(attribute) and key[2] == ANY for key in self.rules
        ):
            return
        for value in self.numbers[attribute]:
            if value not in sources or f"to {value}" not in targets:
                raise InputError(f"{sheet.where}: the {attribute} {value!r} has no row and column")


def _matrix_rows(sheet: Sheet) -> Iterator[tuple[str, Row]]:
    rows = [(position, cells) for position, cells in sheet.rows if any(cells[1:])]
    targets = [f"to {target}" for target in rows[0][1][1:]] if rows else []
    for position, (source, *cells) in rows[1:]:
        padded = [*cells, *[""] * len(targets)]
        yield source, Row(sheet, position, dict(zip(targets, padded, strict=False)))


def read_changeovers(sheets: PlantSheets) -> Changeovers | None:
    rules = _Rules(sheets)
    for line, row in enumerate(sheets.lines):
        for column, attribute in ("changeover", rules.family), ("gear_change", "gear"):
            if row.number(column, 0):
                rules.add(
                    row, rules.attribute(attribute, row), line, ("", ""), row.number(column), 0
                )
    for row in sheets.rows("changeovers", CHANGEOVERS):
        attribute = rules.attribute(row.text("attribute"), row)
        line = line_index(sheets, row, row.text("line")) if row.has("line") else ANY
        if not (row.has("time") or row.has("cost")):
            raise row.error("give a time or a cost")
        ends = row.text("from", ""), row.text("to", "")
        rules.add(row, attribute, line, ends, row.number("time", 0), row.number("cost", 0))
    for sheet in sheets.matrices:
        rules.add_matrix(sheet)
    if not rules.rules and not sheets.is_plastics:
        return None
    return Changeovers.from_rules(rules.values, [(*k, *v[:2]) for k, v in rules.rules.items()])


def _resin_scores(sheets: PlantSheets, resins: dict[str, int]) -> np.ndarray:
    """Pairs that the table leaves out get the mean of those that it gives."""
    rows = sheets.rows("resins", RESINS)
    for row in rows:
        for end in "from", "to":
            resins.setdefault(row.text(end), len(resins))
    if len(resins) > _MOST_RESINS:
        raise InputError(f"{sheets.path}: more than {_MOST_RESINS} resins")
    scores = np.full((len(resins), len(resins)), np.nan)
    for row in rows:
        pair = resins[row.text("from")], resins[row.text("to")]
        if not np.isnan(scores[pair]):
            raise row.error("this pair of resins stands twice")
        scores[pair] = row.number("score", highest=100)
    np.fill_diagonal(scores, np.nan)
    return np.nan_to_num(scores, nan=0 if np.isnan(scores).all() else float(np.nanmean(scores)))


def read_compounding(sheets: PlantSheets) -> Compounding:
    orders, colour_rows = sheets.orders, sheets.rows("colours", COLOURS)
    colours = [folded(name) for name in unique_names(colour_rows, "colour")]
    light = [
        row.choice("light", YES) if row.has("light") else name in _LIGHT_COLOURS
        for name, row in zip(colours, colour_rows, strict=True)
    ]
    for row in orders:
        if folded(row.text("colour")) not in colours:
            raise row.error(f"the table `colours` does not list {row.text('colour')!r}")
    colour = [colours.index(folded(row.text("colour"))) for row in orders]
    resins, resin = _numbered([row.text("resin") for row in orders])
    fillers = [folded(row.text("filler", "")) for row in orders]
    fillers = ["" if name in _NO_FILLER else name for name in fillers]
    sizes = {"big": True, "small": False, "大": True, "小": False}
    return Compounding(
        resin=np.array(resin),
        colour=np.array(colour),
        light=np.array(light)[colour],
        filler=np.array(_numbered(["", *fillers])[1][1:]),
        filler_share=np.array(
            [
                row.number("filler_share", highest=100) if filler else 0
                for row, filler in zip(orders, fillers, strict=True)
            ]
        ),
        resin_score=_resin_scores(sheets, resins),
        big_line=np.array([row.choice("size", sizes) for row in sheets.lines]),
        light_line=np.array(
            [row.has("light_colours") and row.choice("light_colours", YES) for row in sheets.lines]
        ),
    )
