"""The policies that come with the package. Each has a config of the same name that retrains it."""

from functools import cache
from pathlib import Path

from dispatchgym.agents.playing.policy import Policy
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.plant import Problem

FOLDER = Path(__file__).parents[1] / "policies"


def shipped_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.safetensors"))


@cache
def load_shipped(name: str) -> Policy:
    if name not in shipped_names():
        raise InputError(f"no policy {name} is shipped; train one, and use ppo:FOLDER")
    return Policy.load(FOLDER / f"{name}.safetensors")


def shipped_for(problem: Problem, undisturbed: bool = False) -> Policy:
    variant = problem.plant.variant(problem.instance, problem.settings)
    name = "-".join([problem.plant.name, *variant.values()])
    disturbed = problem.plant.disturbances.changes_the_task(problem)
    if disturbed and not undisturbed and f"{name}-disturbed" in shipped_names():
        name += "-disturbed"
    return load_shipped(name)
