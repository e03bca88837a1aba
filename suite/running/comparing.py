"""Running methods on the instances of a config."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from dispatchgym.baselines.method import Method, Search
from dispatchgym.comparison.folder import Comparison, Entry, Index, run_path
from dispatchgym.comparison.runs import Run, RunJob
from dispatchgym.comparison.tables import write_runs, write_tables
from dispatchgym.config import Config, ConfigReference, Limits
from dispatchgym.envs.core.compiling import work_clock
from dispatchgym.envs.core.errors import InputError, located, unknown
from dispatchgym.envs.core.validation import require
from dispatchgym.methods import NamedMethod
from dispatchgym.methods.own import own_method
from dispatchgym.report.pages import write_report
from dispatchgym.results.result import Result
from dispatchgym.running.backends import Failure, attempt, run_jobs
from dispatchgym.support.terminal import progress_bar, say
from dispatchgym.support.versions import environment

QUICK = 2.0  # seconds of work that are not worth starting other processes for


def _named(config: Config, name: str) -> NamedMethod:
    with located(config.where):
        return NamedMethod.parse(config.plant.name, config.method_name(name))


def _stored(folder: Path, job: RunJob) -> Result | None:
    if not isinstance(job.chosen, NamedMethod):
        return None
    try:
        return Result.load(run_path(folder, job.key))
    except InputError:  # missing or damaged: it is run again
        return None


def _outcomes(config: Config, jobs: list[RunJob]) -> Iterator[tuple[RunJob, Result | Failure]]:
    """Users' own methods run in this process, and so do the first quick ones."""
    began, others = work_clock(), []
    for job in jobs:
        quick = not isinstance(job.method, Search) and work_clock() - began < QUICK
        if not isinstance(job.chosen, NamedMethod) or (quick and config.file.backend == "local"):
            yield job, attempt(job)
        else:
            others.append(job)
    for index, outcome in run_jobs(others, config.file):
        yield others[index], outcome


def _complete(config: Config, jobs: list[RunJob]) -> list[Run]:
    """Do the runs that the folder lacks, and save each as it ends."""
    known: dict[str, Any] = {job.key: _stored(config.output, job) for job in jobs}
    missing = [job for job in jobs if known[job.key] is None]
    if done := len(jobs) - len(missing):
        say(f"{done} of {len(jobs)} runs are already in {config.output}", stderr=True)
    outcomes: Any = _outcomes(config, missing)
    with progress_bar() as bar, closing(outcomes):
        shown = bar.add_task(config.name, total=len(jobs), completed=done)
        for job, outcome in outcomes:
            known[job.key] = outcome
            if isinstance(outcome, Result):
                outcome.save(run_path(config.output, job.key))
            bar.advance(shown)
    return [
        Run(job.label, job.task.name, job.seed, outcome)
        if isinstance(outcome := known[job.key], Result)
        else Run(job.label, job.task.name, job.seed, error=outcome.cause)
        for job in jobs
    ]


def run(config: ConfigReference, *, output: str | PathLike[str] | None = None) -> list[Result]:
    """Play the episodes of a config's `run` section, and write them to `episodes.csv`."""
    loaded = Config.load(config, output)
    section = loaded.section("run")
    seeds = range(loaded.file.seed, loaded.file.seed + section.episodes)
    chosen, tasks = _named(loaded, section.method), loaded.tasks(section.instances)
    jobs = [RunJob(task, section.method, chosen, seed, section) for task in tasks for seed in seeds]
    runs = _complete(loaded, jobs)
    write_runs(loaded.output / "episodes.csv", runs)
    for each in runs:
        require(each.result, f"{loaded.where}: {each.method} on {each.instance}: {each.error}")
    return [each.result for each in runs if each.result]


def compare(
    config: ConfigReference,
    *,
    output: str | PathLike[str] | None = None,
    methods: Mapping[str, Any] | None = None,
) -> Comparison:
    """Run a config's `compare` section, and write its tables and report to the output folder.

    `methods` adds your own by name: functions, SB3 models or `Agent`s, as `solve` takes them.
    """
    return compare_config(Config.load(config, output), methods)


def reference_of(config: Config, labels: Sequence[str]) -> str:
    reference = config.section("compare").reference
    if reference is not None and reference not in labels:
        raise InputError(f"{config.where}: {unknown('reference', reference, labels)}")
    return reference or ("greedy" if "greedy" in labels else labels[0])


def compare_config(
    config: Config, own: Mapping[str, Any] | None = None, *, with_report: bool = True
) -> Comparison:
    section = config.section("compare")
    entrants: dict[str, tuple[NamedMethod | Method, Limits]] = {
        entrant.shown: (
            _named(config, entrant.name),
            entrant if entrant.time_limit or entrant.iterations else section,
        )
        for entrant in section.methods
    }
    for label, actor in (own or {}).items():
        require(label not in entrants, f"the config already has a method {label!r}")
        entrants[label] = own_method(actor), section
    reference, tasks = reference_of(config, list(entrants)), config.tasks(section.instances)
    jobs = [
        RunJob(task, label, chosen, seed, limits)
        for label, (chosen, limits) in entrants.items()
        for task in tasks
        for seed in dict.fromkeys(section.seeds or [config.file.seed])
    ]
    runs = _complete(config, jobs)
    entries = [
        Entry(
            method=run.method,
            instance=run.instance,
            seed=run.seed,
            key=job.key if run.result else None,
            error=run.error,
        )
        for job, run in zip(jobs, runs, strict=True)
    ]
    index = Index(
        name=config.name,
        plant=config.plant.name,
        reference=reference,
        config=config.resolved(),
        environment=environment(),
        runs=entries,
    )
    index.save(config.output)
    comparison = Comparison(config.output, index, runs)
    write_tables(comparison)
    if with_report:
        write_report([comparison], config.output / "report.html")
    return comparison
