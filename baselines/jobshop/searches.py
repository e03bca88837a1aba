"""The job shop's space of plans, and the searches on it."""

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.jobshop import graph
from dispatchgym.baselines.jobshop.tabu import critical_tabu
from dispatchgym.baselines.method import follow_ranking
from dispatchgym.baselines.search.beam import beam_search, by_rule
from dispatchgym.baselines.search.local import LocalSearches
from dispatchgym.baselines.search.space import Space
from dispatchgym.baselines.search.strategies import Breeding
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.jobshop.model import NONE, ShopModel

BREEDING = Breeding(members=6, children=60, explore=critical_tabu, improve=critical_tabu)
LARGE = 700  # operations; from here one long walk beats a population


def lower_bound(model: ShopModel) -> int:
    """The longest job, the mean load, and each machine's own work with its least lead and tail."""
    operations = model.operations
    fastest, job = operations["fastest"], operations["job"]
    done = np.append(0, fastest.cumsum())
    stage_first = np.searchsorted(operations["stage_end"], operations["stage_end"])
    lead = done[stage_first] - done[model.jobs["first"][job]] + model.jobs["ready_at"][job]
    tail = done[model.jobs["end"][job]] - done[operations["stage_end"]]
    bounds = [
        (np.bincount(job, fastest) + model.jobs["ready_at"]).max(),
        -(-done[-1] // len(model.machines)),
    ]
    bound = operations["end"] - operations["first"] == 1
    machine = model.options["machine"][operations["first"]]
    for own in (bound & (machine == index) for index in np.unique(machine[bound])):
        opening = max(lead[own].min(), model.machines["free_at"][machine[own][0]])
        bounds.append(opening + fastest[own].sum() + tail[own].min())
    return int(max(bounds))


class ShopSpace(Space):
    """A genome is an episode's decisions."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        super().__init__(problem, budget)
        model, shop = self.model, self.model.shop[0]
        self.walker = graph.new_walker(model)
        self.moves_per_iteration = max(400_000 // len(model.operations), 1)
        self.settling_moves = 300.0 * len(model.operations) ** 2
        self.tabu_moves = 2000.0 * len(model.operations)
        if shop.rush_job != NONE:
            straight_through = replay(problem, follow_ranking(problem)).state
            self.walker.facts["rush_least"] = straight_through.jobs[shop.rush_job].ready_at
        budget.log.bound = lower_bound(model) / shop.ticks if shop.plain else None

    def temperatures(self) -> tuple[float, float]:
        mean_time = self.model.shop[0].mean_time
        return 0.5 * mean_time, 0.04 * mean_time

    def encode(self, decisions: Array) -> Array:
        return decisions

    def decode(self, genome: Array) -> Array:
        return genome

    def load(self, genome: Array) -> None:
        graph.load(self.walker, self.model, genome)

    def best(self) -> Array:
        return self.walker.best.copy()

    def _unpack(self, genome: Array) -> tuple[Array, Array, Array]:
        """For each operation: its option, its start, and what follows it on its machine."""
        self.load(genome)
        nodes = self.walker.nodes[:-1]
        start = nodes["head"] - nodes["time"] + nodes["place"] / len(nodes)
        return nodes["option"].astype(np.int64), start, self.walker.after[graph.MACHINE, :-1].copy()

    def cross(self, one: Array, other: Array) -> Array:
        """Each job's start times lie somewhere between its parents', which keeps its stages."""
        (options, starts, _), (other_options, other_starts, _) = map(self._unpack, (one, other))
        lean = self.rng.random(len(self.model.jobs))[self.model.operations["job"]]
        options = np.where(self.rng.random(len(lean)) < lean, options, other_options)
        return options[np.argsort(lean * starts + (1 - lean) * other_starts, kind="stable")]

    def distance(self, one: Array, other: Array) -> float:
        return float(np.mean(self._unpack(one)[2] != self._unpack(other)[2]))


LOCAL = LocalSearches(ShopSpace, BREEDING, critical_tabu)


def beam(problem: Problem, budget: Budget, start: Array) -> Array:
    return beam_search(problem, budget, by_rule(4, price=0.3, memory=0.9), len(start))


def auto(problem: Problem, budget: Budget, start: Array) -> Array:
    return (LOCAL.tabu if len(start) > LARGE else LOCAL.ga)(problem, budget, start)
