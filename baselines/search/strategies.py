"""How a budget is spent on walks: restarts, and a population."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.search.space import INFEASIBLE, Space
from dispatchgym.baselines.search.walks import Walk
from dispatchgym.envs.core.records import Array

USUAL_ITERATIONS = 3000
MOST_HEAT = 50
TOO_CLOSE = 0.2  # a child this close to a member competes with that one; it shrinks to 0


@dataclass(frozen=True)
class Plan:
    merit: float
    genome: Array


class _Run:
    """Cuts a budget into spells of walking, and keeps the best plan of all."""

    def __init__(self, space: Space, budget: Budget, start: Array) -> None:
        self.space, self.budget = space, budget
        space.load(space.encode(start))
        self.best = Plan(space.best_merit, space.best())
        self._steps: Iterator[float] = budget.steps(USUAL_ITERATIONS)
        self.used = next(self._steps)
        self.over = False

    def spell(self, genome: Array, walk: Walk, share: float, iterations: float) -> Plan:
        """Walk from `genome` for a share of the budget or so many iterations, whichever is less."""
        space, began, done = self.space, self.used, 0
        space.load(genome)
        share, progress = min(share, 1 - began), 0.0
        while progress < 1 and not self.over:
            walk(progress)
            done += 1
            if space.best_merit < INFEASIBLE:
                self.budget.found(space.best_merit)
            self.used = next(self._steps, 1.0)
            self.over = self.used >= 1 or self.budget.is_optimal(space.best_merit)
            progress = max(done / iterations, (self.used - began) / share)
        plan = Plan(space.best_merit, space.best())
        if done >= iterations:  # settled with time to spare: if in vain, try more heat
            stuck = plan.merit >= self.best.merit and space.heat < MOST_HEAT
            space.heat = space.heat * 3 if stuck else 1.0
        if plan.merit <= self.best.merit:
            self.best = plan
        return plan


def restarting(space: Space, budget: Budget, start: Array, walk: Walk, moves: float) -> Array:
    """Spells of at most `moves` moves, each from the best plan so far."""
    run = _Run(space, budget, start)
    while not run.over:
        run.spell(run.best.genome, walk, 1.0, moves / space.moves_per_iteration)
    return space.decode(run.best.genome)


@dataclass(frozen=True)
class Breeding:
    members: int
    children: int  # the budget is cut into at least so many spells
    explore: Callable[[Space], Walk]  # makes the first members from the start plan
    improve: Callable[[Space], Walk]  # works on each child
    founder_spells: float = 1.0  # a first member gets so many times a child's budget


def memetic(space: Space, budget: Budget, start: Array, breeding: Breeding) -> Array:
    """A steady-state genetic search in which a short walk improves every child."""
    run, rng = _Run(space, budget, start), space.rng
    origin, share = run.best.genome, 1 / breeding.children
    longest = space.settling_moves / space.moves_per_iteration / 4
    explore, improve = breeding.explore(space), breeding.improve(space)
    members: list[Plan] = []
    while not run.over:
        if len(members) < breeding.members:
            members.append(run.spell(origin, explore, share * breeding.founder_spells, longest))
            continue
        one, other = (members[i].genome for i in rng.choice(len(members), 2, replace=False))
        child = run.spell(space.cross(one, other), improve, share, longest)
        distances = [space.distance(child.genome, member.genome) for member in members]
        rival = min(range(len(members)), key=distances.__getitem__)
        if distances[rival] > TOO_CLOSE * (1 - run.used):
            rival = max(range(len(members)), key=lambda index: members[index].merit)
        if child.merit <= members[rival].merit:
            members[rival] = child
    return space.decode(run.best.genome)
