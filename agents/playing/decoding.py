"""Playing episodes with a policy."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dispatchgym.agents.playing.policy import Policy
from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.plant import Problem, Score
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.simulator import Simulator

Episode = tuple[Array, Score]


def _play(
    problems: Sequence[Problem], layout: Layout, choose: Callable[[Array, Array], Array | int]
) -> list[Episode]:
    """`choose` gets the running episodes' indices and observations."""
    simulator = Simulator(
        problems[0].plant, problems[0].plant.observer("v0"), layout, len(problems)
    )
    for index, problem in enumerate(problems):
        simulator.restart(index, problem)
    actions = np.zeros(len(problems), np.int64)
    lengths = np.zeros(len(problems), np.int64)
    history = []
    while len(running := np.flatnonzero(~simulator.episodes["finished"])):
        actions[running] = choose(running, simulator.observations[running])
        lengths[running] += 1
        simulator.step(actions)
        history.append(simulator.episodes["decision"].copy())
    decisions = np.array(history).T
    return [(decisions[i, : lengths[i]], simulator.score(i)) for i in range(len(problems))]


def play_rule(problems: Sequence[Problem]) -> list[Episode]:
    """What `greedy` does on each problem."""
    layout = replace(problems[0].plant.observer("v0").layout(problems[0].settings), candidates=1)
    return _play(problems, layout, lambda running, observations: 0)


def play_policy(
    policy: Policy,
    problems: Sequence[Problem],
    temperatures: Array | None = None,
    rng: np.random.Generator | None = None,
) -> list[Episode]:
    """One pass on each problem, all in one batch: greedy, or sampled at each one's temperature."""
    policy = policy.fitted(problems[0])
    layout = policy.layout

    def choose(running: Array, observations: Array) -> Array:
        logits, _ = policy(*layout.split(observations))
        if temperatures is not None and rng is not None:
            logits = logits + temperatures[running, None] * rng.gumbel(size=logits.shape)
        return logits.argmax(1)

    return _play(problems, layout, choose)
