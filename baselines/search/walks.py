"""Annealing and tabu search over any plant's space, one iteration at a time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dispatchgym.baselines.search.randomness import below, uniform
from dispatchgym.baselines.search.space import INFEASIBLE, Space, commit, keep_if_best, propose
from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.records import Array

# One iteration of a walk, given how far through its run it is, from 0 to 1.
Walk = Callable[[float], None]


@compiled
def _anneal(walker: Any, model: Any, stream: Array, temperature: float, moves: int) -> None:
    status = walker.status[0]
    for _ in range(moves):
        limit = status.cost - temperature * math.log(1.0 - uniform(stream))
        if propose(walker, model, stream, limit) <= limit:
            commit(walker, model)
            keep_if_best(walker, model)


def annealing(space: Space, warmth: float = 1.0) -> Walk:
    """Geometric cooling. A `warmth` below 1 skips the hottest part, to keep more of the start."""

    def walk(progress: float) -> None:
        hot, cold = space.temperatures()
        temperature = cold * (hot * space.heat / cold) ** (warmth * (1 - progress))
        _anneal(space.walker, space.model, space.stream, temperature, space.moves_per_iteration)

    return walk


@compiled
def _tabu(walker: Any, model: Any, stream: Array, tabu_until: Array, sizes: Any) -> None:
    """Each step makes the best of some random moves whose subjects have not moved lately."""
    status, (steps, sample) = walker.status[0], sizes
    for _ in range(steps):
        status.step += 1
        chosen, least = 0, math.inf
        for _ in range(sample):
            before = stream[0]
            cost = propose(walker, model, stream, least)
            allowed = tabu_until[status.subject] < status.step or cost < status.best < INFEASIBLE
            if cost < least and allowed:
                chosen, least = before, cost
                if cost < status.cost - 1e-9:
                    break
        if least < math.inf:
            after, stream[0] = stream[0], chosen
            propose(walker, model, stream, math.inf)
            stream[0] = after
            tabu_until[status.subject] = status.step + 1 + below(stream, len(tabu_until) // 4 + 1)
            commit(walker, model)
            keep_if_best(walker, model)


def sampled_tabu(space: Space) -> Walk:
    tabu_until = np.zeros(space.subjects, np.int64)
    sample = min(space.tabu_sample, 4 * space.moves_per_iteration)
    sizes = (max(space.moves_per_iteration // sample, 1), sample)
    return lambda progress: _tabu(space.walker, space.model, space.stream, tabu_until, sizes)
