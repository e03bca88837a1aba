"""Job shop plans at rest, for a population."""

from abc import abstractmethod

import numpy as np

from dispatchgym.baselines.search.space import Space
from dispatchgym.envs.core.records import Array


class DecisionSpace(Space):
    """A genome is an episode's decisions."""

    @abstractmethod
    def unpack(self, genome: Array) -> tuple[Array, Array, Array]:
        """For each operation: its option, a moment of it, and what follows it on its machine."""

    def encode(self, decisions: Array) -> Array:
        return decisions

    def decode(self, genome: Array) -> Array:
        return genome

    def best(self) -> Array:
        return self.walker.best.copy()

    def cross(self, one: Array, other: Array) -> Array:
        """Each job's start times lie somewhere between its parents', which keeps its stages."""
        (options, starts, _), (other_options, other_starts, _) = map(self.unpack, (one, other))
        lean = self.rng.random(len(self.model.jobs))[self.model.operations["job"]]
        options = np.where(self.rng.random(len(lean)) < lean, options, other_options)
        return options[np.argsort(lean * starts + (1 - lean) * other_starts, kind="stable")]

    def distance(self, one: Array, other: Array) -> float:
        return float(np.mean(self.unpack(one)[2] != self.unpack(other)[2]))
