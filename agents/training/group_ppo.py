"""`MaskablePPO` with group baselines, whose rollouts are whole episodes of the compiled loop."""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.buffers import BaseBuffer
from stable_baselines3.common.callbacks import BaseCallback

from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.tape import CHOICE, Tape
from dispatchgym.agents.training.advantages import group_advantages
from dispatchgym.agents.training.gradients import Descent
from dispatchgym.agents.training.losses import FIGURES, STEP, PpoLoss
from dispatchgym.agents.training.rollouts import Rollouts
from dispatchgym.agents.training.states import States, firsts_of, packed
from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array, records

GAUGING_GROUPS = 16  # in the first rollout, whose median spread sets the critic's scale
LARGEST_TARGET = 10.0  # in value units: keeps one missed deadline from swamping the critic
# A step that was sure teaches little. It is trained on with this chance, rising with the doubt.
LEAST_CHANCE, CHANCE_PER_DOUBT = 0.1, 3.0


class Group(NamedTuple):
    """The plays of one instance, with only the choices that are to be trained on."""

    size: int  # the number of all its choices
    spread: float  # of their advantages
    numbers: Array  # of their `States`
    choices: Array
    advantages: Array  # in reward units
    weights: Array  # 1 over the chance with which each was kept


class GroupBuffer(BaseBuffer):
    """The steps of one update. Groups count alike, whatever their instance's size or spread."""

    def __init__(self, *args: Any, gamma: float, gae_lambda: float, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.size_wanted = self.buffer_size * self.n_envs
        self.groups: list[Group] = []
        self.numbers = np.empty(0, np.float32)  # reused, since fresh pages are slow to touch

    def reset(self) -> None:
        super().reset()
        self.groups = []

    def add(self, group: Group) -> None:
        end = self.pos + len(group.numbers)
        if end > len(self.numbers):
            earlier, self.numbers = self.numbers, np.empty(4 * end, np.float32)
            self.numbers[: self.pos] = earlier[: self.pos]
        self.numbers[self.pos : end], self.pos = group.numbers, end
        self.groups.append(group._replace(numbers=np.empty(0)))

    def contents(self, layout: Layout, value_scale: float, minibatch: int) -> tuple[States, Array]:
        """The states, and a `STEP` for each."""
        groups = self.groups
        choices, advantages, weights = (
            np.concatenate([getattr(group, part) for group in groups])
            for part in ("choices", "advantages", "weights")
        )
        spreads = np.array([group.spread for group in groups])
        divisors = spreads + np.median(spreads) + 1e-12
        divisors *= np.average((spreads / divisors) ** 2, weights=[g.size for g in groups]) ** 0.5
        errors = np.clip(advantages / value_scale, -LARGEST_TARGET, LARGEST_TARGET)
        steps = records(
            STEP,
            len(choices),
            action=choices["action"],
            log_probability=choices["log_probability"],
            advantage=advantages / (np.repeat(divisors, [len(g.choices) for g in groups]) + 1e-12),
            value=choices["value"] + errors,
            weight=weights / minibatch,
        )
        counts = choices["count"].copy()
        return States(self.numbers, firsts_of(layout, counts), counts), steps

    def _get_samples(self, batch_inds: Array, env: Any = None) -> Any:
        raise NotImplementedError("compiled code reads the `contents` in place")


class GroupPPO(MaskablePPO):
    """A step is a choice between two or more candidates. The env only gives the spaces."""

    policy: CandidatePolicy
    value_scale = 0.0  # reward units to one unit of the critic; the first rollout sets it

    def __init__(
        self,
        *args: Any,
        rollouts: Rollouts,
        layout: Layout,
        plays: int,
        envs: int,
        now: Callable[[], Policy],
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, rollout_buffer_class=GroupBuffer, **kwargs)  # type: ignore[arg-type, misc]
        self.rollouts, self.layout, self.plays, self.now = rollouts, layout, plays, now
        self.gauging_groups = min(envs, GAUGING_GROUPS)
        self._last_obs = np.zeros(0)  # or `learn` would reset the env
        self.descent = Descent(self.policy, rollouts, layout)
        self._rng = np.random.default_rng(self.seed)

    def _judge(
        self, problem: Problem, played: Iterator[Tape], rng: np.random.Generator
    ) -> Group | None:
        tapes, numbers, weights = [], [], []
        for tape in played:
            doubts = -np.expm1(tape.choices["log_probability"])
            chances = np.minimum(LEAST_CHANCE + CHANCE_PER_DOUBT * doubts, 1)
            weights.append((rng.random(len(chances)) < chances) / chances)
            rows = np.flatnonzero(weights[-1])
            numbers.append(packed(self.layout, tape.observations, tape.choices["count"], rows))
            tapes.append(tape._replace(observations=np.empty(0)))
        if not tapes:
            return None
        unit = problem.plant.reward_unit(problem.model)
        found = group_advantages(tapes, unit, self.value_scale, self.gamma, self.gae_lambda)
        advantages, weight = np.concatenate(found), np.concatenate(weights)
        choices, kept = np.concatenate([t.choices for t in tapes], dtype=CHOICE), weight > 0
        parts = np.concatenate(numbers), choices[kept], advantages[kept], weight[kept]
        return Group(len(choices), float(advantages.std()), *parts)

    def collect_rollouts(
        self, env: Any, callback: BaseCallback, rollout_buffer: Any, *_: Any, **__: Any
    ) -> bool:
        callback.on_rollout_start()
        if not callback.on_step():
            return False
        rollout_buffer.reset()
        groups, missing = rollout_buffer.groups, rollout_buffer.size_wanted
        fewest = 1 if self.value_scale else self.gauging_groups
        drawn = self.rollouts.groups(self.now(), self.plays, (1, self.num_timesteps), self._judge)
        with closing(drawn):
            while missing > 0 or len(groups) < fewest:
                rollout_buffer.add(next(drawn))
                missing -= groups[-1].size
        if not self.value_scale:
            self.value_scale = float(np.median([group.spread for group in groups])) or 1.0
        self.num_timesteps += rollout_buffer.size_wanted  # the last group's surplus is not counted
        callback.on_rollout_end()
        return True

    def train(self) -> None:
        buffer: Any = self.rollout_buffer
        self._update_learning_rate(self.policy.optimizer)
        clip = self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        states, steps = buffer.contents(self.layout, self.value_scale, self.batch_size)
        loss = PpoLoss(steps, float(clip), float(self.ent_coef), float(self.vf_coef))
        batches, figures = max(buffer.size_wanted // self.batch_size, 1), [np.zeros(1, FIGURES)]
        for _ in range(self.n_epochs):
            for rows in np.array_split(self._rng.permutation(len(steps)), batches):
                if len(rows):
                    figures.append(self.descent.step(states, rows, loss, self.max_grad_norm))
        self._n_updates += self.n_epochs
        totals = np.concatenate(figures, dtype=FIGURES)
        for name in FIGURES.names or ():
            self.logger.record(f"train/{name}", totals[name].sum() / (batches * self.n_epochs))
