"""A trained policy as plain arrays: its file, and its forward pass without torch."""

import hashlib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field
from threadpoolctl import ThreadpoolController

from dispatchgym.agents.playing.tensor_files import read_tensors, write_tensors
from dispatchgym.envs.core.errors import located
from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import Options, require

POLICY_FORMAT = 1
GAIN = 4.0  # on the logits: good policies are sharp, and get there in fewer updates
# A rule gap this large marks a last resort, such as delaying a rush job or missing a deadline.
LAST_RESORT = 0.9999
_KIND = "DispatchGym policy"


class PolicyMetadata(Options):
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


@dataclass(frozen=True)
class Policy:
    """The weights of a `CandidateNetwork`, and what it was trained for."""

    weights: dict[str, Array]
    metadata: PolicyMetadata

    def save(self, path: Path) -> None:
        write_tensors(path, _KIND, self.weights, self.metadata.model_dump(mode="json"))

    @classmethod
    def load(cls, path: Path) -> Self:
        weights, metadata = read_tensors(path, _KIND, POLICY_FORMAT)
        with located(path):
            policy = cls(weights, PolicyMetadata.parse(metadata, "key"))
            policy._require_shapes()
        return policy

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.metadata.model_dump_json().encode())
        for name in sorted(self.weights):
            digest.update(self.weights[name].tobytes())
        return digest.hexdigest()

    @property
    def layout(self) -> Layout:
        own = self.metadata
        return Layout(own.overall_features, own.candidate_features, own.candidates)

    @property
    def width(self) -> int:
        return self.weights["embed.bias"].size

    @property
    def depth(self) -> int:
        return sum(name.startswith("hidden.") for name in self.weights) // 2

    def _require_shapes(self) -> None:
        require("embed.bias" in self.weights, "the weights are incomplete")
        width, features = self.width, len(self.metadata.candidate_features)
        pooled = 2 * width + len(self.metadata.overall_features)
        layers = {"embed": features, "context": pooled, "mix": width, "critic": pooled}
        layers |= {f"hidden.{layer}": width for layer in range(self.depth)}
        shapes: dict[str, tuple[int, ...]] = {"value.bias": (1,), "direct.weight": (3, features)}
        shapes |= dict.fromkeys(("score.weight", "value.weight"), (1, width))
        for name, inputs in layers.items():
            shapes |= {f"{name}.weight": (width, inputs), f"{name}.bias": (width,)}
        require(
            shapes == {name: array.shape for name, array in self.weights.items()},
            "the weights do not fit the features that the file names",
        )
        require(all(np.isfinite(w).all() for w in self.weights.values()), "a weight is not finite")

    def fitted(self, problem: Problem) -> Self:
        """This policy on the plant's present features. Those it never saw get zero weights."""
        plant, own = problem.plant, self.metadata
        require(own.plant == plant.name, f"the policy is for {own.plant}, not for {plant.name}")
        for key, value in plant.variant(problem.instance, problem.settings).items():
            trained = own.settings.get(key)
            require(trained == value, f"the policy is for {key}={trained}, not {key}={value}")
        layout = plant.observer("v0").layout(problem.settings)
        candidate = _selection(own.candidate_features, layout.candidate_features)
        overall = _selection(own.overall_features, layout.overall_features)
        weights = dict(self.weights)
        for name in ("embed.weight", "direct.weight"):
            weights[name] = weights[name] @ candidate
        for name in ("context.weight", "critic.weight"):
            pooled, rest = np.split(weights[name], [2 * self.width], axis=1)
            weights[name] = np.hstack([pooled, rest @ overall])
        names = {
            "overall_features": layout.overall_features,
            "candidate_features": layout.candidate_features,
        }
        return type(self)(weights, own.model_copy(update=names))

    def _layer(self, name: str, inputs: Array) -> Array:
        outputs = inputs.reshape(-1, inputs.shape[-1]) @ self.weights[f"{name}.weight"].T
        if (bias := self.weights.get(f"{name}.bias")) is not None:
            outputs += bias
        return outputs.reshape(*inputs.shape[:-1], -1)

    def __call__(self, overall: Array, candidates: Array) -> tuple[Array, Array]:
        """Logits (batch, candidates), minus infinity for those not on offer, and values."""
        if len(overall) == 1:
            return self._forward(overall, candidates)
        # On products this small, BLAS threads gain nothing, and stall when a core is busy.
        with _thread_pools().limit(limits=1, user_api="blas"):
            return self._forward(overall, candidates)

    def _forward(self, overall: Array, candidates: Array) -> tuple[Array, Array]:
        allowed = (candidates[..., :1] > 0) & (candidates[..., 1:2] < LAST_RESORT)
        direct = np.where(allowed, GAIN * self._layer("direct", candidates), -np.inf)
        embedded = np.maximum(self._layer("embed", candidates), 0)
        attention = np.exp(direct[..., 1:] - direct[..., 1:].max(1, keepdims=True))
        attention /= attention.sum(1, keepdims=True)
        summaries = attention.transpose(0, 2, 1) @ embedded
        pooled = np.concatenate([summaries.reshape(len(overall), -1), overall], axis=1)
        context = self._layer("mix", np.maximum(self._layer("context", pooled), 0))
        hidden = np.maximum(context[:, None] + embedded, 0)
        for layer in range(self.depth):
            hidden = np.maximum(self._layer(f"hidden.{layer}", hidden), 0)
        logits = direct[..., 0] + GAIN * self._layer("score", hidden)[..., 0]
        values = self._layer("value", np.maximum(self._layer("critic", pooled), 0))
        return logits, values[:, 0]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _selection(own: tuple[str, ...], present: tuple[str, ...]) -> Array:
    """The matrix that moves a weight for each of `own` to its place among `present`."""
    for name in own:
        require(name in present, f"the policy needs the feature {name!r}, which is not observed")
    return np.array([[a == b for b in present] for a in own], np.float32).reshape(-1, len(present))
