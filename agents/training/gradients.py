"""One step of the optimiser, as PPO and imitation take it."""

from functools import partial
from typing import Any

import numpy as np
import torch

from dispatchgym.agents.networks import compiled as net
from dispatchgym.agents.networks.backward import Slopes, backward, new_slopes, transpose
from dispatchgym.agents.networks.candidates import CandidateNetwork
from dispatchgym.agents.networks.compiled import Network, pack_network, weight_views
from dispatchgym.agents.networks.matrices import aligned_zeros
from dispatchgym.agents.networks.pooling import CandidatePolicy
from dispatchgym.agents.networks.shape import Shape
from dispatchgym.agents.training.losses import FIGURES, to_slopes, to_slopes_of_rows
from dispatchgym.agents.training.rollouts import Rollouts
from dispatchgym.agents.training.states import States
from dispatchgym.envs.core.compiling import compiled, signed
from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.records import Array

SHARD = 512  # states that a thread takes at a time
TILE = 24  # states that go forward and back together, so that their sheets stay in the cache


@compiled
def _add_slopes(
    loss: Any, states: States, rows: Array, network: Network, slopes: Slopes, figures: Array
) -> None:
    transpose(network, slopes)
    for first in range(0, len(rows), TILE):
        tile = rows[first : first + TILE]
        for state, row in enumerate(tile):
            net.present(network, state, states.numbers[states.firsts[row] :], states.counts[row])
        net.forward(network, signed(len(tile)))
        net.criticise(network, signed(len(tile)))
        for state, row in enumerate(tile):
            outputs = slopes.outputs[state, : 1 + states.counts[row]]
            outputs[0] = net.value(network, state)
            for place, own in enumerate(net.rows_of(network, state)):
                outputs[1 + place] = network.scores[own]
            to_slopes(loss, row, outputs, figures)
        backward(network, slopes, signed(len(tile)))


class Descent:
    """The built-in network on a CPU gets its gradient from compiled code, any other from torch."""

    def __init__(self, policy: CandidatePolicy, workers: Rollouts, layout: Layout) -> None:
        self.policy, self.workers, self.layout = policy, workers, layout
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

    def step(self, states: States, rows: Array, loss: Any, largest_norm: float) -> Array:
        """Lower the loss on these rows. A step whose gradient is not finite is left out."""
        figures = self.differentiate(states, rows, loss)
        norm = torch.nn.utils.clip_grad_norm_(self._weights.values(), largest_norm, foreach=True)
        if norm.isfinite():
            self.policy.optimizer.step()
        return figures

    def differentiate(self, states: States, rows: Array, loss: Any) -> Array:
        """Set each weight's `grad`. Returns `FIGURES` whose sums are those of the rows."""
        if self._shape is None:
            return self._by_torch(states, rows, loss)
        for name, weight in self._weights.items():
            self._views[name][...] = weight.detach().numpy()
        shards = np.array_split(rows, -(-len(rows) // SHARD))
        work = partial(self._of_shard, states, loss)
        (total, *others), figures = zip(*self.workers.map(work, shards), strict=True)
        for other in others:
            total += other
        for name, slope in weight_views(self._shape, self._packed, total).items():
            self._weights[name].grad = torch.from_numpy(slope.copy())
        return np.concatenate(figures)

    def _of_shard(self, states: States, loss: Any, rows: Array) -> tuple[Array, Array]:
        try:
            network, slopes = self._rooms.pop()
        except IndexError:
            network = self._packed.with_room(TILE * self.layout.candidates, TILE)
            slopes = new_slopes(network, self.layout.candidates)
        total, figures = aligned_zeros(*slopes.matrix.shape), np.zeros(1, FIGURES)
        _add_slopes(loss, states, rows, network, slopes._replace(matrix=total), figures)
        self._rooms.append((network, slopes))
        return total, figures

    def _by_torch(self, states: States, rows: Array, loss: Any) -> Array:
        self.policy.optimizer.zero_grad()
        network, device = self.policy.network.train(), self.policy.device
        observations = torch.as_tensor(states.padded(rows, self.layout.size), device=device)
        logits, values = network(observations)
        outputs, figures = torch.cat([values, logits], 1), np.zeros(1, FIGURES)
        slopes = np.array(outputs.detach().cpu().numpy(), np.float32, order="C")
        to_slopes_of_rows(loss, rows, states.counts, slopes, figures)
        outputs.backward(torch.as_tensor(slopes, device=device))
        return figures
