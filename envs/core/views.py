"""What a plant shows to users' own code: its state as plain tables, and what builds on that.

A plant's attribute `views` is optional. The base classes here stand in for it.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.plant import Plant, Problem
from dispatchgym.envs.core.records import Array, like, read_only
from dispatchgym.envs.core.simulator import Simulator

Capacity = Mapping[str, int]  # the most jobs, machines and so on that an env has room for


def table(**columns: Any) -> Array:
    """Columns of equal length as a read-only structured array of int64, float64 and bool."""
    widest = {"b": np.bool_, "f": np.float64, "i": np.int64, "u": np.int64}
    dtype = [(name, widest[column.dtype.kind]) for name, column in columns.items()]
    rows = np.empty(len(next(iter(columns.values()))), dtype)
    for name, column in columns.items():
        rows[name] = column
    return read_only(rows)


def blanked(known: Array, **columns: Any) -> Array:
    """A `table` with the column `known`. Where that is false, integers are -1 and the rest 0."""
    hidden = {
        name: np.where(known, column.astype(np.int64), -1)
        if column.dtype.kind in "iu"
        else np.where(known, column, column.dtype.type(0))
        for name, column in columns.items()
    }
    return table(known=known, **hidden)


def down_now(problem: Problem, machines: int, now: float) -> Array:
    """Which machines or lines are being repaired."""
    down = np.zeros(machines, np.bool_)
    if problem.events is not None:
        machine, start, end = problem.events.outages.T
        down[machine[(start <= now) & (now < end)].astype(np.int64)] = True
    return down


class View:
    """One moment of an episode, as a dispatcher may know it. It never changes.

    `steps` counts the decisions made, and `finished` says whether that was all. `forecast` is the
    cost that the plant expects at the end; the dense reward is its fall. Each plant adds tables,
    which are worked out when they are first read.
    """

    def __init__(self, simulator: Simulator, index: int) -> None:
        episode, state = simulator.episodes[index], simulator.state(index)
        self.steps, self.finished = int(episode["length"]), bool(episode["finished"])
        self.forecast = float(episode["estimate"])
        self._problem = simulator.problems[index]
        self._model = self._problem.model
        self._state = like(state, [array.copy() for array in state])
        self._actions, self._decisions = simulator.offers(index)

    @property
    def now(self) -> float:
        """The time on the plant's clock. It never goes back, and nothing can begin before it."""
        raise InputError("this plant has no clock")

    @property
    def objective(self) -> float | None:
        """The schedule's objective once the episode has finished, and until then None."""
        if not self.finished:
            return None
        return self._problem.plant.score(self._problem, self._state).objective

    @cached_property
    def offered(self) -> Array:
        """A row for each legal action, in rising order of the column `action`."""
        return table(action=self._actions, **self._describe(self._decisions))

    def _describe(self, decisions: Array) -> dict[str, Array]:
        """The other columns of `offered`."""
        return {"decision": decisions}


class Views:
    """A plant's view, its fixed actions, its graph, and the future that a fork gets."""

    view: type[View] = View
    grid: tuple[str, ...] = ()  # the sizes that number the fixed actions
    graph_sizes: tuple[str, ...] = ()  # those that the graph is padded to

    def sizes(self, problem: Problem, /) -> Capacity:
        """Those that `grid` and `graph_sizes` name."""
        return {}

    def largest_sizes(self, generator: Any, settings: Any, /) -> Capacity:
        """Those of `sizes` for which a generator's instances have a known limit."""
        return {}

    def action_count(self, capacity: Capacity, /) -> int:
        """The number of fixed actions."""
        return int(np.prod([capacity[name] for name in self.grid]))

    def fixed_actions(self, problem: Problem, capacity: Capacity, /) -> Array:
        """For each decision number, its fixed action as an int64."""
        raise NotImplementedError

    def graph_spaces(self, capacity: Capacity, actions: int, /) -> dict[str, spaces.Space[Any]]:
        raise NotImplementedError

    def graph(self, view: Any, capacity: Capacity, actions: int, /) -> dict[str, Array]:
        raise NotImplementedError

    def fresh_future(self, problem: Problem, state: Any, rng: np.random.Generator, /) -> Problem:
        """A problem that equals this one in all that is known in `state`, with the rest redrawn."""
        if problem.has_surprises:
            raise InputError("this plant cannot draw a fresh future for a disturbed day")
        return problem


def views_of(plant: Plant) -> Views:
    return getattr(plant, "views", None) or Views()
