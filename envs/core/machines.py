"""What replanning and plan-following need of a plant of machines or lines."""

from abc import ABC, abstractmethod
from typing import Any

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.plant import Disturbances, Plant, Problem, Remainder, Solution
from dispatchgym.envs.core.records import Array

Task = tuple[str, int]  # a job and its operation, or an order and 1


class ShopFloor(Disturbances, ABC):
    """Disturbed days on the clock of `shop_floor.py`."""

    whole_times = False

    @abstractmethod
    def remainder(self, problem: Problem, state: Any, /) -> tuple[Remainder, Array]:
        """What is left of a belief, and for each of its decisions the one that it stands for."""

    @abstractmethod
    def names(self, problem: Problem) -> tuple[list[str], list[str]]:
        """Of the jobs or orders, and of the machines or lines."""

    @abstractmethod
    def begins(self, problem: Problem, solution: Solution) -> list[tuple[float, Task, str]]:
        """When each task of a schedule begins, and on which machine or line."""

    @abstractmethod
    def decision_for(self, problem: Problem) -> dict[tuple[Task, str], int]:
        """For each task and each machine or line that can do it."""

    def revised(self, new: Problem, old: Problem) -> set[str]:
        """Jobs or orders that changed so that, unless begun, they count as new work."""
        return set()

    def time_of(self, instance: Any, moment: object) -> float:
        """A moment as a user gives it, on the plant's clock."""
        try:
            return float(moment)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(f"{moment!r:.40} is no time: this instance counts from 0") from None

    @abstractmethod
    def claims(self, model: Any, decisions: Array) -> tuple[Array, Array, Array]:
        """For each decision: its operation or order, its machine or line, and its job or order."""

    @abstractmethod
    def so_far(self, problem: Problem, state: Any, /) -> Solution:
        """The part of the schedule that a state holds."""

    @abstractmethod
    def task_name(self, task: Task) -> str:
        """As a message names it."""


def shop_floor_of(plant: Plant) -> ShopFloor:
    if not isinstance(plant.disturbances, ShopFloor):
        raise InputError("replanning is for the job shop and the lines")
    return plant.disturbances
