"""The settings of training. This module loads no torch, so configs validate quickly."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dispatchgym.agents.networks.shape import HEAD
from dispatchgym.envs.core.validation import Count, Options, Share, require

Positive = Annotated[float, Field(gt=0)]
LONGEST_HORIZON = 10_000  # steps; it stands for a lambda of 1 while lambda moves


class NetworkOptions(Options):
    width: int = Field(default=48, ge=1, le=4096, description="Units in each layer.")
    depth: int = Field(default=1, ge=0, le=16, description="Hidden layers after the context joins.")
    attention: int = Field(
        default=0, ge=0, le=16, description="Blocks in which the candidates attend to each other."
    )
    prior: float = Field(
        default=8.0, description="How firmly the untrained policy follows the rule."
    )

    @model_validator(mode="after")
    def _whole_heads(self) -> Self:
        fits = not self.attention or self.width % HEAD == 0
        require(fits, f"attention needs a width that is a multiple of {HEAD}")
        return self


class ImitationOptions(Options):
    states: int = Field(
        default=0, ge=0, description="At how many states every candidate is tried out."
    )
    share: float = Field(
        default=0.5, gt=0, lt=1, description="The largest share of the minutes that it may take."
    )
    horizon: Count = Field(
        default=1000, description="Operations, orders or bodies that a try plays on."
    )
    reuse: Count = Field(default=8, description="How often a state is trained on.")
    learning_rate: Positive = Field(
        default=3e-3, description="The learning rate at the start; it falls to 0."
    )
    entropy: float = Field(default=0.03, ge=0, description="The weight of the entropy bonus.")


class PpoOptions(Options):
    envs: int = Field(
        default=256, ge=1, le=65_536, description="An update takes envs times rollout steps."
    )
    rollout: int = Field(
        default=64, ge=2, le=65_536, description="The other factor of an update's steps; see envs."
    )
    minibatch: int = Field(default=1024, ge=2, description="Steps in each gradient.")
    epochs: Count = Field(default=2, description="Passes over each update's steps.")
    learning_rate: Positive = Field(
        default=3e-3, description="Its peak: it rises over 8 updates, then falls to 0."
    )
    gamma: Share = Field(default=1.0, description="The discount for each step.")
    gae_lambda: Share = Field(
        default=0.9,
        description="1 judges a step by all that follows; less trusts forecast and critic.",
    )
    final_gae_lambda: Share | None = Field(
        default=None,
        description="If set, gae_lambda moves to this: quick learning first, then exact credit.",
    )
    clip_range: Positive = Field(default=0.2, description="PPO's limit on a probability's change.")
    entropy: float = Field(default=0.003, ge=0, description="The weight of the entropy bonus.")
    final_entropy: float | None = Field(
        default=None, ge=0, description="If set, entropy moves to this, so the policy settles."
    )
    value_weight: Positive = Field(default=0.5, description="The weight of the critic's loss.")

    def entropy_at(self, progress: float) -> float:
        if self.final_entropy is None:
            return self.entropy
        return self.entropy + (self.final_entropy - self.entropy) * progress

    def gae_lambda_at(self, progress: float) -> float:
        """The horizon of credit, 1 / (1 - lambda), changes by the same factor in equal times."""
        if self.final_gae_lambda is None:
            return self.gae_lambda
        ends = self.gae_lambda, self.final_gae_lambda
        first, last = (max(1 - end, 1 / LONGEST_HORIZON) for end in ends)
        return 1 - first ** (1 - progress) * last**progress


class TrainingOptions(Options):
    steps: Count = Field(default=2_000_000, description="PPO's limit in choices trained on.")
    minutes: Positive | None = Field(
        default=None, description="A limit in time. Training ends at the first limit that it meets."
    )
    version: str | None = Field(
        default=None, description="The env version; by default the start's, or else the newest."
    )
    candidates: int | None = Field(
        default=None, ge=1, le=10_000, description="The shortlist's length; by default the env's."
    )
    repeats: Count = Field(
        default=8, description="Plays of each instance, which are each other's baseline."
    )
    validation_instances: Count = Field(
        default=128, description="Instances on which the policy is chosen."
    )
    validations: Count = Field(default=20, description="How often those are played.")
    device: str = Field(default="cpu", description="With cuda or mps, moves the updates to a GPU.")
    threads: int | None = Field(
        default=None, ge=1, le=1024, description="For playing and for gradients; by default two."
    )
    network: NetworkOptions = Field(
        default=NetworkOptions(), description="The built-in network's shape."
    )
    imitation: ImitationOptions = Field(
        default=ImitationOptions(), description="A warm start before PPO."
    )
    ppo: PpoOptions = Field(default=PpoOptions(), description="PPO's own settings.")
