"""The classic priority rules: the first free and open line takes the order that ranks highest."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core.calendars import stretch_at
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import dispatch
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.lines.costs import may_follow, may_take, run_next
from dispatchgym.envs.lines.instance import NO_LIMIT, OrderBook
from dispatchgym.envs.lines.model import NONE, LinesModel, LinesState, own_orders

MOST_SLACK = 1e6  # or that of an order without a due date would swamp its other terms
TINY = 1e-9
SMALLEST_SCALE = 0.01  # for K1 and K2, whose formulas can give 0 or less


class Priority(IntEnum):
    FCFS = 0
    EDD = 1
    WSPT = 2
    SLACK = 3
    ATC = 4
    ATCS = 5


class Rule(NamedTuple):
    priority: int
    release: Array
    due: Array
    weight: Array
    k1: float
    k2: float


def announced(problem: Problem) -> Array:
    """The orders by which a rule may set its scales."""
    return (own_orders(problem.model)["arrival"] == 0) | problem.foreseen


def _mean_changeover(book: OrderBook) -> float:
    rules = book.changeovers
    changes = (
        [] if rules is None else [rules.time[rules.attribute == a] for a in set(rules.attribute)]
    )
    return float(sum(times.mean() for times in changes))


def make_rule(priority: Priority, problem: Problem, orders: Array | None = None) -> Rule:
    """The rule for all orders on all lines, or for the given orders on one line."""
    book, model = problem.instance, problem.model
    due = np.where(book.due < NO_LIMIT, own_orders(model)["due"], book.deadline)
    undated = priority in (Priority.FCFS, Priority.WSPT)
    require(
        undated or (due < NO_LIMIT).any(), f"{priority.name.lower()} needs due dates or deadlines"
    )
    lines = len(model.lines) if orders is None else 1
    chosen = np.flatnonzero(announced(problem)) if orders is None else orders
    dues = due[chosen][due[chosen] < NO_LIMIT]
    k1 = k2 = 1.0
    if priority == Priority.ATCS and len(dues):
        process = (own_orders(model)["fastest"] - book.setup)[chosen].sum() + TINY
        setup = _mean_changeover(book) * len(chosen) + book.setup[chosen].sum()
        horizon = (process + setup) / lines
        tightness, spread = 1 - dues.mean() / horizon, np.ptp(dues) / horizon
        k1 = 4.5 + spread if spread <= 0.5 else 6 - 2 * spread
        k2 = tightness / (2 * math.sqrt(setup / process + TINY))
    scales = (float(max(k, SMALLEST_SCALE)) for k in (k1, k2))
    return Rule(priority.value, book.release, due, book.due_weight, *scales)


@inlined
def best_order(model: LinesModel, rule: Rule, orders: Array, place: tuple[int, int, float]) -> int:
    """The rule's choice for a line at `place` (line, last order, time), or `NONE`."""
    line, last, now = place
    count, mean_time, mean_setup = 0, 0.0, 0.0
    for order in orders:
        if may_follow(model, line, last, order):
            count += 1
            mean_time += model.times[order, line]
            mean_setup += run_next(model, line, last, now, order).changeover
    mean_time, mean_setup = mean_time / max(count, 1) + TINY, mean_setup / max(count, 1) + TINY
    best, best_index = NONE, -math.inf
    for order in orders:
        if not may_follow(model, line, last, order):
            continue
        setup, time = run_next(model, line, last, now, order).changeover, model.times[order, line]
        due, weight = rule.due[order], max(rule.weight[order], TINY)
        # The last two work with logarithms, so that a far due date cannot round an index to 0.
        if rule.priority == Priority.FCFS:
            index = -rule.release[order]
        elif rule.priority == Priority.EDD:
            index = -due
        elif rule.priority == Priority.WSPT:
            index = weight / max(time + setup, TINY)
        elif rule.priority == Priority.SLACK:
            index = time + setup - due
        elif rule.priority == Priority.ATC:
            slack = max(due - time - setup - now, 0.0) / (2 * (mean_time + mean_setup))
            index = math.log(weight / max(time + setup, TINY)) - min(slack, MOST_SLACK)
        else:
            index = math.log(weight / max(time, TINY)) - setup / (rule.k2 * mean_setup)
            index -= min(max(due - time - now, 0.0) / (rule.k1 * mean_time), MOST_SLACK)
        if index > best_index or (index == best_index and order < best):
            best, best_index = order, index
    return best


@compiled
def _choose(model: LinesModel, state: LinesState, rule: Rule, legal: Array) -> int:
    orders, passed = state.waiting[: state.progress[0].open], (-math.inf, NONE)
    while True:  # some line has a legal order, or the episode would be over
        first = (math.inf, NONE)
        for line in range(len(state.lines)):
            free_at = state.lines[line].end
            if model.lines[line].closes:
                free_at = stretch_at(model.lines[line], model.stretches, free_at)[0]
            if passed < (free_at, line) < first:
                first = (free_at, line)
        now, line = first
        count = 0
        for order in orders:
            if may_take(model, state, line, order):
                legal[count], count = order, count + 1
        order = best_order(model, rule, legal[:count], (line, state.lines[line].last, now))
        if order != NONE:
            return order * len(state.lines) + line
        passed = first


def by_priority(priority: Priority, problem: Problem, budget: Budget | None = None) -> Array:
    rule, legal = make_rule(priority, problem), np.zeros(len(problem.model.times), np.uint32)
    return dispatch(problem, lambda play: _choose(play.model, play.state, rule, legal))
