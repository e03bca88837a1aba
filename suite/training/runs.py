"""Training from a config into a run folder."""

from dataclasses import dataclass, replace
from itertools import count
from os import PathLike
from pathlib import Path

from dispatchgym.agents.training.trainer import Validation
from dispatchgym.comparison.folder import Comparison
from dispatchgym.config import Config, ConfigReference
from dispatchgym.config.settings import overlaid
from dispatchgym.config.yaml_files import yaml_text
from dispatchgym.envs.core.errors import InputError, located
from dispatchgym.envs.core.sources import load_instance
from dispatchgym.envs.formats.files import write_atomically
from dispatchgym.methods import POLICY_FILE, NamedMethod
from dispatchgym.running.backends import Failure, run_jobs
from dispatchgym.running.comparing import compare_config, reference_of
from dispatchgym.support.terminal import say
from dispatchgym.training.seeds import CHECKPOINT_FILE, SeedJob, train_into

_RUN_FILES = (POLICY_FILE, CHECKPOINT_FILE, "config.yaml", "curve.*", "tensorboard", "seed-*")
_COMPARISON_FILES = ("comparison.json", "report.html", "results.csv", "summary.*", "runs/*.json")


@dataclass(frozen=True)
class TrainingRun:
    folder: Path
    curves: dict[int, list[Validation]]  # of each seed
    comparison: Comparison | None = None  # if the config has a `compare` section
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
    _check_comparison(loaded)
    training = _Training(loaded, resume)
    finished = training.on_ray() if loaded.file.backend == "ray" else training.here()
    comparison = compare_config(loaded) if finished and loaded.file.compare else None
    return TrainingRun(loaded.output, training.curves, comparison, interrupted=not finished)


class _Training:
    def __init__(self, config: Config, resume: bool) -> None:
        self.config, self.resume = config, resume
        self.resolved, section = config.resolved(), config.section("train")
        self.curves: dict[int, list[Validation]] = {}
        keywords = overlaid(config.file.settings) | {"instance": _training_instances(config)}
        with located(config.where):
            plant = config.plant.name
            start = section.start and NamedMethod.parse(plant, config.method_name(section.start))
        self.jobs = [
            SeedJob(plant, keywords, section, self.resolved["train"], start, seed)
            for seed in dict.fromkeys(section.seeds or [config.file.seed])
        ]

    def _folder(self, seed: int) -> Path:
        return self.config.output / (f"seed-{seed}" if len(self.jobs) > 1 else "")

    def _begin(self) -> None:
        if not self.resume:
            _keep_earlier_run(self.config.output)
        write_atomically(self.config.output / "config.yaml", yaml_text(self.resolved))

    def _note(self, seed: int, curve: list[Validation]) -> None:
        """The run's policy is the best of the seeds so far."""
        self.curves[seed] = curve
        best = min(sorted(self.curves), key=lambda s: min(point.loss for point in self.curves[s]))
        policy = (self._folder(best) / POLICY_FILE).read_bytes()
        write_atomically(self.config.output / POLICY_FILE, policy)

    def here(self) -> bool:
        """Whether it came to its end."""
        for job in self.jobs:
            folder = self._folder(job.seed)
            with located(self.config.where):
                trainer = job.trainer(folder / CHECKPOINT_FILE if self.resume else None)
            if not self.curves:
                self._begin()
            label = f"seed {job.seed}" if len(self.jobs) > 1 else "training"
            train_into(folder, trainer, label, job.options.threads)
            self._note(job.seed, trainer.history.curve)
            if trainer.stop.is_set():
                return False
        return True

    def on_ray(self) -> bool:
        jobs, failures = [], []
        for job in self.jobs:
            stored = self._folder(job.seed) / CHECKPOINT_FILE
            resumes = self.resume and stored.exists()
            jobs.append(replace(job, checkpoint=stored.read_bytes() if resumes else None))
        for index, outcome in run_jobs(jobs, self.config.file):
            seed = jobs[index].seed
            if isinstance(outcome, Failure):
                failures.append(f"seed {seed}: {outcome.cause}")
                continue
            if not self.curves:
                self._begin()
            curve, files = outcome
            for name, content in files.items():
                write_atomically(self._folder(seed) / name, content)
            self._note(seed, curve)
            say(f"seed {seed} is trained: {len(self.curves)} of {len(jobs)}", stderr=True)
        if failures:
            raise InputError(f"{self.config.where}: {failures[0]}")
        return True


def _check_comparison(config: Config) -> None:
    """Find a missing file or a wrong name before training, not after it."""
    if (section := config.file.compare) is not None:
        config.tasks(section.instances)
        reference_of(config, [entrant.shown for entrant in section.methods])
        with located(config.where):
            for entrant in section.methods:
                name = entrant.name.removesuffix(":trained")
                NamedMethod.parse(config.plant.name, config.method_name(name))


def _training_instances(config: Config) -> list[object] | None:
    plant, sources = config.plant, list[object]()
    for entry in config.section("train").instances or ():
        if entry.name is None:
            sources += [config.generator(entry)] * entry.count
            continue
        for name in config.references(entry.name):
            drawn = name in plant.generators
            sources.append(name if drawn else load_instance(plant, name, config.settings))
    return sources or None


def _keep_earlier_run(folder: Path) -> None:
    if not any((folder / name).exists() for name in (POLICY_FILE, "config.yaml")):
        return
    earlier = [path for pattern in _RUN_FILES + _COMPARISON_FILES for path in folder.glob(pattern)]
    aside = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    for path in earlier:
        target = aside / path.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.rename(target)
    say(f"the earlier run is now in {aside}", stderr=True)
