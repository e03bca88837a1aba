"""DQN with masks through Tianshou. It needs `pip install "tianshou>=2"`."""

import gymnasium as gym
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.utils.net.common import Net
from tianshou.utils.torch_utils import policy_within_training_step

import dispatchgym  # noqa: F401 - registers the envs


def make_env() -> gym.Env:
    """Tianshou looks for the keys `obs` and `mask`."""
    env = gym.make("DispatchGym/FlexibleJobShop-v0", instance="cnc:1", on_illegal="raise")
    masks = gym.spaces.Box(0, 1, (env.action_space.n,), bool)
    space = gym.spaces.Dict(obs=env.observation_space, mask=masks)
    masked = gym.wrappers.TransformObservation(
        env, lambda observation: {"obs": observation, "mask": env.action_masks()}, space
    )
    return gym.wrappers.TransformReward(masked, lambda reward: reward / 20_000)


def main(updates: int = 300) -> list[float]:
    """The loss of each update."""
    torch.manual_seed(0)
    env = make_env()
    shape, actions = env.observation_space["obs"].shape, env.action_space
    network = Net(state_shape=shape, action_shape=actions.n, hidden_sizes=[128])
    policy = DiscreteQLearningPolicy(model=network, action_space=actions, eps_training=0.1)
    dqn = DQN(policy=policy, optim=AdamOptimizerFactory(1e-3), gamma=1.0, target_update_freq=20)
    buffer, losses = VectorReplayBuffer(20_000, 4), []
    collector = Collector(dqn, DummyVectorEnv([make_env] * 4), buffer, exploration_noise=True)
    collector.reset()
    with policy_within_training_step(policy):
        for _ in range(updates):
            collector.collect(n_step=64)
            losses.append(dqn.update(buffer, sample_size=64).loss)
    return losses


if __name__ == "__main__":
    print(main()[::30])
