"""Self-contained HTML pages. The templates escape all text, and the pages load nothing."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2

from dispatchgym.comparison import tables
from dispatchgym.comparison.folder import Comparison
from dispatchgym.envs.figures import picture
from dispatchgym.envs.files import write_atomically
from dispatchgym.report.plots import ranking_plot, time_plots
from dispatchgym.report.schedules import showing
from dispatchgym.results import Result
from dispatchgym.terminal import duration, number, progress_bar
from dispatchgym.yaml_files import yaml_text

PLANT_TITLES = {
    "pbs": "Painted body store",
    "lines": "Parallel lines",
    "jobshop": "Flexible job shop",
}


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["svg"] = lambda svg: f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
    return templates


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
                [r.method, r.seed, number(r.objective), duration(r.seconds), _verdict(r)]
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


def _verdict(result: Result) -> str:
    if not result.feasible:
        return "INFEASIBLE"
    return "proven optimal" if result.proven else "feasible"


def _section(comparison: Comparison) -> dict[str, Any]:
    index = comparison.index
    return {
        "index": index,
        "plant": PLANT_TITLES.get(index.plant, index.plant),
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
    page = _templates().get_template("report.html")
    write_atomically(Path(path), page.render(sections=[*map(_section, comparisons)]))


def result_page(result: Result) -> str:
    problem = result.problem()
    facts = {"objective": result.objective, **result.components, "checked": _verdict(result)}
    rows = problem.plant.table(problem, result.solution)
    page = _templates().get_template("result.html")
    return page.render(
        plant=PLANT_TITLES.get(result.plant, result.plant),
        schedule=showing(result),
        facts=[["", "value"], *([k.replace("_", " "), number(v)] for k, v in facts.items())],
        rows=[[*map(number, row)] for row in rows],
    )
