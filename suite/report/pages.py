"""Self-contained HTML pages. The templates escape all text, and the pages load nothing."""

from collections import defaultdict
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from dispatchgym.comparison import tables
from dispatchgym.comparison.folder import Comparison
from dispatchgym.config.yaml_files import yaml_text
from dispatchgym.envs.core.registry import get_plant
from dispatchgym.envs.drawing.figures import picture
from dispatchgym.envs.formats.files import write_atomically
from dispatchgym.pages.facts import verdict
from dispatchgym.pages.schedules import showing
from dispatchgym.pages.templates import templates
from dispatchgym.report.plots import ranking_plot, time_plots
from dispatchgym.support.terminal import duration, number, progress_bar


def _instances(comparison: Comparison) -> list[dict[str, Any]]:
    """For each instance, every run's objective, and a picture of the best while they last."""
    by_instance, sign = defaultdict(list), -1 if comparison.maximises else 1
    for run in comparison.runs:
        by_instance[run.instance].append(run)
    pictures = comparison.index.config.get("compare", {}).get("pictures", 0)
    shown: list[dict[str, Any]] = []
    with progress_bar() as bar:
        for name, runs in bar.track(by_instance.items(), description="drawing"):
            results = [run.result for run in runs if run.result]
            results.sort(key=lambda r: (not r.feasible, r.overriding, sign * (r.objective or 0)))
            rows = [
                [r.method, r.seed, number(r.objective), duration(r.seconds), verdict(r)]
                for r in results
            ]
            rows += [
                [r.method, r.seed, "-", "-", f"failed: {r.error}"] for r in runs if not r.result
            ]
            shown.append(
                {
                    "name": name,
                    "best": f"{rows[0][2]} by {rows[0][0]}" if results else "every run failed",
                    "runs": [["method", "seed", "objective", "time", "checked"], *rows],
                    "schedule": showing(results[0]) if results and len(shown) < pictures else None,
                }
            )
    return shown


def _section(comparison: Comparison) -> dict[str, Any]:
    index = comparison.index
    return {
        "index": index,
        "plant": get_plant(index.plant).title or index.plant,
        "better": "Higher" if comparison.maximises else "Lower",
        "leader": comparison.standings[0],
        "seeds": len({run.seed for run in comparison.runs}),
        "ranking": tables.ranking(comparison),
        "parts": tables.parts(comparison),
        "troubles": tables.troubles(comparison),
        "ranking_plot": picture(ranking_plot(comparison), "svg"),
        "time_plots": picture(time_plots(comparison), "svg"),
        "instances": _instances(comparison),
        "config": yaml_text(index.config),
    }


def write_report(comparisons: Comparison | Iterable[Comparison], path: str | PathLike[str]) -> None:
    """Write one HTML page with a section for each comparison."""
    comparisons = [comparisons] if isinstance(comparisons, Comparison) else comparisons
    page = templates(Path(__file__).parent).get_template("report.html")
    write_atomically(Path(path), page.render(sections=[*map(_section, comparisons)]))
