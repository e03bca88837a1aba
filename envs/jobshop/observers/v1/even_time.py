"""A clock on which a shop with shifts works at one steady pace.

*Even time* runs fast while the machines are open and nearly stands while they are closed, so a
night between two operations does not look like a long wait. Without calendars it is clock time.
"""

from typing import Any

import numpy as np

from dispatchgym.envs.core.calendars import open_between
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.records import Array, record, records
from dispatchgym.envs.jobshop.model import ShopModel

CELLS = 1024
REACH = 2.5  # of the tables, in the times that the busiest machine or the longest job needs
CREEP = 0.01  # its speed while all is closed, which keeps it invertible
TO_EVEN, TO_CLOCK = 0, 1

# Each direction has a table of equal steps from `origin` on. Outside it both times run alike.
SCALE = record(origin=np.float64, cells_per_time=np.float64, span=np.float64)


@compiled
def _add_open_time(
    machines: Array, loads: Array, stretches: Array, times: Array, to: Array
) -> None:
    for index, machine in enumerate(machines):
        for cell in range(len(times) if loads[index] else 0):
            to[cell] += loads[index] * open_between(machine, stretches, times[0], times[cell])


def even_tables(model: ShopModel, pace: float) -> tuple[Array, Array]:
    """The `SCALE` and the table of each direction. Only announced jobs count."""
    if not model.shop[0].has_calendars:
        return np.zeros(2, SCALE), np.zeros((2, 2))
    known, loads = ~model.jobs["unannounced"], model.machines["load"]
    ready = np.maximum(model.jobs["ready_at"][known], model.machines["free_at"].min())
    longest = np.bincount(model.operations["job"], model.operations["lead"], len(known))[known]
    span = np.ptp(ready) + REACH * max(loads.max(), longest.max(), 1)
    steps = np.arange(CELLS + 1) / CELLS
    clock, worked = ready.min() + span * steps, np.zeros(CELLS + 1)
    # Machines with one calendar share its stretches, and the first of them stands for all.
    firsts = model.machines["first_stretch"]
    shares = np.bincount((firsts[:, None] == firsts).argmax(1), loads, len(loads))
    _add_open_time(model.machines, shares / max(loads.sum(), 1e-9), model.stretches, clock, worked)
    even = CREEP * span * steps + (1 - CREEP) * pace * worked
    spans = np.array([span, even[-1]])
    scales = records(SCALE, 2, origin=clock[0], cells_per_time=CELLS / spans, span=spans)
    return scales, np.array([even + clock[0], np.interp(even[-1] * steps, even, clock)])


@inlined
def converted(lens: Any, model: ShopModel, direction: int, time: Any) -> float:
    if not model.shop[0].has_calendars:
        return np.float64(time)
    scale, table = lens.scales[direction], lens.times[direction]
    inside = min(max(time - scale.origin, 0.0), scale.span)
    position = inside * scale.cells_per_time
    cell = min(int(position), CELLS - 1)
    beyond = time - scale.origin - inside
    return table[cell] + (table[cell + 1] - table[cell]) * (position - cell) + beyond


@inlined
def from_now(lens: Any, model: ShopModel, clock_time: Any) -> float:
    """The even time from the outlook's present until a clock time."""
    return converted(lens, model, TO_EVEN, clock_time) - lens.outlook[0].now


@inlined
def on_the_clock(lens: Any, model: ShopModel, ahead: float) -> float:
    """The reverse of `from_now`."""
    return converted(lens, model, TO_CLOCK, lens.outlook[0].now + ahead)
