"""PPO with masks through TorchRL. It needs `pip install torchrl`."""

import torch
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.envs import GymEnv, RewardScaling, TransformedEnv
from torchrl.modules import MaskedCategorical, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import dispatchgym  # noqa: F401 - registers the envs


class Scorer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(nn.LazyLinear(64), nn.ReLU(), nn.Linear(64, 1))

    def forward(self, candidates: torch.Tensor, mask: torch.Tensor) -> tuple[torch.Tensor, ...]:
        return self.layers(candidates).squeeze(-1), mask.bool()


def main(updates: int = 30) -> list[float]:
    """The mean reward of a step in each update."""
    torch.manual_seed(0)
    keywords = {"instance": "cnc:1", "observation": "dict", "on_illegal": "raise"}
    env = GymEnv("DispatchGym/FlexibleJobShop-v0", categorical_action_encoding=True, **keywords)
    env = TransformedEnv(env, RewardScaling(0, 1 / 20_000))
    scorer = TensorDictModule(Scorer(), ["candidates", "action_mask"], ["logits", "mask"])
    actor = ProbabilisticActor(
        scorer, ["logits", "mask"], distribution_class=MaskedCategorical, return_log_prob=True
    )
    critic = ValueOperator(
        nn.Sequential(nn.LazyLinear(64), nn.ReLU(), nn.Linear(64, 1)), ["overall"]
    )
    critic(actor(env.reset()))  # sizes the lazy layers
    advantage = GAE(gamma=1.0, lmbda=0.9, value_network=critic)
    loss = ClipPPOLoss(actor, critic, normalize_advantage=True)
    optimiser, rewards = torch.optim.Adam(loss.parameters(), 3e-3), []
    for _ in range(updates):
        with torch.no_grad():
            steps = advantage(env.rollout(256, actor, break_when_any_done=False))
        for _ in range(4):
            parts = loss(steps)
            optimiser.zero_grad()
            (parts["loss_objective"] + parts["loss_critic"] + parts["loss_entropy"]).backward()
            optimiser.step()
        rewards.append(float(steps["next", "reward"].mean()))
    return rewards


if __name__ == "__main__":
    print(main())
