"""`running-time`: the sum of the lines' end times."""

from typing import Any

from dispatchgym.envs.lines.objectives.objective import Combine, Objective, Orders, Prices, Weights


def prices(book: Orders, settings: Any) -> Prices:
    return Prices(Combine.SUM_OF_ENDS)


OBJECTIVE = Objective(
    prices,
    Weights(
        changeover=0.498,
        time=-0.079,
        regret=3.586,
        exit=1.242,
        family_left=-0.147,
        family_later=0.076,
    ),
    generator="monthly",
)
