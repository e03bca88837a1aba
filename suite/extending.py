"""Making a method or a plant of your own known by name."""

from typing import Any

from dispatchgym.envs.core.plant import Plant
from dispatchgym.envs.core.registry import NAME, PLANTS, add_outside_plant, get_plant, is_outside
from dispatchgym.envs.core.validation import require
from dispatchgym.methods.named import built_in_methods
from dispatchgym.methods.own import own_method
from dispatchgym.methods.registered import REGISTERED


def register_method(
    name: str, method: Any, *, plant: str | None = None, summary: str = "the user's own"
) -> None:
    """Let `solve`, configs and `available` know a method by `name`, in this process.

    `method` is a step function `(observation, env) -> action`, a model, an `Agent` or a `Solver`.
    It is for one `plant`, or for all. Registering a name again replaces the method. For the
    command line and worker processes, install it as an entry point in `dispatchgym.methods`.

    Raises `InputError` for a name that is malformed or belongs to a built-in method.
    """
    require(
        isinstance(name, str) and NAME.fullmatch(name),
        f"a method's name has letters, digits, - and _, unlike {name!r:.40}",
    )
    plants = [get_plant(plant).name] if plant else [p for p in PLANTS if not is_outside(p)]
    for each in plants:
        require(name not in built_in_methods(each), f"{each} already has a method {name}")
    REGISTERED[plant, name] = own_method(method, summary)


def register_plant(plant: Plant | type[Plant]) -> str:
    """Let everything in this process know a plant by its `name`, and give its Gymnasium id.

    It gets the env `DispatchGym/NAME-v0`, the batch, `random`, `greedy`, `beam`, `train` and
    `compare`. For the command line and worker processes, install it as an entry point in
    `dispatchgym.plants`.

    Raises `InputError` for a plant that is incomplete or has the name of a built-in one.
    """
    return f"DispatchGym/{add_outside_plant(plant).name}-v0"
