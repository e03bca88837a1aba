"""A sweep's plots: each method's objective along an axis, and its distance from the reference."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from dispatchgym.comparison.folder import Comparison
from dispatchgym.comparison.sweeps import Level
from dispatchgym.envs.drawing.figures import FAINT, house_style, short
from dispatchgym.report.styles import (
    direction,
    figure_text,
    limits,
    method_styles,
    without_outliers,
)

LOGARITHMIC_FROM = 20  # times the smallest value
_Point = tuple[float | None, tuple[float, float] | None]  # a mean and its interval


def _places(axes: Axes, axis: str, values: list[Any]) -> tuple[list[float], bool]:
    """Where each value stands, and whether they are numbers, which a line may join."""
    numeric = all(type(value) in (int, float) for value in values)
    places = [float(value) for value in values] if numeric else [*map(float, range(len(values)))]
    if numeric and max(places) > LOGARITHMIC_FROM * min(places) > 0:
        axes.set_xscale("log")
    axes.set_xticks(places, [short(value, 18) for value in values])
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(short(axis))
    if not numeric:
        axes.set_xlim(-0.5, len(values) - 0.5)
    axes.grid(color="0.93")
    return places, numeric


def _draw(
    axes: Axes, places: list[float], points: list[_Point], joined: bool, **style: Any
) -> None:
    order = np.argsort(places)
    xs = np.array(places)[order]
    means = np.array([mean for mean, _ in points], float)[order]
    low, high = np.array([span or (np.nan, np.nan) for _, span in points], float)[order].T
    axes.plot(xs, means, linestyle="-" if joined else "", markersize=5, **style)
    axes.vlines(xs, low, high, color=style["color"], linewidth=1)
    if joined:
        axes.fill_between(xs, low, high, color=style["color"], alpha=0.12, linewidth=0)


@house_style()
def trend_plot(comparison: Comparison, axis: str, levels: Sequence[Level], measure: str) -> Figure:
    """`measure` names the objective. Methods that are far behind leave the second panel."""
    figure, styles = Figure(figsize=(12, 4), layout="constrained"), method_styles(comparison)
    left, right = figure.subplots(1, 2)
    values, reference = [level.values[axis] for level in levels], comparison.index.reference
    places, joined = _places(left, axis, values)
    _places(right, axis, values)
    means = {row.method: row.objective for row in comparison.standings if row.objective is not None}
    near, ends = without_outliers(means.values(), comparison.maximises), [0.0]
    for turn, (method, mean) in enumerate(means.items()):
        rows = [level[method] for level in levels]
        aside = 0 if joined else 0.5 * ((turn + 0.5) / len(means) - 0.5)
        own, style = [place + aside for place in places], styles[method]
        objectives = [(row.objective, row.objective_interval) for row in rows]
        label = short(method) + ("" if mean in near else " (far behind)")
        _draw(left, own, objectives, joined, label=f" {label}", **style)
        if method != reference and mean in near:
            _draw(right, own, [(row.difference, row.interval) for row in rows], joined, **style)
            spans = (row.interval or (row.difference or 0.0,) for row in rows)
            ends += [end for span in spans for end in span]
    known = [
        row.objective for level in levels for row in level.standings if row.objective is not None
    ]
    if known and max(known) > LOGARITHMIC_FROM * min(known) > 0:
        left.set_yscale("log")
        left.yaxis.set_major_formatter(figure_text)
        left.yaxis.set_minor_formatter(NullFormatter())
    left.set_title(f"{measure.capitalize()} against {short(axis)}")
    left.set_ylabel(f"mean {measure} ({direction(comparison)})")
    right.axhline(0, color=styles[reference]["color"] if reference in styles else FAINT, lw=1)
    right.set(title=f"Minus {short(reference)}'s, on the same instances", ylim=limits(ends))
    figure.legend(loc="outside right upper")
    return figure
