"""What a plant's compiled kernel provides.

A kernel works on a *model* (the instance and settings; never written) and a *state*, both named
tuples of arrays. Arrays may be longer than the instance needs, so counts come from the model.
A *decision* is an integer whose meaning the plant defines.
"""

from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core.compiling import hook, inlined, signed
from dispatchgym.envs.core.records import Array, record, records

TABLE_HEAD = record(count=np.int64, ranked=np.bool_)


class Table(NamedTuple):
    """The decisions on offer. A ranked table keeps those of lowest key, lowest first."""

    head: Array
    decisions: Array
    keys: Array


def new_table(width: int, *, ranked: bool) -> Table:
    """An unranked table must be wide enough for every legal decision."""
    return Table(records(TABLE_HEAD, 1, ranked=ranked), np.zeros(width, np.int64), np.zeros(width))


@inlined
def consider(table: Table, decision: int, key: float) -> None:
    """Put a legal decision on the table if it has room or a worse one to drop."""
    head, keys, decisions = table.head[0], table.keys, table.decisions
    place = np.uint32(head.count)
    if place < len(keys):
        head.count += 1
    elif key < keys[-1]:
        place = np.uint32(place - 1)
    else:
        return
    if head.ranked:
        while place > 0 and key < keys[place - 1]:
            keys[place], decisions[place] = keys[place - 1], decisions[place - 1]
            place = np.uint32(place - 1)
    keys[place], decisions[place] = key, decision


@inlined
def lowest_key(table: Table) -> float:
    lowest = table.keys[0]
    for place in range(1, table.head[0].count):
        lowest = min(lowest, table.keys[place])
    return lowest


@inlined
def squash(value: float) -> float:
    """Map any number into (-1, 1), keeping its sign and order."""
    return value / (1.0 + abs(value))


@inlined
def nearness(gap: float) -> float:
    """About exp(-gap), and much quicker."""
    root = max(0.0, 1.0 - gap * 0.25)
    return (root * root) * (root * root)


@inlined
def mixed(state: int, value: int) -> int:
    """A hash of 63 bits that takes in one more whole number (the finaliser of SplitMix64)."""
    bits = (np.uint64(state) + np.uint64(value) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return signed((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))


@hook
def reset(model: Any, state: Any) -> None:
    """Bring `state` to the first decision of an episode."""
    raise NotImplementedError


@hook
def offer(model: Any, state: Any, table: Table) -> None:
    """`consider` the legal decisions for an empty table, keyed by the plant's ranking rule."""
    raise NotImplementedError


@hook
def apply(model: Any, state: Any, decision: int) -> None:
    """Carry out a legal decision and move on to the next one, or to the end."""
    raise NotImplementedError


@hook
def finished(model: Any, state: Any) -> bool:
    raise NotImplementedError


@hook
def estimate(model: Any, state: Any) -> float:
    """After `offer`: a forecast of the episode's cost that is exact once it has finished."""
    raise NotImplementedError


@hook
def progress(model: Any, state: Any) -> float:
    """From 0 to 1. Beam search compares only states of equal progress."""
    raise NotImplementedError


@hook
def signature(model: Any, state: Any) -> int:
    """A hash that is equal for states with the same future, whatever they have cost so far."""
    raise NotImplementedError
