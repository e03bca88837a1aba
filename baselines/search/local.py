"""`sa`, `tabu` and `ga` on any plant's space of plans."""

from collections.abc import Callable
from dataclasses import dataclass

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.search.space import Space
from dispatchgym.baselines.search.strategies import Breeding, memetic, restarting
from dispatchgym.baselines.search.walks import Walk, annealing, sampled_tabu
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array


@dataclass(frozen=True)
class LocalSearches:
    """Each method gives decisions that are meant to be better than `start`."""

    new_space: Callable[[Problem, Budget], Space]
    breeding: Breeding
    tabu_walk: Callable[[Space], Walk] = sampled_tabu
    polishing_warmth: float = 0.5

    def sa(self, problem: Problem, budget: Budget, start: Array, warmth: float = 1.0) -> Array:
        space = self.new_space(problem, budget)
        return restarting(space, budget, start, annealing(space, warmth), space.settling_moves)

    def polish(self, problem: Problem, budget: Budget, start: Array) -> Array:
        """Annealing from less heat, for a good start or a plan too large to settle from the top."""
        return self.sa(problem, budget, start, self.polishing_warmth)

    def tabu(self, problem: Problem, budget: Budget, start: Array) -> Array:
        space = self.new_space(problem, budget)
        return restarting(space, budget, start, self.tabu_walk(space), space.tabu_moves)

    def ga(self, problem: Problem, budget: Budget, start: Array) -> Array:
        return memetic(self.new_space(problem, budget), budget, start, self.breeding)
