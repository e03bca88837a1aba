"""Hypothesis strategies for small instances that use every feature of their plant."""

import numpy as np
from hypothesis import strategies as st

from dispatchgym.envs.core.calendars import ALL, Calendars
from dispatchgym.envs.jobshop import JobShop
from dispatchgym.envs.lines.instance import (
    ANY,
    NO_LIMIT,
    START,
    Changeovers,
    Compounding,
    OrderBook,
)


@st.composite
def shops(draw, jobs=4, operations=4, machines=3):
    """Jobs as lists of (stage, {machine: time}), with zero times and stages in any order."""
    times = st.dictionaries(st.integers(1, machines), st.integers(0, 9), min_size=1)
    job = st.lists(st.tuples(st.integers(1, 3), times), min_size=1, max_size=operations)
    return draw(st.lists(job, min_size=1, max_size=jobs))


def build_shop(jobs):
    stages = [[stage for stage, _ in job] for job in jobs]
    return JobShop.from_jobs([[times for _, times in job] for job in jobs], stages=stages)


def real_shop(seed, jobs=3, operations=2, machines=2):
    """A small shop with most of the optional features, in half hours, and zeros among its times."""
    rng = np.random.default_rng(seed)
    names, families = list("ABCDEF"[:machines]), ["x", "y", "z"]
    lengths = rng.integers(1, operations + 1, jobs)

    def time(most):
        return int(rng.integers(2 * most + 1)) / 2

    def sometimes(value, otherwise=None):
        return value if rng.random() < 0.7 else otherwise

    def each(draw):
        return [[draw() for _ in range(length)] for length in lengths]

    def some(rows):
        return sometimes([(*row, time(2)) for row in rows if rng.random() < 0.4], ())

    hours = [(ALL, day, *shift) for day in (0, 1, 3, 6) for shift in ((8, 12), (13, 15.5), (22, 2))]
    shifts = sometimes(hours, []) + sometimes([(0, day, 6, 11) for day in range(5)], [])
    closed = [(int(rng.integers(ALL, machines)), (at := time(20)), at + 1 + time(9))]
    sides = [(a, b) for a in (None, "(start)", *families) for b in (None, *families)]
    return JobShop.from_jobs(
        each(
            lambda: {
                name: time(4) for name in names[rng.integers(machines) :][: rng.integers(1, 3)]
            }
        ),
        machine_names=names,
        stages=sometimes(each(lambda: int(rng.integers(operations)))),
        releases=sometimes([time(8) for _ in lengths]),
        dues=[sometimes(time(20)) for _ in lengths],
        weights=[time(3) for _ in lengths],
        families=sometimes(each(lambda: str(rng.choice(families)))),
        setups=sometimes(each(lambda: {name: time(0.5) for name in names})),
        waits=sometimes(each(lambda: time(2))),
        changeovers=some([(machine, *pair) for machine in (None, "A") for pair in sides]),
        transport=some([(a, b) for a in (None, *names) for b in (None, *names)]),
        calendars=sometimes(Calendars.weekly(shifts, closed, start="2026-05-04 07:00")),
    )


def random_book(seed, most_orders, most_lines):
    rng = np.random.default_rng(seed)
    orders, lines = rng.integers(1, most_orders + 1), rng.integers(1, most_lines + 1)

    def numbers(high, *shape):
        return rng.integers(0, high, shape or orders)

    def sometimes(values):
        return values if rng.random() < 0.5 else None

    time = np.where(rng.random((orders, lines)) < 0.3, -1, numbers(9, orders, lines))
    time[np.arange(orders), numbers(lines)] = numbers(9)
    pairs = [(ANY, ANY), (START, 0), (0, 1), (1, 0), (2, 1), (1, 1)]
    rules = [
        (attribute, line, *pair, rng.integers(5), rng.integers(5))
        for attribute in (0, 1)
        for line in range(ANY, lines)
        for pair in pairs
        if rng.random() < 0.4
    ]
    changeovers = Changeovers.from_rules({"family": numbers(4), "gear": numbers(2)}, rules)
    shared = numbers(2)
    compounding = Compounding(
        *(shared, shared * numbers(2), numbers(4) == 0, shared, 10 * shared * numbers(3)),
        *(numbers(101, 2, 2), numbers(3, lines) > 0, numbers(2, lines)),
    )
    compounding = sometimes(compounding)
    return OrderBook(
        time,
        line_names=tuple("ABCDEFG"[:lines]),
        availability=sometimes(rng.uniform(0.5, 1, lines)),
        setup=sometimes(numbers(3)),
        release=sometimes(numbers(12)),
        due=sometimes(np.where(numbers(6) == 0, NO_LIMIT, numbers(25))),
        deadline=sometimes(np.where(numbers(2) == 0, NO_LIMIT, numbers(40))),
        week=sometimes(numbers(2)),
        due_weight=numbers(5),
        completion_weight=numbers(5),
        quantity=rng.choice([500, 3000, 9000], orders),
        changeovers=changeovers if compounding else sometimes(changeovers),
        compounding=compounding,
    )


def books(most_orders=12, most_lines=4):
    return st.integers(0, 10**6).map(lambda seed: random_book(seed, most_orders, most_lines))
