"""The batched env as the trainer wants it."""

from typing import Any

import numpy as np

from dispatchgym.agents.vec_env import DispatchVecEnv
from dispatchgym.envs.core.records import Array

WARM_UP_STEPS = 400


class TrainingEnv(DispatchVecEnv):
    """Rewards are the changes in the cost forecast, centred and scaled.

    The opening forecast is left out, and so is the forecast's mean drift for each operation, order
    or body: no action changes their sum, and they would drown the rest. A warm-up with the plant's
    rule measures drift and scale, and leaves the episodes at different stages.

    Each drawn instance is played `repeats` times, and the infos are empty; both save time.
    """

    def __init__(self, plant: str, num_envs: int, repeats: int, **keywords: Any) -> None:
        super().__init__(plant, num_envs, **keywords)
        self.simulator = self.vector.core.simulator
        self.units, self.sizes = np.ones(num_envs), np.ones(num_envs)
        self.drift, self.scale = 0.0, 0.0
        self._repeats = repeats
        self._plays = np.zeros(num_envs, np.int64)
        self._no_infos: list[dict[str, Any]] = [{} for _ in range(num_envs)]

    def reset(self) -> Array:
        super().reset()
        for index in range(self.num_envs):
            self._note_new_instance(index)
        first = np.zeros(self.num_envs, np.int64)
        gains, advances, _ = np.stack([self.play(first) for _ in range(WARM_UP_STEPS)], axis=1)
        if not self.scale:
            self.drift = float(gains.sum() / max(advances.sum(), 1e-9))
            self.scale = 3 * float(np.abs(gains - self.drift * advances).mean()) or 1.0
        return self.simulator.observations.copy()

    def _note_new_instance(self, index: int) -> None:
        plant, model = self.simulator.plant, self.simulator.problems[index].model
        self._plays[index] = 0
        self.units[index], self.sizes[index] = plant.reward_unit(model), plant.size(model)

    def play(self, actions: Array) -> tuple[Array, Array, Array]:
        """Step: the fall of the forecast in reward units, the items got through, and the ends."""
        simulator, episodes = self.simulator, self.simulator.episodes
        before = episodes.copy()
        simulator.step(actions)
        gains = (before["estimate"] - episodes["estimate"]) / self.units
        advances = (episodes["progress"] - before["progress"]) * self.sizes
        dones = episodes["finished"].copy()
        self._plays += dones
        for index in np.flatnonzero(dones).tolist():
            if self._plays[index] < self._repeats:
                simulator.restart(index, simulator.problems[index])
            else:
                self.vector.restart(index)
                self._note_new_instance(index)
        return gains, advances, dones

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        gains, advances, dones = self.play(self._actions)
        # The cap keeps one missed deadline from swamping a whole update.
        rewards = np.clip((gains - self.drift * advances) / self.scale, -30, 30)
        return self.simulator.observations.copy(), rewards, dones, self._no_infos
