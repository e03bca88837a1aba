"""Drawing a Gantt chart. A crowded one is folded into several strips, like lines of text."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dispatchgym.envs.drawing.chart import Bar, Chart
from dispatchgym.envs.drawing.figures import ALARM, FAINT, INK, house_style, short

# No reds and no dark greys: those mean lateness and changeovers.
COLOURS = (
    *("#8ecae6", "#ffd166", "#95d5b2", "#cdb4db", "#f6bd8f", "#a3b8f5", "#d4e48a", "#7fd8d3"),
    *("#e9c9a8", "#f3c4e3", "#6fb1e0", "#e6c229", "#74c69d", "#b39ddb", "#c9d6df", "#fff0a8"),
)
WIDTH, ROW_HEIGHT = 12.0, 0.36  # inches
BARS_PER_STRIP, MOST_STRIPS, MOST_NAMED_ROWS = 45, 8, 50
MOST_TIED = 40  # up to so many orders, a thread ties each to its due date
CHARACTER = 0.062  # inches
_CHANGEOVER: dict[str, Any] = {"facecolor": "#4a525c", "linewidth": 0}
_OUTAGE: dict[str, Any] = {"facecolor": "#ffffffb0", "edgecolor": ALARM, "hatch": "/////"}
_UNANNOUNCED: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": 1.2}
_DUE: dict[str, Any] = {"marker": "^", "linestyle": "none", "markeredgewidth": 0}


def _boxes(axes: Axes, bars: Sequence[Bar], top: float, bottom: float, **style: Any) -> None:
    corners = [
        [
            (x, b.row + y)
            for x, y in ((b.start, top), (b.end, top), (b.end, bottom), (b.start, bottom))
        ]
        for b in bars
    ]
    axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _draw_labels(axes: Axes, bars: list[Bar], begin: float, end: float, upright: bool) -> None:
    per_time = (WIDTH - 1) / (end - begin)
    for bar in bars:
        left, right, label = max(bar.start, begin), min(bar.end, end), short(bar.label, 16)
        length = CHARACTER * sum(1 if character.isascii() else 1.7 for character in label)
        room = (right - left) * per_time
        if length < room or (upright and room > 0.1 and length < 0.75 * ROW_HEIGHT):
            text = axes.text(
                (left + right) / 2, bar.row - 0.04, label, ha="center", va="center", color=INK
            )
            text.set(fontsize=6.5, rotation=0 if length < room else 90, in_layout=False)


def _draw_due_dates(axes: Axes, bars: list[Bar]) -> None:
    dated = [bar for bar in bars if bar.due is not None]
    for late, colour in (False, FAINT), (True, ALARM):
        own = [bar for bar in dated if bar.late == late]
        dues, rows = np.array([bar.due for bar in own]), [bar.row + 0.45 for bar in own]
        axes.plot(dues, rows, color=colour, markersize=4.5, **_DUE)
        if len(dated) <= MOST_TIED:
            threads: Any = [[(b.end, b.row + 0.3), (b.due, b.row + 0.45)] for b in own]
            axes.add_collection(LineCollection(threads, colors=colour, linewidths=0.4), False)


def _draw_strip(axes: Axes, chart: Chart, begin: float, end: float, labelled: bool) -> None:
    def within(bars: list[Bar]) -> list[Bar]:
        return [bar for bar in bars if bar.end >= begin and bar.start <= end]

    bars = within(chart.bars)
    colours = [COLOURS[bar.group % len(COLOURS)] for bar in bars]
    edge = 0.5 if len(bars) < 4 * BARS_PER_STRIP * len(chart.rows) else 0
    _boxes(axes, bars, -0.36, 0.32, facecolors=colours, edgecolor="white", linewidth=edge)
    _boxes(axes, within(chart.changeovers), -0.2, 0.16, **_CHANGEOVER)
    late = [bar for bar in bars if bar.late]
    _boxes(axes, late, 0.22, 0.34, facecolor=ALARM, edgecolor="white", linewidth=edge)
    _boxes(axes, [bar for bar in bars if bar.unannounced], -0.36, 0.32, **_UNANNOUNCED)
    _boxes(axes, within(chart.outages), -0.44, 0.4, linewidth=0.6, **_OUTAGE)
    _draw_due_dates(axes, chart.bars)
    for deadline in chart.deadlines:
        axes.axvline(deadline, color=ALARM, linestyle="--", linewidth=0.9)
    if chart.now is not None:
        axes.axvline(chart.now, color=INK, linewidth=1.2)
    if labelled:
        _draw_labels(axes, bars, begin, end, upright=len(chart.rows) > 1)
    named = range(0, len(chart.rows), math.ceil(len(chart.rows) / MOST_NAMED_ROWS))
    axes.set_yticks(named, [short(chart.rows[row], 18) for row in named])
    axes.set(xlim=(begin, end), ylim=(len(chart.rows) - 0.4, -0.55), ylabel=chart.rows_mean)
    axes.tick_params(length=0, axis="y")
    axes.spines["left"].set_visible(False)
    if (calendar := chart.calendar) is not None:
        axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 1.2, 2.4, 4.8, 6, 9.6]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: _as_date(calendar(time))))


def _as_date(moment: datetime | float) -> str:
    return f"{moment:%d %b %H:%M}" if isinstance(moment, datetime) else f"{moment:g}"


def _legend(chart: Chart) -> list[Artist]:
    bars = chart.bars
    entries = [
        (True, Patch(facecolor=COLOURS[0], label=f"work, coloured by {chart.colours_mean}")),
        (chart.changeovers, Patch(label="changeover", **_CHANGEOVER)),
        (any(bar.late for bar in bars), Line2D([], [], color=ALARM, linewidth=3, label="late")),
        (
            any(bar.due is not None for bar in bars),
            Line2D([], [], color=FAINT, label="due date (red if missed)", **_DUE),
        ),
        (chart.deadlines, Line2D([], [], color=ALARM, linestyle="--", label="deadline")),
        (chart.outages, Patch(label="down", **_OUTAGE)),
        (any(bar.unannounced for bar in bars), Patch(label="unannounced", **_UNANNOUNCED)),
        (chart.now is not None, Line2D([], [], color=INK, label="now")),
    ]
    return [handle for shown, handle in entries if shown]


@house_style()
def gantt(chart: Chart, title: str, *, frame: bool = False) -> Figure:
    """A `frame` is one of a film, so its size does not depend on what it shows."""
    busiest = max(Counter(bar.row for bar in chart.bars).values(), default=1)
    most = max(min(MOST_STRIPS, MOST_NAMED_ROWS // len(chart.rows)), 1)
    strips = 1 if frame else min(math.ceil(busiest / BARS_PER_STRIP), most)
    height = strips * (min(max(len(chart.rows), 2), MOST_NAMED_ROWS) * ROW_HEIGHT + 0.35) + 0.9
    figure = Figure(figsize=(WIDTH, 4.8 if frame else height), dpi=80, layout="constrained")
    horizon = chart.horizon
    near = (time for time in chart.deadlines if time < 1.3 * horizon)
    edges = np.linspace(0, 1.005 * max(horizon, *near, chart.now or 0), strips + 1)
    labelled = len(chart.rows) <= (16 if frame else MOST_NAMED_ROWS)
    for strip, axes in enumerate(figure.subplots(strips, squeeze=False)[:, 0]):
        _draw_strip(axes, chart, edges[strip], edges[strip + 1], labelled)
        if strip == 0:
            axes.set_title(" \u00b7 ".join(filter(None, (title, chart.note))))
    if chart.calendar is None:
        axes.set_xlabel(chart.unit or "time")
    figure.legend(handles=_legend(chart), loc="outside lower center", ncols=8)
    return figure
