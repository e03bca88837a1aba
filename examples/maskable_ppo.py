"""Train Stable-Baselines3's stock MaskablePPO on the batch, and score it as it was trained."""

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import dispatchgym


def main(steps: int = 200_000) -> dict[str, float]:
    envs = VecNormalize(dispatchgym.make_sb3_env("jobshop", 16, instance="cnc"))
    model = MaskablePPO("MlpPolicy", envs, n_steps=64, batch_size=256, gamma=1.0, seed=0)
    model.learn(steps)
    # `solve` finds the statistics of VecNormalize through the model, and leaves them as they are.
    methods = {"model": model, "random": "random", "greedy": "greedy"}
    return {
        name: dispatchgym.solve("jobshop", "cnc:1", method).objective
        for name, method in methods.items()
    }


if __name__ == "__main__":
    print(main())
