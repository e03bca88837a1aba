"""Running methods on the instances of a config."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import Any

from rich.table import Table

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import Method
from dispatchgym.config import Config, ConfigReference, EpisodesSection
from dispatchgym.envs.errors import located
from dispatchgym.envs.files import write_csv
from dispatchgym.envs.validation import require
from dispatchgym.methods import find_method
from dispatchgym.own_methods import own_method
from dispatchgym.results import Result
from dispatchgym.solving import solve_task
from dispatchgym.terminal import new_table, number, progress_bar

TABLE_FORMAT = 1


@dataclass(frozen=True)
class Comparison:
    """Every method's checked result on every instance and seed."""

    results: list[Result]
    csv_path: Path

    def _of(self, method: str) -> list[Result]:
        return [result for result in self.results if result.method == method]

    def mean_objective(self, method: str) -> float:
        return fmean(result.objective or 0 for result in self._of(method))

    def mean_gap(self, method: str) -> float | None:
        """In per cent, over the instances that have a best known objective."""
        gaps = [result.gap for result in self._of(method) if result.gap is not None]
        return fmean(gaps) if gaps else None

    def table(self) -> Table:
        rows = [
            [
                method,
                number(self.mean_objective(method)),
                number(self.mean_gap(method), 2),
                number(fmean(result.seconds or 0 for result in self._of(method)), 4),
                len(self._of(method)),
            ]
            for method in dict.fromkeys(result.method for result in self.results)
        ]
        return new_table(["method", "mean objective", "mean gap %", "mean seconds", "runs"], rows)


def _named(config: Config, names: Sequence[str]) -> dict[str, Method]:
    with located(config.where):
        return {name: find_method(config.plant.name, config.method_name(name)) for name in names}


def _evaluate(
    config: Config, section: EpisodesSection, methods: dict[str, Method], seeds: Sequence[int]
) -> list[Result]:
    runs = list(product(methods, config.tasks(section.instances), seeds))
    with progress_bar() as bar:
        return [
            solve_task(
                task, name, methods[name], Budget(seed, section.time_limit, section.iterations)
            )
            for name, task, seed in bar.track(runs, description="solving")
        ]


def _write_results(path: Path, results: list[Result]) -> None:
    columns = [
        "instance",
        "method",
        "seed",
        "objective",
        "feasible",
        "best_known",
        "gap",
        "seconds",
    ]
    parts = list(dict.fromkeys(name for result in results for name in result.components))
    rows = (
        [*(getattr(r, name) for name in columns), *map(r.components.get, parts), TABLE_FORMAT]
        for r in results
    )
    write_csv(path, [[*columns, *parts, "format"], *rows])


def run(config: ConfigReference, *, output: str | PathLike[str] | None = None) -> list[Result]:
    """Play the episodes of a config's `run` section, and write them to `episodes.csv`."""
    loaded = Config.load(config, output)
    section = loaded.section("run")
    seeds = range(loaded.file.seed, loaded.file.seed + section.episodes)
    results = _evaluate(loaded, section, _named(loaded, [section.method]), seeds)
    _write_results(loaded.output / "episodes.csv", results)
    return results


def compare(
    config: ConfigReference,
    *,
    output: str | PathLike[str] | None = None,
    methods: Mapping[str, Any] | None = None,
) -> Comparison:
    """Run a config's `compare` section, and write every result to `results.csv`.

    `methods` adds your own by name: functions, SB3 models or `Agent`s, as `solve` takes them.
    """
    return compare_config(Config.load(config, output), methods)


def compare_config(loaded: Config, own: Mapping[str, Any] | None = None) -> Comparison:
    section = loaded.section("compare")
    methods = _named(loaded, section.methods)
    for name, actor in (own or {}).items():
        require(name not in methods, f"the config already has a method {name!r}")
        methods[name] = own_method(actor)
    results = _evaluate(loaded, section, methods, section.seeds or [loaded.file.seed])
    _write_results(loaded.output / "results.csv", results)
    return Comparison(results, loaded.output / "results.csv")
