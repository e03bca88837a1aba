"""Playing episodes with a user's own network, which compiled code cannot call."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.tape import CHOICE, TOTALS, Tape
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import records
from dispatchgym.envs.core.simulator import Simulator


def play_own(
    policy: Policy, problem: Problem, candidates: int, temperatures: Sequence[float], seed: int
) -> list[Tape]:
    """An episode at each temperature, side by side. Their moments are the kernel's progress."""
    assert policy.own is not None
    layout, count = replace(policy.layout, candidates=candidates), len(temperatures)
    simulator = Simulator(problem.plant, policy.observer(problem), layout, count)
    for index in range(count):
        simulator.restart(index, problem)
    rng, episodes, heat = np.random.default_rng(seed), simulator.episodes, np.c_[temperatures]
    steps: list[tuple[np.ndarray, ...]] = []
    while not episodes["finished"].all():
        observations = simulator.observations.copy()
        logits, values = np.zeros((count, 1)), np.zeros(count)
        if candidates > 1:
            logits, values = policy.own(observations)
        actions = (logits + heat * rng.gumbel(size=logits.shape)).argmax(1)
        log_probabilities = logits - np.logaddexp.reduce(logits, 1, keepdims=True)
        choices = records(
            CHOICE,
            count,
            number=len(steps),
            action=actions,
            log_probability=log_probabilities[np.arange(count), actions],
            value=values,
            forecast=episodes["estimate"],
            moment=episodes["progress"],
        )
        choices["count"] = simulator.masks.sum(1)
        offered = simulator.tables.decisions.copy()
        simulator.step(actions)
        steps.append((episodes["decision"].copy(), choices, observations, offered))
    tapes = []
    by_episode = (np.stack(part, axis=1) for part in zip(*steps, strict=True))
    for cost, decisions, choices, observations, offered in zip(
        episodes["estimate"], *by_episode, strict=True
    ):
        made, chosen = choices["count"] > 0, choices["count"] > 1
        totals = records(TOTALS, 1, decisions=made.sum(), choices=chosen.sum(), cost=cost)
        parts = choices[chosen].astype(CHOICE), observations[chosen], offered[chosen]
        tapes.append(Tape(totals, decisions[made], *parts))
    return tapes
