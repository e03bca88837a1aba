"""Observations to train on, without the empty places of their shortlists."""

from typing import NamedTuple

import numpy as np

from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.observers import Layout
from dispatchgym.envs.core.records import Array


class States(NamedTuple):
    numbers: Array
    firsts: Array  # where each state's numbers begin, and where the last one's end
    counts: Array  # of candidates

    def padded(self, rows: Array, size: int) -> Array:
        """These states as an env would show them."""
        observations = np.zeros((len(rows), size), np.float32)
        _spread(self, rows, observations)
        return observations


def firsts_of(layout: Layout, counts: Array) -> Array:
    lengths = len(layout.overall_features) + counts * len(layout.candidate_features)
    return np.append(0, np.cumsum(lengths))


def packed(layout: Layout, observations: Array, counts: Array, rows: Array) -> Array:
    """The `numbers` of some rows of padded observations."""
    firsts = firsts_of(layout, counts[rows])
    numbers = np.empty(firsts[-1], np.float32)
    _pack(observations, rows, firsts, numbers)
    return numbers


@compiled
def _pack(observations: Array, rows: Array, firsts: Array, numbers: Array) -> None:
    for state, row in enumerate(rows):
        source, target = observations[row], numbers[firsts[state] : firsts[state + 1]]
        for index in range(len(target)):
            target[index] = source[index]


@compiled
def _spread(states: States, rows: Array, observations: Array) -> None:
    for state, row in enumerate(rows):
        source = states.numbers[states.firsts[row] : states.firsts[row + 1]]
        for index in range(len(source)):
            observations[state, index] = source[index]
