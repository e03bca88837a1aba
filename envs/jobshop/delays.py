"""Changeover and transport rules as lookup tables, all in one array of ticks.

The families that rules name are numbered first, and all others share the last row and column of
a machine's table, whose first row is for its first operation. Transport has a table of the same
form, over the machines.
"""

from typing import NamedTuple

import numpy as np

from dispatchgym.envs.core.compiling import inlined
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.nested import ANY, START

MOST_ENTRIES = 60_000_000
NO_DELAYS = np.zeros(2, np.int64)  # the table of a shop without changeover rules


class Delays(NamedTuple):
    times: Array
    families: Array  # for each family of the instance, its number here
    named_families: int
    changeovers_at: Array  # where each machine's table begins
    transport_at: int  # 0 if there is none


def pack_delays(shop: JobShop) -> Delays:
    machines, tables = len(shop.machine_names), [NO_DELAYS]
    count = len(shop.job_names if shop.operation_family is None else shop.family_names)
    numbers, named, offsets = np.arange(count), 0, np.zeros(machines, np.int64)
    if (rules := shop.changeovers) is not None:
        is_named = np.isin(numbers, rules[:, 1:3])
        numbers, named = np.argsort(np.argsort(~is_named, kind="stable")), int(is_named.sum())
        rules = rules.copy()
        rules[:, 1:3] = np.where(rules[:, 1:3] < 0, rules[:, 1:3], numbers[rules[:, 1:3].clip(0)])
        owners = np.unique(rules[:, 0])
        _require_room(len(owners), named, "changeovers")
        for owner in owners:
            offsets[slice(None) if owner == ANY else owner] = sum(map(len, tables))
            own = np.concatenate([rules[rules[:, 0] == each] for each in sorted({ANY, owner})])
            tables.append(_table(own[:, 1:], named))
    transport_at = 0
    if shop.transport is not None:
        _require_room(1, machines, "transport times")
        transport_at = sum(map(len, tables))
        tables.append(_table(shop.transport, machines))
    return Delays(np.concatenate(tables), numbers, named, offsets, transport_at)


def _require_room(tables: int, size: int, what: str) -> None:
    fits = tables * size * size <= MOST_ENTRIES
    require(fits, f"the {what} need tables of over {MOST_ENTRIES} entries")


def _table(rules: Array, named: int) -> Array:
    """From rows of (before, after, time). Of two that are equally specific, the later counts."""
    table, (before, after, times) = np.zeros((named + 2, named + 1), np.int64), rules.T
    rows = np.where(before == START, 0, before + 1)
    for time in times[(before == ANY) & (after == ANY)]:
        table[1:] = time
    for rule in np.flatnonzero((before == ANY) & (after != ANY)):
        table[1:, after[rule]] = times[rule]
    for rule in np.flatnonzero((before != ANY) & (after == ANY)):
        table[rows[rule]] = times[rule]
    np.fill_diagonal(table[1:-1], 0)
    paired = (before != ANY) & (after != ANY)
    table[rows[paired], after[paired]] = times[paired]
    return table.ravel()


@inlined
def delay(times: Array, table_at: int, named: int, before: int, after: int) -> int:
    """From a family or machine to the next. `before` is -1 where there was none."""
    if before == after and after >= named:
        return 0
    return times[np.uint64(table_at + (min(before, named) + 1) * (named + 1) + min(after, named))]
