"""A warm start for PPO: learning from a search that tries out every candidate.

At states that the policy visits, every candidate is played on by the plant's rule. PPO sees one
noisy outcome for one action; this gives comparable outcomes for all of them.
"""

from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.options import ImitationOptions
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.tape import Tape
from dispatchgym.agents.training.gradients import Descent
from dispatchgym.agents.training.losses import RegretLoss
from dispatchgym.agents.training.rollouts import Rollouts
from dispatchgym.agents.training.states import States
from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.kernel import Table, new_table
from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import fill
from dispatchgym.envs.core.records import Array, copy_row, row_of, stacked

MEMORY, MINIBATCH = 200_000, 512
ROUND = 512  # states between updates
STRIDE = 4  # one choice in so many is labelled, because neighbours teach much the same
MOST_PER_PLAY = 128
CAP = 6.0  # on a regret, in mean regrets


class Labels(NamedTuple):
    observations: Array
    counts: Array
    regrets: Array


@compiled
def _try_candidates(
    model: Any, states: Any, table: Table, tape: Tape, rows: Array, reach: float, costs: Array
) -> None:
    state, trial, done = row_of(states, 0), row_of(states, 1), 0
    kernel.reset(model, state)
    for label, row in enumerate(rows):
        while done < tape.choices[row].number:
            kernel.apply(model, state, tape.decisions[done])
            done += 1
        until = kernel.progress(model, state) + reach
        for action in range(tape.choices[row].count):
            copy_row(states, 0, states, 1)
            kernel.apply(model, trial, tape.offered[row, action])
            while fill(model, trial, table) and kernel.progress(model, trial) < until:
                kernel.apply(model, trial, table.decisions[0])
            costs[label, action] = kernel.estimate(model, trial)


def regrets(problem: Problem, tape: Tape, rows: Array, horizon: int) -> Array:
    """At these choices: what each candidate costs above the rule's, in reward units."""
    plant, model = problem.plant, problem.model
    costs = np.zeros((len(rows), tape.offered.shape[1]))
    states, table = stacked(plant.new_state(model), 2), new_table(1, ranked=True)
    _try_candidates(model, states, table, tape, rows, horizon / plant.size(model), costs)
    offered = np.arange(costs.shape[1]) < tape.choices["count"][rows, None]
    return (costs - costs[:, :1]) / plant.reward_unit(model) * offered


class Imitation:
    """Lowers the policy's expected regret, over a memory of the latest labelled states."""

    def __init__(
        self,
        rollouts: Rollouts,
        network: CandidatePolicy,
        layout: Layout,
        options: ImitationOptions,
    ) -> None:
        self.rollouts, self.network, self.options = rollouts, network, options
        size = min(MEMORY, options.states + 2 * ROUND)
        self.memory = Labels(
            np.zeros((size, layout.size), np.float32),
            np.zeros(size, np.int64),
            np.zeros((size, layout.candidates), np.float32),
        )
        self.count, self.scale = 0, 0.0
        self._descent = Descent(network, rollouts, layout)
        self._rng = np.random.default_rng(rollouts.seed)

    def _label(
        self, problem: Problem, tapes: Iterator[Tape], rng: np.random.Generator
    ) -> Labels | None:
        if (tape := next(tapes, None)) is None:
            return None
        wanted = min(-(-len(tape.choices) // STRIDE), MOST_PER_PLAY)
        rows = np.sort(rng.choice(len(tape.choices), wanted, replace=False))
        found = regrets(problem, tape, rows, self.options.horizon)
        return Labels(tape.observations[rows], tape.choices["count"][rows], found)

    def round(self, policy: Policy, imitated: int, progress: float) -> int:
        """Label some states and train. Returns how many."""
        parts, tried = list[Labels](), 0
        with closing(self.rollouts.groups(policy, 1, (0, imitated), self._label)) as drawn:
            while tried < min(ROUND, self.options.states):
                parts.append(next(drawn))
                tried += len(parts[-1].counts)
        labels = Labels(*map(np.concatenate, zip(*parts, strict=True)))
        if not self.scale and labels.regrets.any():
            sizes = np.abs(labels.regrets[labels.regrets != 0])
            self.scale = float(np.minimum(sizes, np.quantile(sizes, 0.8)).mean())
        labels = labels._replace(regrets=np.clip(labels.regrets / (self.scale or 1), -CAP, CAP))
        useful = labels.regrets.any(axis=1)
        places = (self.count + np.arange(useful.sum())) % len(self.memory.counts)
        for memory, new in zip(self.memory, labels, strict=True):
            memory[places] = new[useful]
        self.count += len(places)
        for group in self.network.optimizer.param_groups:
            warmed = min(self.count / (20 * MINIBATCH), 1)
            group["lr"] = self.options.learning_rate * (1 - progress) * warmed
        observations, counts, known = self.memory
        firsts = np.arange(len(counts) + 1) * observations.shape[1]
        states = States(observations.ravel(), firsts, counts)
        loss = RegretLoss(known, 1 / MINIBATCH, float(self.options.entropy))
        for _ in range(-(-len(places) * self.options.reuse // MINIBATCH)):
            rows = self._rng.integers(min(self.count, len(self.memory.counts)), size=MINIBATCH)
            self._descent.step(states, rows, loss, 1.0)
        return tried
