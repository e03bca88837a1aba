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
SPELL = 4096  # decisions in one compiled call, between which Ctrl-C is seen
_NO_ROOM = np.zeros(0, np.int64)


@compiled
def _reset(model: Any, state: Any) -> bool:
    kernel.reset(model, state)
    return kernel.finished(model, state)


@compiled
def _apply_all(model: Any, state: Any, decisions: Array) -> bool:
    for decision in decisions:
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
def _fill_and_follow(model: Any, state: Any, table: Table, taken: Array) -> int:
    """Take the table's first decision as often as `taken` has room, and say how often."""
    count = 0
    while fill(model, state, table) and count < len(taken):
        taken[count] = table.decisions[0]
        kernel.apply(model, state, taken[count])
        count += 1
    return count


class Play:
    """An episode in progress. `apply` trusts its caller to pass a legal decision."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = problem.model
        self.state = problem.plant.new_state(self.model)
        self.decisions: list[int] = []
        self.finished = _reset(self.model, self.state)
        self._next = np.zeros(1, np.int64)
        self._everything = new_table(problem.most_decisions, ranked=False)

    def legal(self) -> Array:
        """Every legal decision. The array is reused by the next call."""
        return self.offered(self._everything)

    def offered(self, table: Table) -> Array:
        _fill_and_follow(self.model, self.state, table, _NO_ROOM)
        return table.decisions[: table.head[0].count]

    def follow_rule(self) -> Array:
        """Play to the end by the plant's ranking rule, and give all the episode's decisions."""
        table, taken = new_table(1, ranked=True), np.zeros(SPELL, np.int64)
        while count := _fill_and_follow(self.model, self.state, table, taken):
            self.decisions += taken[:count].tolist()
        self.finished = True
        return np.array(self.decisions, np.int64)

    def apply(self, decision: int) -> None:
        self.decisions.append(int(decision))
        self._next[0] = decision
        self.finished = _apply_all(self.model, self.state, self._next)


def dispatch(problem: Problem, choose: Callable[[Play], int]) -> Array:
    """The decisions of one episode in which `choose` makes every choice."""
    play = Play(problem)
    while not play.finished:
        play.apply(choose(play))
    return np.array(play.decisions, np.int64)


def replay(problem: Problem, decisions: Array | list[int]) -> Play:
    play = Play(problem)
    given = np.array(decisions, np.int64)
    play.finished, play.decisions = _apply_all(play.model, play.state, given), given.tolist()
    return play
