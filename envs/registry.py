"""The plants that come with the package."""

from dispatchgym.envs.core.registry import (
    ENV_IDS,
    add_env,
    add_installed_plants,
    add_plant,
    get_plant,
)

__all__ = ["ENV_IDS", "get_plant", "register_envs"]

_ENV_NAMES = {"pbs": "PBS", "lines": "ParallelLines", "jobshop": "FlexibleJobShop"}
_VERSIONS = ("v0", "v1")


def register_envs() -> None:
    for name, env_name in _ENV_NAMES.items():
        add_plant(
            name, f"dispatchgym.envs.{name}.plant:PLANT", f"DispatchGym/{env_name}", _VERSIONS
        )
    add_env("DispatchGym/DynamicJobShop-v0", "jobshop", "v0", online=True)
    add_installed_plants()
