"""Chen's (2014) cyclic exchange: move the costliest order of the costliest line to the cheapest."""

from collections.abc import Iterator

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.lines.plans import (
    cost_of,
    decisions_of,
    extended,
    extended_by,
    opening,
    openings,
    save,
    sequences_of,
)
from dispatchgym.baselines.lines.rules import Priority, Rule, best_order, by_priority, make_rule
from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.lines.model import NONE, LinesModel, own_orders

EXCHANGES = 30
TABU_STEPS, TABU_LENGTH = 200, 8


def starting_rule(problem: Problem) -> Priority:
    """The rule that Chen's searches start from. Refuses what they were not made for."""
    model, objective = problem.model, problem.instance.settled(problem.settings).objective
    require(
        objective in ("weighted-tardiness", "just-in-time"),
        "Chen's (2014) searches are for the objectives weighted-tardiness and just-in-time",
    )
    free = (model.times >= 0).all() and (model.orders["needs_lead"] == NONE).all()
    require(
        free and not own_orders(model)["week"].any(),
        "Chen's (2014) searches need orders that may run on any line, in any order",
    )
    return Priority.ATCS if objective == "just-in-time" else Priority.ATC


@compiled
def _sort_by_rule(model: LinesModel, rule: Rule, line: int, orders: Array) -> None:
    tally = opening(model, line)
    for place in range(len(orders)):
        chosen = best_order(model, rule, orders[place:], (line, tally.last, tally.end))
        for later in range(place, len(orders)):
            if orders[later] == chosen:
                orders[later], orders[place] = orders[place], chosen
                break
        tally = extended(model, line, tally, chosen)


@compiled
def _sort_by_tabu(model: LinesModel, tallies: Array, line: int, rows: Array, tabu: Array) -> None:
    """`rows[0]` is the line's sequence, and gets the best found; `rows[1]` starts as a copy."""
    best, orders = rows[0], rows[1]
    save(tallies[line], extended_by(model, line, opening(model, line), orders))
    best_cost = cost_of(model, tallies)
    for step in range(TABU_STEPS):
        chosen, chosen_cost, before = NONE, np.inf, opening(model, line)
        for place in range(len(orders) - 1):
            first, second = orders[place], orders[place + 1]
            swapped = extended(model, line, extended(model, line, before, second), first)
            save(tallies[line], extended_by(model, line, swapped, orders[place + 2 :]))
            cost, allowed = cost_of(model, tallies), True
            for pair in tabu:
                allowed &= pair[0] != min(first, second) or pair[1] != max(first, second)
            if cost < chosen_cost and (allowed or cost < best_cost):
                chosen, chosen_cost = place, cost
            before = extended(model, line, before, first)
        if chosen == NONE:
            break
        first, second = orders[chosen], orders[chosen + 1]
        orders[chosen], orders[chosen + 1] = second, first
        tabu[step % len(tabu), 0], tabu[step % len(tabu), 1] = (
            min(first, second),
            max(first, second),
        )
        if chosen_cost < best_cost:
            best_cost = chosen_cost
            for place in range(len(orders)):
                best[place] = orders[place]


@compiled
def _price_line(model: LinesModel, tallies: Array, line: int, orders: Array, costs: Array) -> float:
    """Update the line's tally, note each order's own cost, and return the plan's cost."""
    tally = opening(model, line)
    for place, order in enumerate(orders):
        after = extended(model, line, tally, order)
        costs[place] = after.timing + after.completion - tally.timing - tally.completion
        tally = after
    save(tallies[line], tally)
    return cost_of(model, tallies)


def exchanges(problem: Problem, priority: Priority | None) -> Iterator[tuple[float, list[Array]]]:
    """The start and each plan after it, with their costs. With no rule, tabu search re-sorts."""
    model, usual = problem.model, starting_rule(problem)
    start = by_priority(usual if priority is None else priority, problem)
    lines = [np.array(line, np.int64) for line in sequences_of(problem, start)]
    tallies = openings(model)
    while True:
        costs = [np.zeros(len(orders)) for orders in lines]
        for line, orders in enumerate(lines):
            cost = _price_line(model, tallies, line, orders, costs[line])
        yield cost, list(lines)
        totals = [own.sum() if len(own) else -1 for own in costs]
        source, target = int(np.argmax(totals)), int(np.argmin(totals))
        place = int(costs[source].argmax())
        moved, lines[source] = lines[source][place], np.delete(lines[source], place)
        lines[target] = np.append(lines[target], moved)
        for line in source, target:
            _price_line(model, tallies, line, lines[line], np.zeros(len(lines[line])))
        for line in source, target:
            rule = make_rule(usual if priority is None else priority, problem, lines[line])
            _sort_by_rule(model, rule, line, lines[line])
            if priority is None:
                rows = np.array([lines[line]] * 2)
                _sort_by_tabu(model, tallies, line, rows, np.full((TABU_LENGTH, 2), NONE))
                lines[line] = rows[0]
                _price_line(model, tallies, line, rows[0], np.zeros(rows.shape[1]))


def cyclic(priority: Priority | None, problem: Problem, budget: Budget) -> Array:
    plans = zip(budget.steps(EXCHANGES + 1), exchanges(problem, priority), strict=False)
    best_cost, best = np.inf, []
    for _, (cost, lines) in plans:
        if cost < best_cost:
            best_cost, best = cost, lines
            budget.found(cost)
    return decisions_of(problem, [line.tolist() for line in best])
