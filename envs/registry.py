"""The plants and their Gymnasium ids. A plant's code loads when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING

import gymnasium

from dispatchgym.envs.errors import unknown

if TYPE_CHECKING:
    from dispatchgym.envs.plant import Plant

ENV_IDS = {
    "pbs": "DispatchGym/PBS-v0",
    "lines": "DispatchGym/ParallelLines-v0",
    "jobshop": "DispatchGym/FlexibleJobShop-v0",
}


def get_plant(name: str) -> "Plant":
    if name not in ENV_IDS:
        raise unknown("plant", name, ENV_IDS)
    return import_module(f"dispatchgym.envs.{name}.plant").PLANT


def register_envs() -> None:
    for plant, env_id in ENV_IDS.items():
        # Without Gymnasium's default wrappers, `action_masks()` is right on what `make` returns.
        gymnasium.register(
            env_id,
            entry_point="dispatchgym.envs.env:DispatchEnv",
            vector_entry_point="dispatchgym.envs.vector:DispatchVectorEnv",
            kwargs={"plant": plant},
            order_enforce=False,
            disable_env_checker=True,
        )
