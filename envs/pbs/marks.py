"""The checker's own formula for the store's score, and the most that a day could score."""

from dataclasses import astuple, dataclass

from dispatchgym.envs.pbs.instance import Day, StoreSettings


@dataclass(frozen=True)
class Marks:
    """The four parts of the score, each out of 100."""

    hybrid_spacing: float
    drive_balance: float
    returns: float
    time: float

    def weighted(self, settings: StoreSettings) -> float:
        weights = (
            settings.spacing_weight,
            settings.balance_weight,
            settings.returns_weight,
            settings.time_weight,
        )
        pairs = zip(weights, astuple(self), strict=True)
        return round(sum(weight * mark for weight, mark in pairs), 10)


def time_mark(day: Day, settings: StoreSettings, last_delivery: int) -> float:
    """Full marks are for the time that all bodies take through the home lane."""
    last_drop = (len(day.names) - 1) * settings.slot_time
    travel = (settings.slots - 1) * settings.slot_time
    return 100 - 0.01 * (last_delivery - last_drop - travel)


def upper_bound(day: Day, settings: StoreSettings, last_arrival: int) -> float:
    """No schedule scores more: each part at its own best."""
    bodies, hybrids, gap = len(day.names), int(day.hybrid.sum()), settings.hybrid_gap
    well_spaced = (bodies - hybrids) // gap if gap else hybrids
    # One lane takes a body per slot time, and each other body costs a trip to a side lane.
    home_rate, side_rate = 1 / settings.slot_time, 1 / (2 * settings.shuttle_time)
    last_drop = max(
        last_arrival,
        int(max(bodies - 2, 0) / (home_rate + (side_rate if settings.lanes > 1 else 0))),
    )
    best = Marks(
        hybrid_spacing=100 - max(0, hybrids - 1 - well_spaced),
        drive_balance=100 - int(2 * day.four_wheel.sum() != bodies),
        returns=100,
        time=time_mark(day, settings, last_drop + settings.slot_time * (settings.slots - 1)),
    )
    return best.weighted(settings)
