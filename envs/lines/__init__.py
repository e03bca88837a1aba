"""Parallel lines with changeovers."""

from dispatchgym.envs.core.calendars import Calendars
from dispatchgym.envs.lines.generators import (
    AssemblyOrders,
    MonthlyOrders,
    PlasticsOrders,
    SequencedOrders,
    UnrelatedOrders,
)
from dispatchgym.envs.lines.instance import Changeovers, OrderBook

__all__ = [
    "AssemblyOrders",
    "Calendars",
    "Changeovers",
    "MonthlyOrders",
    "OrderBook",
    "PlasticsOrders",
    "SequencedOrders",
    "UnrelatedOrders",
]
