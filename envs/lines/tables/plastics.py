"""What the plastics rules need to know, from a planner's tables."""

import numpy as np

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.headers import folded
from dispatchgym.envs.formats.names import Names, unique_names
from dispatchgym.envs.formats.rows import YES
from dispatchgym.envs.lines.instance import Compounding
from dispatchgym.envs.lines.tables.columns import IS_BIG, BookTables

_LIGHT_COLOURS = {"natural", "white", "本色", "白色"}
_NO_FILLER = {"", "none", "无"}
_MOST_RESINS = 2000


def _resin_scores(book: BookTables, resins: Names) -> np.ndarray:
    """Pairs that the table leaves out get the mean of those that it gives."""
    rows = book.tables.rows("resins")
    for row in rows:
        for end in "from", "to":
            resins.add(row.text(end))
    if len(resins) > _MOST_RESINS:
        raise InputError(f"{book.tables.path}: more than {_MOST_RESINS} resins")
    scores = np.full((len(resins), len(resins)), np.nan)
    for row in rows:
        pair = resins.add(row.text("from")), resins.add(row.text("to"))
        if not np.isnan(scores[pair]):
            raise row.error("this pair of resins stands twice")
        scores[pair] = row.number("score", highest=100)
    np.fill_diagonal(scores, np.nan)
    return np.nan_to_num(scores, nan=0 if np.isnan(scores).all() else float(np.nanmean(scores)))


def read_compounding(book: BookTables) -> Compounding:
    """The orders' recipes and the lines' sizes."""
    orders, colour_rows = book.orders, book.tables.rows("colours")
    for column in "quantity", "resin", "colour":
        if column not in orders.places:
            raise orders.lacking(column, f"the plastics rules need a column {column}")
    colours = [folded(name) for name in unique_names(colour_rows, "colour")]
    light = [
        row.choice("light", YES) if row.has("light") else name in _LIGHT_COLOURS
        for name, row in zip(colours, colour_rows, strict=True)
    ]
    for row in orders:
        if folded(row.text("colour")) not in colours:
            raise row.error(f"the table `colours` does not list {row.text('colour')!r}")
    colour = [colours.index(folded(row.text("colour"))) for row in orders]
    resins, filler_names = Names("resin"), Names("filler", [""])
    resin = [resins.add(row.text("resin")) for row in orders]
    fillers = [folded(row.text("filler", "")) for row in orders]
    fillers = ["" if name in _NO_FILLER else name for name in fillers]
    return Compounding(
        resin=np.array(resin),
        colour=np.array(colour),
        light=np.array(light)[colour],
        filler=np.array([*map(filler_names.add, fillers)]),
        filler_share=np.array(
            [
                row.number("filler_share", highest=100) if filler else 0
                for row, filler in zip(orders, fillers, strict=True)
            ]
        ),
        resin_score=_resin_scores(book, resins),
        big_line=np.array([row.choice("size", IS_BIG) for row in book.lines]),
        light_line=np.array(
            [row.has("light_colours") and row.choice("light_colours", YES) for row in book.lines]
        ),
    )
