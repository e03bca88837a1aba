"""One step of the optimiser, as PPO and imitation take it."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor

from dispatchgym.agents.networks.backward import Slopes, backward_batch, forward_batch, new_slopes
from dispatchgym.agents.networks.candidates import MASKED, CandidateNetwork
from dispatchgym.agents.networks.compiled import Network, pack_network, weight_views
from dispatchgym.agents.networks.matrices import aligned_zeros
from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.networks.shape import Shape
from dispatchgym.agents.training.rollouts import Rollouts
from dispatchgym.envs.core.records import Array

SHARD = 512  # states in one compiled pass

# The loss of some rows, from their log-probabilities and values.
Loss = Callable[[Array, Tensor, Tensor], Tensor]


class Descent:
    """The built-in network on a CPU gets its gradient from compiled code, any other from torch."""

    def __init__(self, policy: CandidatePolicy, workers: Rollouts) -> None:
        self.policy, self.workers = policy, workers
        named = policy.network.named_parameters()
        self._weights = {name: weight for name, weight in named if weight.requires_grad}
        self._rooms: list[tuple[Network, Slopes]] = []
        network = policy.network
        self._shape = None
        if isinstance(network, CandidateNetwork) and policy.device.type == "cpu":
            arrays = {name: weight.detach().numpy() for name, weight in self._weights.items()}
            self._shape = Shape.of(arrays, network.overall, network.features)
            self._packed = pack_network(self._shape, arrays)
            self._views = weight_views(self._shape, self._packed, self._packed.matrix)

    def step(
        self, observations: Array, counts: Array, rows: Array, loss: Loss, largest_norm: float
    ) -> None:
        """Lower the loss on these rows. A step whose gradient is not finite is left out."""
        self.differentiate(observations, counts, rows, loss)
        norm = torch.nn.utils.clip_grad_norm_(self._weights.values(), largest_norm, foreach=True)
        if norm.isfinite():
            self.policy.optimizer.step()

    def differentiate(self, observations: Array, counts: Array, rows: Array, loss: Loss) -> None:
        """Set each weight's `grad`."""
        if self._shape is None:
            self.policy.optimizer.zero_grad()
            network, device = self.policy.network.train(), self.policy.device
            logits, values = network(torch.as_tensor(observations[rows], device=device))
            loss(rows, logits.log_softmax(1), values[:, 0]).backward()
            return
        for name, weight in self._weights.items():
            self._views[name][...] = weight.detach().numpy()
        shards = np.array_split(rows, -(-len(rows) // SHARD))
        work = partial(self._slopes, observations, counts, loss)
        total = np.sum(self.workers.map(work, shards), axis=0)
        for name, slope in weight_views(self._shape, self._packed, total).items():
            self._weights[name].grad = torch.from_numpy(slope.copy())

    def _slopes(self, observations: Array, counts: Array, loss: Loss, rows: Array) -> Array:
        needed = int(counts[rows].sum())
        try:
            network, slopes = self._rooms.pop()
        except IndexError:
            network = None
        if network is None or len(network.scores) < needed:
            network = self._packed.with_room(2 * needed, SHARD)
            slopes = new_slopes(network)
        outputs = np.full((len(rows), 1 + counts[rows].max()), MASKED, np.float32)
        forward_batch(network, observations, counts, rows, outputs)
        leaf = torch.from_numpy(outputs).requires_grad_()
        total = loss(rows, leaf[:, 1:].log_softmax(1), leaf[:, 0])
        fresh = slopes._replace(matrix=aligned_zeros(*slopes.matrix.shape))
        backward_batch(network, fresh, torch.autograd.grad(total, leaf)[0].contiguous().numpy())
        self._rooms.append((network, slopes))
        return fresh.matrix
