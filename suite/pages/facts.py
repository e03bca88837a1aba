"""What the terminal, the workbook and the page all say about a result."""

from typing import Any, Protocol

from dispatchgym.envs.core.plant import Plant, Problem
from dispatchgym.envs.drawing.plan import Plan
from dispatchgym.envs.drawing.plants import Pictures
from dispatchgym.envs.formats.notes import Reading
from dispatchgym.support.terminal import number


class Shown(Protocol):
    """What is shown of a result. Results are the layer above: they save themselves as pages."""

    instance: str
    method: str
    objective: int | float | None
    components: dict[str, Any]
    feasible: bool
    proven: bool
    reading: Reading | None
    solution: dict[str, Any]

    def problem(self) -> Problem: ...


def objective_name(problem: Problem) -> str:
    """What the objective measures, in words."""
    drawing = problem.plant.drawing
    name = drawing.objective_name(problem) if isinstance(drawing, Pictures) else "objective"
    return in_words(name)


def in_words(name: str) -> str:
    return name.replace("-", " ").replace("_", " ")


def verdict(result: Shown) -> str:
    if not result.feasible:
        return "INFEASIBLE"
    return "proven optimal" if result.proven else "feasible"


def answers(plan: Plan | None) -> dict[str, str]:
    """What a planner asks first."""
    if plan is None:
        return {}
    return {"all done": plan.finish()} | ({"due dates": plan.lateness()} if plan.lateness() else {})


def late_orders(plan: Plan) -> list[list[str]]:
    """A header, the orders that are left out, and the late ones from the latest down."""
    header = [plan.order_word, "product", "due", "ends", "late by"]
    rows = [
        [str(o.name), o.product, plan.due_text(o.promised), "", f"unscheduled: {o.left_out}"]
        for o in plan.orders
        if o.left_out
    ]
    for place in plan.late:
        order, end = plan.orders[place], max(step.end for step in plan.by_order[place])
        dates = plan.due_text(order.promised), plan.clock.text(end)
        overrun = plan.clock.span(order.overrun) + " (misses its deadline)" * bool(order.missed_by)
        rows.append([str(order.name), order.product, *dates, overrun])
    used = [column for column in range(len(header)) if any(row[column] for row in rows)]
    return [[row[column] for column in used] for row in (header, *rows)] if rows else []


def objective_text(result: Shown, problem: Problem) -> str:
    name = objective_name(problem)
    return number(result.objective) + f" ({name})" * (name != "objective")


def scope(problem: Problem, plan: Plan | None) -> dict[str, str]:
    """The unit of the score's times, and the jobs that it counts if those are not all."""
    told = {
        "times in": plan.clock.unit if plan else "",
        "counts jobs": getattr(problem.settings, "measure", ""),
    }
    return {name: text for name, text in told.items() if text}


def score(result: Shown, problem: Problem, plan: Plan | None = None) -> list[list[str]]:
    """Rows of a name and a value."""
    return [
        ["instance", result.instance],
        ["method", result.method or "-"],
        ["objective", objective_text(result, problem)],
        *([in_words(part), number(value)] for part, value in result.components.items()),
        *map(list, scope(problem, plan).items()),
        ["checked", verdict(result)],
    ]


def editing_note(plant: Plant) -> str:
    """What counts when its workbook is read back, if the plant says so."""
    return getattr(plant.files, "editing", "")


def notes(reading: Reading | None) -> list[list[str]]:
    """Rows of `read`, `ignored` or `assumed`, and what was."""
    return [[kind, line] for kind, line in reading.summary()] if reading else []
