"""Generated orders for the assembly lines, the monthly plan and two classic problems."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dispatchgym.envs.core.plant import Generator
from dispatchgym.envs.core.validation import Share, Span, draw
from dispatchgym.envs.lines.instance import (
    ANY,
    DEFAULT_LINES,
    MAX_ORDERS,
    NOT_ELIGIBLE,
    Changeovers,
    OrderBook,
)
from dispatchgym.envs.lines.settings import MAX_LINES

Orders = Annotated[int, Field(ge=1, le=MAX_ORDERS)]
Lines = Annotated[int, Field(ge=1, le=MAX_LINES)]
Factor = Annotated[float, Field(gt=0, le=100)]
ORDERS = "How many orders: a number, or a range to draw from."
LINES = "How many lines: a number, or a range to draw from."


class AssemblyOrders(Generator):
    """Lots that pass 8 to 19 stations of identical lines, as in Chen (2014)."""

    orders: Span[Orders] = Field(default=(20, 100), description=ORDERS)

    def most_decisions(self, settings: Any) -> int:
        return self.orders[1] * (settings.lines or DEFAULT_LINES)

    def __call__(self, rng: np.random.Generator) -> OrderBook:
        orders = draw(rng, self.orders)
        unit_times = rng.poisson(5, (orders, 19)) * (
            np.arange(19) < draw(rng, (8, 19), orders)[:, None]
        )
        lot = draw(rng, (1000, 1999), orders)
        time = np.maximum((unit_times.sum(1) + (lot - 1) * unit_times.max(1)) // 500, 1)
        release = rng.permutation(rng.poisson(3, orders).cumsum())
        return OrderBook(
            time[:, None],
            setup=draw(rng, (1, 9), orders),
            release=release,
            due=release + 2 * time + rng.integers(-(time // 3), time // 3 + 1),
            due_weight=draw(rng, (1, 15), orders),
            completion_weight=draw(rng, (1, 11), orders),
            objective="weighted-tardiness",
            ignores_releases=True,
        )


class MonthlyOrders(Generator):
    """Weeks of orders in recurring families, for lines that trade speed against changeovers.

    The lines take turns as the nimble, the middling and the fast one.
    """

    orders: Span[Orders] = Field(default=(100, 220), description=ORDERS)
    weeks: Span[Annotated[int, Field(ge=1, le=1000)]] = Field(
        default=(3, 5), description="How many weeks, each with a deadline."
    )
    lines: Lines = Field(default=3, description="How many lines.")
    load: Span[Factor] = Field(
        default=(1.0, 1.6), description="The work as a share of the time of the fastest line alone."
    )

    def most_decisions(self, settings: Any) -> int:
        return self.orders[1] * self.lines

    def __call__(self, rng: np.random.Generator) -> OrderBook:
        orders, weeks, lines = draw(rng, self.orders), draw(rng, self.weeks), self.lines
        family = rng.integers(max(1, round(orders / weeks * rng.uniform(0.8, 1.8))), size=orders)
        families = family.max() + 1
        size = np.exp(rng.normal(0, rng.uniform(0.7, 1.1), families).clip(-2, 1.6))
        minutes = size[family] * np.exp(rng.normal(0, 0.35, orders).clip(-0.7, 0.7))
        minutes = np.ceil(minutes * 340 / minutes.mean())
        week = np.sort(rng.choice(weeks, orders, p=rng.dirichlet(np.full(weeks, 12.0))))
        role = np.arange(lines) % 3
        factor = np.array([1, 0.8, 0.72])[role] * rng.uniform(0.93, 1.07, lines)
        availability = np.array([0.75, 0.7, 0.85])[role] * rng.uniform(0.95, 1.05, lines)
        changeover = np.array([50, 100, 90])[role] * rng.uniform(0.75, 1.25, lines)
        time = minutes[:, None] * factor
        confined = (rng.random(families) < 0.05) & (size < 1)
        time[confined[family], 1:] = NOT_ELIGIBLE
        # Deadlines follow the work, and leave room for the week's largest order on any line.
        fast_lines = max(1, lines // 3)
        work = np.bincount(week, minutes + 60, weeks) * (factor / availability).min() / fast_lines
        length = work / rng.uniform(*self.load) * rng.uniform(0.85, 1.15, weeks)
        deadline = np.ceil(np.maximum(length, 1.5 * minutes.max() + 400).cumsum())
        gear, gear_change = (rng.random(families) < 0.07)[family], draw(rng, (90, 150))
        rules = [(0, line, ANY, ANY, round(changeover[line]), 0) for line in range(lines)]
        return OrderBook(
            time,
            line_names=tuple(range(1, lines + 1)),
            availability=availability.round(2),
            deadline=deadline[week],
            week=week + 1,
            changeovers=Changeovers.from_rules(
                {"family": family, "gear": gear}, [*rules, (1, ANY, ANY, ANY, gear_change, 0)]
            ),
            objective="running-time",
            time_unit="minutes",
        )


class UnrelatedOrders(Generator):
    """Independent times from 1 to 99 for each order and line, and a setup matrix for each line."""

    orders: Span[Annotated[int, Field(ge=1, le=500)]] = Field(default=(10, 40), description=ORDERS)
    lines: Span[Annotated[int, Field(ge=1, le=50)]] = Field(default=(2, 6), description=LINES)
    longest_setup: Span[Annotated[int, Field(ge=1, le=10_000)]] = Field(
        default=(9, 124), description="Setups are drawn from 1 up to this time."
    )

    def most_decisions(self, settings: Any) -> int:
        return self.orders[1] * self.lines[1]

    def __call__(self, rng: np.random.Generator) -> OrderBook:
        orders, lines = draw(rng, self.orders), draw(rng, self.lines)
        setups = rng.integers(1, draw(rng, self.longest_setup) + 1, (lines, orders, orders))
        return OrderBook(
            rng.integers(1, 100, (orders, lines)),
            line_names=tuple(range(1, lines + 1)),
            changeovers=Changeovers.from_matrices(setups),
        )


class SequencedOrders(Generator):
    """Weighted orders with due dates on equal lines that share one setup matrix."""

    orders: Span[Annotated[int, Field(ge=1, le=1000)]] = Field(default=(30, 80), description=ORDERS)
    lines: Span[Annotated[int, Field(ge=1, le=20)]] = Field(default=(1, 3), description=LINES)
    tightness: Span[Share] = Field(
        default=(0.3, 0.9), description="How early the due dates lie, from 0 to 1."
    )
    setup_share: Span[Factor] = Field(
        default=(0.2, 0.8), description="The mean setup as a share of the mean processing time."
    )

    def most_decisions(self, settings: Any) -> int:
        return self.orders[1] * self.lines[1]

    def __call__(self, rng: np.random.Generator) -> OrderBook:
        orders, lines = draw(rng, self.orders), draw(rng, self.lines)
        mean_setup = round(100 * rng.uniform(*self.setup_share))
        setups = rng.integers(2 * mean_setup + 1, size=(1, orders + 1, orders))
        horizon = orders * (100 + 0.3 * mean_setup) / lines
        middle, spread = 1 - rng.uniform(*self.tightness), rng.uniform(0.1, 0.4)
        return OrderBook(
            np.repeat(draw(rng, (50, 150), orders)[:, None], lines, axis=1),
            line_names=tuple(range(1, lines + 1)),
            due=np.rint(horizon * np.abs(middle + spread * rng.uniform(-1, 1, orders))),
            due_weight=draw(rng, (0, 10), orders),
            changeovers=Changeovers.from_matrices(setups),
            objective="weighted-tardiness",
            default_due_weight=1.0,
        )
