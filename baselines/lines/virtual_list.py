"""Chen's (2014) tabu searches on one list of all orders, in dispatch order."""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.lines.cyclic import starting_rule
from dispatchgym.baselines.lines.plans import TALLY, cost_of, extended, load, opening, save
from dispatchgym.baselines.lines.rules import by_priority
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.lines.model import NONE, LinesModel

STEPS, PATIENCE = 2000, 50
TENURES = (8, 30)  # steps for which a trade stays tabu; drawn, so that the search cannot cycle
# What two neighbours in the list can do. On one line they can only trade.
TRADE, FIRST_JOINS, SECOND_JOINS = range(3)


class Listing(NamedTuple):
    orders: Array
    lines: Array
    following: Array  # the next place on the same line
    upcoming: Array  # for each line: its next place from the one being looked at
    before: Array  # each line's tally up to that place
    tallies: Array
    costs: Array  # (place, move)


@inlined
def _finish(model: LinesModel, listing: Listing, line: int, first: int, second: int) -> None:
    """Tally a line that goes on with up to two orders, and then as it was."""
    tally = load(listing.before[line])
    for order in first, second:
        if order != NONE:
            tally = extended(model, line, tally, order)
    place = listing.upcoming[line]
    while place != NONE:
        tally = extended(model, line, tally, listing.orders[place])
        place = listing.following[place]
    save(listing.tallies[line], tally)


@compiled
def _price_moves(model: LinesModel, listing: Listing) -> float:
    """Fill in the cost after every move, and return the cost as it is."""
    orders, lines, upcoming = listing.orders, listing.lines, listing.upcoming
    for line in range(len(upcoming)):
        upcoming[line] = NONE
        save(listing.before[line], opening(model, line))
    for place in range(len(orders) - 1, -1, -1):
        listing.following[place], upcoming[lines[place]] = upcoming[lines[place]], place
    for line in range(len(upcoming)):
        _finish(model, listing, line, NONE, NONE)
    cost = cost_of(model, listing.tallies)
    for place in range(len(orders) - 1):
        a, b, line_a, line_b = orders[place], orders[place + 1], lines[place], lines[place + 1]
        kept_a, kept_b = load(listing.tallies[line_a]), load(listing.tallies[line_b])
        upcoming[line_a] = listing.following[place]
        upcoming[line_b] = listing.following[place + 1]
        moves = ((b, NONE, a, NONE), (NONE, NONE, b, a), (b, a, NONE, NONE))
        for move in range(3):
            listing.costs[place, move] = np.inf
            if line_a != line_b or move == TRADE:
                if line_a == line_b:
                    _finish(model, listing, line_a, b, a)
                else:
                    _finish(model, listing, line_a, moves[move][0], moves[move][1])
                    _finish(model, listing, line_b, moves[move][2], moves[move][3])
                listing.costs[place, move] = cost_of(model, listing.tallies)
        save(listing.tallies[line_a], kept_a)
        save(listing.tallies[line_b], kept_b)
        save(listing.before[line_a], extended(model, line_a, load(listing.before[line_a]), a))
    return cost


@compiled
def _note_starts(model: LinesModel, listing: Listing, starts: Array) -> None:
    for line, tally in enumerate(listing.before):
        save(tally, opening(model, line))
    for place, line in enumerate(listing.lines):
        starts[place] = listing.before[line].end
        save(
            listing.before[line],
            extended(model, line, load(listing.before[line]), listing.orders[place]),
        )


def _make(model: LinesModel, listing: Listing, place: int, move: int) -> None:
    """Make a move, and bring the list back into dispatch order."""
    pair = slice(place, place + 2)
    listing.orders[pair] = listing.orders[pair][::-1].copy()
    if move != TRADE:
        listing.lines[pair] = listing.lines[place + (move == FIRST_JOINS)]
    starts = np.zeros(len(listing.orders))
    _note_starts(model, listing, starts)
    in_order = np.argsort(starts, kind="stable")
    listing.orders[:], listing.lines[:] = listing.orders[in_order], listing.lines[in_order]


def _search(problem: Problem, budget: Budget, patience: float) -> Array:
    model, lines = problem.model, len(problem.model.lines)
    start = best = by_priority(starting_rule(problem), problem)
    if len(start) < 2:
        return start
    tallies, indices = np.zeros((2, lines), TALLY), np.zeros(len(start), np.int64)
    costs = np.zeros((len(start) - 1, 3))
    listing = Listing(
        start // lines,
        start % lines,
        indices,
        np.zeros(lines, np.int64),
        tallies[0],
        tallies[1],
        costs,
    )
    best_cost = _price_moves(model, listing)
    restarts = cycle(np.argsort(costs, axis=None, kind="stable")[: np.isfinite(costs).sum()])
    tabu_until: dict[frozenset[int], int] = {}
    rng = budget.rng()
    stale = 0
    for step, _ in enumerate(budget.steps(STEPS)):
        if stale >= patience:
            listing.orders[:], listing.lines[:] = np.divmod(start, lines)
            _make(model, listing, *divmod(int(next(restarts)), 3))
            _price_moves(model, listing)
            tabu_until.clear()
            stale = 0
        for choice in np.argsort(costs, axis=None, kind="stable"):
            place, move = divmod(int(choice), 3)
            pair = frozenset(listing.orders[place : place + 2].tolist())
            if tabu_until.get(pair, 0) <= step or costs[place, move] < best_cost:
                break
        _make(model, listing, place, move if np.isfinite(costs[place, move]) else TRADE)
        if move == TRADE:
            tabu_until[pair] = step + int(rng.integers(*TENURES))
        stale += 1
        if (cost := _price_moves(model, listing)) < best_cost:
            best, best_cost, stale = listing.orders * lines + listing.lines, cost, 0
            budget.found(cost)
    return best


def vtr_tabu(problem: Problem, budget: Budget) -> Array:
    return _search(problem, budget, np.inf)


def vvt(problem: Problem, budget: Budget) -> Array:
    return _search(problem, budget, PATIENCE)
