"""Weighted tardiness on one line with changeovers: descents over all trades of two blocks.

A move shifts whole blocks in time. A block's cost is convex in its shift, so its slope gives a
lower bound at once, and only the few moves that pass it are worked out.
"""

from typing import NamedTuple

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.search.randomness import below, new_stream, uniform
from dispatchgym.baselines.search.space import STATUS
from dispatchgym.baselines.search.strategies import USUAL_ITERATIONS
from dispatchgym.envs.core.compiling import compiled, inlined, subroutine
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array, record, records
from dispatchgym.envs.lines.costs import run_next
from dispatchgym.envs.lines.instance import NO_LIMIT
from dispatchgym.envs.lines.model import NONE, LinesModel, own_orders

MOST_ORDERS = 120
GAIN = 1e-6  # the least that counts as one
HOT, COLD = 0.3, 0.03  # in what one changeover costs
END_PRICE = 0.1  # in mean tardiness prices: it steers the walk where no order is late

PRICES = record(due=np.float64, tardy=np.float64, completion=np.float64)
# The sums are over the places before this one.
SLOT = record(
    end=np.float64, lateness=np.float64, tardy=np.float64, slope=np.float64, cost=np.float64
)


class Line(NamedTuple):
    """One more order, numbered last, stands at both ends of each sequence."""

    status: Array
    steps: Array  # (from, to): changeover and processing; from the extra order, the first's end
    prices: Array
    sequence: Array
    slots: Array
    kept: Array  # the sequence that the walk goes on from
    best: Array


def fits(problem: Problem) -> bool:
    model, orders = problem.model, own_orders(problem.model)
    return bool(
        problem.instance.settled(problem.settings).objective == "weighted-tardiness"
        and len(model.lines) == model.plant[0].weeks == 1
        and 8 <= len(orders) <= MOST_ORDERS
        and problem.events is None
        and not model.plant[0].pauses
        and problem.instance.compounding is None
        and (model.times >= 0).all()
        and (orders["deadline"] >= NO_LIMIT).all()
        and (orders["release"] <= 0).all()
        and (orders["needs_lead"] == NONE).all()
    )


@compiled
def _fill_steps(model: LinesModel, steps: Array) -> None:
    orders, line = len(steps) - 1, model.lines[0]
    for order in range(orders):
        steps[orders, order] = run_next(model, 0, line.last, line.end, order).end
        for last in range(orders):
            steps[last, order] = run_next(model, 0, last, 0.0, order).end


@subroutine
def _retally(line: Line) -> None:
    sequence, slots = line.sequence, line.slots
    for place in range(1, len(sequence)):
        slot, following, prices = slots[place], slots[place + 1], line.prices[sequence[place]]
        slot.end = slots[place - 1].end + line.steps[sequence[place - 1], sequence[place]]
        slot.lateness, slot.tardy = slot.end - prices.due, prices.tardy
        following.slope = slot.slope + prices.completion + prices.tardy * (slot.lateness > 0)
        cost = prices.completion * slot.end + prices.tardy * max(slot.lateness, 0.0)
        following.cost = slot.cost + cost
    line.status[0].cost, line.status[0].merit = slots[-1].cost, slots[-2].cost


@inlined
def _least(line: Line, first: int, end: int, shift: float) -> float:
    """A lower bound on what it costs to shift these places."""
    one, other = line.slots[first], line.slots[end]
    return max(shift * (other.slope - one.slope), one.cost - other.cost)


@inlined
def _sharpened(line: Line, first: int, end: int, shift: float, bound: float) -> float:
    """`bound` with the true cost of a shift in place of its least, or anything that is no gain."""
    exact = bound - _least(line, first, end, shift)
    exact += shift * (line.slots[end].slope - line.slots[first].slope)
    while end > first and exact < -GAIN:
        end -= 1
        slot = line.slots[end]
        after = slot.lateness + shift
        exact += slot.tardy * max(-after if slot.lateness > 0 else after, 0.0)
    return exact


@inlined
def _shift(line: Line, behind: int, behind_shift: float, place: int) -> float:
    """Of a place that comes to follow another, shifted one."""
    step = line.steps[line.sequence[behind], line.sequence[place]]
    return line.slots[behind].end + behind_shift + step - line.slots[place].end


@inlined
def _turn(sequence: Array, first: int, end: int) -> None:
    for offset in range((end - first) // 2):
        one, other = first + offset, end - 1 - offset
        sequence[one], sequence[other] = sequence[other], sequence[one]


@subroutine
def _trade(line: Line, first: int, middle: int, end: int) -> None:
    _turn(line.sequence, first, middle)
    _turn(line.sequence, middle, end)
    _turn(line.sequence, first, end)


@inlined
def _trade_from(line: Line, first: int) -> bool:
    """Make the first gainful trade of the block from `first` with the block behind it."""
    size = len(line.sequence)
    for middle in range(first + 1, size - 1):
        ahead = _shift(line, first - 1, 0.0, middle)
        for end in range(middle + 1, size):
            back = _shift(line, end - 1, ahead, first)
            rest = _shift(line, middle - 1, back, end)
            bound = _least(line, middle, end, ahead) + _least(line, first, middle, back)
            bound += _least(line, end, size, rest)
            if bound < -GAIN:
                bound = _sharpened(line, first, middle, back, bound)
                bound = _sharpened(line, end, size, rest, bound) if bound < -GAIN else 0.0
                if bound < -GAIN and _sharpened(line, middle, end, ahead, bound) < -GAIN:
                    _trade(line, first, middle, end)
                    return True
    return False


@inlined
def _swap_from(line: Line, one: int) -> bool:
    """Make the first gainful swap of the order at `one` with a later order."""
    size = len(line.sequence)
    for other in range(one + 2, size - 1):
        ahead = _shift(line, one - 1, 0.0, other)
        between = _shift(line, other, ahead, one + 1)
        back = _shift(line, other - 1, between, one)
        blocks = (
            (one, one + 1, back),
            (other, other + 1, ahead),
            (other + 1, size, _shift(line, one, back, other + 1)),
            (one + 1, other, between),
        )
        bound = 0.0
        for first, end, shift in blocks:
            bound += _least(line, first, end, shift)
        for first, end, shift in blocks:
            bound = _sharpened(line, first, end, shift, bound) if bound < -GAIN else 0.0
        if bound < -GAIN:
            line.sequence[one], line.sequence[other] = line.sequence[other], line.sequence[one]
            return True
    return False


@inlined
def _copy(source: Array, target: Array) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@compiled
def _load(line: Line) -> None:
    _retally(line)
    line.status[0].best = line.status[0].merit
    _copy(line.sequence, line.best)


@compiled
def _kick_and_descend(line: Line, stream: Array, temperature: float, kicks: int) -> None:
    status, orders = line.status[0], len(line.sequence) - 2
    _retally(line)
    for _ in range(kicks):
        limit = status.cost - temperature * np.log(1.0 - uniform(stream))
        _copy(line.sequence, line.kept)
        for _ in range(2):
            first = 1 + below(stream, orders - 1)
            middle = first + 1 + below(stream, min(orders - first, orders // 3))
            end = middle + 1 + below(stream, min(orders + 1 - middle, orders // 3))
            _trade(line, first, middle, end)
        _retally(line)
        place, in_vain = below(stream, orders), 0
        while in_vain < orders:
            place, in_vain = place % orders + 1, in_vain + 1
            if _trade_from(line, place) or _swap_from(line, place):
                _retally(line)
                in_vain = 0
        if status.merit < status.best - GAIN:
            status.best = status.merit
            _copy(line.sequence, line.best)
        if status.cost > limit:
            _copy(line.kept, line.sequence)
            _retally(line)


def _new_line(model: LinesModel, start: Array) -> Line:
    orders = own_orders(model)
    count = len(orders)
    steps = np.zeros((count + 1, count + 1))
    _fill_steps(model, steps)
    prices = records(
        PRICES,
        count + 1,
        due=np.append(orders["due"], 0),
        tardy=np.append(orders["tardy_price"], 0),
        completion=np.append(orders["completion_price"], 0),
    )
    sequence, kept, best = np.full((3, count + 2), count, np.uint32)
    sequence[1:-1] = start
    line = Line(np.zeros(1, STATUS), steps, prices, sequence, np.zeros(count + 3, SLOT), kept, best)
    _load(line)
    return line


def iterated_descent(problem: Problem, budget: Budget, start: Array) -> Array:
    """Kick, descend, and accept the outcome as annealing would."""
    line, stream = _new_line(problem.model, start), new_stream(budget.rng())
    between = line.steps[:-1, :-1]
    mean_changeover = (between - between.min(axis=0)).mean()
    kicks, budget.log.bound = max(500_000 // len(start) ** 3, 1), 0.0
    end_price = END_PRICE * line.prices["tardy"].mean()
    for step, used in enumerate(budget.steps(USUAL_ITERATIONS)):
        # Now and then without it, since the best plan need not be a local optimum under it.
        line.prices["completion"][-1] = end_price * (step % 4 != 1)
        unit = mean_changeover * line.slots["slope"][-1] + GAIN
        _kick_and_descend(line, stream, unit * HOT * (COLD / HOT) ** used, kicks)
        budget.found(best := line.status["best"][0])
        if budget.is_optimal(best):
            break
    return line.best[1:-1].astype(np.int64)
