"""Changeover rules as lookup tables: a pair of entries or a matrix for each attribute and line."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.records import Array, record
from dispatchgym.envs.lines.instance import ANY, MAX_CELLS, START, Changeovers, OrderBook
from dispatchgym.envs.lines.settings import LinesSettings

# With width 0 the entries are (same, differs). Otherwise a matrix, with a last row for the start.
LOOKUP = record(offset=np.uint32, width=np.uint32)
CHANGE = record(time=np.float64, cost=np.float64)


class Tables(NamedTuple):
    values: Array  # (order, attribute)
    lookups: Array  # (line, attribute)
    changes: Array


class _Builder:
    def __init__(self, lines: int) -> None:
        self.lines = lines
        self.values: list[Array] = []
        self.lookups: list[list[tuple[int, int]]] = []
        self.blocks: list[Array] = [np.zeros((1, 2))]
        self.length = 1

    def add(self, values: Array, blocks: list[Array]) -> None:
        """An attribute, with a block of (time, cost) entries for all lines or one for each."""
        lookups = []
        for block in blocks:
            lookups.append((self.length, block.shape[1] if block.ndim == 3 else 0))
            self.blocks.append(block.reshape(-1, 2))
            self.length += len(self.blocks[-1])
        self.values.append(values)
        self.lookups.append(lookups * (self.lines // len(blocks)))

    def add_costs(self, values: Array, costs: Array) -> None:
        block = np.zeros((len(costs) + 1, len(costs), 2))
        block[:-1, :, 1] = costs * ~np.eye(len(costs), dtype=bool)
        self.add(values, [block])


def _require_room(entries: int, attribute: str) -> None:
    if entries > MAX_CELLS:
        raise InputError(f"the changeovers by {attribute} need over {MAX_CELLS} matrix entries")


def _blocks(rules: Changeovers, attribute: int, lines: int) -> list[Array]:
    size = int(rules.values[:, attribute].max()) + 1
    own = (rules.attribute == attribute) & (rules.source < size) & (rules.target < size)
    line, source, target = rules.line[own], rules.source[own], rules.target[own]
    entries = np.column_stack([rules.time[own], rules.cost[own]])
    count, paired = lines if (line != ANY).any() else 1, target != ANY
    flat = np.zeros((count, 2, 2))
    for chosen in np.flatnonzero(~paired)[np.argsort(line[~paired], kind="stable")]:
        flat[slice(None) if line[chosen] == ANY else line[chosen], 1] = entries[chosen]
    if not paired.any():
        return list(flat)
    _require_room(count * size * size, rules.attributes[attribute])
    differs = ~np.eye(size + 1, size, dtype=bool)
    differs[size] = False
    matrices = flat[:, 1, None, None] * differs[..., None]
    source = np.where(source == START, size, source)
    shared, single = paired & (line == ANY), paired & (line != ANY)
    matrices[:, source[shared], target[shared]] = entries[shared]
    matrices[line[single], source[single], target[single]] = entries[single]
    return list(matrices)


def _add_compounding(builder: _Builder, book: OrderBook, settings: LinesSettings) -> None:
    plastics = book.compounding
    assert plastics is not None
    builder.add(builder.values[0], [np.array([[0.0, 0.0], [settings.wash, 0.0]])])
    builder.add_costs(plastics.resin, 100 - plastics.resin_score)
    shades, colour = np.unique(plastics.colour, return_inverse=True)
    fillings, filling = np.unique(plastics.filler + 1j * plastics.filler_share, return_inverse=True)
    scales = ("colour", colour, shades), ("filler", filling, fillings.imag)
    for (name, values, scale), relative in zip(scales, settings.relative_costs, strict=True):
        _require_room(len(scale) ** 2, name)
        factor = np.where(scale[None, :] > scale[:, None], settings.preferred_factor, 1.0)
        builder.add_costs(values, book.typical_change * relative * factor)


def build_tables(book: OrderBook, settings: LinesSettings, lines: int) -> Tables:
    builder = _Builder(lines)
    if (rules := book.changeovers) is not None:
        for attribute in range(len(rules.attributes)):
            builder.add(rules.values[:, attribute], _blocks(rules, attribute, lines))
    if book.compounding is not None:
        _add_compounding(builder, book, settings)
    if not builder.values:  # each order is a family of its own, and nothing changes
        builder.values.append(np.arange(len(book.order_names)))
        builder.lookups.append([(0, 0)] * lines)
    return Tables(
        np.column_stack(builder.values).astype(np.uint32),
        np.array([*map(list, zip(*builder.lookups, strict=True))], LOOKUP),
        np.concatenate(builder.blocks).ravel().view(CHANGE),
    )


def exits(tables: Tables, known: Array) -> Array:
    """For each order, the mean time and cost of changing to the `known` ones, above their mean."""
    changes = tables.changes.view(np.float64).reshape(-1, 2)
    total = np.zeros((len(tables.values), 2))
    for values, lookups in zip(tables.values.T, tables.lookups.T, strict=True):
        shares = np.bincount(values, known) / known.sum()
        for (offset, width), lines in Counter(lookups.tolist()).items():
            if width:
                matrix = changes[offset : offset + width * width].reshape(width, width, 2)
                from_value = shares @ matrix[:, : len(shares)]
            else:
                from_value = (1 - shares)[:, None] * changes[offset + 1]
            total += from_value[values] * lines / len(lookups)
    return total - total[known].mean(axis=0)
