"""One step of the optimiser, as PPO and imitation take it."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from dispatchgym.agents.networks.candidates import CandidateNetwork
from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.training.rollouts import Rollouts
from dispatchgym.envs.core.records import Array

SHARD = 384  # states in one pass on the CPU, so that it stays in the cache

# The loss of some rows, from their log-probabilities and values.
Loss = Callable[[Array, Tensor, Tensor], Tensor]


def descend(
    policy: CandidatePolicy,
    workers: Rollouts,
    observations: Array,
    counts: Array,
    rows: Array,
    loss: Loss,
    largest_norm: float,
) -> None:
    """Lower the loss on these rows. A step whose gradient is not finite is left out.

    States with about as many candidates go together, which spares the work on empty places.
    """
    network = policy.network
    weights = [weight for weight in network.parameters() if weight.requires_grad]
    splits = isinstance(network, CandidateNetwork) and policy.device.type == "cpu"

    def gradient(shard: Array) -> tuple[Tensor, ...]:
        used = network.overall + counts[shard[-1]] * network.features if splits else None
        logits, values = network(torch.as_tensor(observations[shard, :used], device=policy.device))
        total = loss(shard, logits.log_softmax(1), values[:, 0])
        return torch.autograd.grad(total, weights, allow_unused=True, materialize_grads=True)

    rows = rows[np.argsort(counts[rows], kind="stable")]
    network.train()
    first, *others = workers.map(
        gradient, np.array_split(rows, -(-len(rows) // SHARD) if splits else 1)
    )
    for index, weight in enumerate(weights):
        weight.grad = sum((other[index] for other in others), first[index]).contiguous()
    if torch.nn.utils.clip_grad_norm_(weights, largest_norm, foreach=True).isfinite():
        policy.optimizer.step()
