"""`MaskablePPO` with group baselines, whose rollouts are whole episodes of the compiled loop."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.buffers import BaseBuffer
from stable_baselines3.common.callbacks import BaseCallback
from torch import Tensor

from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.tape import Tape
from dispatchgym.agents.training.advantages import group_advantages
from dispatchgym.agents.training.gradients import Descent
from dispatchgym.agents.training.rollouts import Rollouts
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array

GAUGING_GROUPS = 16  # in the first rollout, whose median spread sets the critic's scale
LARGEST_TARGET = 10.0  # in value units: keeps one missed deadline from swamping the critic
# A step that was sure teaches little. It is trained on with this chance, rising with the doubt.
LEAST_CHANCE, CHANCE_PER_DOUBT = 0.1, 3.0


class Group(NamedTuple):
    """The plays of one instance, with only the choices that are to be trained on."""

    size: int  # the number of all its choices
    spread: float  # of their advantages
    observations: Array
    choices: Array
    advantages: Array  # in reward units
    weights: Array  # 1 over the chance with which each was kept


class Steps(NamedTuple):
    actions: Tensor
    log_probabilities: Tensor
    advantages: Tensor
    returns: Tensor
    weights: Tensor


class GroupBuffer(BaseBuffer):
    """The steps of one update. Groups count alike, whatever their instance's size or spread."""

    def __init__(self, *args: Any, gamma: float, gae_lambda: float, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.size_wanted = self.buffer_size * self.n_envs
        self.observations = np.zeros((0, 0), np.float32)
        self.counts = np.zeros(0, np.int64)
        self.steps: Steps

    def fill(self, groups: list[Group], value_scale: float) -> None:
        lengths = [len(group.choices) for group in groups]
        choices, advantages, weights = (
            np.concatenate([getattr(group, part) for group in groups])
            for part in ("choices", "advantages", "weights")
        )
        spreads = np.array([group.spread for group in groups])
        divisors = spreads + np.median(spreads) + 1e-12
        divisors *= np.average((spreads / divisors) ** 2, weights=[g.size for g in groups]) ** 0.5
        errors = np.clip(advantages / value_scale, -LARGEST_TARGET, LARGEST_TARGET)
        if len(self.observations) < len(choices):  # else reused: fresh pages are slow to touch
            size = groups[0].observations.shape[1]
            self.observations = np.empty((2 * len(choices), size), np.float32)
        np.concatenate([g.observations for g in groups], out=self.observations[: len(choices)])
        self.counts = choices["count"].copy()
        columns = (
            choices["log_probability"],
            advantages / (np.repeat(divisors, lengths) + 1e-12),
            choices["value"] + errors,
            weights,
        )
        self.steps = Steps(
            self.to_torch(choices["action"].copy()),
            *(self.to_torch(column.astype(np.float32)) for column in columns),
        )

    def _get_samples(self, batch_inds: Array, env: Any = None) -> Any:
        rows = torch.as_tensor(batch_inds, device=self.device)
        return Steps(*(column[rows] for column in self.steps))


class GroupPPO(MaskablePPO):
    """A step is a choice between two or more candidates. The env only gives the spaces."""

    policy: CandidatePolicy
    value_scale = 0.0  # reward units to one unit of the critic; the first rollout sets it

    def __init__(
        self,
        *args: Any,
        rollouts: Rollouts,
        plays: int,
        envs: int,
        now: Callable[[], Policy],
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, rollout_buffer_class=GroupBuffer, **kwargs)  # type: ignore[arg-type, misc]
        self.rollouts, self.plays, self.now = rollouts, plays, now
        self.gauging_groups = min(envs, GAUGING_GROUPS)
        self._last_obs = np.zeros(0)  # or `learn` would reset the env
        self.descent = Descent(self.policy, rollouts)
        self._rng = np.random.default_rng(self.seed)

    def _judge(self, problem: Problem, tapes: list[Tape], rng: np.random.Generator) -> Group:
        unit = problem.plant.reward_unit(problem.model)
        found = group_advantages(tapes, unit, self.value_scale, self.gamma, self.gae_lambda)
        advantages, choices = np.concatenate(found), np.concatenate([t.choices for t in tapes])
        doubts = -np.expm1(choices["log_probability"])
        chances = np.minimum(LEAST_CHANCE + CHANCE_PER_DOUBT * doubts, 1)
        kept = rng.random(len(choices)) < chances
        by_tape = np.split(kept, np.cumsum([len(tape.choices) for tape in tapes])[:-1])
        observations = [t.observations[own] for t, own in zip(tapes, by_tape, strict=True)]
        parts = np.concatenate(observations), choices[kept], advantages[kept], 1 / chances[kept]
        return Group(len(choices), float(advantages.std()), *parts)

    def collect_rollouts(
        self, env: Any, callback: BaseCallback, rollout_buffer: Any, *_: Any, **__: Any
    ) -> bool:
        callback.on_rollout_start()
        if not callback.on_step():
            return False
        groups: list[Group] = []
        drawn = self.rollouts.groups(self.now(), self.plays, (1, self.num_timesteps), self._judge)
        missing = rollout_buffer.size_wanted
        fewest = 1 if self.value_scale else self.gauging_groups
        while missing > 0 or len(groups) < fewest:
            groups.append(next(drawn))
            missing -= groups[-1].size
        if not self.value_scale:
            self.value_scale = float(np.median([group.spread for group in groups])) or 1.0
        rollout_buffer.fill(groups, self.value_scale)
        self.num_timesteps += rollout_buffer.size_wanted  # the last group's surplus is not counted
        callback.on_rollout_end()
        return True

    def train(self) -> None:
        buffer: Any = self.rollout_buffer
        self._update_learning_rate(self.policy.optimizer)
        clip = self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        batches = max(buffer.size_wanted // self.batch_size, 1)
        figures: list[Tensor] = []

        def loss(rows: Array, log_probabilities: Tensor, values: Tensor) -> Tensor:
            steps = buffer._get_samples(rows)
            taken = log_probabilities.gather(1, steps.actions[:, None])[:, 0]
            ratios = (taken - steps.log_probabilities).exp()
            clipped = ratios.clamp(1 - clip, 1 + clip)
            gains = torch.minimum(ratios * steps.advantages, clipped * steps.advantages)
            entropies = -(log_probabilities.exp() * log_probabilities).sum(1)
            errors = (values - steps.returns) ** 2
            parts = torch.stack([gains, entropies, errors, ratios != clipped]) @ steps.weights
            figures.append(parts.detach())
            total = self.vf_coef * parts[2] - parts[0] - self.ent_coef * parts[1]
            return total / self.batch_size

        for _ in range(self.n_epochs):
            for rows in np.array_split(self._rng.permutation(len(buffer.counts)), batches):
                if len(rows):
                    data = buffer.observations, buffer.counts, rows
                    self.descent.step(*data, loss, self.max_grad_norm)
        self._n_updates += self.n_epochs
        if figures:
            means = torch.stack(figures).sum(0) / (buffer.size_wanted * self.n_epochs)
            names = "surrogate", "entropy", "value_loss", "clip_fraction"
            for name, mean in zip(names, means.tolist(), strict=True):
                self.logger.record(f"train/{name}", mean)
