"""The lines on a disturbed day: their events, their belief, and what is left to plan."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from dispatchgym.envs.core import shop_floor
from dispatchgym.envs.core.compiling import implements, inlined
from dispatchgym.envs.core.events import Events, Workload, draw_day
from dispatchgym.envs.core.plant import Problem, Remainder
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.lines import kernel
from dispatchgym.envs.lines.costs import Run, around_outages, change, may_follow, run_next
from dispatchgym.envs.lines.instance import PER_ORDER, OrderBook
from dispatchgym.envs.lines.model import NONE, LinesModel, LinesState

ARRIVAL_WINDOW = 0.6  # of a rough makespan
NOTICE = 2.0  # an order turns up at least so many of its own times before it is due


def draw_events(problem: Problem, rng: np.random.Generator) -> Events:
    book, settings = problem.instance, problem.settings
    lines, times = book.line_count(settings), book.time / book.availability
    fastest = np.where(book.time >= 0, times, np.inf).min(axis=1) + book.setup
    in_time = np.minimum(book.due, book.deadline) - NOTICE * fastest
    work = Workload(
        slowest=2 * (times.max(axis=1) + book.setup) + book.release.max() / len(times),
        mean_time=float(fastest.mean()) or 1.0,
        machines=lines,
        latest_arrivals=in_time.clip(0, ARRIVAL_WINDOW * fastest.sum() / lines),
        whole=False,
        availability=np.resize(book.availability, lines) if settings.real_availability else None,
    )
    return draw_day(settings.disruptions, work, rng)


@implements(shop_floor.book, LinesModel)
def book(model: LinesModel, state: LinesState, decision: int) -> None:
    order, index = divmod(decision, model.plant[0].lines)
    task, facts = shop_floor.new_task(state, decision, index, order), model.orders[order]
    last, pace = state.lines[index].last, model.lines[index].pace
    changeover = run_next(model, index, last, 0.0, order).changeover
    work = changeover * pace, facts.release, model.times[order, index] * pace * facts.factor
    times = around_outages(shop_floor.calendar(model), index, task.begin, work)
    task.begin, task.ready, task.start, task.end = times
    task.planned = run_next(model, index, last, task.begin, order).end - task.begin
    task.slowdown = 1 / pace


@inlined
def _believed_run(model: LinesModel, state: LinesState, task: Any) -> Run:
    line, begin = state.lines[task.machine], task.begin
    begun = begin <= state.clock[0].now
    if begun and shop_floor.is_settled(model, state, task):
        cost = change(model, task.machine, line.last, task.job)[1]
        idle = (begin - line.end) + (task.start - task.ready)
        return Run(task.ready - begin, cost, idle, task.end)
    if not begun:
        begin = max(line.end, shop_floor.expected_up(model, state, task.machine))
    run = run_next(model, task.machine, line.last, begin, task.job)
    end = shop_floor.expected_end(model, state, task) if begun else run.end
    return Run(run.changeover, run.cost, run.idle + (begin - line.end), end)


@implements(shop_floor.believe, LinesModel)
def believe(model: LinesModel, state: LinesState) -> bool:
    clock, progress, can_start = state.clock[0], state.progress[0], False
    kernel.clear(model, state)
    for task in shop_floor.booked(state):
        kernel.add_run(model, state, task.job, task.machine, _believed_run(model, state, task))
    clock.next_arrival = kernel.list_work(model, state, clock.now)
    clock.waiting = progress.waiting > 0
    for index in range(0 if clock.over else model.plant[0].lines):
        line = state.lines[index]
        free_at = max(line.end, shop_floor.expected_up(model, state, index))
        line.idle, line.end = line.idle + (free_at - line.end), free_at
        for order in state.waiting[: progress.open if free_at <= clock.now else 0]:
            if can_start or may_follow(model, index, line.last, order):
                can_start = True
                break
    return can_start


def _book_of(book: OrderBook, orders: Array) -> OrderBook:
    changes = {name: getattr(book, name)[orders] for name in ("time", *PER_ORDER)}
    changes["order_names"] = tuple(book.order_names[order] for order in orders)
    if book.changeovers is not None:
        changes["changeovers"] = replace(book.changeovers, values=book.changeovers.values[orders])
    if (plastics := book.compounding) is not None:
        own = [f.name for f in fields(plastics) if not f.name.endswith(("_line", "_score"))]
        changes["compounding"] = replace(plastics, **{n: getattr(plastics, n)[orders] for n in own})
    return replace(book, **changes)


def remainder(problem: Problem, state: LinesState) -> tuple[Remainder, Array]:
    model, lines = problem.model, problem.model.lines.copy()
    known = model.orders["arrival"] <= state.clock[0].now
    left = np.flatnonzero(known & (state.orders["line"] == NONE))
    for name in "end", "idle", "timing", "completion", "missed":
        lines[name] = state.lines[name]
    used = state.lines["last"] != NONE
    lines["last"][used] = len(left) + np.arange(used.sum())
    rows = np.append(left, state.lines["last"][used])
    plant, orders = model.plant.copy(), model.orders[rows]
    orders["arrival"], orders["factor"] = 0, 1
    orders["week"] = np.searchsorted(np.unique(orders["week"][: len(left)]), orders["week"])
    plant["orders"], plant["weeks"] = len(left), orders["week"][: len(left)].max() + 1
    sequence = np.searchsorted(left, model.sequence[np.isin(model.sequence, left)])
    undisturbed, outages = shop_floor.pack_floor(None, False, 0, 0)
    packed = model._replace(
        plant=plant,
        lines=lines,
        orders=orders,
        times=model.times[left],
        sequence=sequence.astype(np.uint32),
        values=model.values[rows],
        floor=undisturbed,
        outages=outages,
    )
    settings = problem.settings.model_copy(update={"disruptions": None})
    decisions = (left[:, None] * len(lines) + np.arange(len(lines))).ravel()
    rest = _book_of(problem.instance, left)
    return Remainder(problem.plant, rest, settings, packed=packed), decisions
