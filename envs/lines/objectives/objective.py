"""What an objective of the lines consists of."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Protocol


class Combine(IntEnum):
    """How the lines' prices and end times make one cost."""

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


class Orders(Protocol):
    """What prices are set from: an `OrderBook`, whose arrays have a value for each order."""

    @property
    def due_weight(self) -> Any: ...
    @property
    def completion_weight(self) -> Any: ...
    @property
    def quantity(self) -> Any: ...
    @property
    def hours_per_unit(self) -> float: ...
    @property
    def typical_change(self) -> float: ...


class Weights(NamedTuple):
    """The terms of a decision's key in `greedy`, as benchmarks/tune_rules.py fits them.

    Times are in mean order times, prices in mean prices.
    """

    start: float = 0.0  # how long after the first free line its line is free
    idle: float = 0.0  # the wait for its release
    changeover: float = 0.0  # time
    time: float = 0.0  # processing time
    regret: float = 0.0  # its time here against the best other line, per unit of its own time
    density: float = 0.0  # the price of putting it off, per unit of time that it takes
    foresight: float = 0.0  # how long before its due date that price sets in
    stretch: float = 0.0  # the extra weight of changeovers and idling in the density
    patience: float = 0.0  # how much an early end lowers the density
    apparent: float = 0.0  # the log of the density: a changeover then divides it, not dilutes it
    slack: float = 0.0  # to its due date, squashed
    hopeless: float = 0.0  # for being late already
    worth: float = 0.0  # what being late would cost
    changeover_cost: float = 0.0
    follows: float = 0.0  # for a small order that can take its rare chance on a big line
    pressure: float = 0.0  # how much of the waiting work wants its line
    exit: float = 0.0  # how much the changeover that it leaves for the next order counts
    family_left: float = 0.0  # for having others of its family still waiting in this week
    family_later: float = 0.0  # for having others of its family in later weeks


@dataclass(frozen=True)
class Objective:
    """One objective, as the kernel sees it. The checker has a formula of its own."""

    prices: Callable[[Orders, Any], Prices]  # from the book and its settled settings
    weights: Weights
    weights_with_changeovers: Weights | None = None
    generator: str = "assembly"  # for an env that is given no instance
    by_density: bool = False  # forecasts take orders by price per time, and not by due date
