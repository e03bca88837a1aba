"""The batched Gymnasium vector environment of every plant."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from dispatchgym.envs.core.episodes import RENDER_FPS, RENDER_MODES, EnvCore
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require


def _batched(infos: list[dict[str, Any]], owners: Array) -> dict[str, Any]:
    """The infos of the episodes marked in `owners`, in Gymnasium's form for vector envs."""
    batched: dict[str, Any] = {}
    for key in dict.fromkeys(key for info in infos for key in info):
        present = owners.copy()
        present[owners] = [key in info for info in infos]
        values = [info[key] for info in infos if key in info]
        if isinstance(values[0], dict):
            batched[key] = _batched(values, present)
        elif key == "final_obs":
            batched[key] = np.full(len(owners), None, object)
            for index, value in zip(present.nonzero()[0], values, strict=True):
                batched[key][index] = value
        else:
            array = np.array(values)
            batched[key] = np.zeros((len(owners), *array.shape[1:]), array.dtype)
            batched[key][present] = array
        batched[f"_{key}"] = present
    return batched


class DispatchVectorEnv(VectorEnv):
    """`num_envs` episodes per compiled call, equal to as many `DispatchEnv`s seeded `seed + i`.

    It takes the keywords of `DispatchEnv`, and any of Gymnasium's three autoreset modes.
    """

    metadata = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        plant: str,
        num_envs: int = 1,
        instance: object = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **keywords: Any,
    ) -> None:
        require(num_envs >= 1, "num_envs must be at least 1")
        self.core = EnvCore(plant, instance, num_envs, keywords)
        self.num_envs = num_envs
        self.layout = self.core.simulator.layout
        self.render_mode = self.core.options.render_mode
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = self.core.spaces()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._everyone = np.ones(num_envs, bool)
        self._rngs = [np.random.default_rng() for _ in range(num_envs)]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Array, dict[str, Any]]:
        """Begin every episode, or those marked in `options["reset_mask"]`."""
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seed = range(seed, seed + self.num_envs)
        seeds = [None] * self.num_envs if seed is None else seed
        require(len(seeds) == self.num_envs, f"give one seed or {self.num_envs}")
        chosen = (options or {}).get("reset_mask", np.ones(self.num_envs, bool))
        for index in np.flatnonzero(chosen).tolist():
            if seeds[index] is not None:
                self._rngs[index] = np.random.default_rng(seeds[index])
            self.restart(index, options)
        return self.core.simulator.observations.copy(), self._infos()

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        simulator = self.core.simulator
        actions = self.checked_actions(actions)
        ended_before = simulator.episodes["finished"].nonzero()[0].tolist()
        if ended_before and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(f"episode {ended_before[0]} has ended and autoreset is disabled")
        simulator.step(actions)
        for index in ended_before:
            self.restart(index)
        rewards = simulator.episodes["reward"].copy()
        terminated = simulator.episodes["finished"].copy()
        ended = terminated.nonzero()[0].tolist()
        endings = _batched([*map(self._end_episode, ended)], terminated) if ended else {}
        truncated = np.zeros(self.num_envs, bool)
        infos = self._infos() | endings
        return simulator.observations.copy(), rewards, terminated, truncated, infos

    def restart(self, index: int, options: dict[str, Any] | None = None) -> None:
        self.core.restart(index, self._rngs[index], options)

    def checked_actions(self, actions: Any) -> Array:
        if len(self.core.simulator.problems) < self.num_envs:
            raise ResetNeeded("no episode is running: call reset() first")
        given = np.asarray(actions)
        if given.shape != (self.num_envs,) or given.dtype.kind not in "iu":
            raise ValueError(f"actions must be {self.num_envs} whole numbers")
        if self.core.options.on_illegal == "raise":
            for index, action in enumerate(given.tolist()):
                self.core.refuse_if_illegal(index, action)
        return given.astype(np.int64)

    def _end_episode(self, index: int) -> dict[str, Any]:
        info = self.core.last_info(index)
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            return info
        simulator = self.core.simulator
        info["action_mask"] = simulator.masks[index].copy()
        info["illegal_action"] = bool(simulator.episodes[index].illegal)
        info["illegal_actions"] = int(simulator.episodes[index].illegal_count)
        final = {"final_obs": simulator.observations[index].copy(), "final_info": info}
        self.restart(index)
        return final

    def _infos(self) -> dict[str, Any]:
        episodes = self.core.simulator.episodes
        infos = {
            "action_mask": self.action_masks(),
            "illegal_action": episodes["illegal"].copy(),
            "illegal_actions": episodes["illegal_count"].copy(),
        }
        return infos | {f"_{key}": self._everyone.copy() for key in infos}

    def action_masks(self) -> Array:
        """Which actions are legal now: booleans of shape (num_envs, candidates)."""
        return self.core.simulator.masks.copy()

    def render(self) -> Any:
        """A window shows the first episode alone."""
        if self.render_mode == "human":
            return self.core.render(0)
        return tuple(self.core.render(index) for index in range(self.num_envs))

    def close_extras(self, **keywords: Any) -> None:
        self.core.close()
