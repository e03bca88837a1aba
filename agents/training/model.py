"""A stored policy as a `MaskablePPO` model."""

from dispatchgym.agents.options import PpoOptions
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.training.devices import usable_device
from dispatchgym.agents.training.exported import ExportedPolicy, ExportedPpo
from dispatchgym.agents.vec_env import DispatchVecEnv

# A trained policy is sharp: the rate that trained it would undo it within a few updates.
LEARNING_RATE = 3e-5


def model_of(policy: Policy, env: DispatchVecEnv, device: str = "cpu") -> ExportedPpo:
    """For a policy that fits `env`. Its settings are for training on."""
    ppo = PpoOptions()
    model = ExportedPpo(
        ExportedPolicy,
        env,
        learning_rate=LEARNING_RATE,
        n_steps=ppo.rollout,
        batch_size=min(ppo.minibatch, env.num_envs * ppo.rollout),
        n_epochs=ppo.epochs,
        gamma=ppo.gamma,
        gae_lambda=ppo.gae_lambda,
        clip_range=ppo.clip_range,
        ent_coef=ppo.entropy,
        vf_coef=ppo.value_weight,
        policy_kwargs={"network": vars(policy.shape) | {"prior": 0.0}},
        device=usable_device(device),
    )
    assert isinstance(model.policy, ExportedPolicy)
    model.policy.set_weights(policy.weights)
    return model
