"""Training from a config into a run folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import torch
import yaml
from torch.utils.tensorboard import SummaryWriter

from dispatchgym.agents.checkpoint import load_checkpoint, save_checkpoint
from dispatchgym.agents.trainer import Trainer, Validation
from dispatchgym.comparing import Comparison, compare_config
from dispatchgym.config import Config, ConfigReference
from dispatchgym.curves import draw_curve, log_point, write_curve
from dispatchgym.envs.errors import located
from dispatchgym.envs.files import write_atomically
from dispatchgym.methods import POLICY_FILE, find_method, policy_source
from dispatchgym.terminal import number, progress_bar, say
from dispatchgym.watching import stopped_by_ctrl_c

CHECKPOINT_FILE = "checkpoint.safetensors"
_RUN_FILES = (POLICY_FILE, CHECKPOINT_FILE, "config.yaml", "curve.*", "results.csv", "tensorboard")


@dataclass(frozen=True)
class TrainingRun:
    folder: Path
    curves: dict[int, list[Validation]]  # of each seed
    comparison: Comparison | None  # if the config has a `compare` section
    interrupted: bool = False

    @property
    def method(self) -> str:
        """The name under which `solve` and `compare` find the best trained policy."""
        return f"ppo:{self.folder}"


def train(
    config: ConfigReference, *, output: str | PathLike[str] | None = None, resume: bool = False
) -> TrainingRun:
    """Run a config's `train` section, and then its `compare` section if it has one.

    Ctrl-C saves a checkpoint and returns; `resume` goes on from the last checkpoint.
    """
    loaded = Config.load(config, output)
    section, folder = loaded.section("train"), loaded.output
    _check_comparison(loaded)
    resolved, seeds = _resolved(loaded), list(dict.fromkeys(section.seeds or [loaded.file.seed]))
    keywords = loaded.file.settings | {"instance": _training_instances(loaded)}
    start = None
    if section.start is not None:
        start = policy_source(loaded.method_name(section.start).partition(":")[2])
    curves: dict[int, list[Validation]] = {}
    least = float("inf")
    for seed in seeds:
        own = folder / f"seed-{seed}" if len(seeds) > 1 else folder
        with located(loaded.where):
            trainer = Trainer(loaded.plant.name, keywords, section, seed, start)
        trainer.recipe = resolved["train"]
        if resume and (own / CHECKPOINT_FILE).exists():
            load_checkpoint(trainer, own / CHECKPOINT_FILE)
        elif not resume and not curves:
            _keep_earlier_run(folder)
        text = yaml.safe_dump(
            resolved, sort_keys=False, allow_unicode=True, default_flow_style=None
        )
        write_atomically(folder / "config.yaml", text)
        with _threads(section.threads), stopped_by_ctrl_c(trainer.stop):
            _run(trainer, own, f"seed {seed}" if len(seeds) > 1 else "training")
        curves[seed] = trainer.history.curve
        if (loss := min(point.loss for point in curves[seed])) < least:
            least = loss
            trainer.best.save(folder / POLICY_FILE)
        if trainer.stop.is_set():
            return TrainingRun(folder, curves, None, interrupted=True)
    return TrainingRun(folder, curves, compare_config(loaded) if loaded.file.compare else None)


@contextmanager
def _threads(wanted: int | None) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(wanted or before)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _run(trainer: Trainer, folder: Path, label: str) -> None:
    with progress_bar() as bar, SummaryWriter(str(folder / "tensorboard")) as writer:
        task = bar.add_task(label, total=1)

        def report(validated: bool) -> None:
            bar.update(task, completed=trainer.progress)
            if validated:
                trainer.best.save(folder / POLICY_FILE)
                save_checkpoint(trainer, folder / CHECKPOINT_FILE)
                write_curve(trainer, folder)
                log_point(trainer, writer)
                say(f"{label}: {_progress_line(trainer)}", stderr=True)

        trainer.run(report)
    save_checkpoint(trainer, folder / CHECKPOINT_FILE)
    draw_curve(trainer, folder)


def _progress_line(trainer: Trainer) -> str:
    point = trainer.history.curve[-1]
    done = (
        f"{point.steps:,} steps"
        if point.steps or not point.imitated
        else f"{point.imitated:,} imitated"
    )
    return (
        f"{done:>18} {point.seconds:>5.0f} s   validation objective {number(point.objective, 3)} "
        f"(greedy {number(trainer.greedy_objective, 3)})"
    )


def _check_comparison(config: Config) -> None:
    """Find a missing file or a wrong name before training, not after it."""
    if (section := config.file.compare) is not None:
        config.tasks(section.instances)
        with located(config.where):
            for name in section.methods:
                trained = name.endswith(":trained")
                find_method(
                    config.plant.name,
                    name.partition(":")[0] if trained else config.method_name(name),
                )


def _training_instances(config: Config) -> list[object] | None:
    entries = config.section("train").instances
    if entries is None:
        return None
    return [
        source
        for entry in entries
        for source in (
            config.references(entry.name) if entry.name else [config.generator(entry)] * entry.count
        )
    ]


def _resolved(config: Config) -> dict[str, Any]:
    """The config with every default filled in and paths that hold from any folder."""
    content: dict[str, Any] = config.file.model_dump(mode="json", exclude_none=True)
    content["output"] = "."
    content["settings"] = config.settings.model_dump(mode="json", exclude_none=True)
    for name in {"run", "train", "compare"} & content.keys():
        section = content[name]
        if entries := config.section(name).instances:
            section["instances"] = [item for e in entries for item in config.portable(e)]
        for key in {"method", "start"} & section.keys():
            section[key] = config.portable_method(section[key])
        if "methods" in section:
            section["methods"] = [*map(config.portable_method, section["methods"])]
    return content


def _keep_earlier_run(folder: Path) -> None:
    earlier = [path for pattern in (*_RUN_FILES, "seed-*") for path in folder.glob(pattern)]
    if not any(path.name in (POLICY_FILE, "config.yaml") for path in earlier):
        return
    aside = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    aside.mkdir()
    for path in earlier:
        path.rename(aside / path.name)
    say(f"the earlier run is now in {aside}", stderr=True)
