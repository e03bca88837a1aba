"""The files that hold a comparison's tables."""

import json
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from dispatchgym.comparison.folder import Comparison
from dispatchgym.comparison.runs import Run
from dispatchgym.comparison.sweeps import Level
from dispatchgym.comparison.tables import latex, markdown, parts, ranking, sweep
from dispatchgym.envs.formats.files import write_atomically, write_csv

TABLE_FORMAT = 1


def _axis_columns(point: Mapping[str, Any]) -> dict[str, object]:
    return {
        f"sweep.{axis}": json.dumps(value) if isinstance(value, list | dict) else value
        for axis, value in point.items()
    }


def _write_rows(path: Path, rows: Sequence[Sequence[tuple[str, object]]]) -> None:
    """Each row is a list of (column, cell), since a part of the objective may take any name."""
    write_csv(path, [[name for name, _ in rows[0]], *([cell for _, cell in row] for row in rows)])


def write_runs(path: Path, runs: Sequence[Run]) -> None:
    """A row for each run. Columns are added after `format`, so that no other moves."""
    found = ["objective", "feasible", "best_known", "gap", "seconds", "decisions"]
    names = list(dict.fromkeys(n for run in runs if run.result for n in run.result.components))
    rows = [
        [
            *((name, getattr(run, name)) for name in ("instance", "method", "seed")),
            *((name, getattr(run.result, name, None)) for name in found),
            *((name, run.result and run.result.components.get(name)) for name in names),
            ("error", run.error),
            ("format", TABLE_FORMAT),
            ("illegal_actions", run.result and run.result.illegal_actions),
            *_axis_columns(run.point).items(),
        ]
        for run in runs
    ]
    _write_rows(path, rows)


def _write_standings(path: Path, comparison: Comparison, levels: Sequence[Level]) -> None:
    columns = ["method", "runs", "failed", "infeasible", "objective", "gap", "seconds"]
    columns += ["seconds_per_decision", "wins", "ties", "losses", "difference"]
    names = list(dict.fromkeys(name for row in comparison.standings for name in row.components))
    rows = [
        [
            *_axis_columns(level.values).items(),
            *((name, getattr(row, name)) for name in columns),
            *zip_longest(("low", "high"), row.interval or ()),
            ("reference", comparison.index.reference),
            *((name, row.components.get(name)) for name in names),
            ("format", TABLE_FORMAT),
            ("illegal_actions", row.illegal_actions),
            *zip_longest(("objective_low", "objective_high"), row.objective_interval or ()),
        ]
        for level in levels
        for row in level.standings
    ]
    _write_rows(path, rows)


def write_tables(comparison: Comparison) -> None:
    """All tables of a comparison, into its folder."""
    folder = comparison.folder
    write_runs(folder / "results.csv", comparison.runs)
    _write_standings(folder / "summary.csv", comparison, [Level({}, comparison.standings)])
    if comparison.points:
        _write_standings(folder / "sweep.csv", comparison, comparison.points)
    shown = [cells for table in (ranking, parts, sweep) if (cells := table(comparison))]
    write_atomically(folder / "summary.md", "\n".join(map(markdown, shown)))
    write_atomically(folder / "summary.tex", "\n".join(map(latex, shown)))
