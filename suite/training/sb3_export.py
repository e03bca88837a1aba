"""A policy file as a Stable-Baselines3 model."""

from os import PathLike
from pathlib import Path

import numpy as np
from sb3_contrib import MaskablePPO

from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.shipped import NEWEST, load_shipped, shipped_names
from dispatchgym.agents.training.model import model_of
from dispatchgym.agents.vec_env import DispatchVecEnv
from dispatchgym.envs.core.validation import require
from dispatchgym.methods import POLICY_FILE, load_policy


def _load(name: str, version: str | None) -> Policy:
    if name in shipped_names() and not Path(name, POLICY_FILE).is_file():
        other = NEWEST if name in shipped_names(NEWEST) else "v0"
        is_shipped = name in shipped_names(version or "v0")
        require(is_shipped, f'the policy {name} is only for version="{other}"')
        return load_shipped(name, version or "v0")
    loaded = load_policy(name)
    own = loaded.metadata.observer
    require(version in (None, own), f"{name}: the policy is for version {own}, not {version}")
    return loaded


def sb3_model(
    policy: str | PathLike[str],
    num_envs: int = 256,
    device: str = "cpu",
    version: str | None = None,
) -> MaskablePPO:
    """A shipped or trained policy as a Stable-Baselines3 model.

    To train on, scale the rewards: `model.set_env(VecNormalize(model.get_env(), norm_obs=False))`.

    Args:
        policy: A shipped policy's name, a policy file or a run folder.
        num_envs: The number of episodes in the model's batch.
        device: Where torch computes.
        version: For a name, `"v1"` gives the policy that `ppo` plays, and the default the one for
            `-v0`. A file has the version that it was trained on.

    Returns:
        A model with an env. Its `predict` and `set_env` take that version with any `candidates`.

    Raises:
        InputError: If there is no such policy, or its network is a user's own.
    """
    loaded = _load(str(policy), version)
    about = loaded.metadata
    keywords = {"version": about.observer, "candidates": about.candidates}
    env = DispatchVecEnv(about.plant, num_envs, **keywords, **about.settings)
    example = env.vector.core.source.draw(np.random.default_rng(0))
    return model_of(loaded.fitted(example), env, device)
