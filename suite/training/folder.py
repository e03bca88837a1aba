"""A run folder's files, and moving them so that no policy is ever lost.

One seed trains in the folder itself. Several train in `seed-N`, and the folder has the best policy.
"""

import re
from itertools import count
from pathlib import Path

from dispatchgym.envs.formats.files import write_atomically, writing
from dispatchgym.methods import POLICY_FILE
from dispatchgym.support.terminal import say

CHECKPOINT_FILE = "checkpoint.safetensors"
CONFIG_FILE = "config.yaml"
SUBFOLDERS = ("tensorboard", "seed-*", "seed-*/tensorboard", "earlier-*")
# In the order of moving. A kill half way must not leave a policy without its checkpoint.
_LOGS = ("curve.*", "tensorboard")
_RUN_FILES = (POLICY_FILE, *_LOGS, CHECKPOINT_FILE, "seed-*")
_COMPARISON_FILES = (
    *("comparison.json", "report.html", "results.csv", "sweep.csv", "summary.*"),
    "runs/*.json",
)


def seed_folder(folder: Path, seed: int) -> Path:
    """Where one of several seeds trains."""
    return folder / f"seed-{seed}"


def seed_folders(folder: Path) -> dict[int, Path]:
    """Those that exist, by seed."""
    found = (path for path in folder.glob("seed-*") if re.fullmatch(r"seed-\d+", path.name))
    return {int(path.name.removeprefix("seed-")): path for path in sorted(found) if path.is_dir()}


def keep_earlier_run(folder: Path) -> None:
    """Move the run in `folder`, if there is one, to the first free `earlier-N`."""
    config = folder / CONFIG_FILE
    if not config.exists() and not _matching(folder, (POLICY_FILE, CHECKPOINT_FILE, "seed-*")):
        return
    aside = _free_place(folder)
    if config.exists():  # it may be the config that is being run, so it stays until it is replaced
        write_atomically(aside / CONFIG_FILE, config.read_bytes())
    _move(folder, _RUN_FILES + _COMPARISON_FILES, aside)
    say(f"the earlier run is now in {aside}", stderr=True)


def keep_copy(folder: Path, policy: Path) -> None:
    """Save a policy that is about to be replaced in the first free `earlier-N` of `folder`."""
    copy = _free_place(folder) / POLICY_FILE
    write_atomically(copy, policy.read_bytes())
    say(f"{policy} is not a checkpoint's best policy; a copy is kept as {copy}", stderr=True)


def move_to_seed_folder(folder: Path, seed: int) -> None:
    """Make the run in `folder` one seed of several. Its policy stays, as the best so far."""
    _move(folder, (*_LOGS, CHECKPOINT_FILE), seed_folder(folder, seed))


def _free_place(folder: Path) -> Path:
    return next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())


def _matching(folder: Path, patterns: tuple[str, ...]) -> list[Path]:
    return [path for pattern in patterns for path in folder.glob(pattern)]


def _move(folder: Path, patterns: tuple[str, ...], to: Path) -> None:
    for path in _matching(folder, patterns):
        with writing(target := to / path.relative_to(folder)):
            path.rename(target)
