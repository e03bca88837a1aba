"""Beam search over any plant's kernel.

Only the nodes that have made the least progress branch; the others wait for them. That keeps the
comparison fair where decisions are not equal steps, as in the store.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import compiled, work_clock
from dispatchgym.envs.core.kernel import Table, new_table
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import fill, replay
from dispatchgym.envs.core.records import Array, copy_row, record, row_of, stacked

USUAL_WIDTH = 500
MEMORY = 400_000_000  # bytes for states, and as many for the paths that lead to them

NODE = record(
    score=np.float64,  # with which it was chosen
    estimate=np.float64,
    progress=np.float64,
    choices=np.int64,  # -1 for a duplicate
)
SEEN = record(signature=np.int64, score=np.float64)


class Pool(NamedTuple):
    states: Any
    tables: Table
    nodes: Array
    seen: Array


# For some slots of the pool: the cost to expect of each, and a surcharge on each decision.
Judge = Callable[[Pool, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Style:
    """A child scores its parent's outlook, plus its surcharge, plus `memory` of earlier ones."""

    branches: int
    judge: Judge
    memory: float = 0.0
    fills_tables: bool = False  # the judge makes each node's shortlist and forecast itself


def by_rule(branches: int, price: float, memory: float = 0.0) -> Style:
    """Judge by the kernel's forecast, and charge `price` for each unit of key above the best."""

    def judge(pool: Pool, slots: Array) -> tuple[Array, Array]:
        keys = pool.tables.keys[slots]
        return pool.nodes["estimate"][slots], price * (keys - keys[:, :1])

    return Style(branches, judge, memory)


@compiled
def _grow(
    model: Any, pool: Pool, parents: Array, actions: Array, slots: Array, fills: bool
) -> None:
    """Make each slot the child of its parent's slot, or the root if the parent is negative."""
    for child, slot in enumerate(slots):
        state, node, parent = row_of(pool.states, slot), pool.nodes[slot], parents[child]
        if parent < 0:
            kernel.reset(model, state)
        else:
            copy_row(pool.states, parent, pool.states, slot)
            kernel.apply(model, state, pool.tables.decisions[parent, actions[child]])
        signature = kernel.signature(model, state)
        seen = pool.seen[signature % len(pool.seen)]
        if seen.signature == signature and seen.score <= node.score and child > 0:
            node.choices = -1
            continue
        seen.signature, seen.score = signature, node.score
        node.choices = 1
        if fills or kernel.finished(model, state):
            node.choices = fill(model, state, row_of(pool.tables, slot))
            node.estimate = kernel.estimate(model, state)
        node.progress = kernel.progress(model, state)


class _Beam:
    def __init__(self, problem: Problem, style: Style, most: int) -> None:
        self.problem, self.style, self.model = problem, style, problem.model
        table, slots = new_table(style.branches, ranked=True), 2 * most + 1
        states = stacked(problem.plant.new_state(self.model), slots)
        self.pool = Pool(
            states, stacked(table, slots), np.zeros(slots, NODE), np.zeros(8 * slots, SEEN)
        )
        self.surcharges = np.zeros(slots)
        self.path_of = np.full(slots, -1)  # each slot's last step, as an index into `steps`
        self.steps: list[Array] = []  # rows of (the step before, decision)
        self.step_count = 0
        self.live = np.zeros(1, np.int64)
        self.best_cost, self.best_path = math.inf, -1
        _grow(self.model, self.pool, self.live - 1, self.live, self.live, True)

    def advance(self, width: int) -> float:
        """Branch the hindmost nodes and keep the best `width`. Returns their progress."""
        nodes, branches = self.pool.nodes, self.style.branches
        progress = nodes["progress"][self.live]
        behind = progress == progress.min()
        parents, waiting = self.live[behind], self.live[~behind]
        outlooks, surcharges = self.style.judge(self.pool, parents)
        surcharges = surcharges + self.style.memory * self.surcharges[parents, None]
        offered = np.arange(branches) < nodes["choices"][parents, None]
        rows, actions = offered.nonzero()
        scores = np.concatenate([outlooks[rows] + surcharges[offered], nodes["score"][waiting]])
        kept = (
            np.argpartition(scores, width)[:width]
            if len(scores) > width
            else np.arange(len(scores))
        )
        waiting, born = waiting[kept[kept >= len(rows)] - len(rows)], kept[kept < len(rows)]
        born = born[np.argsort(scores[born])]

        free = np.ones(min(len(self.live) + len(born) + 1, len(nodes)), bool)
        free[self.live[self.live < len(free)]] = False
        slots, rows, actions = free.nonzero()[0][: len(born)], rows[born], actions[born]
        nodes["score"][slots], self.surcharges[slots] = scores[born], surcharges[rows, actions]
        _grow(self.model, self.pool, parents[rows], actions, slots, not self.style.fills_tables)
        decisions = self.pool.tables.decisions[parents[rows], actions]
        self.steps.append(
            np.column_stack([self.path_of[parents[rows]], decisions]).astype(np.int32)
        )
        self.path_of[slots] = self.step_count + np.arange(len(slots))
        self.step_count += len(slots)

        choices = nodes["choices"][slots]
        for slot in slots[choices == 0][np.argsort(nodes["estimate"][slots[choices == 0]])[:1]]:
            if nodes["estimate"][slot] < self.best_cost:
                self.best_cost, self.best_path = nodes["estimate"][slot], self.path_of[slot]
        self.live = np.concatenate([waiting, slots[choices > 0]])
        return float(progress.min())

    def decisions(self) -> Array:
        """Of the best finished path, or else of the best live one completed by the ranking rule."""
        step, path = self.best_path, []
        if step < 0 and len(self.live):  # there is none if no decision is ever legal
            step = self.path_of[self.live[self.pool.nodes["score"][self.live].argmin()]]
        first = self.step_count
        for rows in reversed(self.steps):
            first -= len(rows)
            if step >= first:
                step, decision = rows[step - first]
                path.append(decision)
        return replay(self.problem, path[::-1]).follow_rule()


def beam_search(problem: Problem, budget: Budget, style: Style, length: int) -> Array:
    """The iterations are the width. Under a time limit the width adapts to use it up.

    `length` is about how many decisions an episode has.
    """
    state_bytes = sum(array.nbytes for array in problem.plant.new_state(problem.model))
    most = max(min(MEMORY // (2 * state_bytes), MEMORY // (8 * length)), 1)
    if budget.iterations or not budget.time_limit:
        most = min(most, budget.iterations or USUAL_WIDTH)
    else:  # no node takes less than a fifth of a microsecond
        most = max(min(most, int(budget.time_limit / length / 2e-7)), 1)
    beam, width = _Beam(problem, style, most), min(most, 32) if budget.time_limit else most
    mark, marked_at = 0.0, work_clock()
    while len(beam.live) and budget.seconds_left > 0:
        budget.log.used = progress = beam.advance(width)
        if budget.time_limit and progress - mark >= 0.01:
            needed = (work_clock() - marked_at) / (progress - mark) * (1.01 - progress)
            change = min(max(0.97 * budget.seconds_left / max(needed, 1e-9), 0.2), 4.0)
            width = min(max(round(width * change), 1), most)
            mark, marked_at = progress, work_clock()
    return beam.decisions()
