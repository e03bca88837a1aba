"""`makespan`: the latest end."""

from typing import Any

from dispatchgym.envs.lines.objectives.objective import Combine, Objective, Orders, Prices, Weights


def prices(book: Orders, settings: Any) -> Prices:
    return Prices(Combine.LATEST_END)


OBJECTIVE = Objective(
    prices,
    Weights(start=0.842, changeover=0.411, time=0.016, regret=2.892, pressure=0.782, exit=0.04),
    generator="unrelated",
)
