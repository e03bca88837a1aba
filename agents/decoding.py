"""Playing episodes with a policy."""

from collections.abc import Sequence

import numpy as np

from dispatchgym.agents.policy import Policy
from dispatchgym.envs.plant import Problem, Score
from dispatchgym.envs.records import Array
from dispatchgym.envs.simulator import Simulator


def play_policy(policy: Policy, problems: Sequence[Problem]) -> list[tuple[Array, Score]]:
    """One greedy pass on each problem, all in one batch: its decisions and score."""
    policy = policy.fitted(problems[0])
    simulator = Simulator(problems[0].plant, policy.layout, len(problems))
    for index, problem in enumerate(problems):
        simulator.restart(index, problem)
    actions = np.zeros(len(problems), np.int64)
    lengths = np.zeros(len(problems), np.int64)
    history = []
    while len(running := np.flatnonzero(~simulator.episodes["finished"])):
        logits, _ = policy(*simulator.layout.split(simulator.observations[running]))
        actions[running] = logits.argmax(1)
        lengths[running] += 1
        simulator.step(actions)
        history.append(simulator.episodes["decision"].copy())
    decisions = np.array(history).T
    return [(decisions[i, : lengths[i]], simulator.score(i)) for i in range(len(problems))]
