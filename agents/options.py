"""The settings of training. This module loads no torch, so configs validate quickly."""

from typing import Annotated

from pydantic import Field

from dispatchgym.envs.core.validation import Count, Options, Share

Positive = Annotated[float, Field(gt=0)]


class NetworkOptions(Options):
    width: Annotated[int, Field(ge=1, le=4096)] = 48
    depth: Annotated[int, Field(ge=0, le=16)] = 1
    prior: float = 8.0  # how firmly the untrained policy follows the plant's rule


class ImitationOptions(Options):
    states: Annotated[int, Field(ge=0)] = 0
    share: Annotated[float, Field(gt=0, lt=1)] = 0.5  # of the minutes at most
    horizon: Count = 1000  # operations, orders or bodies that each trial plays on
    reuse: Count = 8  # how often a state is trained on
    learning_rate: Positive = 3e-3  # falls to 0 in a straight line
    entropy: Annotated[float, Field(ge=0)] = 0.03


class PpoOptions(Options):
    envs: Annotated[int, Field(ge=1, le=65_536)] = 256
    rollout: Annotated[int, Field(ge=2, le=65_536)] = 64
    minibatch: Annotated[int, Field(ge=2)] = 1024
    epochs: Count = 2
    learning_rate: Positive = 3e-3  # falls to 0 in a straight line
    gamma: Share = 1.0
    gae_lambda: Share = 0.9
    clip_range: Positive = 0.2
    entropy: Annotated[float, Field(ge=0)] = 0.003
    value_weight: Positive = 0.5


class TrainingOptions(Options):
    steps: Count = 2_000_000
    minutes: Positive | None = None  # training ends at whichever limit comes first
    candidates: Annotated[int, Field(ge=1, le=10_000)] | None = None
    repeats: Count = 4  # episodes on each drawn instance, because drawing one takes time
    validation_instances: Count = 128
    validations: Count = 20
    device: str = "cpu"
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    network: NetworkOptions = NetworkOptions()
    imitation: ImitationOptions = ImitationOptions()
    ppo: PpoOptions = PpoOptions()
