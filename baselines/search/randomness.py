"""Random numbers for compiled searches. The state is one integer, so a move can be drawn again."""

import numpy as np

from dispatchgym.envs.core.compiling import inlined
from dispatchgym.envs.core.kernel import mixed
from dispatchgym.envs.core.records import Array


def new_stream(rng: np.random.Generator) -> Array:
    return rng.integers(2**62, size=1)


@inlined
def uniform(stream: Array) -> float:
    """From 0 up to, but not including, 1."""
    stream[0] += 1
    return (mixed(stream[0], 0) & (2**52 - 1)) * 2.0**-52


@inlined
def below(stream: Array, count: int) -> int:
    return int(uniform(stream) * count)
