"""PPO with action masks in one file, on the batched env, with nothing but torch."""

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Categorical

import dispatchgym  # noqa: F401 - registers the envs

ROLLOUT, EPOCHS, MINIBATCH = 32, 2, 256
GAE_LAMBDA, CLIP, ENTROPY, LEARNING_RATE = 0.9, 0.2, 0.003, 1e-3
Observation = dict[str, Tensor]


class CandidateScorer(nn.Module):
    """One small network scores each candidate, and another values the state."""

    def __init__(self, overall: int, features: int, width: int = 64) -> None:
        super().__init__()
        self.actor = nn.Sequential(nn.Linear(features, width), nn.ReLU(), nn.Linear(width, 1))
        self.critic = nn.Sequential(nn.Linear(overall, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, observation: Observation) -> tuple[Tensor, Tensor]:
        logits = self.actor(observation["candidates"]).squeeze(-1)
        return logits, self.critic(observation["overall"]).squeeze(-1)


def tensors(observation: dict[str, np.ndarray]) -> Observation:
    return {key: torch.as_tensor(part) for key, part in observation.items()}


def judge(network: nn.Module, observation: Observation) -> tuple[Categorical, Tensor]:
    logits, values = network(observation)
    return Categorical(logits=logits.masked_fill(observation["action_mask"] == 0, -1e8)), values


@torch.no_grad()
def collect(
    envs: gym.vector.VectorEnv, network: nn.Module, observation: Observation, unit: float
) -> tuple[Observation, Observation, list[float]]:
    """A rollout, the observation after it, and the objectives of the episodes that it ended."""
    steps, objectives = [], []
    for _ in range(ROLLOUT):
        odds, values = judge(network, observation)
        actions = odds.sample()
        following, rewards, ended, _, info = envs.step(actions.numpy())
        outcome = {"action": actions, "log_odds": odds.log_prob(actions), "value": values}
        outcome |= tensors({"reward": (rewards / unit).astype(np.float32), "goes_on": ~ended})
        steps.append(observation | outcome)
        if ended.any():
            objectives += info["final_info"]["objective"][ended].tolist()
        observation = tensors(following)
    advantage, later = 0.0, judge(network, observation)[1]
    for step in reversed(steps):
        surprise = step["reward"] + step["goes_on"] * later - step["value"]
        step["advantage"] = advantage = surprise + step["goes_on"] * GAE_LAMBDA * advantage
        later = step["value"]
    rollout = {key: torch.cat([step[key] for step in steps]) for key in steps[0]}
    return rollout, observation, objectives


def loss_of(network: nn.Module, batch: Observation) -> Tensor:
    odds, values = judge(network, batch)
    advantage = batch["advantage"]
    scaled = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
    ratio = (odds.log_prob(batch["action"]) - batch["log_odds"]).exp()
    gain = torch.min(ratio * scaled, ratio.clamp(1 - CLIP, 1 + CLIP) * scaled)
    error = nn.functional.huber_loss(values, batch["value"] + advantage)
    return -gain.mean() + 0.5 * error - ENTROPY * odds.entropy().mean()


def train(envs: gym.vector.VectorEnv, network: nn.Module, updates: int, unit: float) -> list[float]:
    """The objectives of all episodes, in the order of their ends. `unit` scales the rewards."""
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE)
    observation, objectives = tensors(envs.reset(seed=0)[0]), []
    for _ in range(updates):
        rollout, observation, ended = collect(envs, network, observation, unit)
        objectives += ended
        for _ in range(EPOCHS):
            for rows in torch.randperm(len(rollout["action"])).split(MINIBATCH):
                optimiser.zero_grad()
                loss_of(network, {key: part[rows] for key, part in rollout.items()}).backward()
                nn.utils.clip_grad_norm_(network.parameters(), 0.5)
                optimiser.step()
    return objectives


def main(updates: int = 100) -> tuple[float, float]:
    torch.manual_seed(0)
    envs = gym.make_vec(
        "DispatchGym/FlexibleJobShop-v0",
        num_envs=64,
        instance="cnc:1",
        observation="dict",
        autoreset_mode=gym.vector.AutoresetMode.SAME_STEP,
    )
    layout = envs.unwrapped.layout
    network = CandidateScorer(len(layout.overall_features), len(layout.candidate_features))
    objectives = train(envs, network, updates, unit=20_000)
    return float(np.mean(objectives[:64])), float(np.mean(objectives[-64:]))


if __name__ == "__main__":
    print("mean makespan at first {:.0f}, at last {:.0f}".format(*main()))
