"""A trained policy as plain arrays, and its file."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field

from dispatchgym.agents.networks.compiled import Network, pack_network
from dispatchgym.agents.networks.shape import HEAD, Shape
from dispatchgym.agents.playing.tensor_files import read_tensors, write_tensors
from dispatchgym.envs.core.errors import located, unknown
from dispatchgym.envs.core.observers import Layout, Observer
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import Options, require

POLICY_FORMAT = 2
_KIND = "DispatchGym policy"
_NETWORKS = ("pooling", "attention")

# Logits (batch, candidates) and values (batch,) of flat observations.
Outputs = Callable[[Array], tuple[Array, Array]]


class PolicyMetadata(Options):
    """Format 1 names no observer and no network: it has the defaults."""

    model_config = ConfigDict(extra="ignore")

    format: int = POLICY_FORMAT
    plant: str
    settings: dict[str, Any]
    overall_features: tuple[str, ...]
    candidate_features: tuple[str, ...]
    candidates: Annotated[int, Field(ge=1, le=10_000)]
    value_scale: float  # reward units to one unit of its value
    seed: int
    steps: int
    training: dict[str, Any]
    observer: str = "v0"  # the env version
    network: str = "pooling"  # or attention, or own: and the name of a user's class
    variant: dict[str, str] = Field(default_factory=dict)  # the settings that it is bound to
    stages: dict[str, float] = Field(default_factory=dict)  # the validation objective after each


@dataclass(frozen=True)
class Policy:
    """A network's weights, and what it was trained for.

    A file never holds code, so a user's own network plays only once it is given as `own`.
    """

    weights: dict[str, Array]
    metadata: PolicyMetadata
    own: Outputs | None = field(default=None, compare=False, repr=False)

    def save(self, path: Path) -> None:
        write_tensors(path, _KIND, self.weights, self.metadata.model_dump(mode="json"))

    @classmethod
    def load(cls, path: Path) -> Self:
        weights, metadata = read_tensors(path, _KIND, POLICY_FORMAT)
        with located(path):
            return cls.checked(weights, metadata)

    @classmethod
    def checked(cls, weights: dict[str, Array], metadata: dict[str, Any]) -> Self:
        policy = cls(weights, PolicyMetadata.parse(metadata, "key"))
        if not policy.is_own:
            if policy.metadata.network not in _NETWORKS:
                raise unknown("network", policy.metadata.network, _NETWORKS)
            require("embed.bias" in weights, "the weights are incomplete")
            shape = policy.shape
            require(
                shape.weights == {name: array.shape for name, array in weights.items()}
                and len(policy.metadata.candidate_features) >= 2
                and shape.width > 0
                and not (shape.attention and shape.width % HEAD),
                "the weights do not fit the features that the file names",
            )
        require(all(np.isfinite(w).all() for w in weights.values()), "a weight is not finite")
        return policy

    def __getstate__(self) -> dict[str, Any]:
        return {"weights": self.weights, "metadata": self.metadata, "own": self.own}

    @cached_property
    def digest(self) -> str:
        later = {"observer", "network", "variant", "stages"} if self.metadata.format == 1 else None
        digest = hashlib.sha256(self.metadata.model_dump_json(exclude=later).encode())
        for name in sorted(self.weights):
            digest.update(self.weights[name].tobytes())
        return digest.hexdigest()

    @property
    def is_own(self) -> bool:
        return self.metadata.network.startswith("own:")

    @cached_property
    def layout(self) -> Layout:
        own = self.metadata
        return Layout(own.overall_features, own.candidate_features, own.candidates)

    @cached_property
    def shape(self) -> Shape:
        require(
            not self.is_own,
            f"the policy's network is your own {self.metadata.network.partition(':')[2]}, and a "
            "file holds no code: open it with dispatchgym.load_agent(path, network)",
        )
        own = self.metadata
        return Shape.of(self.weights, len(own.overall_features), len(own.candidate_features))

    @property
    def width(self) -> int:
        return self.shape.width

    @cached_property
    def network(self) -> Network:
        """For compiled code, which needs it `with_room`."""
        return pack_network(self.shape, self.weights)

    def observer(self, problem: Problem) -> Observer:
        return problem.plant.observer(self.metadata.observer)

    def fitted(self, problem: Problem, any_variant: bool = False) -> "Policy":
        """This policy on the plant's present features. Those it never saw get zero weights."""
        plant, own = problem.plant, self.metadata
        require(own.plant == plant.name, f"the policy is for {own.plant}, not for {plant.name}")
        variant = plant.variant(problem.instance, problem.settings)
        for key in () if any_variant else variant | own.variant:
            trained, wanted = (each.get(key, "the default") for each in (own.settings, variant))
            require(trained == wanted, f"the policy is for {key}={trained}, not {key}={wanted}")
        layout = self.observer(problem).layout(problem.settings)
        names = layout.overall_features, layout.candidate_features
        if names == (own.overall_features, own.candidate_features):
            return self
        require(not self.is_own, "the network was trained on other features than are observed")
        if names not in self._fitted:
            self._fitted[names] = self._on_features(*names)
        return self._fitted[names]

    @cached_property
    def _fitted(self) -> dict[object, "Policy"]:
        return {}

    def _on_features(self, overall: tuple[str, ...], candidate: tuple[str, ...]) -> Self:
        own, weights = self.metadata, dict(self.weights)
        to_candidate = _selection(own.candidate_features, candidate)
        to_overall = _selection(own.overall_features, overall)
        for name in ("embed.weight", "direct.weight"):
            weights[name] = weights[name] @ to_candidate
        for name in ("context.weight", "critic.weight"):
            pooled, rest = np.split(weights[name], [2 * self.width], axis=1)
            weights[name] = np.hstack([pooled, rest @ to_overall])
        names = {"overall_features": overall, "candidate_features": candidate}
        return replace(self, weights=weights, metadata=own.model_copy(update=names))


def _selection(own: tuple[str, ...], present: tuple[str, ...]) -> Array:
    """The matrix that moves a weight for each of `own` to its place among `present`."""
    for name in own:
        require(name in present, f"the policy needs the feature {name!r}, which is not observed")
    return np.array([[a == b for b in present] for a in own], np.float32).reshape(-1, len(present))
