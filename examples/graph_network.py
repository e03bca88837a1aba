"""A graph network on the job shop's graph, with fixed actions, trained by the PPO next door."""

import gymnasium as gym
import numpy as np
import torch
from ppo_on_the_batch import Observation, judge, tensors, train
from torch import Tensor, nn

import dispatchgym
from dispatchgym.envs.jobshop import RandomShops

FORM = {"observation": "graph", "candidates": "fixed"}


def at(nodes: Tensor, index: Tensor) -> Tensor:
    """The rows (batch, count, width) of each graph's nodes that `index` (batch, count) names."""
    return nodes.gather(1, index[..., None].expand(-1, -1, nodes.shape[-1]))


class GraphNetwork(nn.Module):
    """Passes messages along the edges, and scores each action by its operation and machine."""

    def __init__(self, node_features: int, edge_features: int, width: int = 24) -> None:
        super().__init__()
        self.embed = nn.Linear(node_features, width)
        self.messages = nn.ModuleList(nn.Linear(width + edge_features, width) for _ in range(2))
        self.actor = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))
        self.critic = nn.Linear(width, 1)

    def forward(self, graph: Observation) -> tuple[Tensor, Tensor]:
        nodes = self.embed(graph["x"]).relu()
        sources, targets = graph["edge_index"].unbind(1)
        for layer in self.messages:
            sent = layer(torch.cat([at(nodes, sources), graph["edge_attr"]], -1)).tanh()
            # Unused edges end at the padding node, so they need no mask.
            into = targets[..., None].expand_as(sent)
            nodes = nodes + nodes.scatter_reduce(1, into, sent, "mean", include_self=False)
        pairs = torch.cat([at(nodes, index) for index in graph["action_index"].unbind(1)], -1)
        real = (graph["node_type"] < 2)[..., None]
        pooled = (nodes * real).sum(1) / real.sum(1)
        return self.actor(pairs).squeeze(-1), self.critic(pooled).squeeze(-1)


def main(updates: int = 150) -> dict[str, float]:
    torch.manual_seed(0)
    shops = RandomShops(jobs=5, machines=3, operations=3, longest_time=20)
    envs = gym.make_vec(
        "DispatchGym/FlexibleJobShop-v0", 16, instance=shops, autoreset_mode="SameStep", **FORM
    )
    space = envs.single_observation_space
    network = GraphNetwork(space["x"].shape[1], space["edge_attr"].shape[1])
    train(envs, network, updates, unit=20)

    def choose(graph: dict[str, np.ndarray], env: gym.Env) -> int:
        batch = tensors({key: part[None] for key, part in graph.items()})
        return int(judge(network, batch)[0].mode)

    # The network takes graphs of any size, so it also plays shops that it was not trained on.
    methods = {"graph": dispatchgym.Agent(choose, **FORM), "random": "random", "greedy": "greedy"}
    return {
        name: dispatchgym.solve("jobshop", "random:1", method).objective
        for name, method in methods.items()
    }


if __name__ == "__main__":
    print(main())
