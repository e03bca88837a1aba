"""Training from a config into a run folder."""

from contextlib import closing
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from dispatchgym.agents.networks.own import NetworkSource
from dispatchgym.agents.options import TrainingOptions
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.training.checkpoint import Checkpoint
from dispatchgym.agents.training.history import Validation
from dispatchgym.comparison.folder import Comparison
from dispatchgym.config import Config, ConfigReference
from dispatchgym.config.settings import overlaid
from dispatchgym.config.sweeps import compared_cases
from dispatchgym.config.tasks import Task
from dispatchgym.config.yaml_files import yaml_text
from dispatchgym.envs.core.errors import InputError, located
from dispatchgym.envs.formats.files import holding, remove_drafts, write_atomically
from dispatchgym.methods import POLICY_FILE, NamedMethod
from dispatchgym.running.backends import Failure, run_jobs
from dispatchgym.running.comparing import compare_config, reference_of, say_what_was_read
from dispatchgym.support.terminal import say
from dispatchgym.training.folder import (
    CHECKPOINT_FILE,
    CONFIG_FILE,
    SUBFOLDERS,
    keep_earlier_run,
    move_to_seed_folder,
    seed_folder,
)
from dispatchgym.training.resuming import earlier_progress, keep_other_policies
from dispatchgym.training.seeds import SeedJob, train_into


@dataclass(frozen=True)
class TrainingRun:
    """What `train` returns.

    Attributes:
        folder: The run folder, with the policy, its checkpoint and its curve.
        curves: For each seed, its validations in order.
        comparison: That of the config's `compare` section, or None.
        interrupted: Whether Ctrl-C ended training early.
    """

    folder: Path
    curves: dict[int, list[Validation]]
    comparison: Comparison | None = None
    interrupted: bool = False

    @property
    def method(self) -> str:
        """The name under which `solve` and `compare` find the best trained policy."""
        return f"ppo:{self.folder}"


def train(
    config: ConfigReference,
    *,
    output: str | PathLike[str] | None = None,
    resume: bool = False,
    network: NetworkSource | None = None,
) -> TrainingRun:
    """Run a config's `train` section, and then its `compare` section if it has one.

    Ctrl-C saves a checkpoint and returns.

    Args:
        config: A YAML file, the name of a shipped config, or a mapping with the same keys.
        output: The folder to write to, in place of the config's.
        resume: Go on from the folder's checkpoint. Otherwise an earlier run there is moved aside.
        network: A torch module to take the built-in network's place, or a function from the env's
            `Layout` to one. It maps `overall` (batch, G) and `candidates` (batch, K, F) to logits
            (batch, K), or to logits and values. `load_agent` plays its policy file.

    Returns:
        The run folder, the learning curves and the comparison.

    Raises:
        InputError: If the config is faulty, the folder is in use or cannot be written, or resuming
            would lose a policy.
    """
    loaded = Config.load(config, output)
    _check_comparison(loaded)
    jobs = _seed_jobs(loaded, network)
    with holding(loaded.output):
        training = _Training(loaded, jobs, resume)
        finished = training.on_ray() if loaded.file.backend == "ray" else training.here()
        comparison = None
        if finished and loaded.file.compare:
            playable = None if network is None else training.best_policy()
            comparison = compare_config(loaded, trained=playable)
    curves = {job.seed: training.curves[job.seed] for job in jobs if job.seed in training.curves}
    return TrainingRun(loaded.output, curves, comparison, interrupted=not finished)


def _seed_jobs(config: Config, network: NetworkSource | None) -> list[SeedJob]:
    section, plant = config.section("train"), config.plant.name
    keywords = overlaid(config.file.settings) | {"instance": _training_instances(config)}
    recipe = config.resolved()["train"]
    with located(config.where):
        start = section.start and NamedMethod.parse(plant, config.method_name(section.start))
    return [
        SeedJob(plant, keywords, section, recipe, start, seed, network).within(config.file.cores)
        for seed in dict.fromkeys(section.seeds or [config.file.seed])
    ]


class _Training:
    """The seeds of one run. The folder changes only once a seed is sure to train."""

    def __init__(self, config: Config, jobs: list[SeedJob], resume: bool) -> None:
        self.config, self.jobs, self.folder = config, jobs, config.output
        self.earlier = earlier_progress(self.folder, jobs) if resume else {}
        if self.earlier:  # a new seed trains as the others did, though a default has changed
            stored = Checkpoint.load(self.earlier[min(self.earlier)].folder / CHECKPOINT_FILE)
            self.jobs = [replace(job, options=stored.options(job.options)) for job in jobs]
        self.curves = {seed: progress.curve for seed, progress in self.earlier.items()}
        several = len({*self.earlier, *(job.seed for job in jobs)}) > 1
        self.apart = several or any(each.folder != self.folder for each in self.earlier.values())
        self.begun = False

    def _folder(self, seed: int) -> Path:
        return seed_folder(self.folder, seed) if self.apart else self.folder

    def _checkpoint(self, seed: int) -> Path | None:
        if seed not in self.earlier:
            return None
        return (self._folder(seed) if self.begun else self.earlier[seed].folder) / CHECKPOINT_FILE

    def _begin(self) -> None:
        if self.begun:
            return
        resolved, keys = self.config.resolved(), TrainingOptions.model_fields.keys() - {"threads"}
        resolved["train"] |= self.jobs[0].options.model_dump(
            mode="json", include=keys, exclude_none=True
        )
        remove_drafts(self.folder, *SUBFOLDERS)
        if self.earlier:
            keep_other_policies(self.folder, self.earlier)
        else:
            keep_earlier_run(self.folder)
        for seed, progress in self.earlier.items():
            if progress.folder != self._folder(seed):
                move_to_seed_folder(self.folder, seed)
            progress.best.save(self._folder(seed) / POLICY_FILE)
        write_atomically(self.folder / CONFIG_FILE, yaml_text(resolved))
        self.begun = True

    def _best_folder(self) -> Path:
        """Of all seeds, also of those from before resuming."""
        losses = {seed: min(point.loss for point in own) for seed, own in self.curves.items()}
        return self._folder(min(sorted(losses), key=losses.__getitem__))

    def _note(self, seed: int, curve: list[Validation]) -> None:
        self.curves[seed] = curve
        if self.apart:
            policy = (self._best_folder() / POLICY_FILE).read_bytes()
            write_atomically(self.folder / POLICY_FILE, policy)

    def best_policy(self) -> Policy:
        """Together with the user's network, which no file holds."""
        trainer = self.jobs[0].on_cpu().trainer(self._best_folder() / CHECKPOINT_FILE)
        if trainer.own:  # it holds the last weights
            trainer.own.set_weights(trainer.best.weights)
        return trainer.best

    def here(self) -> bool:
        """Whether it came to its end."""
        for job in self.jobs:
            with located(self.config.where):
                trainer = job.trainer(self._checkpoint(job.seed))
            self._begin()
            label = f"seed {job.seed}" if self.apart else "training"
            train_into(self._folder(job.seed), trainer, label)
            self._note(job.seed, trainer.history.curve)
            if trainer.stop.is_set():
                return False
        return True

    def on_ray(self) -> bool:
        jobs = [
            replace(job, checkpoint=path.read_bytes())
            if (path := self._checkpoint(job.seed))
            else job
            for job in self.jobs
        ]
        failures = []
        with closing(run_jobs(jobs, self.config.file)) as outcomes:
            for index, outcome in outcomes:
                seed = jobs[index].seed
                if isinstance(outcome, Failure):
                    failures.append(f"seed {seed}: {outcome.cause}")
                    continue
                self._begin()
                curve, files = outcome
                for name in sorted(files, key=lambda name: name != CHECKPOINT_FILE):
                    write_atomically(self._folder(seed) / name, files[name])
                self._note(seed, curve)
                say(f"seed {seed} is trained", stderr=True)
        if failures:
            raise InputError(f"{self.config.where}: {failures[0]}")
        return True


def _check_comparison(config: Config) -> None:
    """Find a missing file or a wrong name before training, not after it."""
    if (section := config.file.compare) is not None:
        compared_cases(config)
        reference_of(config, [entrant.shown for entrant in section.methods])
        with located(config.where):
            for entrant in section.methods:
                name = entrant.name.removesuffix(":trained")
                NamedMethod.parse(config.plant.name, config.method_name(name))


def _training_instances(config: Config) -> list[object] | None:
    sources, tasks = list[object](), []
    for entry in config.section("train").instances or ():
        if entry.name is None:
            sources += [config.generator(entry)] * entry.count
            continue
        for name in config.references(entry.name):
            if name in config.plant.generators:
                sources.append(name)
            else:
                tasks.append(Task.load(config.plant, name, config.settings))
                sources.append(tasks[-1].problem.instance)
    say_what_was_read((task.name, task.reading) for task in tasks)
    return sources or None
