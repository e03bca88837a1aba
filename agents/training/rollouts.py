"""Whole episodes for training, played in groups on freshly drawn instances."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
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
        digest: Callable[[Problem, Iterator[Tape], np.random.Generator], Outcome | None],
    ) -> Generator[Outcome, None, None]:
        """Without end: what `digest` makes of each instance's sampled plays that had a choice.

        Each play is made when `digest` asks for it, so one can be cut down before the next.
        """

        def group(number: int) -> Outcome | None:
            key = (TRAINING_STREAM, *round_key, number)
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
            problem = self.source.draw(rng)
            tapes = Player(policy, problem).tapes([1.0] * plays, int(rng.integers(2**62)), True)
            return digest(problem, (tape for tape in tapes if len(tape.choices)), rng)

        empty = 0
        with closing(self._in_order(group)) as outcomes:
            for outcome in outcomes:
                empty = empty + 1 if outcome is None else 0
                if outcome is not None:
                    yield outcome
                elif empty > PATIENCE:
                    raise InputError("there is nothing to learn: no decision has two candidates")

    def _in_order(self, work: Callable[[int], Outcome]) -> Generator[Outcome, None, None]:
        """For 0, 1, 2 and so on. Threads work ahead, so a large instance holds up no other."""
        if self._pool is None:
            yield from map(work, count())
            return
        begun: deque[Future[Outcome]] = deque()
        try:
            for number in count():
                begun.append(self._pool.submit(work, number))
                if len(begun) >= 2 * self.threads:
                    yield begun.popleft().result()
        finally:
            wait([future for future in begun if not future.cancel()])
