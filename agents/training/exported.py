"""A stored policy as a `MaskablePPO` that fits any shortlist and is safe to train on."""

import warnings
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, unwrap_vec_normalize

from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.records import Array

OFFERED, RULE_GAP = 0, 1  # every candidate's first features


class AnyLength:
    """For policies: `predict` takes tables of any length, and plays on its own shortlist of them.

    `overall` is the number of overall features.
    """

    observation_space: Any
    action_space: Any
    overall: int

    def shortlisted(self, observations: Array) -> tuple[Array, Array]:
        """Observations (batch, size) at the policy's own length, and the actions that they keep."""
        size, length = self.observation_space.shape[0], int(self.action_space.n)
        features = (size - self.overall) // length
        overall, rest = observations[:, : self.overall], observations[:, self.overall :]
        if (
            not rest.size
            or rest.shape[1] % features
            or not np.isin(rest[:, OFFERED::features], (0, 1)).all()
        ):
            raise InputError(
                f"the model observes {self.overall} overall features and {features} of each of the "
                f"candidates, which {observations.shape[1]} numbers are not: make the env with the "
                "model's version and settings, and without wrappers that change observations"
            )
        rows = rest.reshape(len(rest), -1, features)
        rows = np.pad(rows, ((0, 0), (0, max(length - rows.shape[1], 0)), (0, 0)))
        gaps = np.where(rows[..., OFFERED] > 0, rows[..., RULE_GAP], np.inf)
        kept = gaps.argsort(axis=1, kind="stable")[:, :length]
        rows = np.take_along_axis(rows, kept[..., None], axis=1)
        return np.hstack([overall, rows.reshape(len(rows), -1)]), kept

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Array, Any]:
        usual = super().predict  # type: ignore[misc]
        if not isinstance(observation, np.ndarray) or (
            observation.shape[-1:] == self.observation_space.shape
        ):
            return usual(observation, state, episode_start, deterministic, action_masks)
        observations, kept = self.shortlisted(np.atleast_2d(observation))
        if action_masks is not None:
            action_masks = _masks_of(action_masks, kept)
        places, state = usual(observations, state, episode_start, deterministic, action_masks)
        return kept[np.arange(len(kept)), places].reshape(observation.shape[:-1]), state


def _masks_of(masks: Any, kept: Array) -> Array:
    padded = np.pad(np.reshape(masks, (len(kept), -1)), ((0, 0), (0, kept.shape[1])))
    return np.take_along_axis(padded, kept, axis=1)


class ExportedPolicy(AnyLength, CandidatePolicy):
    def __init__(self, *args: Any, network: dict[str, Any], **kwargs: Any) -> None:
        super().__init__(*args, network=network, **kwargs)
        self.overall = network["overall"]


class OwnShortlist(VecEnvWrapper):
    """An env with a table of another length, as a policy sees it."""

    def __init__(self, envs: VecEnv, policy: Any) -> None:
        super().__init__(envs, policy.observation_space, policy.action_space)
        self._shortlisted = policy.shortlisted
        self._kept = np.zeros((envs.num_envs, 0), np.int64)

    def reset(self) -> Array:
        observations, self._kept = self._shortlisted(self.venv.reset())
        return observations

    def step_async(self, actions: Array) -> None:
        self.venv.step_async(self._kept[np.arange(self.num_envs), actions])

    def step_wait(self) -> Any:
        observations, rewards, dones, infos = self.venv.step_wait()
        for info in infos:
            if (last := info.get("terminal_observation")) is not None:
                info["terminal_observation"] = self._shortlisted(last[None])[0][0]
        observations, self._kept = self._shortlisted(observations)
        return observations, rewards, dones, infos

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> Any:
        if method_name != "action_masks":
            return self.venv.env_method(method_name, *args, **kwargs)
        masks = _masks_of(self.venv.env_method(method_name), self._kept)
        return masks[list(self._get_indices(kwargs.get("indices")))]


class ExportedPpo(MaskablePPO):
    """`set_env` takes the plant's env with any `candidates` and any number of episodes."""

    def set_env(self, env: Any, force_reset: bool = True) -> None:
        envs = self._wrap_env(env, self.verbose)
        normaliser = unwrap_vec_normalize(envs)
        if normaliser is not None and normaliser.norm_obs:
            normaliser.norm_obs = False
            warnings.warn(
                "this policy was trained on observations as they are, and normalised ones would "
                "ruin it, so VecNormalize now has norm_obs=False",
                stacklevel=2,
            )
        if envs.action_space != self.action_space:
            envs = OwnShortlist(envs, self.policy)
        if envs.num_envs != self.n_envs:
            self.n_envs = self.rollout_buffer.n_envs = envs.num_envs
            force_reset = True
        super().set_env(envs, force_reset)
