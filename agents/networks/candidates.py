"""The built-in network in torch. It scores all candidates alike, so it serves any plant."""

import torch
from torch import Tensor, nn

from dispatchgym.agents.networks.shape import GAIN, HEAD, LAST_RESORT

MASKED = -1e8


def split(observations: Tensor, overall: int, features: int) -> tuple[Tensor, Tensor, Tensor]:
    """The overall features, the candidates', and (batch, candidates, 1) to add to their logits."""
    candidates = observations[:, overall:].reshape(len(observations), -1, features)
    absent = ((candidates[..., :1] == 0) | (candidates[..., 1:2] >= LAST_RESORT)) * MASKED
    return observations[:, :overall], candidates, absent


class AttentionBlock(nn.Module):
    """Each candidate adds to its embedding what it finds in the others'."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.query, self.key = nn.Linear(width, width), nn.Linear(width, width)
        self.value, self.merge = nn.Linear(width, width), nn.Linear(width, width)

    def forward(self, embedded: Tensor, absent: Tensor) -> Tensor:
        query, key, value = (
            layer(embedded).unflatten(2, (-1, HEAD)).transpose(1, 2)
            for layer in (self.query, self.key, self.value)
        )
        mask = absent.transpose(1, 2)[:, None]
        found = nn.functional.scaled_dot_product_attention(query, key, value, mask)
        return embedded + self.merge(found.transpose(1, 2).flatten(2))


class CandidateNetwork(nn.Module):
    """Embeds each candidate, pools the embeddings into a context, and scores each in it.

    `compiled.forward` computes the same for play.
    """

    def __init__(
        self, overall: int, features: int, width: int, depth: int, prior: float, attention: int = 0
    ) -> None:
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
        blocks = [AttentionBlock(width) for _ in range(attention)]
        self.blocks = nn.ModuleList(blocks)
        for layer in self.modules():
            if isinstance(layer, nn.Linear):
                nn.init.orthogonal_(layer.weight, 2**0.5)
        with torch.no_grad():
            for block in blocks:
                block.merge.weight *= 0.1
            self.score.weight *= 0.01
            self.value.weight.zero_()
            self.value.bias.zero_()
            # Training starts from the plant's rule: the second feature is the gap to its choice.
            self.direct.weight.zero_()
            self.direct.weight[:2, 1] = -prior / GAIN

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Logits (batch, candidates), very low for those not on offer, and values (batch, 1)."""
        overall, candidates, absent = split(observations, self.overall, self.features)
        direct = torch.add(absent, self.direct(candidates), alpha=GAIN)
        embedded = self.embed(candidates).relu_()
        for block in self.blocks:
            embedded = block(embedded, absent)
        attention = direct[..., 1:].transpose(1, 2).softmax(2)
        pooled = torch.cat([(attention @ embedded).flatten(1), overall], dim=1)
        hidden = (self.mix(self.context(pooled).relu_())[:, None] + embedded).relu_()
        for layer in self.hidden:
            hidden = layer(hidden).relu_()
        logits = torch.add(direct[..., 0], self.score(hidden).squeeze(2), alpha=GAIN)
        # The critic only reads: its errors would otherwise undo what imitation has taught.
        return logits, self.value(self.critic(pooled.detach()).relu_())
