"""`just-in-time`: earliness, tardiness, idle time and balance, after Chen (2014)."""

from typing import Any

from dispatchgym.envs.lines.objectives.objective import Combine, Objective, Orders, Prices, Weights


def prices(book: Orders, settings: Any) -> Prices:
    timing = settings.due_weight * book.due_weight
    completion = (1 - settings.due_weight) * book.completion_weight
    return Prices(Combine.JUST_IN_TIME, tardy=timing, early=timing, completion=completion)


OBJECTIVE = Objective(
    prices,
    Weights(
        start=1.0, idle=2.51, time=-0.11, density=1.0, foresight=0.94, stretch=2.9, patience=0.91
    ),
    by_density=True,
)
