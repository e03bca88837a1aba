"""What programs may rely on, as lines of text. Run it to add new lines to the stored list."""

import inspect
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import typer
from pydantic import BaseModel

import dispatchgym
from dispatchgym import config
from dispatchgym.agents import options
from dispatchgym.cli import app
from dispatchgym.envs.registry import ENV_IDS, get_plant
from dispatchgym.methods import methods_of

STORED = Path(__file__).with_name("samples") / "surface.txt"
SECTIONS = {
    "": config.ConfigFile,
    "run.": config.RunSection,
    "train.": config.TrainSection,
    "train.network.": options.NetworkOptions,
    "train.imitation.": options.ImitationOptions,
    "train.ppo.": options.PpoOptions,
    "compare.": config.CompareSection,
    "compare.methods.": config.Entrant,
    "compare.instances.": config.Instances,
}


def arguments(function):
    """Positional ones with their place, and those without a default marked."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        positional = argument.kind is argument.POSITIONAL_OR_KEYWORD
        required = argument.default is argument.empty and argument.kind is not argument.VAR_KEYWORD
        yield f"{place}:" * positional + argument.name + "!" * required


def members(value):
    if isinstance(value, type) and issubclass(value, Exception):
        return ["raised"]
    if isinstance(value, type) and issubclass(value, BaseModel):
        return value.model_fields
    return arguments(value) if value is not dispatchgym.Comparison else arguments(value.load)


def groups():
    for module in dispatchgym, *(import_module(f"dispatchgym.envs.{name}") for name in ENV_IDS):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", members(getattr(module, name))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command.{name}", [flag for each in command.params for flag in each.opts]
    yield "config", [start + key for start, part in SECTIONS.items() for key in part.model_fields]
    yield "configs", config.shipped_configs()
    for name, env_id in ENV_IDS.items():
        plant = get_plant(name)
        yield env_id, arguments(type(gym.make(env_id)))
        yield f"{name}.settings", plant.settings_type.model_fields
        yield f"{name}.instances", [*plant.built_ins, *plant.generators]
        yield f"{name}.methods", methods_of(name)


def present():
    return {group: list(items) for group, items in groups()}


def stored():
    return {group: items for group, *items in map(str.split, STORED.read_text().splitlines())}


if __name__ == "__main__":
    known = stored() if STORED.exists() else {}
    for group, items in present().items():
        known[group] = list(dict.fromkeys([*known.get(group, []), *items]))
    STORED.write_text("".join(f"{group} {' '.join(items)}\n" for group, items in known.items()))
