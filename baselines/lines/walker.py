"""Local search on the lines: a block of orders moves, or trades places with another."""

import math
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.baselines.lines.plans import TALLY, Tally, extended, load, opening, save
from dispatchgym.baselines.search.randomness import below, uniform
from dispatchgym.baselines.search.space import INFEASIBLE, STATUS, commit, keep, propose
from dispatchgym.envs.core.compiling import compiled, implements, inlined, signed, subroutine
from dispatchgym.envs.core.records import Array, record
from dispatchgym.envs.lines.costs import NO_TOTALS, change, objective_of, with_line
from dispatchgym.envs.lines.model import NONE, LinesModel, own_orders

LEADERS, MOST_PAIRS = 8, 2_000_000

# The orders from `first` up to `end` on a line give way to `count` others.
EDIT = record(line=np.int64, first=np.int64, end=np.int64, count=np.int64)
GUIDE = record(ends=np.float64, missed=np.float64)  # prices that only steer the walk
PLACE = record(line=np.int32, place=np.int32)


class LinesWalker(NamedTuple):
    status: Array
    guide: Array
    sequences: Array  # (line, place)
    lengths: Array
    places: Array  # of each order
    tallies: Array  # of each order's line, up to and including it
    totals: Array  # of each line
    relatives: Array  # for each order, the next of its family, in a ring
    leaders: Array  # (line, order, rank): the orders that it follows most easily; may be empty
    edits: Array  # the pending move, on one or two lines
    incoming: Array  # (edit, place)
    best: Array  # `places` of the best plan


@compiled
def _price_changes(model: LinesModel, line: int, efforts: Array) -> None:
    plant = model.plant[0]
    for order in range(plant.orders):
        for last in range(plant.orders):
            time, cost = change(model, line, last, order)
            effort = time / plant.mean_time + cost * plant.cost_price / plant.reward_unit
            efforts[order, last] = (
                math.inf if last == order or model.times[last, line] < 0 else effort
            )


def new_walker(model: LinesModel, guide: tuple[float, float]) -> LinesWalker:
    orders, lines = model.times.shape
    by_family = np.lexsort((own_orders(model)["week"], model.values[:orders, 0]))
    family = model.values[by_family, 0]
    following = np.append(np.arange(1, orders), 0)
    wraps = family[following] != family
    following[wraps] = np.searchsorted(family, family[wraps])
    relatives = np.zeros(orders, np.int64)
    relatives[by_family] = by_family[following]
    paired = model.lookups["width"].any() and orders > LEADERS and lines * orders**2 < MOST_PAIRS
    leaders = np.zeros((lines, orders, LEADERS * paired), np.uint32)
    for line in range(lines * paired):
        efforts = np.zeros((orders, orders))
        _price_changes(model, line, efforts)
        leaders[line] = np.argsort(efforts, axis=1)[:, :LEADERS]
    return LinesWalker(
        np.zeros(1, STATUS),
        np.array([guide], GUIDE),
        np.zeros((lines, orders), np.uint32),
        np.zeros(lines, np.int64),
        np.zeros(orders, PLACE),
        np.zeros(orders, TALLY),
        np.zeros(lines, TALLY),
        relatives,
        leaders,
        np.zeros(2, EDIT),
        np.zeros((2, orders), np.uint32),
        np.zeros(orders, PLACE),
    )


@inlined
def _tally_before(walker: LinesWalker, model: LinesModel, line: int, place: int) -> Tally:
    return (
        load(walker.tallies[walker.sequences[line, place - 1]]) if place else opening(model, line)
    )


@inlined
def _cost(walker: LinesWalker, model: LinesModel) -> tuple[float, float]:
    """The cost and the merit of the lines' totals."""
    totals, guide = NO_TOTALS, walker.guide[0]
    for line in walker.totals:
        totals = with_line(model, totals, line)
    objective = objective_of(model, totals)
    merit = objective
    if totals.missed > 0:  # the objective only breaks ties
        merit = INFEASIBLE * (1 + totals.missed + 1e-9 * objective / model.plant[0].reward_unit)
    return objective + guide.ends * totals.ends + guide.missed * totals.missed, merit


@subroutine
def _retally(walker: LinesWalker, model: LinesModel, line: int, first: int) -> None:
    tally = _tally_before(walker, model, line, first)
    for place in range(first, walker.lengths[line]):
        order = walker.sequences[line, place]
        tally = extended(model, line, tally, order)
        save(walker.tallies[order], tally)
        walker.places[order].line, walker.places[order].place = line, place
    save(walker.totals[line], tally)


@compiled
def load_plan(walker: LinesWalker, model: LinesModel, places: Array) -> None:
    walker.lengths[:] = 0
    for order, where in enumerate(places):
        walker.sequences[where.line, where.place] = order
        walker.lengths[where.line] += 1
    for line in range(len(walker.lengths)):
        _retally(walker, model, line, 0)
    status = walker.status[0]
    status.cost, status.merit = _cost(walker, model)
    status.best = status.merit
    keep(walker, model)


@implements(keep, LinesWalker)
def _keep(walker: LinesWalker, model: LinesModel) -> None:
    for order in range(len(walker.places)):
        walker.best[order] = walker.places[order]


@inlined
def _fits(walker: LinesWalker, model: LinesModel, index: int) -> bool:
    """Whether an edit's orders can be made on its line, and keep the weeks in order."""
    edit = walker.edits[index]
    sequence = walker.sequences[edit.line]
    week = model.orders[sequence[edit.first - 1]].week if edit.first else 0
    for order in walker.incoming[index, : edit.count]:
        if model.times[order, edit.line] < 0 or model.orders[order].week < week:
            return False
        week = model.orders[order].week
    return edit.end == walker.lengths[edit.line] or week <= model.orders[sequence[edit.end]].week


@inlined
def _tally_after_edit(walker: LinesWalker, model: LinesModel, index: int) -> Tally:
    edit = walker.edits[index]
    line, tally = edit.line, _tally_before(walker, model, edit.line, edit.first)
    for order in walker.incoming[index, : edit.count]:
        tally = extended(model, line, tally, order)
    for order in walker.sequences[line, edit.end : walker.lengths[line]]:
        tally = extended(model, line, tally, order)
        was = walker.tallies[order]
        if tally.end == was.end and tally.last == was.last:  # the rest runs as it did
            total = walker.totals[line]
            return Tally(
                total.last,
                total.end,
                total.idle - was.idle + tally.idle,
                total.timing - was.timing + tally.timing,
                total.completion - was.completion + tally.completion,
                total.missed - was.missed + tally.missed,
            )
    return tally


@inlined
def _block_at(walker: LinesWalker, model: LinesModel, stream: Array, line: int, place: int) -> Any:
    """Around a place: one order, a run of its family, or a few in a row."""
    sequence, length, draw = walker.sequences[line], walker.lengths[line], uniform(stream)
    first, end = place, place + 1
    if draw < 0.15:
        end = min(end + 1 + int(uniform(stream) ** 3 * 12), length)
    elif draw < 0.7:
        family, group = model.values[sequence[place], 0], model.orders[sequence[place]].group
        whole = draw < 0.3  # across weeks too
        while first and model.values[sequence[first - 1], 0] == family:
            if not whole and model.orders[sequence[first - 1]].group != group:
                break
            first -= 1
        while end < length and model.values[sequence[end], 0] == family:
            if not whole and model.orders[sequence[end]].group != group:
                break
            end += 1
    return first, end


@inlined
def _first_of_week(walker: LinesWalker, model: LinesModel, line: int, week: int) -> int:
    low, high = 0, walker.lengths[line]
    while low < high:
        middle = (low + high) // 2
        if model.orders[walker.sequences[line, middle]].week < week:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _target(walker: LinesWalker, model: LinesModel, stream: Array, order: int) -> tuple[int, int]:
    """A line and a gap in it: beside a relative, at an end of the week, near or anywhere."""
    here, draw, relative = walker.places[order], uniform(stream), walker.relatives[order]
    if draw < 0.25 and relative != order:
        for _ in range(below(stream, 4)):
            relative = walker.relatives[relative]
        beside = walker.places[relative]
        return signed(beside.line), beside.place + below(stream, 2)
    line = signed(here.line) if uniform(stream) < 0.3 else below(stream, len(walker.lengths))
    first, end = 0, walker.lengths[line]
    if model.plant[0].weeks > 1:
        week = model.orders[order].week
        first, end = (
            _first_of_week(walker, model, line, week),
            _first_of_week(walker, model, line, week + 1),
        )
        if draw > 0.75:
            return line, first if draw > 0.875 else end
    elif draw > 0.4 and end > 12:
        level = here.place * end // walker.lengths[here.line]
        reach = 2 + int(uniform(stream) ** 2 * 12)
        first, end = max(level - reach, 0), min(level + reach, end)
    return line, first + below(stream, end - first + 1)


@inlined
def _leader(walker: LinesWalker, stream: Array, line: int, order: int) -> Any:
    return walker.places[walker.leaders[line, order, int(uniform(stream) ** 1.5 * LEADERS)]]


@inlined
def _led_move(walker: LinesWalker, stream: Array, order: int) -> tuple[int, int, int]:
    """Put a block that starts with `order` behind an order that it follows easily.

    If it can, the block ends with one that the order after the gap follows easily. Gives the
    block's end, and the gap's line and place.
    """
    here = walker.places[order]
    leader = _leader(walker, stream, below(stream, len(walker.lengths)), order)
    line, gap, room = signed(leader.line), leader.place + 1, walker.lengths[here.line]
    if line == here.line and gap > here.place:
        room = gap - 1
    if gap < walker.lengths[line]:
        for _ in range(3):
            last = _leader(walker, stream, line, walker.sequences[line, gap])
            if last.line == here.line and here.place <= last.place < room:
                return last.place + 1, line, gap
    return here.place + 1 + int(uniform(stream) ** 3 * max(room - here.place, 0)), line, gap


@inlined
def _put(walker: LinesWalker, index: int, orders: Array) -> None:
    edit = walker.edits[index]
    for order in orders:
        walker.incoming[index, edit.count] = order
        edit.count += 1


@inlined
def _open_edit(walker: LinesWalker, index: int, line: int, first: int, end: int) -> None:
    edit = walker.edits[index]
    edit.line, edit.first, edit.end, edit.count = line, first, end, 0


@inlined
def _draw_move(walker: LinesWalker, model: LinesModel, stream: Array) -> int:
    """Fill in the edits, and give their number."""
    order = walker.status[0].subject = below(stream, len(walker.places))
    line = signed(walker.places[order].line)
    first, draw = signed(walker.places[order].place), uniform(stream)
    if walker.leaders.shape[2] and uniform(stream) < 0.65:
        end, other, gap = _led_move(walker, stream, order)
        draw += 0.35
    else:
        first, end = _block_at(walker, model, stream, line, first)
        other, gap = _target(walker, model, stream, order)
    other_first = other_end = gap
    if draw < 0.45 and gap < walker.lengths[other]:
        other_first, other_end = _block_at(walker, model, stream, other, gap)
    elif 0.97 < draw < 1 and other != line:  # the two lines trade all that follows
        end, other_end = walker.lengths[line], walker.lengths[other]
    ours, theirs = walker.sequences[line], walker.sequences[other]
    if other != line:
        _open_edit(walker, 0, line, first, end)
        _put(walker, 0, theirs[other_first:other_end])
        _open_edit(walker, 1, other, other_first, other_end)
        _put(walker, 1, ours[first:end])
        return 2
    if other_end <= first:
        first, end, other_first, other_end = other_first, other_end, first, end
    if end > other_first or (end == other_first and (first == end or other_first == other_end)):
        return 0
    _open_edit(walker, 0, line, first, other_end)
    _put(walker, 0, ours[other_first:other_end])
    _put(walker, 0, ours[end:other_first])
    _put(walker, 0, ours[first:end])
    walker.edits[1].line = NONE
    return 1


@implements(propose, LinesWalker)
def _propose(walker: LinesWalker, model: LinesModel, stream: Array, limit: float) -> float:
    edits = _draw_move(walker, model, stream)
    if edits == 0 or not _fits(walker, model, 0) or (edits == 2 and not _fits(walker, model, 1)):
        return math.inf
    one, other = walker.totals[walker.edits[0].line], walker.totals[walker.edits[edits - 1].line]
    kept, other_kept = load(one), load(other)
    for index in range(edits):
        save(walker.totals[walker.edits[index].line], _tally_after_edit(walker, model, index))
    cost = _cost(walker, model)[0]
    save(one, kept)
    save(other, other_kept)
    return cost


@implements(commit, LinesWalker)
def _commit(walker: LinesWalker, model: LinesModel) -> None:
    for index, edit in enumerate(walker.edits):
        if edit.line != NONE:
            sequence = walker.sequences[edit.line]
            _put(walker, index, sequence[edit.end : walker.lengths[edit.line]])
            for offset in range(edit.count):
                sequence[edit.first + offset] = walker.incoming[index, offset]
            walker.lengths[edit.line] = edit.first + edit.count
            _retally(walker, model, edit.line, edit.first)
    walker.status[0].cost, walker.status[0].merit = _cost(walker, model)
