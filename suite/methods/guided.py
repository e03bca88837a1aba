"""`ppo-search`: a policy guides sampling, or a beam, until the budget is used."""

from typing import Any

import numpy as np

from dispatchgym.agents.playing.decoding import play_policy
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.shipped import shipped_for
from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.search.beam import Pool, Style, beam_search
from dispatchgym.baselines.search.portfolio import Improve, best_of
from dispatchgym.envs.core import observers
from dispatchgym.envs.core.compiling import compiled, work_clock
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array, row_of

USUAL_SAMPLES, LARGEST_BATCH = 100, 128
TEMPERATURES = (0.4, 1.6)
SURPRISE = 0.25  # in reward units: the beam's charge for each unit of log-probability given up
MEMORY = 0.9  # the share of earlier charges that a node still carries
CHUNK = 512  # nodes judged at once; more would not stay in the processor's cache


def sample(policy: Policy, problem: Problem, budget: Budget) -> Array:
    """The best of the greedy pass and of samples. An iteration is one pass."""
    rng, wanted = (
        budget.rng(),
        budget.iterations or (np.inf if budget.time_limit else USUAL_SAMPLES),
    )
    best, best_rank = np.zeros(0, np.int64), (np.inf, np.inf)
    done, count = 0, 1
    while count:
        began = work_clock()
        temperatures = rng.uniform(*TEMPERATURES, count) * (done > 0)
        for decisions, score in play_policy(policy, [problem] * count, temperatures, rng):
            if problem.rank(score) < best_rank:
                best, best_rank = decisions, problem.rank(score)
                if score.feasible:
                    budget.found(best_rank[1])
        done, took = done + count, max(work_clock() - began, 1e-9)
        budget.log.used = max(
            done / wanted, (work_clock() - budget.began) / (budget.time_limit or np.inf)
        )
        # A smaller batch takes more for each pass, so only a time that is sure to fit counts.
        affordable = count * budget.seconds_left / took if budget.seconds_left > took else 0
        count = int(min(wanted - done, affordable, LARGEST_BATCH))
    return best


@compiled
def _observe(lens: Any, model: Any, pool: Pool, slots: Array, observations: Array) -> None:
    for row, slot in enumerate(slots):
        observers.observe(
            lens, model, row_of(pool.states, slot), row_of(pool.tables, slot), observations[row]
        )


def guided_style(policy: Policy, problem: Problem) -> Style:
    """Nodes are judged by the kernel's forecast less the policy's value, decisions by its odds."""
    policy, unit = policy.fitted(problem), problem.plant.reward_unit(problem.model)
    layout = policy.layout

    def judge(pool: Pool, slots: Array) -> tuple[Array, Array]:
        logits, values = np.zeros((len(slots), layout.candidates)), np.zeros(len(slots))
        for first in range(0, len(slots), CHUNK):
            rows = slice(first, first + CHUNK)
            observations = np.zeros((len(slots[rows]), layout.size), np.float32)
            _observe(
                problem.plant.observer("v0").lens(problem.model),
                problem.model,
                pool,
                slots[rows],
                observations,
            )
            logits[rows], values[rows] = policy(*layout.split(observations.clip(-1, 1)))
        outlooks = pool.nodes["estimate"][slots] - unit * policy.metadata.value_scale * values
        return outlooks, SURPRISE * unit * np.minimum(logits.max(1, keepdims=True) - logits, 1e9)

    return Style(layout.candidates, judge, MEMORY)


def guided_beam(policy: Policy, problem: Problem, budget: Budget) -> Array:
    """An iteration is one place in the beam."""
    start = best_of(problem, budget, [play_policy(policy, [problem])[0][0]])
    found = beam_search(problem, budget.part(0.99), guided_style(policy, problem), len(start))
    return best_of(problem, budget, [start, found])


def shipped_beam(otherwise: Improve, problem: Problem, budget: Budget, start: Array) -> Array:
    """For `auto`: the shipped policy's beam, or another search where that policy does not fit."""
    try:
        style = guided_style(shipped_for(problem), problem)
    except InputError:
        return otherwise(problem, budget, start)
    return beam_search(problem, budget, style, len(start))
