"""The objectives, each as prices on what an order does and a way to combine the lines."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from dispatchgym.envs.lines.instance import HOURS_PER_UNIT, OrderBook
from dispatchgym.envs.lines.settings import LinesSettings


class Combine(IntEnum):
    SUM_OF_PRICES = 0
    SUM_OF_ENDS = 1
    LATEST_END = 2
    JUST_IN_TIME = 3  # timing over each line's utilisation; completion discounted by the balance
    SUM_OF_BUSY = 4  # on a disturbed day, a line that stands idle is not running


@dataclass(frozen=True)
class Prices:
    """Each price is one number, or one for each order."""

    combine: Combine = Combine.SUM_OF_PRICES
    tardy: Any = 0.0  # per unit of time after the due date
    early: Any = 0.0
    late: Any = 0.0  # once, for being late at all
    completion: Any = 0.0  # per unit of time until the order ends
    changeover_cost: float = 0.0
    unscheduled: Any = None  # None: an unscheduled order makes the plan infeasible
    heeds_releases: bool = True


def _weighted_tardiness(book: OrderBook, settings: Any) -> Prices:
    return Prices(
        tardy=settings.due_weight * book.due_weight,
        completion=(1 - settings.due_weight) * book.completion_weight,
        heeds_releases=False,
    )


def _just_in_time(book: OrderBook, settings: Any) -> Prices:
    timing = settings.due_weight * book.due_weight
    completion = (1 - settings.due_weight) * book.completion_weight
    return Prices(Combine.JUST_IN_TIME, tardy=timing, early=timing, completion=completion)


def _changeover_cost(book: OrderBook, settings: LinesSettings) -> Prices:
    orders = len(book.order_names)
    per_cost = 1 / (orders * typical_change(book))
    if settings.lateness == "quantity":
        share = settings.late_weight * book.quantity / book.quantity.sum()
        return Prices(late=share, unscheduled=share, changeover_cost=per_cost)
    per_day = settings.late_weight / orders
    return Prices(
        tardy=per_day * HOURS_PER_UNIT[book.time_unit] / 24,
        unscheduled=per_day * settings.unscheduled_days,
        changeover_cost=per_cost,
    )


def typical_change(book: OrderBook) -> float:
    """The mean cost of a resin change, or without resins of the rules that have a cost."""
    if book.compounding is not None:
        scores = book.compounding.resin_score
        costs = 100 - scores[~np.eye(len(scores), dtype=bool)]
    else:
        costs = (
            book.changeovers.cost[book.changeovers.cost > 0] if book.changeovers else np.zeros(0)
        )
    return float(costs.mean()) if costs.any() else 1.0


OBJECTIVES: dict[str, Callable[[OrderBook, Any], Prices]] = {
    "running-time": lambda book, settings: Prices(Combine.SUM_OF_ENDS),
    "weighted-tardiness": _weighted_tardiness,
    "just-in-time": _just_in_time,
    "late-orders": lambda book, settings: Prices(late=1.0, unscheduled=1.0),
    "changeover-cost": _changeover_cost,
    "makespan": lambda book, settings: Prices(Combine.LATEST_END),
}
