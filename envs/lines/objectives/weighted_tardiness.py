"""`weighted-tardiness`: a blend of weighted tardiness and weighted completion time."""

from typing import Any

from dispatchgym.envs.lines.objectives.objective import Objective, Orders, Prices, Weights


def prices(book: Orders, settings: Any) -> Prices:
    return Prices(
        tardy=settings.due_weight * book.due_weight,
        completion=(1 - settings.due_weight) * book.completion_weight,
    )


OBJECTIVE = Objective(
    prices,
    Weights(start=1.0, idle=2.0, density=1.0, stretch=2.0, foresight=0.55),
    weights_with_changeovers=Weights(
        start=1.472,
        idle=2.0,
        changeover=0.163,
        regret=0.305,
        foresight=4.449,
        stretch=1.788,
        apparent=1.447,
        exit=0.004,
    ),
    by_density=True,
)
