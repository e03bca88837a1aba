"""A plan for the lines as a chart."""

from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.drawing.chart import Bar, Chart
from dispatchgym.envs.drawing.plants import GanttCharts
from dispatchgym.envs.lines.instance import NO_LIMIT
from dispatchgym.envs.lines.schedule import TOLERANCE, run_lines

MOST_DEADLINES = 20


def chart(problem: Problem, solution: Solution) -> Chart:
    book = problem.instance
    plan = run_lines(book, problem.settings, solution, problem.events)
    families = problem.model.values[:, 0].tolist()
    deadlines = sorted(set(book.deadline[book.deadline < NO_LIMIT].tolist()))
    left_out = len(solution.get("unscheduled", ()))
    drawn = Chart(
        plan.rules.lines,
        deadlines=deadlines if len(deadlines) <= MOST_DEADLINES else [],
        rows_mean="line",
        colours_mean="family" if len(set(families)) < len(families) else "order",
        unit=book.time_unit if book.time_unit != "hours" else "",
        calendar=book.moment if book.start else None,
        note=f"{left_out} unscheduled" if left_out else "",
    )
    for row, slots in enumerate(plan.lines):
        for slot in slots:
            missed = slot.end - book.deadline[slot.order] > TOLERANCE
            drawn.bars.append(
                Bar(
                    row,
                    slot.start,
                    slot.end,
                    label=str(book.order_names[slot.order]),
                    group=families[slot.order],
                    due=slot.due if slot.due < NO_LIMIT else None,
                    late=bool(slot.late_by or missed),
                    unannounced=plan.rules.arrivals[slot.order] > 0,
                )
            )
            if slot.changeover_time:
                ready = slot.changeover_start + slot.changeover_time
                drawn.changeovers.append(Bar(row, slot.changeover_start, ready))
    return drawn.mark_outages(problem.events)


class LinesCharts(GanttCharts):
    chart = staticmethod(chart)
