"""Saving a trainer so that it can go on later: weights, optimiser and history, with no pickle."""

from dataclasses import asdict
from pathlib import Path

import torch

from dispatchgym.agents.playing.policy import Policy, PolicyMetadata
from dispatchgym.agents.playing.tensor_files import read_tensors, write_tensors
from dispatchgym.agents.training.trainer import History, Trainer, Validation
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.records import Array

CHECKPOINT_FORMAT = 1
_KIND = "DispatchGym checkpoint"
_MAY_CHANGE = ("steps", "minutes", "validations", "device", "threads", "seeds")


def save_checkpoint(trainer: Trainer, path: Path) -> None:
    network = trainer.network
    arrays = {f"best/{name}": array for name, array in trainer.best.weights.items()}
    arrays |= {f"now/{name}": array for name, array in network.weights().items()}
    for name, weight in network.network.named_parameters():
        tensors = network.optimizer.state.get(weight, {})
        arrays |= {f"{part}/{name}": t.detach().cpu().numpy() for part, t in tensors.items()}
    metadata = {
        "format": CHECKPOINT_FORMAT,
        "now": trainer.policy().metadata.model_dump(mode="json"),
        "best": trainer.best.metadata.model_dump(mode="json"),
        "history": asdict(trainer.history),
        "drift": trainer.env.drift,
    }
    write_tensors(path, _KIND, arrays, metadata)


def load_checkpoint(trainer: Trainer, path: Path) -> None:
    """Episodes are not stored: training goes on with newly drawn ones."""
    arrays, metadata = read_tensors(path, _KIND, CHECKPOINT_FORMAT)

    def part(name: str) -> dict[str, Array]:
        return {
            k.partition("/")[2]: array for k, array in arrays.items() if k.startswith(name + "/")
        }

    try:
        now, best = (PolicyMetadata.parse(metadata[name], "key") for name in ("now", "best"))
        curve = [Validation(**point) for point in metadata["history"]["curve"]]
        history, drift = History(**metadata["history"] | {"curve": curve}), metadata["drift"]
    except (KeyError, TypeError):
        raise InputError(f"{path}: the checkpoint is incomplete") from None
    wanted = trainer.policy().metadata
    ours, theirs = ({**m.training, "plant": m.plant, "settings": m.settings} for m in (wanted, now))
    for key in sorted(ours.keys() & theirs.keys() - set(_MAY_CHANGE)):
        if ours[key] != theirs[key]:
            raise InputError(f"{path}: was trained with another `{key}`, so it cannot be resumed")

    network = trainer.network
    network.set_weights(Policy(part("now"), now).fitted(trainer.validation_problems[0]).weights)
    moments = {name: part(name) for name in ("step", "exp_avg", "exp_avg_sq")}
    for name, weight in network.network.named_parameters():
        # A layer that has grown with new features starts its optimiser afresh.
        if name in moments["step"] and moments["exp_avg"][name].shape == weight.shape:
            network.optimizer.state[weight] = {
                key: torch.tensor(values[name], device=weight.device)
                for key, values in moments.items()
            }
    trainer.best, trainer.history = Policy(part("best"), best), history
    trainer.env.drift, trainer.env.scale = drift, now.value_scale
    trainer.model.num_timesteps = now.steps
    trainer.model.set_random_seed((trainer.seed + now.steps + history.imitated) % 2**31)
