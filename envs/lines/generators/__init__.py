"""Generated order books."""

from dispatchgym.envs.lines.generators.classic import (
    AssemblyOrders,
    MonthlyOrders,
    SequencedOrders,
    UnrelatedOrders,
)
from dispatchgym.envs.lines.generators.plastics import PlasticsOrders

__all__ = [
    "AssemblyOrders",
    "MonthlyOrders",
    "PlasticsOrders",
    "SequencedOrders",
    "UnrelatedOrders",
]
