"""The settings of training. This module loads no torch, so configs validate quickly."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dispatchgym.agents.networks.shape import HEAD
from dispatchgym.envs.core.validation import Count, Options, Share, require

Positive = Annotated[float, Field(gt=0)]


class NetworkOptions(Options):
    width: int = Field(default=48, ge=1, le=4096, description="units in each layer")
    depth: int = Field(default=1, ge=0, le=16, description="hidden layers after the context joins")
    attention: int = Field(
        default=0, ge=0, le=16, description="blocks in which the candidates attend to each other"
    )
    prior: float = Field(
        default=8.0, description="how firmly the untrained policy follows the rule"
    )

    @model_validator(mode="after")
    def _whole_heads(self) -> Self:
        fits = not self.attention or self.width % HEAD == 0
        require(fits, f"attention needs a width that is a multiple of {HEAD}")
        return self


class ImitationOptions(Options):
    states: int = Field(
        default=0, ge=0, description="at how many states every candidate is tried out"
    )
    share: float = Field(default=0.5, gt=0, lt=1, description="of the minutes at most")
    horizon: Count = Field(
        default=1000, description="operations, orders or bodies that a try plays on"
    )
    reuse: Count = Field(default=8, description="how often a state is trained on")
    learning_rate: Positive = Field(default=3e-3, description="at the start; it falls to 0")
    entropy: float = Field(default=0.03, ge=0, description="the weight of the entropy bonus")


class PpoOptions(Options):
    envs: int = Field(
        default=256, ge=1, le=65_536, description="an update takes envs times rollout steps"
    )
    rollout: int = Field(default=64, ge=2, le=65_536, description="see envs")
    minibatch: int = Field(default=1024, ge=2, description="steps in each gradient")
    epochs: Count = Field(default=2, description="passes over each update's steps")
    learning_rate: Positive = Field(
        default=3e-3, description="it rises over 8 updates, then falls to 0"
    )
    gamma: Share = Field(default=1.0, description="the discount for each step")
    gae_lambda: Share = Field(
        default=0.9,
        description="1 judges a step by all that follows; less trusts forecast and critic",
    )
    clip_range: Positive = Field(default=0.2, description="PPO's limit on a probability's change")
    entropy: float = Field(default=0.003, ge=0, description="the weight of the entropy bonus")
    value_weight: Positive = Field(default=0.5, description="the weight of the critic's loss")


class TrainingOptions(Options):
    steps: Count = Field(default=2_000_000, description="PPO's limit in choices trained on")
    minutes: Positive | None = Field(
        default=None, description="training ends at the first limit it meets"
    )
    version: str | None = Field(
        default=None, description="the env version; by default the start's, or else the newest"
    )
    candidates: int | None = Field(
        default=None, ge=1, le=10_000, description="the shortlist's length; by default the env's"
    )
    repeats: Count = Field(
        default=8, description="plays of each instance, which are each other's baseline"
    )
    validation_instances: Count = Field(
        default=128, description="instances on which the policy is chosen"
    )
    validations: Count = Field(default=20, description="how often they are played")
    device: str = Field(default="cpu", description="cuda or mps moves the updates to a GPU")
    threads: int | None = Field(default=None, ge=1, le=1024, description="by default two")
    network: NetworkOptions = Field(
        default=NetworkOptions(), description="the built-in network's shape"
    )
    imitation: ImitationOptions = Field(
        default=ImitationOptions(), description="a warm start before PPO"
    )
    ppo: PpoOptions = Field(default=PpoOptions(), description="PPO's own settings")
