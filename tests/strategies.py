"""Hypothesis strategies for small instances that use every feature of their plant."""

import numpy as np
from hypothesis import strategies as st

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
