"""Stable-Baselines3's vector env interface over the batched kernel."""

from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.registry import ENV_VERSIONS
from dispatchgym.envs.core.vector import DispatchVectorEnv


class DispatchVecEnv(VecEnv):
    """An episode that ends is reset in the same step, with `terminal_observation` in its info."""

    def __init__(self, plant: str, num_envs: int, **keywords: Any) -> None:
        self.vector = DispatchVectorEnv(plant, num_envs, **keywords)
        self.layout = self.vector.layout
        self.render_mode = self.vector.render_mode
        self._actions = np.zeros(num_envs, np.int64)
        self._lengths = np.zeros(num_envs, np.int64)
        vector = self.vector
        super().__init__(num_envs, vector.single_observation_space, vector.single_action_space)

    def reset(self) -> Array:
        self.vector.reset(seed=self._seeds)
        for index, options in enumerate(self._options):
            if options:
                self.vector.restart(index, options)
        self._reset_seeds()
        self._reset_options()
        self._lengths[:] = 0
        self.reset_infos = [{"action_mask": mask} for mask in self.action_masks()]
        return self.vector.core.simulator.observations.copy()

    def step_async(self, actions: Array) -> None:
        self._actions = self.vector.checked_actions(actions)

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        core = self.vector.core
        simulator, episodes = core.simulator, core.simulator.episodes
        simulator.step(self._actions)
        self._lengths += 1
        rewards, dones = episodes["reward"].copy(), episodes["finished"].copy()
        masks = self.action_masks()
        illegal, counts = episodes["illegal"].tolist(), episodes["illegal_count"].tolist()
        flags = zip(masks, illegal, counts, strict=True)
        infos = [{"action_mask": m, "illegal_action": i, "illegal_actions": n} for m, i, n in flags]
        for index in np.flatnonzero(dones).tolist():
            infos[index] |= core.last_info(index) | {
                "terminal_observation": simulator.observations[index].copy(),
                "TimeLimit.truncated": False,
                "episode": {"r": -float(episodes["paid"][index]), "l": int(self._lengths[index])},
            }
            self.vector.restart(index)
            self._lengths[index] = 0
            # The mask goes with the observation that is returned, which opens the next episode.
            masks[index] = simulator.masks[index]
            self.reset_infos[index] = {"action_mask": masks[index]}
        return simulator.observations.copy(), rewards, dones, infos

    def action_masks(self) -> Array:
        return self.vector.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> Any:
        if method_name not in ("action_masks", "render"):
            raise AttributeError(f"the batched env has no per-episode method {method_name!r}")
        results = getattr(self.vector, method_name)()
        return results if indices is None else [results[i] for i in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is not None:
            raise AttributeError("the episodes of a batched env share their attributes")
        setattr(self, attr_name, value)

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        self.vector.close()


def make_sb3_env(env_id: str, num_envs: int = 256, **keywords: Any) -> DispatchVecEnv:
    """The batched env of a Gymnasium id or plant name, for any SB3 algorithm."""
    if env_id in ENV_VERSIONS:
        env_id, keywords["version"] = ENV_VERSIONS[env_id]
    return DispatchVecEnv(env_id, num_envs, **keywords)
