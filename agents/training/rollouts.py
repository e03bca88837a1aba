"""Whole episodes for training, played in groups on freshly drawn instances."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import TypeVar

import numpy as np
import torch

from dispatchgym.agents.playing.decoding import Player
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.tape import Tape
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.sources import Source

TRAINING_STREAM = 3  # beside those of `sources`
PATIENCE = 200  # instances in a row that may offer no choice

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Rollouts:
    """Each instance has a random stream of its own, by seed, round and number.

    So runs with different seeds share no instance, a resumed run draws new ones, and the number
    of threads changes nothing.
    """

    def __init__(self, source: Source, seed: int, threads: int) -> None:
        self.source, self.seed, self.threads = source, seed, threads
        self._pool = None
        if threads > 1:
            self._pool = ThreadPoolExecutor(
                threads, initializer=torch.set_num_threads, initargs=(1,)
            )

    def map(self, work: Callable[[Item], Outcome], items: list[Item]) -> list[Outcome]:
        """On Python's threads, which sleep while they wait where torch's would spin."""
        return list((self._pool.map if self._pool else map)(work, items))

    def groups(
        self,
        policy: Policy,
        plays: int,
        round_key: tuple[int, int],
        digest: Callable[[Problem, list[Tape], np.random.Generator], Outcome],
    ) -> Iterator[Outcome]:
        """Without end: what `digest` makes of each instance's sampled plays that had a choice."""

        def group(number: int) -> Outcome | None:
            key = (TRAINING_STREAM, *round_key, number)
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
            problem = self.source.draw(rng)
            tapes = Player(policy, problem).tapes([1.0] * plays, int(rng.integers(2**62)), True)
            tapes = [tape for tape in tapes if len(tape.choices)]
            return digest(problem, tapes, rng) if tapes else None

        empty = 0
        for first in count(0, self.threads):
            for outcome in self.map(group, list(range(first, first + self.threads))):
                empty = empty + 1 if outcome is None else 0
                if outcome is not None:
                    yield outcome
                elif empty > PATIENCE:
                    raise InputError("there is nothing to learn: no decision has two candidates")
