"""One episode on a kernel, driven from Python without observations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import compiled, inlined
from dispatchgym.envs.core.kernel import Table, new_table
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array

SPELL = 4096  # decisions in one compiled call, between which Ctrl-C is seen
_NO_ROOM = np.zeros(0, np.int64)
_NO_TABLE = new_table(0, ranked=False)


@inlined
def fill(model: Any, state: Any, table: Table) -> int:
    """Replace the table's content by what is on offer now, and return its length."""
    table.head[0].count = 0
    if not kernel.finished(model, state):
        kernel.offer(model, state, table)
    return table.head[0].count


@compiled
def _drive(
    model: Any, state: Any, begin: bool, given: Array, table: Table, taken: Array
) -> tuple[int, bool]:
    """Apply the given decisions. If the table has room, fill it, and take its first decision as
    often as `taken` has room. Gives how often, and whether the episode has finished.

    As one function, all this compiles the kernel once.
    """
    if begin:
        kernel.reset(model, state)
    for decision in given:
        kernel.apply(model, state, decision)
    count = 0
    while len(table.keys) and fill(model, state, table) and count < len(taken):
        taken[count] = table.decisions[0]
        kernel.apply(model, state, taken[count])
        count += 1
    return count, kernel.finished(model, state)


class Play:
    """An episode in progress. `apply` trusts its caller to pass a legal decision."""

    def __init__(self, problem: Problem, decisions: Array = _NO_ROOM) -> None:
        self.problem = problem
        self.model = problem.model
        self.state = problem.plant.new_state(self.model)
        self.decisions: list[int] = decisions.tolist()
        self.finished = False
        self._next = np.zeros(1, np.int64)
        self._everything = new_table(problem.most_decisions, ranked=False)
        self._drive(True, decisions, _NO_TABLE, _NO_ROOM)

    def _drive(self, begin: bool, given: Array, table: Table, taken: Array) -> int:
        model = self.problem.lean_model
        count, self.finished = _drive(model, self.state, begin, given, table, taken)
        return count

    def legal(self) -> Array:
        """Every legal decision. The array is reused by the next call."""
        return self.offered(self._everything)

    def offered(self, table: Table) -> Array:
        self._drive(False, _NO_ROOM, table, _NO_ROOM)
        return table.decisions[: table.head[0].count]

    def follow_rule(self) -> Array:
        """Play to the end by the plant's ranking rule, and give all the episode's decisions."""
        table, taken = new_table(1, ranked=True), np.zeros(SPELL, np.int64)
        while count := self._drive(False, _NO_ROOM, table, taken):
            self.decisions += taken[:count].tolist()
        return np.array(self.decisions, np.int64)

    def apply(self, decision: int) -> None:
        self.decisions.append(int(decision))
        self._next[0] = decision
        self._drive(False, self._next, _NO_TABLE, _NO_ROOM)


def dispatch(problem: Problem, choose: Callable[[Play], int]) -> Array:
    """The decisions of one episode in which `choose` makes every choice."""
    play = Play(problem)
    while not play.finished:
        play.apply(choose(play))
    return np.array(play.decisions, np.int64)


def replay(problem: Problem, decisions: Array | list[int]) -> Play:
    return Play(problem, np.array(decisions, np.int64))
