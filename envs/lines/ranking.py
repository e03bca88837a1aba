"""Which decisions make the lines' shortlist, and in what order.

One formula serves every objective; each brings its own weights. On identical lines the
shortlist looks only at the line that is free first.
"""

import math
from typing import Any

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import implements, inlined
from dispatchgym.envs.core.kernel import Table, consider, nearness, squash
from dispatchgym.envs.lines.costs import last_week_before, may_follow, missed_by, run_next
from dispatchgym.envs.lines.model import NONE, TOLERANCE, LinesModel, LinesState

MOST_PAIRS = 24_000  # beyond so many (order, line) pairs, only the first orders are looked at
DEADLINE_FIRST = 100.0  # per mean order time by which an order's deadline is not the earliest
MISS_LAST = 1e6
NO_RIVAL = 1e300
CLOSED_DELAY, CLOSED_BURDEN = 0.7, 0.3  # how much closed time counts in the start and the regret
DISCOUNT = 1 - math.exp(-1)  # that just-in-time gives on completion prices when lines balance


@inlined
def first_free(model: LinesModel, state: LinesState) -> int:
    first = 0
    for line in range(1, model.plant[0].lines):
        if state.lines[line].end < state.lines[first].end:
            first = line
    return first


@inlined
def _exit(model: LinesModel, last: int, order: int) -> tuple[float, float]:
    """How much longer and dearer the line's next changeover is likely to get, weighted."""
    weight, facts = model.weights[0].exit, model.orders[order]
    if last == NONE:
        return weight * facts.exit_time, weight * facts.exit_cost
    before = model.orders[last]
    return weight * (facts.exit_time - before.exit_time), weight * (
        facts.exit_cost - before.exit_cost
    )


@inlined
def try_lines(model: LinesModel, state: LinesState, order: int, lines: range) -> Any:
    """Fill the trials with the order's legal lines. Gives their number and two lowest burdens.

    A burden is the order's time on the line, with its share of its family's changeover.
    """
    facts = model.orders[order]
    share = facts.fastest / max(state.groups[facts.group].work, facts.fastest, TOLERANCE)
    count, lowest, second, week = 0, NO_RIVAL, NO_RIVAL, last_week_before(facts)
    for index in lines:
        line = state.lines[index]
        if line.week <= week and may_follow(model, index, line.last, order):
            run, trial = run_next(model, index, line.last, line.end, order), state.trials[count]
            trial.line, trial.changeover, trial.cost = index, run.changeover, run.cost
            trial.idle, trial.end, trial.closed = run.idle, run.end, run.closed
            trial.burden = (
                model.times[order, index]
                + run.closed * CLOSED_BURDEN
                + share * (run.changeover + _exit(model, line.last, order)[0])
            )
            if not missed_by(facts, run.end):
                lowest, second = min(lowest, trial.burden), min(second, max(lowest, trial.burden))
            count += 1
    return count, lowest, second


@inlined
def regret(trial: Any, lowest: float, second: float) -> float:
    """Below 0 on the order's best line, by how much the next best is worse. Within (-1, 1)."""
    rival = second if trial.burden == lowest else lowest
    return squash((trial.burden - rival) / max(trial.burden, TOLERANCE))


@inlined
def _foresight(model: LinesModel) -> float:
    return (
        (abs(model.weights[0].foresight) or 2.0)
        * model.plant[0].mean_time
        * model.plant[0].clock_per_work
    )


@inlined
def density(model: LinesModel, facts: Any, run: Any, free_at: float) -> float:
    """The price of putting an order off, per unit of time that it takes. About 1 on average."""
    plant, weights = model.plant[0], model.weights[0]
    due_soon = nearness(max(facts.due - run.end, 0.0) / _foresight(model))
    price = facts.completion_price + facts.tardy_price * due_soon
    if facts.early_price:
        price -= (
            weights.patience * facts.early_price * (1 - due_soon)
            + DISCOUNT * facts.completion_price
        )
    length = run.end - free_at - run.closed
    length += abs(weights.stretch) * (run.changeover - facts.setup + run.idle)
    return price * plant.mean_time / (plant.mean_price * max(length, TOLERANCE))


@inlined
def _apparent(model: LinesModel, facts: Any, run: Any, free_at: float) -> float:
    plant = model.plant[0]
    length = run.end - free_at - run.closed - run.changeover + facts.setup
    length = max(length, TOLERANCE) / plant.mean_time
    slack = min(max(facts.due - run.end, 0.0) / _foresight(model), 30.0)
    price = (facts.completion_price + facts.tardy_price * math.exp(-slack)) / plant.mean_price
    change = model.weights[0].stretch * (run.changeover - facts.setup) / plant.setup_scale
    return math.log(length / (price + 1e-4)) + change


@inlined
def _key(model: LinesModel, state: LinesState, order: int, line: int, run: Any) -> float:
    """All terms but the regret and the start, which compare lines."""
    plant, weights, facts = model.plant[0], model.weights[0], model.orders[order]
    per_time = 1 / plant.mean_time
    key = weights.idle * run.idle + weights.changeover * run.changeover
    key = (key + weights.time * model.times[order, line]) * per_time
    if weights.density:
        key -= weights.density * density(model, facts, run, state.lines[line].end)
    if weights.apparent:
        key += weights.apparent * _apparent(model, facts, run, state.lines[line].end)
    if weights.slack:
        slack, worth = facts.due - run.end, facts.late_price / plant.mean_late_price
        if slack < -TOLERANCE:
            key += weights.hopeless
        else:
            key += weights.slack * squash(slack * per_time * 0.25 / plant.clock_per_work)
            key -= weights.worth * worth * nearness(slack / _foresight(model))
    if plant.attributes:
        exit_time, exit_cost = _exit(model, state.lines[line].last, order)
        key += weights.changeover * exit_time * per_time
        key += weights.changeover_cost * (run.cost + exit_cost) / plant.typical_change
        key -= weights.follows * ((facts.needs_lead != NONE) & model.lines[line].big)
        key += weights.family_left * (state.groups[facts.group].count > 1)
        key += weights.family_later * facts.family_later
    if plant.has_deadlines:
        later = facts.deadline - model.orders[state.waiting[0]].deadline
        key += min(DEADLINE_FIRST * later * per_time, MISS_LAST / 2)
        missed = missed_by(facts, run.end)
        if missed:
            key += MISS_LAST + DEADLINE_FIRST * missed * per_time
    return key


@inlined
def _least_closed(state: LinesState, count: int) -> float:
    """Of the order in the trials: the closed time that it meets on every line."""
    least = NO_RIVAL
    for trial in state.trials[:count]:
        least = min(least, trial.closed)
    return least


@implements(kernel.offer, LinesModel)
def offer(model: LinesModel, state: LinesState, table: Table) -> None:
    plant, weights, ranked = model.plant[0], model.weights[0], table.head[0].ranked
    first, waiting = first_free(model, state), state.waiting[: state.progress[0].open]
    now = state.lines[first].end
    if ranked and plant.identical and state.lines[first].week <= model.orders[waiting[0]].week:
        for order in waiting:
            run = run_next(model, first, NONE, now, order)
            consider(table, order * plant.lines + first, _key(model, state, order, first, run))
        return
    mean_pressure, clock_time = TOLERANCE, plant.mean_time * plant.clock_per_work
    for line in state.lines[: plant.lines]:
        mean_pressure += line.pressure / plant.lines
    for place, order in enumerate(waiting):
        if ranked and place * plant.lines > MOST_PAIRS and table.head[0].count:
            return
        count, lowest, second = try_lines(model, state, order, range(plant.lines))
        least_closed = _least_closed(state, count) if plant.pauses else 0.0
        for trial in state.trials[:count]:
            line = state.lines[trial.line]
            key = _key(model, state, order, trial.line, trial)
            delay = line.end - now + CLOSED_DELAY * (trial.closed - least_closed)
            key += weights.start * delay / clock_time
            key += weights.regret * regret(trial, lowest, second)
            key += weights.pressure * line.pressure / mean_pressure
            consider(table, order * plant.lines + trial.line, key)
