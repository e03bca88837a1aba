"""One result as a picture, a film or a page."""

from dataclasses import dataclass
from typing import Any, Protocol

from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.drawing.figures import picture, short
from dispatchgym.pages.templates import templates
from dispatchgym.support.terminal import number


class Shown(Protocol):
    """What is shown of a result. Results are the layer above: they save themselves as pages."""

    instance: str
    method: str
    objective: int | float | None
    components: dict[str, Any]
    feasible: bool
    proven: bool
    solution: dict[str, Any]

    def problem(self) -> Problem: ...


@dataclass(frozen=True)
class Showing:
    """What a page shows of a schedule."""

    title: str
    svg: bytes
    film: dict[str, Any] | None  # of the store


def _title(result: Shown) -> str:
    verdict = "" if result.feasible else ", INFEASIBLE"
    found = f"{number(result.objective)} by {short(result.method)}"
    return f"{short(result.instance, 50)}: {found}{verdict}"


def _picture(result: Shown, kind: str) -> bytes:
    problem = result.problem()
    return picture(problem.plant.drawing.figure(problem, result.solution, _title(result)), kind)


def showing(result: Shown) -> Showing:
    problem = result.problem()
    film = problem.plant.drawing.film(problem, result.solution)
    return Showing(_title(result), _picture(result, "svg"), film)


def rendered(result: Shown, suffix: str) -> bytes | str:
    if suffix == ".html":
        return result_page(result)
    if suffix == ".gif":
        problem = result.problem()
        return problem.plant.drawing.gif(problem, result.solution)
    return _picture(result, suffix.removeprefix("."))


def verdict(result: Shown) -> str:
    if not result.feasible:
        return "INFEASIBLE"
    return "proven optimal" if result.proven else "feasible"


def result_page(result: Shown) -> str:
    problem = result.problem()
    facts = {"objective": result.objective, **result.components, "checked": verdict(result)}
    rows = problem.plant.files.table(problem, result.solution)
    page = templates().get_template("result.html")
    return page.render(
        plant=problem.plant.title or problem.plant.name,
        schedule=showing(result),
        facts=[["", "value"], *([k.replace("_", " "), number(v)] for k, v in facts.items())],
        rows=[[*map(number, row)] for row in rows],
    )
