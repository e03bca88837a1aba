"""The policies that come with the package, by env version.

Each of the newest has a config of the same name that retrains it. Those for `-v0` stay for the
programs that ask `sb3_model` for them.
"""

from functools import cache
from pathlib import Path

from dispatchgym.agents.playing.policy import Policy
from dispatchgym.envs.core.errors import InputError, unknown
from dispatchgym.envs.core.plant import Problem

FOLDER = Path(__file__).parents[1] / "policies"
NEWEST = "v1"
_FOLDERS = {"v0": FOLDER, NEWEST: FOLDER / NEWEST}


@cache
def _files(version: str) -> dict[str, Path]:
    if version not in _FOLDERS:
        raise unknown("env version", version, _FOLDERS)
    return {path.stem: path for path in _FOLDERS[version].glob("*.safetensors")}


def shipped_names(version: str | None = None) -> list[str]:
    """Of one env version, or of any."""
    return sorted({name for each in ([version] if version else _FOLDERS) for name in _files(each)})


@cache
def load_shipped(name: str, version: str | None = None) -> Policy:
    """For an env version, or else for the newest that has such a policy."""
    for each in [version] if version else reversed(_FOLDERS):
        if name in _files(each):
            return Policy.load(_files(each)[name])
    raise InputError(f"no policy {name} is shipped; train one, and use ppo:FOLDER")


def shipped_for(problem: Problem, undisturbed: bool = False) -> Policy:
    variant = problem.plant.variant(problem.instance, problem.settings)
    name = "-".join([problem.plant.name, *variant.values()])
    disturbed = problem.plant.disturbances.changes_the_task(problem)
    if disturbed and not undisturbed and f"{name}-disturbed" in _files(NEWEST):
        name += "-disturbed"
    return load_shipped(name)
