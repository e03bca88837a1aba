"""The batched env as the trainer wants it."""

from typing import Any

import numpy as np

from dispatchgym.agents.vec_env import DispatchVecEnv
from dispatchgym.envs.records import Array


class TrainingEnv(DispatchVecEnv):
    """Rewards are the changes in the cost forecast, in the plant's reward unit.

    An episode's opening forecast is left out: no action changes it, and it dwarfs the rest.
    Each drawn instance is played `repeats` times, and the infos are empty; both save time.
    """

    def __init__(self, plant: str, num_envs: int, repeats: int, **keywords: Any) -> None:
        super().__init__(plant, num_envs, **keywords)
        self._simulator = self.vector.core.simulator
        self._repeats = repeats
        self._plays = np.zeros(num_envs, np.int64)
        self._units = np.ones(num_envs)
        self._no_infos: list[dict[str, Any]] = [{} for _ in range(num_envs)]

    def reset(self) -> Array:
        observations = super().reset()
        for index in range(self.num_envs):
            self._note_new_instance(index)
        return observations

    def _note_new_instance(self, index: int) -> None:
        self._plays[index] = 0
        self._units[index] = self._simulator.plant.reward_unit(
            self._simulator.problems[index].model
        )

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        simulator, episodes = self._simulator, self._simulator.episodes
        before = episodes["estimate"].copy()
        simulator.step(self._actions)
        rewards, dones = (before - episodes["estimate"]) / self._units, episodes["finished"].copy()
        self._plays += dones
        for index in np.flatnonzero(dones).tolist():
            if self._plays[index] < self._repeats:
                simulator.restart(index, simulator.problems[index])
            else:
                self.vector.restart(index)
                self._note_new_instance(index)
        return simulator.observations.copy(), rewards, dones, self._no_infos
