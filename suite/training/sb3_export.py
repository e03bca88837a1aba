"""A policy file as a Stable-Baselines3 model."""

from os import PathLike

import numpy as np
from sb3_contrib import MaskablePPO

from dispatchgym.agents.options import PpoOptions
from dispatchgym.agents.playing.shipped import load_shipped, shipped_names
from dispatchgym.agents.training.exported import ExportedPolicy, ExportedPpo
from dispatchgym.agents.training.model import new_model
from dispatchgym.agents.vec_env import DispatchVecEnv
from dispatchgym.methods import load_policy

# A trained policy is sharp: the rate that trained it would undo it within a few updates.
GENTLE = PpoOptions(learning_rate=3e-5)


def sb3_model(policy: str | PathLike[str], num_envs: int = 256, device: str = "cpu") -> MaskablePPO:
    """A shipped policy's name, a policy file or a run folder, as a `MaskablePPO` with an env."""
    loaded = load_shipped(str(policy)) if policy in shipped_names() else load_policy(str(policy))
    about = loaded.metadata
    env = DispatchVecEnv(about.plant, num_envs, candidates=about.candidates, **about.settings)
    example = env.vector.core.source.draw(np.random.default_rng(0))
    kinds = ExportedPpo, ExportedPolicy
    return new_model(env, loaded.fitted(example), GENTLE, device=device, kinds=kinds)
