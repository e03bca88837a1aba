"""A reward and an observation of your own, both as functions of the view."""

import numpy as np
from sb3_contrib import MaskablePPO

import dispatchgym
from dispatchgym.envs.jobshop.views.tables import ShopView

UNIT = 20_000  # about one operation of the CNC shop


def makespan_growth(before: ShopView, after: ShopView) -> float:
    """Minus the growth of the latest end so far. Over an episode, that is minus the makespan."""
    return (before.operations["end"].max() - after.operations["end"].max()) / UNIT


def loads(view: ShopView) -> np.ndarray:
    """When each machine and each job is free, and the work left in each job."""
    times = np.concatenate([view.machines["free_at"], view.jobs["ready_at"]]) - view.now
    return np.concatenate([times.clip(0), view.jobs["work_left"]]) / UNIT


def main(steps: int = 50_000) -> tuple[float, float]:
    envs = dispatchgym.make_sb3_env(
        "jobshop", 8, instance="cnc", reward=makespan_growth, observation=loads, candidates="fixed"
    )
    model = MaskablePPO("MlpPolicy", envs, n_steps=64, gamma=1.0, seed=0).learn(steps)
    last_return = model.ep_info_buffer[-1]["r"]
    # The model remembers its observation function and its fixed actions.
    return -last_return * UNIT, dispatchgym.solve("jobshop", "cnc:1", model).objective


if __name__ == "__main__":
    print("makespan of the last training episode {:.0f}, on cnc:1 {:.0f}".format(*main()))
