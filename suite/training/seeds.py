"""Training one seed into a folder, here or as a job for another machine."""

import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from dispatchgym.agents.networks.own import NetworkSource
from dispatchgym.agents.options import TrainingOptions
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.training.checkpoint import Checkpoint
from dispatchgym.agents.training.history import Validation
from dispatchgym.agents.training.trainer import USUAL_THREADS, Trainer
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.formats.files import write_atomically
from dispatchgym.methods import POLICY_FILE, NamedMethod
from dispatchgym.support.terminal import number, progress_bar, say
from dispatchgym.support.watching import stopped_by_ctrl_c
from dispatchgym.training.curves import EventLog, draw_curve, write_curve
from dispatchgym.training.folder import CHECKPOINT_FILE


@dataclass(frozen=True)
class SeedJob:
    """It names no file, so it runs anywhere. Calling it gives the curve and the folder's files."""

    plant: str
    env_keywords: dict[str, Any]
    options: TrainingOptions
    recipe: dict[str, Any]
    start: NamedMethod | None
    seed: int
    network: NetworkSource | None = None
    checkpoint: bytes | None = field(default=None, repr=False)

    @property
    def cores(self) -> int:
        return self.options.threads or 1

    def within(self, cores: int | None) -> Self:
        """The same job with no more threads than `cores`."""
        if cores is None or cores >= (self.options.threads or USUAL_THREADS):
            return self
        return replace(self, options=self.options.model_copy(update={"threads": cores}))

    def on_cpu(self) -> Self:
        """For looking into a checkpoint, since the GPU may be on another machine."""
        return replace(self, options=self.options.model_copy(update={"device": "cpu"}))

    @property
    def gpus(self) -> int:
        return int(self.options.device.startswith("cuda"))

    def trainer(self, checkpoint: Path | None) -> Trainer:
        """A new one, or one that goes on from `checkpoint` if that exists."""
        stored = Checkpoint.load(checkpoint) if checkpoint and checkpoint.exists() else None
        start = self._first_policy if self.start else None
        arguments = self.plant, self.env_keywords, self.options, self.seed, start
        return Trainer(*arguments, network=self.network, recipe=self.recipe, checkpoint=stored)

    def _first_policy(self, problem: Problem) -> Policy:
        assert self.start is not None
        return self.start.policy or self.start.policy_for(problem)

    def __call__(self) -> tuple[list[Validation], dict[str, bytes]]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            if self.checkpoint is not None:
                write_atomically(folder / CHECKPOINT_FILE, self.checkpoint)
            trainer = self.trainer(folder / CHECKPOINT_FILE)
            train_into(folder, trainer, f"seed {self.seed}")
            files = (path for path in folder.rglob("*") if path.is_file())
            contents = {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
        return trainer.history.curve, contents


def train_into(folder: Path, trainer: Trainer, label: str) -> None:
    """Train to the end or until Ctrl-C, and save everything at each validation."""
    events = EventLog(folder / "tensorboard")

    def save() -> None:
        # The checkpoint holds the best policy too, so a kill between the two loses nothing.
        trainer.checkpoint().save(folder / CHECKPOINT_FILE)
        trainer.best.save(folder / POLICY_FILE)
        write_curve(trainer, folder)

    with stopped_by_ctrl_c(trainer.stop), progress_bar() as bar:
        task = bar.add_task(label, total=1)

        def report(validated: bool) -> None:
            bar.update(task, completed=trainer.progress)
            if validated:
                save()
                events.add_point(trainer)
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
