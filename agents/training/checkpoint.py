"""What lets training go on later: weights, optimiser and history, with no pickle."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.tensor_files import read_tensors, write_tensors
from dispatchgym.agents.training.history import History, Validation
from dispatchgym.envs.core.errors import InputError, located
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import Options

CHECKPOINT_FORMAT = 2
MOMENTS = ("step", "exp_avg", "exp_avg_sq")  # Adam's
_KIND = "DispatchGym checkpoint"
_MAY_CHANGE = ("steps", "minutes", "validations", "device", "threads", "seeds")

Chosen = TypeVar("Chosen", bound=Options)


@dataclass(frozen=True)
class Checkpoint:
    """Episodes are not stored: training goes on with newly drawn ones."""

    now: Policy
    best: Policy
    history: History
    moments: dict[str, dict[str, Array]]  # by kind, then by weight
    where: str = "the checkpoint"

    def save(self, path: Path) -> None:
        parts = {"now": self.now.weights, "best": self.best.weights} | self.moments
        arrays = {f"{part}/{name}": own[name] for part, own in parts.items() for name in own}
        metadata = {
            "format": CHECKPOINT_FORMAT,
            "now": self.now.metadata.model_dump(mode="json"),
            "best": self.best.metadata.model_dump(mode="json"),
            "history": asdict(self.history),
        }
        write_tensors(path, _KIND, arrays, metadata)

    @classmethod
    def load(cls, path: Path) -> Self:
        arrays, metadata = read_tensors(path, _KIND, CHECKPOINT_FORMAT)

        def part(name: str) -> dict[str, Array]:
            own = (key for key in arrays if key.startswith(name + "/"))
            return {key.partition("/")[2]: arrays[key] for key in own}

        with located(path):
            try:
                now, best = (Policy.checked(part(name), metadata[name]) for name in ("now", "best"))
                curve = [Validation(**point) for point in metadata["history"]["curve"]]
                history = History(**metadata["history"] | {"curve": curve})
            except (KeyError, TypeError):
                raise InputError("the checkpoint is incomplete") from None
        return cls(now, best, history, {name: part(name) for name in MOMENTS}, str(path))

    def options(self, given: Chosen) -> Chosen:
        """Keys that a config leaves out keep the run's values, since defaults may have changed."""
        stored = self.now.metadata.training
        return _filled(given, {key: stored[key] for key in stored if key not in _MAY_CHANGE})

    def require_same(self, plant: str, settings: dict[str, Any], recipe: dict[str, Any]) -> None:
        own = self.now.metadata
        changed = ["plant"] * (plant != own.plant) + ["settings"] * (settings != own.settings)
        changed += [key for key in _differences(recipe, own.training) if key not in _MAY_CHANGE]
        if changed:
            raise InputError(
                f"{self.where}: was trained with another `{changed[0]}`, so it cannot be resumed"
            )


def _filled(given: Chosen, stored: dict[str, Any]) -> Chosen:
    update = {}
    for key, value in given:
        if isinstance(value, Options) and isinstance(stored.get(key), dict):
            update[key] = _filled(value, stored[key])
        elif key not in given.model_fields_set and isinstance(stored.get(key), int | float):
            update[key] = stored[key]
    return given.model_copy(update=update)


def _differences(ours: dict[str, Any], theirs: dict[str, Any]) -> list[str]:
    keys = []
    for key in sorted(ours.keys() & theirs.keys()):
        if isinstance(ours[key], dict) and isinstance(theirs[key], dict):
            keys += [f"{key}.{inner}" for inner in _differences(ours[key], theirs[key])]
        elif ours[key] != theirs[key]:
            keys.append(key)
    return keys
