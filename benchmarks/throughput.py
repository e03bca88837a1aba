"""Decisions per second under random masked play on one core, observations included.

Usage: python benchmarks/throughput.py [PBS | ParallelLines | FlexibleJobShop]...
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

import dispatchgym  # noqa: F401 - registers the envs

BATCH = 256
CASES: list[tuple[str, dict[str, Any]]] = [
    ("PBS", {"instance": "day-1"}),
    ("PBS", {"instance": "day-1", "rules": "free"}),
    ("PBS", {}),
    ("ParallelLines", {"instance": "assembly/orders-100"}),
    ("ParallelLines", {"instance": "assembly/orders-100", "objective": "just-in-time"}),
    ("ParallelLines", {"instance": "may"}),
    ("ParallelLines", {"instance": "plastics-sample"}),
    ("FlexibleJobShop", {"instance": "brandimarte/mk10"}),
    ("FlexibleJobShop", {}),
    ("FlexibleJobShop", {"instance": "taillard/ta01"}),
]


Work = Callable[[], int]  # returns how much it did


def best_rates(*works: Work, seconds: float = 0.5, rounds: int = 6) -> list[float]:
    """Each work's best rate. They take turns, so that a noisy spell hits all alike."""
    rates = [0.0] * len(works)
    for _ in range(rounds):
        for place, work in enumerate(works):
            done, began = 0, time.perf_counter()
            while time.perf_counter() - began < seconds:
                done += work()
            rates[place] = max(rates[place], done / (time.perf_counter() - began))
    return rates


def single_play(env_id: str, **keywords: Any) -> Work:
    env, rng = gymnasium.make(env_id, **keywords), np.random.default_rng(0)

    def episode() -> int:
        (_, info), done, steps = env.reset(), False, 0
        while not done:
            legal = info["action_mask"].nonzero()[0]
            _, _, done, _, info = env.step(legal[int(rng.random() * len(legal))])
            steps += 1
        return steps

    return episode


def batched_play(env_id: str, **keywords: Any) -> Work:
    envs, rng = gymnasium.make_vec(env_id, num_envs=BATCH, **keywords), np.random.default_rng(0)
    envs.reset(seed=0)

    def spell() -> int:
        decisions = 0
        for _ in range(300):
            legal = envs.action_masks().sum(1)  # the legal actions come first
            ended = envs.step((rng.random(BATCH) * legal).astype(np.int64))[2]
            decisions += BATCH - np.count_nonzero(ended)  # its next step only resets
        return decisions

    return spell


def main() -> None:
    print(f"{'decisions per second':<70} {'one env':>9} {'batch':>9}")
    for name, keywords in CASES:
        if len(sys.argv) > 1 and name not in sys.argv:
            continue
        env_id = f"DispatchGym/{name}-v0"
        label = f"{name} {keywords or 'with a new instance each episode'}"
        single, batched = best_rates(
            single_play(env_id, **keywords), batched_play(env_id, **keywords)
        )
        print(f"{label:<70} {single:>9,.0f} {batched:>9,.0f}")


if __name__ == "__main__":
    main()
