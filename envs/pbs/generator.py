"""Generated days, and the built-in ones."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from dispatchgym.envs.core.plant import Generator
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import Share, Span, draw
from dispatchgym.envs.pbs.instance import MAX_BODIES, Day

Bodies = Annotated[int, Field(ge=1, le=MAX_BODIES)]


class PaintDays(Generator):
    """Days on which like bodies come in batches, as they do from a paint shop."""

    bodies: Span[Bodies] = Field(default=(200, 450), description="How many bodies a day has.")
    hybrid_share: Span[Share] = Field(default=(0.35, 0.75), description="The share of hybrids.")
    four_wheel_share: Span[Share] = Field(
        default=(0.04, 0.15), description="The share of 4WD bodies; fuel ones are chosen first."
    )
    clumping: Span[Share] = Field(
        default=(0.15, 0.6), description="From 0, a shuffled day, to 1, a day of solid runs."
    )

    def most_decisions(self, settings: Any) -> int:
        return 2 * settings.lanes + 1

    def __call__(self, rng: np.random.Generator) -> Day:
        bodies, clumping = draw(rng, self.bodies), rng.uniform(*self.clumping)
        hybrid = _highest(_affinity(rng, bodies, clumping), rng.uniform(*self.hybrid_share))
        affinity = _affinity(rng, bodies, clumping) - 100 * hybrid
        return Day(hybrid, _highest(affinity, rng.uniform(*self.four_wheel_share)))


def _affinity(rng: np.random.Generator, bodies: int, clumping: float) -> Array:
    """How strongly each body leans to a trait: partly by itself, partly with its batch."""
    batch = np.cumsum(rng.random(bodies) < 1 / rng.uniform(4, 16))
    batches = batch[-1] + 1
    # Some batches interleave two kinds of body.
    interleaved = (rng.random(batches) < 0.2)[batch] * (-1.0) ** np.arange(bodies)
    shared = rng.normal(size=batches)[batch] + interleaved * (1 - clumping) * 2
    return clumping**0.5 * shared + (1 - clumping) ** 0.5 * rng.normal(size=bodies)


def _highest(affinity: Array, share: float) -> Array:
    return np.argsort(np.argsort(-affinity)) < round(share * len(affinity))


# Drawn once from `PaintDays` with the two mixes of the contest: 212 or 159 hybrids and 29 4WD.
BUILT_IN_DAYS = {
    "day-1": (
        "HQHQHFHFHHHFHHHHHQHHHHHHHHHFHFHHHHHQHFHHHQHHHHHHHQHFFHHFHFHFQHHFHHQFFHHHHHFHHHFH"
        "FFHHHHHHQHHQHHHQQQFQHFQQFQHFHHHHFFFFHHHFHFFHQQHHFHHHHHHHHFHHHHHHHHFHHFHFHHHHHHHH"
        "HFFHHHHFHHFFHQHHHHHHHHHQFFFHHFFFQHHHHFHFHFFFHQHQFHHFHHHHHHHHQHHHFHHFHHHHHHFFFHFF"
        "FFFHFFFHFHHHHHHHHHHHHHFFFHHHHHHHHHHHHFHFFFHHHQQFFHHHHHHQHHHHHHHHHHHFHHHHHHHQHF"
    ),
    "day-2": (
        "HHFHQFHHHFHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHFHHQHHFHFFFHFHHFFFFFFQHFFQFHFHHQHFHFF"
        "FFFFQFFHQHFFQFHHHHHHHHHHHFHHHFHFHHFFHHHHHHFFFFHFFHFFHHFFHHFHHFFHFFFFFHFFFHFFFFFF"
        "FHHFFFFFFHFHHFFFHFFFFFFHQHHHHHHHHHHFHHFHHHHHHHHHHHHHHFHFHFHFHFHFHHHFQFFHFQHFFQFF"
        "HFFQFFHFFFFFFFFFFFHHHHFQHFHQHQQQQHQFHFHHQFQHFQFHHFFFQFHFQQHHFQHHFHFQHFFHHQHHFF"
    ),
}
