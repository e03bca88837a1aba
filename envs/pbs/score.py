"""The store's four-part score, from counts of what went wrong."""

from typing import NamedTuple

from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.pbs.instance import Day, StoreSettings

POINTS_PER_SECOND = 0.01


class Faults(NamedTuple):
    badly_spaced: int
    unbalanced: int
    returns: int
    last_delivery: int


def straight_time(day: Day, settings: StoreSettings) -> int:
    """When the last body is delivered if all go through the home lane: 9C + 72 by default."""
    return settings.slot_time * (len(day.names) + settings.slots - 2)


def _parts(day: Day, settings: StoreSettings, faults: Faults) -> dict[str, float]:
    return {
        "hybrid_spacing": 100 - faults.badly_spaced,
        "drive_balance": 100 - faults.unbalanced,
        "returns": 100 - faults.returns,
        "time": 100 - POINTS_PER_SECOND * (faults.last_delivery - straight_time(day, settings)),
    }


def _total(settings: StoreSettings, parts: dict[str, float]) -> float:
    total = (
        settings.spacing_weight * parts["hybrid_spacing"]
        + settings.balance_weight * parts["drive_balance"]
        + settings.returns_weight * parts["returns"]
        + settings.time_weight * parts["time"]
    )
    return round(total, 10)  # so that 13.1 does not read as 13.099999999999994


def upper_bound(day: Day, settings: StoreSettings, last_arrival: int) -> float:
    """No schedule scores more: each part at its own best."""
    bodies, hybrids, gap = len(day.names), int(day.hybrid.sum()), settings.hybrid_gap
    well_spaced = (bodies - hybrids) // gap if gap else hybrids
    travel = settings.slot_time * (settings.slots - 1)
    # One lane takes a body per slot time, and each other body costs a trip to a side lane.
    home_rate, side_rate = 1 / settings.slot_time, 1 / (2 * settings.shuttle_time)
    last_drop = max(
        last_arrival,
        int(max(bodies - 2, 0) / (home_rate + (side_rate if settings.lanes > 1 else 0))),
    )
    unbalanced = int(2 * day.four_wheel.sum() != bodies)
    best = Faults(max(0, hybrids - 1 - well_spaced), unbalanced, 0, last_drop + travel)
    return _total(settings, _parts(day, settings, best))


def store_score(day: Day, settings: StoreSettings, faults: Faults, last_arrival: int) -> Score:
    parts = _parts(day, settings, faults)
    extras = {
        "last_delivery": faults.last_delivery,
        "upper_bound": upper_bound(day, settings, last_arrival),
    }
    return Score(_total(settings, parts), parts | extras)
