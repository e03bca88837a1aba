"""Parallel lines with changeovers."""

from dispatchgym.envs.lines.generator import (
    AssemblyOrders,
    MonthlyOrders,
    SequencedOrders,
    UnrelatedOrders,
)
from dispatchgym.envs.lines.instance import Changeovers, OrderBook
from dispatchgym.envs.lines.plastics_generator import PlasticsOrders

__all__ = [
    "AssemblyOrders",
    "Changeovers",
    "MonthlyOrders",
    "OrderBook",
    "PlasticsOrders",
    "SequencedOrders",
    "UnrelatedOrders",
]
