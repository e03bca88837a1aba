"""Weighted tardiness on one line with changeovers: descents over all trades of two blocks.

A move shifts whole blocks in time. A block's cost is convex in its shift, so its slope gives a
lower bound at once, and only the few moves that pass it are worked out.
"""

from typing import NamedTuple

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.search.randomness import below, uniform
from dispatchgym.baselines.search.space import STATUS, Space
from dispatchgym.baselines.search.strategies import Breeding, memetic
from dispatchgym.baselines.search.walks import Walk
from dispatchgym.envs.compiling import compiled, inlined, subroutine
from dispatchgym.envs.lines.costs import run_next
from dispatchgym.envs.lines.instance import NO_LIMIT
from dispatchgym.envs.lines.model import LinesModel, own_orders
from dispatchgym.envs.plant import Problem
from dispatchgym.envs.records import Array, record, records

MOST_ORDERS = 120
GAIN = 1e-6  # the least that counts as one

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
        and problem.events is problem.instance.compounding is None
        and (orders["deadline"] >= NO_LIMIT).all()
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
    for _ in range(kicks):
        limit = status.cost - temperature * np.log(1.0 - uniform(stream))
        _copy(line.sequence, line.kept)
        for _ in range(2):
            first = 1 + below(stream, orders - 1)
            middle = first + 1 + below(stream, min(orders - first, orders // 3))
            _trade(
                line,
                first,
                middle,
                middle + 1 + below(stream, min(orders + 1 - middle, orders // 3)),
            )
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


class SingleLineSpace(Space):
    """A genome is the sequence of orders."""

    HOT, COLD, ENDS = 0.3, 0.03, 0.1

    def __init__(self, problem: Problem, budget: Budget) -> None:
        super().__init__(problem, budget)
        orders = own_orders(self.model)
        count = len(orders)
        steps = np.zeros((count + 1, count + 1))
        _fill_steps(self.model, steps)
        self.mean_changeover = float((steps[:-1, :-1] - steps[:-1, :-1].min(axis=0)).mean())
        prices = records(
            PRICES,
            count + 1,
            due=np.append(orders["due"], 0),
            tardy=np.append(orders["tardy_price"], 0),
            # A price on the line's end steers the walk where no order is late.
            completion=np.append(
                orders["completion_price"], self.ENDS * orders["tardy_price"].mean()
            ),
        )
        sequence, kept, best = np.full((3, count + 2), count, np.uint32)
        slots = np.zeros(count + 3, SLOT)
        self.walker = Line(np.zeros(1, STATUS), steps, prices, sequence, slots, kept, best)
        self.moves_per_iteration = max(500_000 // count**3, 1)
        self.settling_moves = 2.0 * count**2
        budget.log.bound = 0.0

    def temperatures(self) -> tuple[float, float]:
        unit = self.mean_changeover * self.walker.slots["slope"][-1] + GAIN
        return self.HOT * unit, self.COLD * unit

    def encode(self, decisions: Array) -> Array:
        return decisions

    def decode(self, genome: Array) -> Array:
        return genome

    def load(self, genome: Array) -> None:
        self.walker.sequence[1:-1] = genome
        _load(self.walker)

    def best(self) -> Array:
        return self.walker.best[1:-1].astype(np.int64)

    def cross(self, one: Array, other: Array) -> Array:
        """One parent's stretch stays in place, and the rest follows the other's order."""
        first, end = np.sort(self.rng.integers(len(one) + 1, size=2))
        rest = other[~np.isin(other, one[first:end])]
        return np.concatenate([rest[:first], one[first:end], rest[first:]])

    def distance(self, one: Array, other: Array) -> float:
        following = np.zeros(len(one), np.int64)
        following[one] = np.roll(one, -1)
        return float(np.mean(following[other] != np.roll(other, -1)))


def iterated_descent(space: Space) -> Walk:
    def walk(progress: float) -> None:
        hot, cold = space.temperatures()
        temperature = cold * (hot / cold) ** (1 - progress)
        _kick_and_descend(space.walker, space.stream, temperature, space.moves_per_iteration)

    return walk


BREEDING = Breeding(8, 150, iterated_descent, iterated_descent)


def ga(problem: Problem, budget: Budget, start: Array) -> Array:
    return memetic(SingleLineSpace(problem, budget), budget, start, BREEDING)
