"""Drawing the events of a day on the lines."""

import numpy as np

from dispatchgym.envs.core.calendars import pack_calendars
from dispatchgym.envs.core.events import Events, Workload, draw_day
from dispatchgym.envs.core.plant import Problem

ARRIVAL_WINDOW = 0.6  # of a rough makespan
NOTICE = 2.0  # an order turns up at least so many of its own times before it is due


def workload(problem: Problem) -> Workload:
    book, settings = problem.instance, problem.settings
    lines, times = book.line_count(settings), book.time / book.availability
    fastest = np.where(book.time >= 0, times, np.inf).min(axis=1) + book.setup
    clock_per_work = lines / pack_calendars(book.calendars, lines)[0]["open_share"].sum()
    in_time = np.minimum(book.due, book.deadline) - NOTICE * fastest * clock_per_work
    return Workload(
        slowest=2 * clock_per_work * (times.max(axis=1) + book.setup)
        + book.release.max() / len(times),
        mean_time=float(fastest.mean()) or 1.0,
        machines=lines,
        latest_arrivals=in_time.clip(0, ARRIVAL_WINDOW * fastest.sum() / lines * clock_per_work),
        whole=False,
        availability=np.resize(book.availability, lines) if settings.real_availability else None,
    )


def draw_events(problem: Problem, rng: np.random.Generator) -> Events:
    return draw_day(problem.settings.disruptions, workload(problem), rng)
