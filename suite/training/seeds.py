"""Training one seed into a folder, here or as a job for another machine."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from torch.utils.tensorboard import SummaryWriter

from dispatchgym.agents.options import TrainingOptions
from dispatchgym.agents.training.checkpoint import load_checkpoint, save_checkpoint
from dispatchgym.agents.training.trainer import Trainer, Validation
from dispatchgym.envs.formats.files import write_atomically
from dispatchgym.methods import POLICY_FILE, NamedMethod
from dispatchgym.support.terminal import number, progress_bar, say
from dispatchgym.support.watching import stopped_by_ctrl_c
from dispatchgym.training.curves import draw_curve, log_point, write_curve

CHECKPOINT_FILE = "checkpoint.safetensors"


@dataclass(frozen=True)
class SeedJob:
    """It names no file, so it runs anywhere. Calling it gives the curve and the folder's files."""

    plant: str
    env_keywords: dict[str, Any]
    options: TrainingOptions
    recipe: dict[str, Any]
    start: NamedMethod | None
    seed: int
    checkpoint: bytes | None = field(default=None, repr=False)

    @property
    def cores(self) -> int:
        return self.options.threads or 1

    @property
    def gpus(self) -> int:
        return int(self.options.device.startswith("cuda"))

    def trainer(self, checkpoint: Path | None) -> Trainer:
        start = self.start.policy_for if self.start else None
        trainer = Trainer(self.plant, self.env_keywords, self.options, self.seed, start)
        trainer.recipe = self.recipe
        if checkpoint is not None and checkpoint.exists():
            load_checkpoint(trainer, checkpoint)
        return trainer

    def __call__(self) -> tuple[list[Validation], dict[str, bytes]]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            if self.checkpoint is not None:
                write_atomically(folder / CHECKPOINT_FILE, self.checkpoint)
            trainer = self.trainer(folder / CHECKPOINT_FILE)
            train_into(folder, trainer, f"seed {self.seed}", self.cores)
            files = (path for path in folder.rglob("*") if path.is_file())
            contents = {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
        return trainer.history.curve, contents


@contextmanager
def _threads(wanted: int | None) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(wanted or before)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def train_into(folder: Path, trainer: Trainer, label: str, threads: int | None) -> None:
    def save() -> None:
        trainer.best.save(folder / POLICY_FILE)
        save_checkpoint(trainer, folder / CHECKPOINT_FILE)
        write_curve(trainer, folder)

    with (
        _threads(threads),
        stopped_by_ctrl_c(trainer.stop),
        progress_bar() as bar,
        SummaryWriter(str(folder / "tensorboard")) as writer,
    ):
        task = bar.add_task(label, total=1)

        def report(validated: bool) -> None:
            bar.update(task, completed=trainer.progress)
            if validated:
                save()
                log_point(trainer, writer)
                say(f"{label}: {_progress_line(trainer)}", stderr=True)

        trainer.run(report)
    save()
    draw_curve(trainer, folder)


def _progress_line(trainer: Trainer) -> str:
    point = trainer.history.curve[-1]
    imitating = point.imitated and not point.steps
    done = f"{point.imitated:,} imitated" if imitating else f"{point.steps:,} steps"
    return (
        f"{done:>18} {point.seconds:>5.0f} s   validation objective {number(point.objective, 3)} "
        f"(greedy {number(trainer.greedy_objective, 3)})"
    )
