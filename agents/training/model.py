"""A `MaskablePPO` model with the candidate policy."""

from collections.abc import Callable
from typing import Any

import torch
from sb3_contrib import MaskablePPO

from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.options import NetworkOptions, PpoOptions
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.vec_env import DispatchVecEnv
from dispatchgym.envs.core.errors import InputError


def _device(name: str) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device)
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"the device {name!r} cannot be used: {cause}") from None
    return device


def new_model(
    env: DispatchVecEnv,
    start: NetworkOptions | Policy,
    ppo: PpoOptions,
    schedule: Callable[[float], float] | None = None,
    *,
    device: str = "cpu",
    seed: int | None = None,
    kinds: tuple[type[MaskablePPO], type[CandidatePolicy]] = (MaskablePPO, CandidatePolicy),
) -> MaskablePPO:
    """A new network of the given shape, or one with the weights of a policy that fits `env`."""
    shape = (
        NetworkOptions(width=start.width, depth=start.depth) if isinstance(start, Policy) else start
    )
    network: dict[str, Any] = shape.model_dump() | {
        "overall": len(env.layout.overall_features),
        "features": len(env.layout.candidate_features),
    }
    algorithm, policy = kinds
    model = algorithm(
        policy,
        env,
        learning_rate=schedule or ppo.learning_rate,
        n_steps=ppo.rollout,
        batch_size=min(ppo.minibatch, env.num_envs * ppo.rollout),
        n_epochs=ppo.epochs,
        gamma=ppo.gamma,
        gae_lambda=ppo.gae_lambda,
        clip_range=ppo.clip_range,
        ent_coef=ppo.entropy,
        vf_coef=ppo.value_weight,
        policy_kwargs={"network": network},
        seed=seed,
        device=_device(device),
    )
    if isinstance(start, Policy):
        assert isinstance(model.policy, CandidatePolicy)
        model.policy.set_weights(start.weights)
    return model
