"""An online shop for users' own code: its view, fixed actions and forks."""

from functools import cached_property
from typing import Any

import numpy as np

from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.views import Capacity
from dispatchgym.envs.jobshop.model import NONE
from dispatchgym.envs.jobshop.streams.dynamics import expected_run, time_until_free
from dispatchgym.envs.jobshop.streams.futures import fresh_future
from dispatchgym.envs.jobshop.streams.generator import Streams
from dispatchgym.envs.jobshop.streams.solutions import operation_rows, taken
from dispatchgym.envs.jobshop.views.offline import ShopViews
from dispatchgym.envs.jobshop.views.tables import ShopView


class StreamView(ShopView):
    """`offered` also has the column `routing`: the action only joins that machine's queue.

    Its `start` and `end` are then those that it would have if it went next.
    """

    @cached_property
    def now(self) -> float:
        return float(self._state.status[0].now / self._shop.ticks)

    def _known_jobs(self) -> Array:
        return np.bincount(self._model.jobs["index"][: self._state.seen[0].jobs]) > 0

    def _placements(self) -> tuple[Array, Array, Array]:
        model, placed = self._model, taken(self._model, self._state)
        options, free_at = model.options[placed["option"]], self._free_at()
        rows = operation_rows(self._problem, placed["option"])
        machines = np.full(len(model.operations), NONE)
        starts, ends = np.zeros((2, len(machines)))
        running = self._state.machines["running"][options["machine"]] == placed["option"]
        machines[rows], starts[rows] = options["machine"], placed["start"]
        ends[rows] = np.where(running, free_at[options["machine"]], placed["end"])
        return machines, starts, ends

    def _free_at(self) -> Array:
        model, state = self._model, self._state
        rests = [
            time_until_free(model, state, own) for own in state.machines[: len(model.machines)]
        ]
        return state.status[0].now + np.array(rests, float)

    def _describe(self, decisions: Array) -> dict[str, Array]:
        model, state, ticks = self._model, self._state, self._shop.ticks
        status, options, free_at = state.status[0], model.options[decisions], self._free_at()
        entries = {int(own.option): own for own in state.entries[state.legal[: status.legal]]}
        runs = [
            expected_run(model, state, own, max(free_at[own.machine], own.arrives))
            for own in map(entries.__getitem__, decisions.tolist())
        ]
        return {
            "job": model.jobs["index"][options["job"]],
            "operation": model.operations["number"][options["operation"]] - 1,
            "machine": options["machine"],
            "row": operation_rows(self._problem, decisions),
            "time": options["time"] / ticks,
            **{
                name: np.array([getattr(run, name) for run in runs], float) / ticks
                for name in ("changeover", "start", "end")
            },
            "routing": np.full(len(decisions), status.machine == NONE),
        }


class StreamViews(ShopViews):
    view = StreamView
    fresh_future = staticmethod(fresh_future)

    def largest_sizes(self, generator: Any, settings: Any) -> Capacity:
        if isinstance(generator, Streams):
            return generator.largest_sizes()
        return super().largest_sizes(generator, settings)

    def fixed_actions(self, problem: Problem, capacity: Capacity) -> Array:
        model = problem.model
        jobs = model.jobs["index"][model.options["job"]].astype(np.int64)
        return jobs * capacity["machines"] + model.options["machine"]
