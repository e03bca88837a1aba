"""`late-orders`: the number of orders that are late or unscheduled."""

from typing import Any

from dispatchgym.envs.lines.objectives.objective import Objective, Orders, Prices, Weights


def prices(book: Orders, settings: Any) -> Prices:
    return Prices(late=1.0, unscheduled=1.0)


OBJECTIVE = Objective(
    prices,
    Weights(
        start=1.144,
        idle=2.314,
        changeover=3.32,
        time=0.862,
        regret=0.862,
        slack=5.544,
        hopeless=14.425,
        follows=0.06,
        pressure=3.362,
        family_left=0.107,
    ),
    generator="plastics",
)
