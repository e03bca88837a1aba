"""A user's torch module in the place of the built-in network."""

from collections.abc import Callable
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor, nn

from dispatchgym.agents.networks.candidates import split
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require

# A module, or what makes one from the observation's layout.
NetworkSource = nn.Module | Callable[[Layout], nn.Module]


class OwnNetwork(nn.Module):
    """Calls `module(overall, candidates)` with shapes (batch, G) and (batch, K, F).

    It gives logits (batch, K), or those and values (batch,). Masking is done here. A module that
    is passed in is copied, so that several seeds start alike and the original stays as it is.
    """

    def __init__(self, source: NetworkSource, layout: Layout) -> None:
        super().__init__()
        require(callable(source), "`network` is a torch module, or a function that makes one")
        module = deepcopy(source) if isinstance(source, nn.Module) else source(layout)
        require(isinstance(module, nn.Module), "`network` did not make a torch module")
        self.module, self.name = module, f"own:{type(module).__name__}"
        self.overall, self.features = len(layout.overall_features), len(layout.candidate_features)
        self.outputs(np.zeros((2, layout.size), np.float32))  # also sizes lazy layers

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        overall, candidates, absent = split(observations, self.overall, self.features)
        given = self.module(overall, candidates)
        logits, values = given if isinstance(given, tuple) else (given, overall[:, 0] * 0)
        wanted = candidates.shape[:2]
        if logits.shape not in (wanted, (*wanted, 1)) or values.numel() != len(overall):
            raise InputError(
                f"the network must give logits of shape {tuple(wanted)}, and may add a value for "
                f"each row; it gave {tuple(logits.shape)}"
            )
        return logits.reshape(wanted) + absent[..., 0], values.reshape(-1, 1)

    def outputs(self, observations: Array) -> tuple[Array, Array]:
        """Logits and values, as in play."""
        weight = next(self.parameters(), None)
        device = None if weight is None else weight.device
        self.eval()
        with torch.no_grad():
            logits, values = self(torch.as_tensor(observations, device=device))
        return logits.cpu().numpy(), values[:, 0].cpu().numpy()

    def set_weights(self, weights: dict[str, Array]) -> None:
        shapes = {name: tuple(tensor.shape) for name, tensor in self.state_dict().items()}
        fits = shapes == {name: array.shape for name, array in weights.items()}
        require(fits, "the stored weights do not fit this network")
        self.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
