"""A torch module of your own in the package's trainer, with its validation and resuming."""

import torch
from torch import Tensor, nn

import dispatchgym
from dispatchgym.envs.core.observers import Layout


class Gated(nn.Module):
    """The overall features gate each candidate's. The trainer does the masking."""

    def __init__(self, layout: Layout, width: int = 32) -> None:
        super().__init__()
        self.gate = nn.Linear(len(layout.overall_features), width)
        self.embed = nn.Linear(len(layout.candidate_features), width)
        self.score = nn.Linear(width, 1)
        self.rule_gap = layout.candidate_features.index("rule_gap")

    def forward(self, overall: Tensor, candidates: Tensor) -> Tensor:
        hidden = self.embed(candidates).relu() * self.gate(overall).sigmoid()[:, None]
        # The second term lets training start from the plant's rule.
        return self.score(hidden).squeeze(-1) - 8 * candidates[..., self.rule_gap]


def main(output: str = "runs/gated", **training: object) -> dict[str, float]:
    torch.manual_seed(0)
    section = {"instances": {"generator": "cnc"}, "steps": 300_000} | training
    dispatchgym.train({"plant": "jobshop", "train": section}, output=output, network=Gated)
    # The policy file holds weights and no code, so playing it takes the module again.
    methods = {"gated": dispatchgym.load_agent(output, Gated), "greedy": "greedy"}
    return {
        name: dispatchgym.solve("jobshop", "cnc:1", method).objective
        for name, method in methods.items()
    }


if __name__ == "__main__":
    print(main())
