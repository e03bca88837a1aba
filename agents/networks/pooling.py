"""The policy: one small network scores every candidate, so it serves any plant and size."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from dispatchgym.agents.playing.policy import GAIN, LAST_RESORT
from dispatchgym.envs.core.records import Array

MASKED = -1e8


class CandidateNetwork(nn.Module):
    """Embeds each candidate, pools the embeddings into a context, and scores each in it.

    `agents/policy.py` computes the same without torch.
    """

    def __init__(self, overall: int, features: int, width: int, depth: int, prior: float) -> None:
        super().__init__()
        self.overall, self.features = overall, features
        self.embed = nn.Linear(features, width)
        self.context = nn.Linear(2 * width + overall, width)
        self.mix = nn.Linear(width, width)
        self.hidden = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.score = nn.Linear(width, 1, bias=False)
        # Straight from the features: a term of the logit, and the weights of two poolings.
        self.direct = nn.Linear(features, 3, bias=False)
        self.critic = nn.Linear(2 * width + overall, width)
        self.value = nn.Linear(width, 1)
        for layer in self.modules():
            if isinstance(layer, nn.Linear):
                nn.init.orthogonal_(layer.weight, 2**0.5)
        with torch.no_grad():
            self.score.weight *= 0.01
            self.value.weight.zero_()
            self.value.bias.zero_()
            # Training starts from the plant's rule: the second feature is the gap to its choice.
            self.direct.weight.zero_()
            self.direct.weight[:2, 1] = -prior / GAIN

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Logits (batch, candidates), very low for those not on offer, and values (batch, 1)."""
        overall = observations[:, : self.overall]
        candidates = observations[:, self.overall :].reshape(len(observations), -1, self.features)
        absent = ((candidates[..., :1] == 0) | (candidates[..., 1:2] >= LAST_RESORT)) * MASKED
        direct = torch.add(absent, self.direct(candidates), alpha=GAIN)
        embedded = self.embed(candidates).relu_()
        attention = direct[..., 1:].transpose(1, 2).softmax(2)
        pooled = torch.cat([(attention @ embedded).flatten(1), overall], dim=1)
        hidden = (self.mix(self.context(pooled).relu_())[:, None] + embedded).relu_()
        for layer in self.hidden:
            hidden = layer(hidden).relu_()
        logits = torch.add(direct[..., 0], self.score(hidden).squeeze(2), alpha=GAIN)
        # The critic only reads: its errors would otherwise undo what imitation has taught.
        return logits, self.value(self.critic(pooled.detach()).relu_())


class CandidatePolicy(MaskableActorCriticPolicy):
    """`CandidateNetwork` as a policy for `MaskablePPO`.

    The observation already says which candidates are on offer, so the two methods that training
    calls skip SB3's distribution classes, which would take most of the time.
    """

    def __init__(self, *args: Any, network: dict[str, Any], **kwargs: Any) -> None:
        self.network_arguments, self.fresh = network, True
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = CandidateNetwork(**self.network_arguments)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5, fused=True)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"network": self.network_arguments}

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
        for name, weight in self.network.named_parameters():
            weights[name] = weight.detach().cpu().numpy().copy()
            moved = self.optimizer.state.get(weight, {}).get("exp_avg_sq")
            if moved is not None and name in ("embed.weight", "context.weight") and self.fresh:
                weights[name] *= moved.any(0).cpu().numpy()
        return weights

    def set_weights(self, weights: dict[str, Array]) -> None:
        self.network.load_state_dict({name: torch.tensor(w) for name, w in weights.items()})
        self.fresh = False
