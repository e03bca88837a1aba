"""How far training has come. A checkpoint stores this beside the weights."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Validation:
    """One point of the learning curve."""

    imitated: int  # states
    steps: int  # of PPO
    seconds: float
    objective: float  # the mean over the validation instances
    loss: float  # the mean cost above `greedy`'s, in reward units; the lowest is the best policy


@dataclass
class History:
    imitated: int = 0
    imitation_seconds: float | None = None  # once it is over
    seconds: float = 0.0
    curve: list[Validation] = field(default_factory=list)

    def stages(self) -> dict[str, float]:
        """The validation objective at the start, after imitation and at the last point of PPO."""
        return {
            "ppo" if point.steps else "imitation" if point.imitated else "start": point.objective
            for point in self.curve
        }
