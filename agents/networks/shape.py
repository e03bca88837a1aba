"""What the torch network and the compiled one agree on: the layers and their sizes."""

from dataclasses import dataclass
from typing import Self

from dispatchgym.envs.core.records import Array

GAIN = 4.0  # on the logits: good policies are sharp, and get there in fewer updates
# A rule gap this large marks a last resort, such as delaying a rush job or missing a deadline.
LAST_RESORT = 0.9999
HEAD = 16  # units in each head of attention
BLOCK_LAYERS = ("query", "key", "value", "merge")
_UNBIASED = ("direct", "score")


@dataclass(frozen=True)
class Shape:
    overall: int  # features
    features: int  # of a candidate
    width: int
    depth: int  # hidden layers after the context joins
    attention: int = 0  # blocks, in which the candidates look at each other

    @classmethod
    def of(cls, weights: dict[str, Array], overall: int, features: int) -> Self:
        def count(prefix: str, suffix: str) -> int:
            return sum(name.startswith(prefix) and name.endswith(suffix) for name in weights)

        depth, blocks = count("hidden.", ".bias"), count("blocks.", "merge.bias")
        return cls(overall, features, weights["embed.bias"].size, depth, blocks)

    @property
    def layers(self) -> dict[str, tuple[int, int]]:
        """The outputs and inputs of each layer, in the order of `compiled.Layer`."""
        width, square = self.width, (self.width, self.width)
        pooled = 2 * width + self.overall
        layers = {"direct": (3, self.features), "embed": (width, self.features)}
        layers |= {"context": (width, pooled), "mix": square, "score": (1, width)}
        layers |= {"critic": (width, pooled), "value": (1, width)}
        layers |= {f"hidden.{index}": square for index in range(self.depth)}
        return layers | {
            f"blocks.{index}.{part}": square
            for index in range(self.attention)
            for part in BLOCK_LAYERS
        }

    @property
    def weights(self) -> dict[str, tuple[int, ...]]:
        """The shape of each array in a policy file."""
        layers = self.layers.items()
        biases = {f"{name}.bias": size[:1] for name, size in layers if name not in _UNBIASED}
        return {**{f"{name}.weight": size for name, size in layers}, **biases}
