"""One episode on a kernel, driven from Python without observations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.kernel import Table, new_table
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array

Rule = Callable[[Any, Any], int]


@compiled
def _reset(model: Any, state: Any) -> bool:
    kernel.reset(model, state)
    return kernel.finished(model, state)


@compiled
def _apply(model: Any, state: Any, decision: int) -> bool:
    kernel.apply(model, state, decision)
    return kernel.finished(model, state)


@inlined
def fill(model: Any, state: Any, table: Table) -> int:
    """Replace the table's content by what is on offer now, and return its length."""
    table.head[0].count = 0
    if not kernel.finished(model, state):
        kernel.offer(model, state, table)
    return table.head[0].count


@compiled
def _fill(model: Any, state: Any, table: Table) -> int:
    return fill(model, state, table)


class Play:
    """An episode in progress. `apply` trusts its caller to pass a legal decision."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = problem.model
        self.state = problem.plant.new_state(self.model)
        self.decisions: list[int] = []
        self.finished = _reset(self.model, self.state)
        self._everything = new_table(problem.most_decisions, ranked=False)

    def legal(self) -> Array:
        """Every legal decision. The array is reused by the next call."""
        return self.offered(self._everything)

    def offered(self, table: Table) -> Array:
        return table.decisions[: _fill(self.model, self.state, table)]

    def apply(self, decision: int) -> None:
        self.decisions.append(int(decision))
        self.finished = _apply(self.model, self.state, int(decision))


def dispatch(problem: Problem, choose: Callable[[Play], int]) -> Array:
    """The decisions of one episode in which `choose` makes every choice."""
    play = Play(problem)
    while not play.finished:
        play.apply(choose(play))
    return np.array(play.decisions, np.int64)


def replay(problem: Problem, decisions: Array | list[int]) -> Play:
    play = Play(problem)
    for decision in decisions:
        play.apply(decision)
    return play
