"""A result in the terminal: first what a planner asks, then the score, then what was read."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from dispatchgym.baselines.method import Search
from dispatchgym.envs.core.errors import printable
from dispatchgym.envs.core.plant import Problem, is_disturbed
from dispatchgym.envs.drawing.plan import Plan
from dispatchgym.envs.drawing.plants import plan_of
from dispatchgym.methods import methods_of
from dispatchgym.pages import facts
from dispatchgym.results.result import Result
from dispatchgym.support.terminal import number, say

MOST_LATE_LISTED = 12


def show_columns(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Aligned, and never cropped or folded by us, so that names stay whole."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True))
        say(indent + "  ".join(padded).rstrip())


def _show_answers(plan: Plan) -> None:
    late = facts.late_orders(plan)
    answer = "; ".join(filter(None, (f"All done {plan.finish()}", plan.lateness())))
    say(answer + (":" if late else "."))
    show_columns(late[: MOST_LATE_LISTED + 1], indent="  ")
    if (more := len(late) - 1 - MOST_LATE_LISTED) > 0:
        say(f"  and {more} more; --out plan.xlsx or --out plan.html lists them all")
    say("")


def _score(result: Result, problem: Problem, plan: Plan | None) -> dict[str, object]:
    rows: dict[str, object] = {"instance": result.instance, "method": result.method}
    rows["objective"] = facts.objective_text(result, problem)
    rows |= {f"  {name}": value for name, value in result.components.items()}
    rows |= facts.scope(problem, plan)
    if result.gap is not None:
        rows["best known"] = f"{number(result.best_known)} (gap {result.gap:.2f}%)"
    if result.bound:
        rows["bound"] = result.bound
    if result.proven or result.interrupted:
        stopped = "interrupted; this is its best so far"
        rows["search"] = "proven optimal" if result.proven else stopped
    if result.illegal_actions:
        rows["illegal actions"] = result.illegal_actions
    feasible = "feasible" if result.feasible else "INFEASIBLE"
    return rows | {"seconds": result.seconds, "checked": feasible}


def show_result(result: Result, notes: Sequence[Sequence[str]]) -> None:
    """`notes` are rows of `read`, `ignored` or `assumed`, and what was."""
    problem = result.problem()
    if plan := plan_of(problem, result.solution):
        _show_answers(plan)
    show_columns([name, number(value)] for name, value in _score(result, problem, plan).items())
    if notes:
        say("")
        show_columns(notes)


def recommend_search(result: Result) -> None:
    """After a rule, unless its plan is as good as can be or the future was unknown to it."""
    problem, methods = result.problem(), methods_of(result.plant)
    is_rule = result.method in methods and not isinstance(methods[result.method], Search)
    best = result.proven or result.gap == 0 or (result.objective == 0 and result.feasible)
    blind = is_disturbed(problem.settings) or getattr(problem.settings, "online", False)
    if is_rule and "auto" in methods and not (best or blind):
        say("\n--method auto searches, and usually gives a better plan than a rule")
