"""How many jobs are in the plant over time, where they keep arriving."""

import numpy as np
from matplotlib.figure import Figure

from dispatchgym.comparison.folder import Comparison
from dispatchgym.comparison.runs import Run
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.drawing.figures import house_style, short
from dispatchgym.envs.drawing.plan import Plan
from dispatchgym.envs.drawing.plants import plan_of
from dispatchgym.report.styles import method_styles

MOST_PANELS, MOST_METHODS, PERIODS = 4, 8, 100
FEWEST_ARRIVALS = 20


def mean_in_process(plan: Plan, edges: Array) -> Array:
    """The mean number of released and unfinished orders between each two `edges`."""
    released = np.array([max(order.release, 0) for order in plan.orders], float)
    ended = np.array([own[-1].end if own else edges[-1] for own in plan.by_order], float)
    stayed = [np.clip(np.minimum(ended, edge) - released, 0, None).sum() for edge in edges]
    return np.diff(stayed) / np.diff(edges)


def _plan_with_arrivals(run: Run) -> Plan | None:
    if run.result is None or not (plan := plan_of(run.result.problem(), run.result.solution)):
        return None
    arrivals = len({order.release for order in plan.orders})
    return plan if arrivals >= max(FEWEST_ARRIVALS, len(plan.orders) / 4) else None


def _panels(comparison: Comparison) -> dict[str, dict[str, Plan]]:
    """For the first instance at each point of a sweep, the first plan of the best methods."""
    firsts: dict[str, str] = {}
    runs: dict[tuple[str, str], Run] = {}
    for run in comparison.runs:
        firsts.setdefault(repr(run.point), run.instance)
        runs.setdefault((run.instance, run.method), run)
    instances = list(firsts.values())
    spread = np.linspace(0, len(instances) - 1, min(len(instances), MOST_PANELS)).round()
    panels: dict[str, dict[str, Plan]] = {}
    for instance in (instances[int(place)] for place in spread):
        for row in comparison.standings[:MOST_METHODS]:
            if (key := (instance, row.method)) in runs and (plan := _plan_with_arrivals(runs[key])):
                panels.setdefault(instance, {})[row.method] = plan
    return panels


@house_style()
def work_in_process_plot(comparison: Comparison) -> Figure | None:
    """None unless the instances' orders arrive over time."""
    if not (panels := _panels(comparison)):
        return None
    figure = Figure(figsize=(12, 2.3 * len(panels) + 0.5), layout="constrained")
    styles, handles = method_styles(comparison), {}
    for axes, instance in zip(
        figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True
    ):
        edges = np.linspace(0, max(plan.end for plan in panels[instance].values()), PERIODS + 1)
        for method, plan in panels[instance].items():
            counts, colour = mean_in_process(plan, edges), styles[method]["color"]
            (handles[method],) = axes.plot(
                (edges[1:] + edges[:-1]) / 2, counts, color=colour, lw=1.2
            )
        axes.set(title=short(instance, 70), xlabel=plan.clock.unit or "time", xlim=(0, edges[-1]))
        axes.set(ylabel=f"{plan.order_word}s in the plant", ylim=(0, None))
        axes.grid(color="0.93")
    figure.legend(
        handles.values(), [f" {short(name)}" for name in handles], loc="outside right upper"
    )
    return figure
