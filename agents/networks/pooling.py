"""A network over candidates as a policy of Stable-Baselines3."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from dispatchgym.agents.networks.candidates import MASKED, CandidateNetwork
from dispatchgym.envs.core.records import Array


class CandidatePolicy(MaskableActorCriticPolicy):
    """For `MaskablePPO`: the `CandidateNetwork` with these arguments, or a module like it.

    The observation already says which candidates are on offer, so the two methods that SB3's own
    `learn` calls skip its distribution classes, which would take most of the time.
    """

    def __init__(self, *args: Any, network: dict[str, Any] | nn.Module, **kwargs: Any) -> None:
        self._given, self.fresh = [network], True  # a list, which torch takes for no submodule
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        (given,) = self._given
        self.network = given if isinstance(given, nn.Module) else CandidateNetwork(**given)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5, fused=True)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"network": self._given[0]}

    def _log_probabilities(self, obs: Any, action_masks: Any) -> tuple[Tensor, Tensor]:
        logits, values = self.network(obs)
        if action_masks is not None:
            allowed = torch.as_tensor(action_masks, device=logits.device).reshape(logits.shape)
            logits = logits.masked_fill(allowed == 0, MASKED)
        return logits.log_softmax(1), values

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: Array | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        log_probabilities, values = self._log_probabilities(obs, action_masks)
        noisy = log_probabilities
        if not deterministic:  # the Gumbel trick: the largest of these is a sample
            noisy = noisy - torch.rand_like(noisy).clamp_(min=1e-20).log_().neg_().log_()
        actions = noisy.argmax(1, keepdim=True)
        return actions.squeeze(1), values, log_probabilities.gather(1, actions).squeeze(1)

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        log_probabilities, values = self._log_probabilities(obs, action_masks)
        entropy = -(log_probabilities.exp() * log_probabilities).sum(1)
        return values, log_probabilities.gather(1, actions[:, None]).squeeze(1), entropy

    def get_distribution(self, obs: Any, action_masks: Array | None = None) -> Any:
        return self.action_dist.proba_distribution(self._log_probabilities(obs, action_masks)[0])

    def predict_values(self, obs: Any) -> Tensor:
        return self.network(obs)[1]

    def weights(self) -> dict[str, Array]:
        """Features that were always 0 in training get weight 0, not their random start."""
        weights = {}
        for name, weight in self.network.state_dict(keep_vars=True).items():
            weights[name] = weight.detach().cpu().numpy().copy()
            moved = self.optimizer.state.get(weight, {}).get("exp_avg_sq")
            if moved is not None and name in ("embed.weight", "context.weight") and self.fresh:
                weights[name] *= moved.any(0).cpu().numpy()
        return weights

    def set_weights(self, weights: dict[str, Array]) -> None:
        self.network.load_state_dict({name: torch.tensor(w) for name, w in weights.items()})
        self.fresh = False
