"""The lines as users' own code sees them. Orders and lines count from 0, in the book's order."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.disturbed import shop_floor
from dispatchgym.envs.core.disturbed.futures import Seen, redrawn, time_worked
from dispatchgym.envs.core.open_hours import OpenHours
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array, read_only, record
from dispatchgym.envs.core.views import Capacity, View, Views, blanked, down_now, table
from dispatchgym.envs.lines import generators
from dispatchgym.envs.lines.costs import run_next
from dispatchgym.envs.lines.disturbed.day import workload
from dispatchgym.envs.lines.instance import NO_LIMIT, NOT_ELIGIBLE
from dispatchgym.envs.lines.model import NONE, TOLERANCE, LinesModel, LinesState

RUN = record(changeover=np.float64, changeover_cost=np.float64, idle=np.float64, end=np.float64)


@compiled
def _fill_runs(model: LinesModel, state: LinesState, decisions: Array, runs: Array) -> None:
    for place, decision in enumerate(decisions):
        order, index = divmod(decision, model.plant[0].lines)
        line, row = state.lines[index], runs[place]
        run = run_next(model, index, line.last, line.end, order)
        row.changeover, row.changeover_cost = run.changeover, run.cost
        row.idle, row.end = run.idle, run.end


def _limit(times: Array) -> Array:
    return np.where(times < NO_LIMIT, times, np.inf)


class LinesView(View):
    """`offered` has the columns `order`, `line`, `time`, `changeover` (with the order's own setup),
    `changeover_cost`, `idle` and `end`. On a disturbed day, times to come are expected ones.
    """

    @cached_property
    def now(self) -> float:
        if self._problem.has_surprises:
            return float(self._state.clock["now"][0])
        ends = self._state.lines["end"][: len(self._model.lines)]
        waiting = self._state.waiting[: self._state.progress["waiting"][0]]
        wanted = (self._model.times[waiting] >= 0).any(axis=0)
        return float(ends[wanted].min() if wanted.any() else ends.max())

    @cached_property
    def _known(self) -> Array:
        arrivals = self._model.orders["arrival"][: len(self._model.times)]
        return arrivals <= (self.now if self._problem.has_surprises else np.inf)

    @cached_property
    def orders(self) -> Array:
        """`known` once it has turned up; its `line`, or -1 while it has none; `release`, `due` and
        `deadline`, the last two infinite if there is none; `week`, `due_weight`,
        `completion_weight`, `quantity`, `setup` and `family`. The dates are those that count in the
        score, so `due` includes the grace."""
        book, count = self._problem.instance, len(self._known)
        return blanked(
            self._known,
            line=self._state.orders["line"][:count],
            release=book.release * (not self._problem.settings.ignore_releases),
            due=_limit(self._model.orders["due"][:count]),
            deadline=_limit(book.deadline),
            week=book.week,
            due_weight=book.due_weight,
            completion_weight=book.completion_weight,
            quantity=book.quantity,
            setup=book.setup,
            family=self._model.values[:count, 0],
        )

    @cached_property
    def times(self) -> Array:
        """(order, line): the processing time, or -1 if the line cannot make it or it is unknown."""
        return read_only(np.where(self._known[:, None], self._model.times, NOT_ELIGIBLE))

    @cached_property
    def lines(self) -> Array:
        """When each is `free_at`, its `last` order or -1, and whether it is `down`. Its sums so
        far: `processing`, `changeover`, `changeover_cost`, `idle` and `late` orders."""
        lines = self._state.lines[: len(self._model.lines)]
        return table(
            free_at=lines["end"],
            last=np.where(lines["last"] < len(self._known), lines["last"], NONE),
            down=down_now(self._problem, len(lines), self.now),
            processing=lines["processing"],
            changeover=lines["changeover_time"],
            changeover_cost=lines["changeover_cost"],
            idle=lines["idle"],
            late=lines["late"],
        )

    def _describe(self, decisions: Array) -> dict[str, Array]:
        orders, lines = np.divmod(decisions, len(self._model.lines))
        runs = np.zeros(len(decisions), RUN)
        _fill_runs(self._model, self._state, decisions, runs)
        columns = {"order": orders, "line": lines, "time": self._model.times[orders, lines]}
        return columns | {name: runs[name] for name in RUN.names or ()}


class LinesViews(Views):
    """Fixed action `order * lines + line` puts that order next on that line."""

    view = LinesView
    grid = ("orders", "lines")

    def sizes(self, problem: Problem) -> Capacity:
        return dict(zip(self.grid, problem.model.times.shape, strict=True))

    def largest_sizes(self, generator: Any, settings: Any) -> Capacity:
        if type(generator).__module__.rpartition(".")[0] != generators.__name__:
            return {}
        orders = int(np.max(generator.model_dump()["orders"]))
        return {"orders": orders, "lines": generator.most_decisions(settings) // orders}

    def fixed_actions(self, problem: Problem, capacity: Capacity) -> Array:
        orders, lines = np.indices(problem.model.times.shape)
        return (orders * capacity["lines"] + lines).ravel()

    def fresh_future(
        self, problem: Problem, state: LinesState, rng: np.random.Generator
    ) -> Problem:
        if problem.events is None or problem.foreseen:
            return problem
        model, events, now = problem.model, problem.events, float(state.clock["now"][0])
        tasks, under_way = shop_floor.booked(state), {}
        running = tasks[(tasks["begin"] <= now) & (tasks["end"] > now)]
        for order, line, start in running[["job", "machine", "start"]].tolist():
            hours = OpenHours(problem.instance.calendars, line, events.outages_of(line))
            planned = model.times[order, line] * model.lines["pace"][line]
            worked = time_worked(hours, start, now) + 10 * TOLERANCE
            under_way[order] = worked / max(planned, TOLERANCE)
        seen = Seen(now, tasks["job"][tasks["end"] <= now], under_way)
        options = problem.settings.disruptions
        return replace(problem, events=redrawn(events, options, workload(problem), seen, rng))
