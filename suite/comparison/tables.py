"""A comparison's tables, as cells and as CSV, Markdown and LaTeX."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from dispatchgym.comparison.folder import Comparison
from dispatchgym.comparison.runs import Run
from dispatchgym.comparison.standings import Standing
from dispatchgym.envs.core.errors import printable
from dispatchgym.envs.formats.files import write_atomically, write_csv
from dispatchgym.support.terminal import duration, number

TABLE_FORMAT = 1
Cells = list[list[str]]  # the header first
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\u00b5": r"\textmu{}",
}


def decimals_for(values: Sequence[float | None]) -> int:
    """Enough for five significant digits of the typical value."""
    sizes = sorted(abs(value) for value in values if value) or [1]
    return min(max(4 - math.floor(math.log10(sizes[len(sizes) // 2])), 1), 6)


def ranking(comparison: Comparison) -> Cells:
    rows, reference = comparison.standings, comparison.index.reference
    places = decimals_for([row.objective for row in rows])

    def cells(row: Standing) -> dict[str, str]:
        paired = row.method != reference and row.difference is not None
        interval = " to ".join(f"{end:+.{places}f}" for end in row.interval or ())
        counts = f"{row.wins} / {row.ties} / {row.losses}"
        return {
            "method": row.method,
            "mean": number(row.objective, places),
            "gap %": number(row.gap, 2),
            f"minus {reference}": f"{row.difference:+.{places}f}" if paired else "-",
            "95% interval": interval if paired and interval else "-",
            "won / tied / lost": counts if row.method != reference else "-",
            "time": duration(row.seconds),
            "per decision": duration(row.seconds_per_decision),
            "infeasible": str(row.infeasible or "-"),
            "failed": str(row.failed or "-"),
        }

    table = [*map(cells, rows)]
    used = [name for name in table[0] if any(row[name] != "-" for row in table)]
    return [used, *([row[name] for name in used] for row in table)]


def parts(comparison: Comparison) -> Cells:
    rows = comparison.standings
    names = list(dict.fromkeys(name for row in rows for name in row.components))
    names = [name for name in names if any(row.components.get(name) for row in rows)]
    places = {name: decimals_for([row.components.get(name) for row in rows]) for name in names}
    return [
        ["method", *(name.replace("_", " ") for name in names)],
        *([row.method, *(number(row.components.get(n), places[n]) for n in names)] for row in rows),
    ]


def troubles(comparison: Comparison) -> list[str]:
    """A line for each way in which a method failed, and for its infeasible plans."""
    counts: Counter[tuple[str, str]] = Counter()
    first: dict[tuple[str, str], Run] = {}
    for run in comparison.runs:
        if run.result is None or not run.result.feasible:
            key = run.method, f"failed: {run.error}" if run.result is None else "is infeasible"
            counts[key] += 1
            first.setdefault(key, run)
    return [
        f"{method} on {first[method, what].instance}"
        + (f" and in {count - 1} more runs" if count > 1 else "")
        + f" {what}"
        for (method, what), count in counts.items()
    ]


def markdown(cells: Cells) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", printable(text).replace("\n", " "))

    header, *rows = (f"| {' | '.join(map(escaped, row))} |" for row in cells)
    return "\n".join([header, "|---" + "|--:" * (len(cells[0]) - 1) + "|", *rows, ""])


def latex(cells: Cells) -> str:
    """A `tabular` for the package booktabs."""

    def escaped(text: str) -> str:
        text = "".join(_LATEX.get(character, character) for character in printable(text))
        return re.sub(r"(?<![^ ])([-+])(?=\d)", r"$\1$", text.replace("\n", " "))

    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in cells)
    opening = r"\begin{tabular}{l" + "r" * (len(cells[0]) - 1) + "}"
    body = [r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    return "\n".join([opening, *body, r"\end{tabular}", ""])


def write_runs(path: Path, runs: Sequence[Run]) -> None:
    own = ["instance", "method", "seed"]
    found = ["objective", "feasible", "best_known", "gap", "seconds", "decisions"]
    names = list(dict.fromkeys(n for run in runs if run.result for n in run.result.components))
    rows = (
        [
            *(getattr(run, name) for name in own),
            *(getattr(run.result, name, None) for name in found),
            *(run.result and run.result.components.get(name) for name in names),
            run.error,
            TABLE_FORMAT,
        ]
        for run in runs
    )
    write_csv(path, [[*own, *found, *names, "error", "format"], *rows])


def write_tables(comparison: Comparison) -> None:
    folder, rows = comparison.folder, comparison.standings
    write_runs(folder / "results.csv", comparison.runs)
    columns = ["method", "runs", "failed", "infeasible", "objective", "gap", "seconds"]
    columns += ["seconds_per_decision", "wins", "ties", "losses", "difference"]
    names = list(dict.fromkeys(name for row in rows for name in row.components))
    summary = (
        [
            *(getattr(row, name) for name in columns),
            *(row.interval or (None, None)),
            comparison.index.reference,
            *map(row.components.get, names),
            TABLE_FORMAT,
        ]
        for row in rows
    )
    header = [*columns, "low", "high", "reference", *names, "format"]
    write_csv(folder / "summary.csv", [header, *summary])
    both = ranking(comparison), parts(comparison)
    write_atomically(folder / "summary.md", "\n".join(map(markdown, both)))
    write_atomically(folder / "summary.tex", "\n".join(map(latex, both)))
