"""Fitting `greedy`'s rule to one shop. In a large shop that gains faster than single moves do."""

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.jobshop.queues import Dispatcher
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array

USUAL_PASSES = 100
GROWTH, SHRINKING = 1.3, 0.96


def steer(problem: Problem, budget: Budget, start: Array) -> Array:
    """An iteration is one pass, with random changes to the best weights so far."""
    if not Dispatcher.takes(problem):
        return start
    dispatcher, rng = Dispatcher(problem.model), budget.rng()
    model = problem.model._replace(weights=problem.model.weights.copy())
    trial = model.weights.view(np.float64)
    best, (least, decisions) = trial.copy(), dispatcher.play()
    spread, step, last = (0.5 * abs(best) + 0.15) * (best != 0), 1.0, None
    for _ in budget.steps(USUAL_PASSES):
        # A change that paid is tried again, and one that did not is tried the other way.
        fresh = last is None
        change = step * spread * rng.normal(size=len(best)) if last is None else last
        trial[:] = best + change
        cost, made = dispatcher.play(model)
        if cost < least:
            best, least, decisions, last = trial.copy(), cost, made, change
            step = min(step * GROWTH, 3.0)
            budget.found(cost)
        else:
            step, last = max(step * SHRINKING, 0.1), -change if fresh else None
    return decisions
