"""The kernel's account of the store's score. The checker keeps its own, in `marks.py`."""

from typing import NamedTuple

from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.pbs.instance import Day, StoreSettings
from dispatchgym.envs.pbs.marks import upper_bound

POINTS_PER_SECOND = 0.01


class Faults(NamedTuple):
    badly_spaced: int
    unbalanced: int
    returns: int
    last_delivery: int


def straight_time(day: Day, settings: StoreSettings) -> int:
    """When the last body is delivered if all go through the home lane: 9C + 72 by default."""
    return settings.slot_time * (len(day.names) + settings.slots - 2)


def store_score(day: Day, settings: StoreSettings, faults: Faults, last_arrival: int) -> Score:
    overtime = faults.last_delivery - straight_time(day, settings)
    parts = {
        "hybrid_spacing": 100 - faults.badly_spaced,
        "drive_balance": 100 - faults.unbalanced,
        "returns": 100 - faults.returns,
        "time": 100 - POINTS_PER_SECOND * overtime,
    }
    total = (
        settings.spacing_weight * parts["hybrid_spacing"]
        + settings.balance_weight * parts["drive_balance"]
        + settings.returns_weight * parts["returns"]
        + settings.time_weight * parts["time"]
    )
    extras = {
        "last_delivery": faults.last_delivery,
        "upper_bound": upper_bound(day, settings, last_arrival),  # a fact of the day, not of a plan
    }
    return Score(round(total, 10), parts | extras)  # so that 13.1 is not 13.099999999999994
