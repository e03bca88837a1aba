"""One result as a picture, a film or a page."""

from dataclasses import dataclass
from typing import Any

from dispatchgym.envs.figures import picture, short
from dispatchgym.results import Result
from dispatchgym.terminal import number


@dataclass(frozen=True)
class Showing:
    """What a page shows of a schedule."""

    title: str
    svg: bytes
    film: dict[str, Any] | None  # of the store


def _title(result: Result) -> str:
    verdict = "" if result.feasible else ", INFEASIBLE"
    found = f"{number(result.objective)} by {short(result.method)}"
    return f"{short(result.instance, 50)}: {found}{verdict}"


def _picture(result: Result, kind: str) -> bytes:
    problem = result.problem()
    return picture(problem.plant.figure(problem, result.solution, _title(result)), kind)


def _film(result: Result) -> Any:
    from dispatchgym.envs.pbs.tracks import film

    return film(result.problem(), result.solution)


def showing(result: Result) -> Showing:
    film = vars(_film(result)) if result.plant == "pbs" else None
    return Showing(_title(result), _picture(result, "svg"), film)


def rendered(result: Result, suffix: str) -> bytes | str:
    if suffix == ".html":
        from dispatchgym.report.pages import result_page

        return result_page(result)
    if suffix == ".gif":
        from dispatchgym.envs.pbs.frames import gif

        return gif(_film(result), result.problem().settings)
    return _picture(result, suffix.removeprefix("."))
