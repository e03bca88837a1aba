"""The known plants and their Gymnasium ids. A plant's code loads when it is first used."""

from collections.abc import Iterable
from pkgutil import resolve_name
from typing import TYPE_CHECKING

import gymnasium

from dispatchgym.envs.core.errors import unknown

if TYPE_CHECKING:
    from dispatchgym.envs.core.plant import Plant

PLANTS: dict[str, str] = {}  # where each plant's object is, as module:name
ENV_IDS: dict[str, str] = {}  # each plant's first version
ENV_VERSIONS: dict[str, tuple[str, str]] = {}  # the plant and version of every id


def add_plant(name: str, location: str, env_name: str, versions: Iterable[str]) -> None:
    PLANTS[name] = location
    for version in versions:
        env_id = f"{env_name}-{version}"
        ENV_IDS.setdefault(name, env_id)
        ENV_VERSIONS[env_id] = name, version
        # Without Gymnasium's default wrappers, `action_masks()` is right on what `make` returns.
        gymnasium.register(
            env_id,
            entry_point="dispatchgym.envs.core.env:DispatchEnv",
            vector_entry_point="dispatchgym.envs.core.vector:DispatchVectorEnv",
            kwargs={"plant": name, "version": version},
            order_enforce=False,
            disable_env_checker=True,
        )


def get_plant(name: str) -> "Plant":
    if name not in PLANTS:
        raise unknown("plant", name, PLANTS)
    return resolve_name(PLANTS[name])
