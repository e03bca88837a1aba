"""One result as a picture, a film or a page. Matplotlib loads only for a picture."""

from dataclasses import dataclass
from typing import Any

from dispatchgym.envs.drawing.plants import plan_of
from dispatchgym.pages import facts
from dispatchgym.pages.facts import Shown
from dispatchgym.pages.plans import plan_page
from dispatchgym.pages.templates import templates
from dispatchgym.support.terminal import number


@dataclass(frozen=True)
class Showing:
    """What a page shows of a schedule."""

    title: str
    svg: bytes
    film: dict[str, Any] | None  # of the store


def _picture(result: Shown, kind: str) -> tuple[str, bytes]:
    """The title, and the content of a `png` or `svg` file."""
    from dispatchgym.envs.drawing.figures import picture, short

    problem = result.problem()
    planned = f", planned by {short(result.method)}" if result.method else ""
    found = f"{facts.objective_name(problem)} {number(result.objective)}"
    verdict = "" if result.feasible else ", INFEASIBLE"
    title = f"{short(result.instance, 50)}{planned}: {found}{verdict}"
    return title, picture(problem.plant.drawing.figure(problem, result.solution, title), kind)


def showing(result: Shown) -> Showing:
    problem = result.problem()
    return Showing(*_picture(result, "svg"), problem.plant.drawing.film(problem, result.solution))


def rendered(result: Shown, suffix: str) -> bytes | str:
    """The content of an `.html`, `.gif`, `.png` or `.svg` file."""
    if suffix == ".html":
        return result_page(result)
    if suffix == ".gif":
        problem = result.problem()
        return problem.plant.drawing.gif(problem, result.solution)
    return _picture(result, suffix.removeprefix("."))[1]


def result_page(result: Shown) -> str:
    problem = result.problem()
    if plan := plan_of(problem, result.solution):
        return plan_page(result, problem, plan)
    rows = problem.plant.files.table(problem, result.solution)
    page = templates().get_template("result.html")
    return page.render(
        plant=problem.plant.title or problem.plant.name,
        schedule=showing(result),
        facts=facts.score(result, problem) + facts.notes(result.reading),
        rows=[[*map(number, row)] for row in rows],
    )
