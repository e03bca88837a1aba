"""Running methods on the instances of a config."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from dispatchgym.agents.playing.policy import Policy
from dispatchgym.baselines.method import Method, Search
from dispatchgym.comparison.folder import Comparison, Entry, Index, run_path
from dispatchgym.comparison.runs import Run, RunJob
from dispatchgym.comparison.table_files import write_runs, write_tables
from dispatchgym.config import Config, ConfigReference, Limits, split_name
from dispatchgym.config.sweeps import Case, compared_cases
from dispatchgym.envs.core.compiling import work_clock
from dispatchgym.envs.core.errors import InputError, located, unknown
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.formats.files import holding, remove_drafts
from dispatchgym.envs.formats.notes import Reading, listed
from dispatchgym.methods import NamedMethod
from dispatchgym.methods.own import own_method
from dispatchgym.report.pages import write_report
from dispatchgym.results.result import Result
from dispatchgym.running.backends import Failure, attempt, run_jobs
from dispatchgym.solving.solve import warn_of_illegal_actions
from dispatchgym.support.terminal import progress_bar, say
from dispatchgym.support.versions import environment

MOST_NOTES = 20
QUICK = 2.0  # seconds of work that are not worth starting other processes for


def _named(config: Config, name: str, trained: Policy | None = None) -> NamedMethod:
    way, kind, location = split_name(name)
    if trained and location == "trained":
        return NamedMethod(config.plant.name, kind, way, location, trained)
    with located(config.where):
        return NamedMethod.parse(config.plant.name, config.method_name(name))


def _stored(folder: Path, job: RunJob) -> Result | None:
    try:
        return Result.load(run_path(folder, job.key)) if job.repeats else None
    except InputError:  # missing or damaged: it is run again
        return None


def _outcomes(config: Config, jobs: list[RunJob]) -> Iterator[tuple[RunJob, Result | Failure]]:
    """Users' own methods run in this process, and so do the first quick ones."""
    began, others = work_clock(), []
    for job in jobs:
        quick = not isinstance(job.method, Search) and work_clock() - began < QUICK
        if not job.travels or (quick and config.file.backend == "local"):
            yield job, attempt(job)
        else:
            others.append(job)
    with closing(run_jobs(others, config.file)) as outcomes:
        for index, outcome in outcomes:
            yield others[index], outcome


def _complete(config: Config, jobs: list[RunJob], cases: list[Case]) -> list[Run]:
    """Do the runs that the folder lacks, and save each as it ends. Each job has its case."""
    remove_drafts(config.output, "runs")
    distinct = {job.key: job for job in jobs}
    known: dict[str, Any] = {key: _stored(config.output, job) for key, job in distinct.items()}
    missing = [job for key, job in distinct.items() if known[key] is None]
    if done := len(distinct) - len(missing):
        say(f"{done} of {len(distinct)} runs are already in {config.output}", stderr=True)
    outcomes: Any = _outcomes(config, missing)
    with progress_bar() as bar, closing(outcomes):
        shown = bar.add_task(config.name, total=len(distinct), completed=done)
        for job, outcome in outcomes:
            known[job.key] = outcome
            if isinstance(outcome, Result):
                outcome.save(run_path(config.output, job.key))
            bar.advance(shown)
    runs = []
    for job, case in zip(jobs, cases, strict=True):
        outcome = known[job.key]
        result, error = (outcome, "") if isinstance(outcome, Result) else (None, outcome.cause)
        runs.append(Run(job.label, case.name, job.seed, result, error, case.point, case.origin))
    return runs


def say_what_was_read(readings: Iterable[tuple[str, Reading | None]]) -> None:
    """Each line of the named files' accounts once, with the files that it holds for."""
    files: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for name, reading in readings:
        for line in reading.summary() if reading else ():
            files[line][name] = None
    for (kind, text), names in list(files.items())[:MOST_NOTES]:
        say(f"{listed(list(names), 2)}: {kind}: {text}", stderr=True)
    if len(files) > MOST_NOTES:
        say(f"and {len(files) - MOST_NOTES} more notes; `solve` shows a file's own", stderr=True)


def run(config: ConfigReference, *, output: str | PathLike[str] | None = None) -> list[Result]:
    """Play the episodes of a config's `run` section, and write them to `episodes.csv`.

    Args:
        config: A YAML file, the name of a shipped config, or a mapping with the same keys.
        output: The folder to write to, in place of the config's.

    Returns:
        The checked result of each episode.

    Raises:
        InputError: If the config is faulty, the folder is in use or an episode fails.
    """
    loaded = Config.load(config, output)
    section, cores = loaded.section("run"), loaded.file.cores
    seeds = range(loaded.file.seed, loaded.file.seed + section.episodes)
    chosen, tasks = _named(loaded, section.method), loaded.tasks(section.instances)
    say_what_was_read((task.name, task.reading) for task in tasks)
    jobs = [
        RunJob(t, section.method, chosen, seed, section, cores) for t in tasks for seed in seeds
    ]
    with holding(loaded.output):
        runs = _complete(loaded, jobs, [Case(job.task, job.task.name) for job in jobs])
        write_runs(loaded.output / "episodes.csv", runs)
    for each in runs:
        require(each.result, f"{loaded.where}: {each.method} on {each.instance}: {each.error}")
    results = [each.result for each in runs if each.result]
    warn_of_illegal_actions(section.method, sum(result.illegal_actions for result in results))
    return results


def compare(
    config: ConfigReference,
    *,
    output: str | PathLike[str] | None = None,
    methods: Mapping[str, Any] | None = None,
) -> Comparison:
    """Run a config's `compare` section, and write its tables and report to the output folder.

    Runs that the folder holds already are reused. A run that fails is counted, and the others go
    on.

    Args:
        config: A YAML file, the name of a shipped config, or a mapping with the same keys.
        output: The folder to write to, in place of the config's.
        methods: Methods of your own to add, by their labels, in any form that `solve` takes. One
            that chooses illegal actions gets a warning.

    Returns:
        All runs, and each method's standing.

    Raises:
        InputError: If the config is faulty, or the folder is in use or cannot be written.
    """
    return compare_config(Config.load(config, output), methods)


def reference_of(config: Config, labels: Sequence[str]) -> str:
    """The label of the method that the others are measured against."""
    reference = config.section("compare").reference
    if reference is not None and reference not in labels:
        raise InputError(f"{config.where}: {unknown('reference', reference, labels)}")
    return reference or ("greedy" if "greedy" in labels else labels[0])


def compare_config(
    config: Config,
    own: Mapping[str, Any] | None = None,
    *,
    with_report: bool = True,
    trained: Policy | None = None,
) -> Comparison:
    """`compare` for a config that is loaded already. `trained` stands in for `ppo:trained`."""
    section = config.section("compare")
    entrants: dict[str, tuple[NamedMethod | Method, Limits]] = {
        entrant.shown: (
            _named(config, entrant.name, trained),
            entrant if entrant.time_limit or entrant.iterations else section,
        )
        for entrant in section.methods
    }
    for label, actor in (own or {}).items():
        require(label not in entrants, f"the config already has a method {label!r}")
        chosen = _named(config, actor) if isinstance(actor, str) else own_method(actor)
        entrants[label] = chosen, section
    reference, cases = reference_of(config, list(entrants)), compared_cases(config)
    say_what_was_read((case.origin, case.task.reading) for case in cases)
    grid = list(
        product(entrants.items(), cases, dict.fromkeys(section.seeds or [config.file.seed]))
    )
    jobs = [
        RunJob(case.task, label, chosen, seed, limits, config.file.cores)
        for (label, (chosen, limits)), case, seed in grid
    ]
    with holding(config.output):
        runs = _complete(config, jobs, [case for _, case, _ in grid])
        index = Index(
            name=config.name,
            plant=config.plant.name,
            reference=reference,
            config=config.resolved(),
            environment=environment(),
            runs=[Entry.of(run, job.key) for job, run in zip(jobs, runs, strict=True)],
        )
        index.save(config.output)
        comparison = Comparison(config.output, index, runs)
        write_tables(comparison)
        if with_report:
            write_report([comparison], config.output / "report.html")
    for row in comparison.standings:
        warn_of_illegal_actions(row.method, row.illegal_actions)
    return comparison
