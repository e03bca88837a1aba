"""What a run folder holds to go on from. All of it is checked before any file changes."""

from dataclasses import dataclass
from pathlib import Path

from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.training.history import Validation
from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.validation import require
from dispatchgym.methods import POLICY_FILE
from dispatchgym.training.folder import CHECKPOINT_FILE, keep_copy, seed_folder, seed_folders
from dispatchgym.training.seeds import SeedJob


@dataclass(frozen=True)
class Progress:
    """How far one seed has come."""

    folder: Path
    curve: list[Validation]
    best: Policy


def earlier_progress(folder: Path, jobs: list[SeedJob]) -> dict[int, Progress]:
    """Of every seed with a checkpoint, also of those that the config no longer names.

    Raises `InputError` if one is damaged or of another recipe, or a policy has no checkpoint.
    """
    progress: dict[int, Progress] = {}
    for named, place in [*seed_folders(folder).items(), (None, folder)]:
        if (place / CHECKPOINT_FILE).exists():
            trainer = jobs[0].on_cpu().trainer(place / CHECKPOINT_FILE)
            seed = trainer.best.metadata.seed if named is None else named
            require(seed not in progress, f"{folder}: seed {seed} has two checkpoints; remove one")
            progress[seed] = Progress(place, trainer.history.curve, trainer.best)
    anew = [seed_folder(folder, job.seed) for job in jobs if job.seed not in progress]
    for place in anew if progress else [*anew, folder]:
        require(
            not (place / POLICY_FILE).exists(),
            f"{place / CHECKPOINT_FILE} is missing, so the policy beside it cannot be resumed. "
            f"Train without resuming, which keeps it in {folder / 'earlier-N'}; "
            f"with `start: ppo:{place.absolute()}` training goes on from its weights",
        )
    return progress


def keep_other_policies(folder: Path, progress: dict[int, Progress]) -> None:
    """Copy aside any policy that resuming would replace and that no checkpoint holds."""
    held = {each.best.digest for each in progress.values()}
    for place in {folder, *(seed_folder(folder, seed) for seed in progress)}:
        if (path := place / POLICY_FILE).exists() and _digest(path) not in held:
            keep_copy(folder, path)


def _digest(path: Path) -> str | None:
    try:
        return Policy.load(path).digest
    except InputError:
        return None
