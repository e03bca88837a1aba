"""Users' methods under names of their own: registered by a call, or installed as entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import Method
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.registry import loaded
from dispatchgym.methods.own import own_method

GROUP = "dispatchgym.methods"
Key = tuple[str | None, str]  # the plant, or None for all, and the name
REGISTERED: dict[Key, Method] = {}


@cache
def _installed() -> dict[Key, EntryPoint]:
    """An entry point is called `name` for all plants, or `plant.name` for one."""
    parts = ((point.name.rpartition("."), point) for point in entry_points(group=GROUP))
    return {(plant or None, name): point for (plant, _, name), point in parts}


def _key(plant: str, name: str) -> Key:
    own = plant, name
    return own if own in REGISTERED or own in _installed() else (None, name)


def is_installed(plant: str, name: str) -> bool:
    return _key(plant, name) in _installed()


def registered_method(plant: str, name: str) -> Method:
    """Loads the entry point, if the method is one."""
    if (key := _key(plant, name)) not in REGISTERED:
        found = loaded(_installed()[key])
        if (key := _key(plant, name)) not in REGISTERED:  # or else its module has registered it
            REGISTERED[key] = own_method(found, f"from {_installed()[key].module}")
    return REGISTERED[key]


def registered_methods(plant: str) -> dict[str, Method]:
    """By name. No entry point is loaded until it plays, so a broken one spoils only itself."""

    def unloaded(name: str) -> Method:
        def decide(problem: Problem, budget: Budget) -> Array:
            return registered_method(plant, name).decide(problem, budget)

        return Method(f"from {_installed()[_key(plant, name)].module}", decide)

    names = (name for owner, name in (*REGISTERED, *_installed()) if owner in (None, plant))
    return {name: REGISTERED.get(_key(plant, name)) or unloaded(name) for name in names}
