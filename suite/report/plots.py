"""A comparison's plots: the ranking, quality against time, and the searches' traces."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from dispatchgym.comparison.folder import Comparison
from dispatchgym.envs.drawing.figures import ALARM, FAINT, INK, house_style, short
from dispatchgym.report.styles import (
    direction,
    figure_text,
    limits,
    method_styles,
    without_outliers,
)
from dispatchgym.results.result import Result
from dispatchgym.support.terminal import duration

BETTER = "#1a7f37"


def _time_axis(axes: Axes, label: str) -> None:
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    axes.set_xlim(min(low, 10 ** np.floor(np.log10(high) - 1)), high)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: duration(float(seconds))))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color="0.92")


@house_style()
def ranking_plot(comparison: Comparison, measure: str) -> Figure:
    rows = [row for row in comparison.standings if row.difference is not None]
    figure = Figure(figsize=(12, 0.3 * len(rows) + 0.9), layout="constrained")
    axes, sign = figure.subplots(), -1 if comparison.maximises else 1
    spans = [row.interval or (row.difference or 0.0,) * 2 for row in rows]
    near = without_outliers((row.difference or 0.0 for row in rows), comparison.maximises)
    shown = (span for row, span in zip(rows, spans, strict=True) if row.difference in near)
    low, high = limits([0.0, *(end for span in shown for end in span)])
    for place, (row, span) in enumerate(zip(rows, spans, strict=True)):
        ends, middle = sorted(sign * end for end in span), row.difference or 0.0
        clear = row.interval and (ends[1] < 0 or ends[0] > 0)
        colour = (BETTER if ends[1] < 0 else ALARM) if clear else INK
        axes.plot(span, [place, place], color=colour, linewidth=2)
        if low < middle < high:
            axes.plot(middle, place, "o", color=colour)
        else:
            text = figure_text(middle)
            text = f"+{text} \u2192" if middle > 0 else f"\u2190 {text}"
            edge, side = (high, "right") if middle > 0 else (low, "left")
            axes.text(edge, place, text, ha=side, va="center", color=colour, backgroundcolor="w")
    axes.axvline(0, color=FAINT, linewidth=1, zorder=0)
    flags = (" (!)" * bool(row.failed + row.infeasible + row.illegal_actions) for row in rows)
    axes.set_yticks(
        range(len(rows)), [short(r.method) + f for r, f in zip(rows, flags, strict=True)]
    )
    axes.set(xlim=(low, high), ylim=(max(len(rows), 1) - 0.4, -0.6))
    reference = short(comparison.index.reference)
    axes.set_xlabel(f"{measure} minus {reference}'s, with 95% intervals ({direction(comparison)})")
    axes.grid(axis="y", color="0.94")
    return figure


def _mean_trace(results: list[Result]) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the runs' best objectives so far, from when all of them have one."""
    traces = [np.array(result.trace).T for result in results]
    first, last = (max(max(trace[0, end] for trace in traces), 1e-6) for end in (0, -1))
    seconds = np.geomspace(first, last, 200) * (1 + 1e-9)
    steps = [values[np.searchsorted(at, seconds, side="right") - 1] for at, values in traces]
    return seconds, np.mean(steps, axis=0)


@house_style()
def time_plots(comparison: Comparison, measure: str) -> Figure:
    """`measure` names the objective."""
    by_method = defaultdict(list)
    for result in comparison.results:
        if result.trace:
            by_method[result.method].append(result)
    rows = [row for row in comparison.standings if row.objective is not None and row.seconds]
    searches = [r.method for r in rows if any(len(x.trace) > 2 for x in by_method[r.method])]
    figure, styles = Figure(figsize=(12, 4), layout="constrained"), method_styles(comparison)
    points, *others = figure.subplots(1, 1 + bool(searches), squeeze=False)[0]
    means = [row.objective or 0.0 for row in rows]
    low, high = limits(without_outliers(means, comparison.maximises))
    handles, labels = [], []
    for row, mean in zip(rows, means, strict=True):
        shown = min(max(mean, low), high)
        style = styles[row.method] | ({} if shown == mean else {"markerfacecolor": "none"})
        handles += points.plot(row.seconds or 0, shown, ls="", ms=8, clip_on=False, **style)
        labels.append(
            short(row.method) + ("" if shown == mean else f" (off the scale: {figure_text(mean)})")
        )
    points.set(ylim=(low, high), ylabel=f"mean {measure} ({direction(comparison)})")
    points.set_title("Quality against time")
    _time_axis(points, "mean time of a run")
    for axes in others:
        traces = {method: _mean_trace(by_method[method]) for method in searches}
        for method, trace in traces.items():
            axes.step(*trace, where="post", markevery=[-1], **styles[method])
        ends = [float(values[end]) for _, values in traces.values() for end in (0, -1)]
        axes.set_ylim(limits(without_outliers(ends, comparison.maximises)))
        axes.set_title("Search traces: the mean best so far")
        _time_axis(axes, "time since the start")
    figure.legend(handles, labels, loc="outside right upper")
    return figure
