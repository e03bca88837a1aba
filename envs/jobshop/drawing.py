"""A job shop schedule as a chart."""

from dispatchgym.envs.core.plant import Problem, Solution
from dispatchgym.envs.drawing.chart import Bar, Chart
from dispatchgym.envs.drawing.plants import GanttCharts


def chart(problem: Problem, solution: Solution) -> Chart:
    shop, events = problem.instance, problem.events
    rows = {str(name): row for row, name in enumerate(shop.machine_names)}
    bars = [
        Bar(
            rows[str(placed["machine"])],
            placed["start"],
            placed["end"],
            label=str(shop.job_names[placed["job"] - 1]),
            group=placed["job"] - 1,
            unannounced=events is not None and events.arrivals[placed["job"] - 1] > 0,
        )
        for placed in solution["operations"]
    ]
    return Chart(list(rows), bars).mark_outages(events)


class ShopCharts(GanttCharts):
    chart = staticmethod(chart)
