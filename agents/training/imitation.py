"""A warm start for PPO: learning from a search that tries out every candidate.

At each state that the policy visits, every candidate is played on by the plant's rule. PPO sees
one noisy outcome for one action; this gives comparable outcomes for all of them.
"""

from typing import Any

import numpy as np
import torch

from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.options import ImitationOptions
from dispatchgym.agents.training.training_env import TrainingEnv
from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.kernel import Table, new_table
from dispatchgym.envs.core.play import fill
from dispatchgym.envs.core.records import Array, copy_row, like, row_of
from dispatchgym.envs.core.simulator import Batch

MEMORY, MINIBATCH = 200_000, 512
STRIDE = 4  # steps between labelled states, because neighbours teach much the same
CAP = 6.0  # on a regret, in mean regrets


@compiled
def _try_candidates(batch: Batch, spare: Any, table: Table, reach: Array, costs: Array) -> None:
    state = row_of(spare, 0)
    for index in range(len(costs)):
        model, offered = row_of(batch.models, index), row_of(batch.tables, index)
        count = offered.head[0].count
        for action in range(count if count > 1 else 0):
            copy_row(batch.states, index, spare, 0)
            kernel.apply(model, state, offered.decisions[action])
            while fill(model, state, table) and kernel.progress(model, state) < reach[index]:
                kernel.apply(model, state, table.decisions[0])
            costs[index, action] = kernel.estimate(model, state)


def regrets(env: TrainingEnv, horizon: int) -> Array:
    """How much worse each candidate turns out than the rule's own choice, in reward units."""
    simulator, batch = env.simulator, env.simulator.batch
    spare = like(batch.states, (array[:1].copy() for array in batch.states))
    reach = simulator.episodes["progress"] + horizon / env.sizes
    costs = np.zeros(simulator.masks.shape)
    _try_candidates(batch, spare, new_table(1, ranked=True), reach, costs)
    return (costs - costs[:, :1]) / env.units[:, None] * simulator.masks


class Imitation:
    """Lowers the policy's expected regret, over a memory of the latest labelled states."""

    def __init__(
        self, env: TrainingEnv, policy: CandidatePolicy, options: ImitationOptions
    ) -> None:
        self.env, self.policy, self.options = env, policy, options
        size = min(MEMORY, options.states + env.num_envs)
        self.observations = torch.zeros((size, env.layout.size), device=policy.device)
        self.regrets = torch.zeros((size, env.layout.candidates), device=policy.device)
        self.count, self.scale = 0, 0.0
        env.reset()

    def round(self, progress: float) -> None:
        """Label one state of each episode, and train."""
        env, policy, device = self.env, self.policy, self.policy.device
        for _ in range(STRIDE):
            with torch.no_grad():
                actions = policy(torch.as_tensor(env.simulator.observations, device=device))[0]
            env.play(actions.cpu().numpy())
        found = regrets(env, self.options.horizon)
        if not self.scale and found.any():
            sizes = np.abs(found[found != 0])
            self.scale = float(np.minimum(sizes, np.quantile(sizes, 0.8)).mean())
        useful = found.any(axis=1)
        places = (self.count + np.arange(useful.sum())) % len(self.regrets)
        scaled = np.clip(found[useful] / (self.scale or 1), -CAP, CAP).astype(np.float32)
        self.observations[places] = torch.as_tensor(
            env.simulator.observations[useful], device=device
        )
        self.regrets[places] = torch.as_tensor(scaled, device=device)
        self.count += len(places)
        for group in policy.optimizer.param_groups:
            warmed = min(self.count / (20 * MINIBATCH), 1)
            group["lr"] = self.options.learning_rate * (1 - progress) * warmed
        for _ in range(-(-len(places) * self.options.reuse // MINIBATCH)):
            self._update(torch.randint(min(self.count, len(self.regrets)), (MINIBATCH,)))

    def _update(self, chosen: torch.Tensor) -> None:
        log_probabilities = self.policy.network(self.observations[chosen])[0].log_softmax(1)
        costs = self.regrets[chosen] + self.options.entropy * log_probabilities
        self.policy.optimizer.zero_grad()
        (log_probabilities.exp() * costs).sum(1).mean().backward()
        torch.nn.utils.clip_grad_norm_(self.policy.parameters(), 1.0)
        self.policy.optimizer.step()
