"""What a plant provides so that the shared local searches can walk over its plans.

A *walker* is a named tuple of arrays that holds a current plan and the best one since it was
loaded. Its first member, `status`, is one `STATUS` record. A *genome* is a plan at rest.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.search.randomness import new_stream
from dispatchgym.envs.core.compiling import hook, inlined
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array, record

INFEASIBLE = 1e17  # a merit from here up is that of a plan that breaks a hard limit

STATUS = record(
    cost=np.float64,  # what the walk follows; it may add guidance and soft penalties
    merit=np.float64,  # what plans are ranked by; the plant's cost if the plan is feasible
    best=np.float64,  # the lowest merit since loading
    subject=np.int64,  # what the proposed move would move, for the tabu list
    step=np.int64,
)


@hook
def propose(walker: Any, model: Any, stream: Array, limit: float) -> float:
    """Draw a move and give the cost after it, or anything above `limit` if it would be."""
    raise NotImplementedError


@hook
def commit(walker: Any, model: Any) -> None:
    """Make the move that was last proposed, and update the cost and the merit."""
    raise NotImplementedError


@hook
def keep(walker: Any, model: Any) -> None:
    """Store the current plan as the best."""
    raise NotImplementedError


@inlined
def keep_if_best(walker: Any, model: Any) -> None:
    status = walker.status[0]
    if status.merit < status.best - 1e-9:
        status.best = status.merit
        keep(walker, model)


class Space(ABC):
    """A plant's plans, and one walker over them."""

    walker: Any
    moves_per_iteration: int  # about a millisecond's worth
    settling_moves: float  # a cooling that takes longer gains little, so annealing starts anew
    tabu_moves: float  # the same for a spell of tabu search
    subjects: int
    tabu_sample: int  # moves that one tabu step chooses from

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.model = problem, problem.model
        self.rng = budget.rng()
        self.heat = 1.0  # on the hot temperature
        self.stream = new_stream(self.rng)

    @property
    def best_merit(self) -> float:
        return float(self.walker.status["best"][0])

    @abstractmethod
    def temperatures(self) -> tuple[float, float]:
        """Hot and cold, for the walker's current plan."""

    @abstractmethod
    def encode(self, decisions: Array) -> Array:
        """The genome of an episode."""

    @abstractmethod
    def decode(self, genome: Array) -> Array:
        """The decisions of a genome."""

    @abstractmethod
    def load(self, genome: Array) -> None:
        """Make this the walker's current and best plan."""

    @abstractmethod
    def best(self) -> Array:
        """A copy of the best genome since loading."""

    @abstractmethod
    def cross(self, one: Array, other: Array) -> Array:
        """A child of two genomes."""

    @abstractmethod
    def distance(self, one: Array, other: Array) -> float:
        """The share of two genomes that differs."""
