"""`changeover-cost`: the mean cost of changing over, plus the late share or days."""

from typing import Any

from dispatchgym.envs.lines.objectives.objective import Objective, Orders, Prices, Weights


def prices(book: Orders, settings: Any) -> Prices:
    orders = len(book.quantity)
    per_cost = 1 / (orders * book.typical_change)
    if settings.lateness == "quantity":
        share = settings.late_weight * book.quantity / book.quantity.sum()
        return Prices(late=share, unscheduled=share, changeover_cost=per_cost)
    per_day = settings.late_weight / orders
    return Prices(
        tardy=per_day * book.hours_per_unit / 24,
        unscheduled=per_day * settings.unscheduled_days,
        changeover_cost=per_cost,
    )


OBJECTIVE = Objective(
    prices,
    Weights(
        start=0.212,
        idle=1.343,
        changeover=0.6,
        time=0.3,
        regret=1.157,
        foresight=9.705,
        slack=1.825,
        hopeless=1.528,
        worth=1.88,
        changeover_cost=3.563,
        follows=1.453,
        pressure=0.163,
        exit=0.222,
        family_left=0.175,
    ),
    generator="plastics",
)
