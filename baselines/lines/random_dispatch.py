"""The plastics plant's published method: the best of many random plans."""

import math

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.lines import kernel
from dispatchgym.envs.lines.costs import may_follow, run_next
from dispatchgym.envs.lines.model import NONE, LinesModel, LinesState

RUNS = 4000
LATE = 2  # the tier after orders that can start at once, and those that must wait for material


@inlined
def _choose(model: LinesModel, state: LinesState, draw: float) -> int:
    """A random order that can still be on time, for the first free line that has one.

    It takes one whose material is there if it can. If no line has one, the first free line
    with a legal order takes a random late one.
    """
    best, best_key = NONE, (2, math.inf)
    for index, line in enumerate(state.lines):
        if (0, line.end) >= best_key:
            continue
        chosen, tier, count, rest = NONE, 3, 0, draw
        for order in state.waiting[: state.progress[0].open]:
            if may_follow(model, index, line.last, order):
                facts = model.orders[order]
                run = run_next(model, index, line.last, line.end, order)
                own = LATE if run.end > min(facts.due, facts.deadline) else int(run.idle > 0)
                if own < tier:
                    tier, count, rest = own, 0, draw
                if own == tier:  # a reservoir of one, fed by the digits of a single draw
                    count += 1
                    keep = 1 - 1 / count
                    if rest >= keep:
                        chosen, rest = order * len(state.lines) + index, (rest - keep) * count
                    else:
                        rest /= keep
        if chosen != NONE and (tier // LATE, line.end) < best_key:
            best, best_key = chosen, (tier // LATE, line.end)
    return best


@compiled
def _run(model: LinesModel, state: LinesState, draws: Array, decisions: Array) -> int:
    kernel.reset(model, state)
    count = 0
    while not kernel.finished(model, state):
        decisions[count] = _choose(model, state, draws[count])
        kernel.apply(model, state, decisions[count])
        count += 1
    return count


def random_dispatch(problem: Problem, budget: Budget) -> Array:
    model, rng = problem.model, budget.rng()
    state, decisions = problem.plant.new_state(model), np.zeros(len(model.times), np.int64)
    best, best_rank = decisions, (math.inf, math.inf)
    for _ in budget.steps(RUNS):
        count = _run(model, state, rng.random(len(decisions)), decisions)
        if (rank := kernel.outcome(model, state)[::-1]) < best_rank:
            best, best_rank = decisions[:count].copy(), rank
            if not rank[0]:
                budget.found(rank[1])
    return best
