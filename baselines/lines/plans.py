"""Plans as a sequence of orders for each line: their cost, and turning them into decisions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.core.kernel import new_table
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.core.records import Array, record
from dispatchgym.envs.lines.costs import (
    NO_TOTALS,
    may_follow,
    missed_by,
    objective_of,
    run_next,
    timing_price,
    with_line,
)
from dispatchgym.envs.lines.model import NONE, LinesModel

TALLY = record(
    last=np.int64,
    end=np.float64,
    idle=np.float64,
    timing=np.float64,
    completion=np.float64,
    missed=np.float64,
)


class Tally(NamedTuple):
    """A line after some orders."""

    last: Any
    end: float
    idle: float
    timing: float
    completion: float
    missed: float


MISPLACED = 2.0**36  # as time missed, for an order that stands where it may not but could run


@inlined
def load(stored: Any) -> Tally:
    return Tally(
        stored.last, stored.end, stored.idle, stored.timing, stored.completion, stored.missed
    )


@inlined
def opening(model: LinesModel, line: int) -> Tally:
    return load(model.lines[line])


def openings(model: LinesModel) -> Array:
    return np.array([tuple(load(line)) for line in model.lines], TALLY)


@inlined
def save(stored: Any, tally: Tally) -> None:
    stored.last, stored.end, stored.idle, stored.timing, stored.completion, stored.missed = tally


@inlined
def extended(model: LinesModel, line: int, tally: Tally, order: int) -> Tally:
    """The line after one more order. An order that may not stand there counts as unscheduled."""
    facts = model.orders[order]
    if not may_follow(model, line, tally.last, order):
        timing, missed = (
            tally.timing + facts.unscheduled_price,
            tally.missed + (facts.unscheduled_miss if facts.strandable else MISPLACED),
        )
        return Tally(tally.last, tally.end, tally.idle, timing, tally.completion, missed)
    run = run_next(model, line, tally.last, tally.end, order)
    return Tally(
        signed(order),
        run.end,
        tally.idle + run.idle,
        tally.timing + timing_price(facts, run.end) + model.plant[0].cost_price * run.cost,
        tally.completion + facts.completion_price * run.end,
        tally.missed + missed_by(facts, run.end),
    )


@subroutine
def extended_by(model: LinesModel, line: int, tally: Tally, orders: Array) -> Tally:
    for order in orders:
        tally = extended(model, line, tally, order)
    return tally


@inlined
def cost_of(model: LinesModel, tallies: Array) -> float:
    """Minus the rewards of the plan whose lines have these tallies."""
    totals = NO_TOTALS
    for tally in tallies:
        totals = with_line(model, totals, tally)
    return objective_of(model, totals) + model.plant[0].deadline_penalty * totals.missed


def sequences_of(problem: Problem, decisions: Array) -> list[list[int]]:
    orders, lines = np.divmod(decisions, len(problem.model.lines))
    return [orders[lines == line].tolist() for line in range(len(problem.model.lines))]


def decisions_of(problem: Problem, sequences: Sequence[Sequence[int]]) -> Array:
    """The plan's legal part, completed by `greedy` where that leaves orders that could run."""
    model, play, table = problem.model, Play(problem), new_table(1, ranked=True)
    weeks, lasts = model.orders["week"].tolist(), play.state.lines["last"]
    constrained = (model.orders["needs_lead"] != NONE).tolist()
    planned = [(order, line) for line, sequence in enumerate(sequences) for order in sequence]
    for order, line in sorted(planned, key=lambda pair: weeks[pair[0]]):
        while not play.finished and weeks[play.state.waiting[0]] < weeks[order]:
            play.apply(play.offered(table)[0])
        if play.finished or weeks[play.state.waiting[0]] > weeks[order]:
            continue
        if model.times[order, line] >= 0 and (
            not constrained[order] or may_follow(model, line, lasts[line], order)
        ):
            play.apply(order * len(sequences) + line)
    while not play.finished:
        play.apply(play.offered(table)[0])
    return np.array(play.decisions, np.int64)
