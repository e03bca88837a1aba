"""Searches that a policy guides: sampling, a beam, and the start of `auto` and of replanning."""

from dataclasses import replace
from typing import Any

import numpy as np

from dispatchgym.agents.networks.compiled import Network, judge
from dispatchgym.agents.playing.decoding import Player
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.shipped import shipped_for
from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import Decide
from dispatchgym.baselines.search.beam import Pool, Style, beam_search
from dispatchgym.baselines.search.portfolio import Improve, best_of
from dispatchgym.envs.core import observers
from dispatchgym.envs.core.compiling import compiled, work_clock
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array, row_of

USUAL_SAMPLES = 100
TEMPERATURES = (0.2, 2.4)  # trained policies differ widely in how sharp they are
SURPRISE = 0.25  # in reward units: the beam's charge for each unit of log-probability given up
MEMORY = 0.9  # the share of earlier charges that a node still carries
# A search's start may take this share of its time, and in any case this many seconds.
START_SHARE, START_SECONDS = 0.5, 1.0


def sample(policy: Policy, problem: Problem, budget: Budget) -> Array:
    """The best of the greedy pass and of samples. An iteration is one pass."""
    rng, player = budget.rng(), Player(policy, problem)
    best, best_rank = np.zeros(0, np.int64), (np.inf, np.inf)
    for done, _ in enumerate(budget.steps(USUAL_SAMPLES)):
        temperature = np.exp(rng.uniform(*np.log(TEMPERATURES))) if done else 0.0
        decisions, score = player.episode(temperature, int(rng.integers(2**62)))
        if problem.rank(score) < best_rank:
            best, best_rank = decisions, problem.rank(score)
            if score.feasible:
                budget.found(best_rank[1])
    return best


@compiled
def _judge_nodes(
    lens: Any,
    model: Any,
    pool: Pool,
    slots: Array,
    network: Network,
    observation: Array,
    logits: Array,
    values: Array,
) -> None:
    for row, slot in enumerate(slots):
        state, table, node = row_of(pool.states, slot), row_of(pool.tables, slot), pool.nodes[slot]
        node.choices = observers.fill_shortlist(lens, model, state, table)
        node.estimate = observers.forecast(lens, model, state)
        observers.observe(lens, model, state, table, observation)
        values[row] = judge(network, observation, node.choices, node.choices > 0)
        for place in range(node.choices):
            logits[row, place] = network.scores[place]


def guided_style(policy: Policy, problem: Problem) -> Style:
    """Nodes are judged by the forecast less the policy's value, and decisions by its odds."""
    policy, unit = policy.fitted(problem), problem.plant.reward_unit(problem.model)
    layout, lens = policy.layout, policy.observer(problem).lens(problem.model)
    network = policy.network.with_room(layout.candidates)
    observation = np.zeros(layout.size, np.float32)

    def by_policy(pool: Pool, slots: Array) -> tuple[Array, Array]:
        logits, values = np.full((len(slots), layout.candidates), -1e30), np.zeros(len(slots))
        _judge_nodes(lens, problem.model, pool, slots, network, observation, logits, values)
        outlooks = pool.nodes["estimate"][slots] - unit * policy.metadata.value_scale * values
        return outlooks, SURPRISE * unit * np.minimum(logits.max(1, keepdims=True) - logits, 1e9)

    return Style(layout.candidates, by_policy, MEMORY, fills_tables=True)


def guided_beam(policy: Policy, problem: Problem, budget: Budget) -> Array:
    """An iteration is one place in the beam."""
    start = best_of(problem, budget, [Player(policy, problem).episode()[0]])
    found = beam_search(problem, budget.part(0.99), guided_style(policy, problem), len(start))
    return best_of(problem, budget, [start, found])


def shipped_beam(otherwise: Improve, problem: Problem, budget: Budget, start: Array) -> Array:
    """For `auto`: the shipped policy's beam, or another search where that policy does not fit."""
    try:
        style = guided_style(shipped_for(problem), problem)
    except InputError:
        return otherwise(problem, budget, start)
    return beam_search(problem, budget, style, len(start))


def from_shipped_plan(decide: Decide) -> Decide:
    """A search that may also start from the shipped policy's plan, if it fits and is in time."""

    def started(problem: Problem, budget: Budget) -> Array:
        began, allowed = work_clock(), START_SHARE * budget.seconds_left

        def in_time(share_played: float) -> bool:
            spent = work_clock() - began
            on_course = spent < allowed * share_played and not budget.log.stop.is_set()
            return spent < START_SECONDS or on_course

        try:
            plan = Player(shipped_for(problem), problem).attempt(in_time)
        except InputError:
            plan = None
        if plan is None or not len(plan):
            return decide(problem, budget)
        return decide(problem, replace(budget, starts=(*budget.starts, plan)))

    return started
