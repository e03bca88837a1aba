"""Look ahead on a disturbed day without knowing its events, with `fork`."""

import gymnasium as gym
import numpy as np

import dispatchgym
from dispatchgym.envs.jobshop import RandomShops


def cost_after(env: gym.Env, action: int, seed: int) -> float:
    """Of one possible future, in which the plant's rule takes over after this action."""
    future = env.fork(seed)
    _, _, done, _, info = future.step(action)
    while not done:
        _, _, done, _, info = future.step(0)
    return info["objective"]


def main(days: int = 10, futures: int = 16) -> dict[str, float]:
    def look_ahead(observation: np.ndarray, env: gym.Env) -> int:
        """All actions meet the same seeds, so that luck mostly cancels out."""
        actions = env.offered()["action"][:3]
        costs = [sum(cost_after(env, a, seed) for seed in range(futures)) for a in actions]
        return actions[np.argmin(costs)]

    shop = RandomShops(jobs=6, machines=4, operations=4)(np.random.default_rng(0))

    def mean_makespan(method: object) -> float:
        results = (
            dispatchgym.solve("jobshop", shop, method, settings={"disruptions": "on"}, seed=day)
            for day in range(days)
        )
        return float(np.mean([result.objective for result in results]))

    return {"lookahead": mean_makespan(look_ahead), "greedy": mean_makespan("greedy")}


if __name__ == "__main__":
    print(main())
