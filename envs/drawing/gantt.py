"""Drawing a Gantt chart. A crowded one is folded into several strips, like lines of text."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import product
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.dates import MO, AutoDateLocator, DayLocator, WeekdayLocator, num2date
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dispatchgym.envs.drawing.chart import COLOURS, MOST_TIED, Bar, Chart
from dispatchgym.envs.drawing.clock import Clock, day_text
from dispatchgym.envs.drawing.figures import ALARM, FAINT, INK, house_style, short
from dispatchgym.envs.drawing.stretches import Stretch, length, outside

WIDTH, ROW_HEIGHT = 12.0, 0.36  # inches
BARS_PER_STRIP, MOST_STRIPS, MOST_NAMED_ROWS = 45, 8, 50
MOST_SHAPES = 1500  # more of one kind are drawn as pixels, to keep an SVG small
MOSTLY_OPEN = 0.7
CHARACTER = 0.062  # inches
_CHANGEOVER: dict[str, Any] = {"facecolor": "#4a525c", "linewidth": 0}
_OUTAGE: dict[str, Any] = {"facecolor": "#ffffffb0", "edgecolor": ALARM, "hatch": "/////"}
_CLOSED: dict[str, Any] = {"facecolor": "#e6e9ede8", "linewidth": 0}
_LABEL: dict[str, Any] = {"ha": "center", "va": "center", "color": INK, "fontsize": 6.5}
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0.8, "alpha": 0.9}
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
    boxes = PolyCollection(corners, rasterized=len(bars) > MOST_SHAPES, **style)
    axes.add_collection(boxes, autolim=False)


def _label_spots(bar: Bar, closed: list[Stretch], down: list[Stretch]) -> list[tuple[Stretch, Any]]:
    """The longest piece that is neither closed nor hatched; else the whole bar, with a backing."""
    whole = bar.start, bar.end
    pieces = outside(closed, *whole)
    clear = [part for piece in pieces for part in outside(down, *piece)]
    spots = [(max(clear, key=lambda piece: piece[1] - piece[0]), None)] if clear else []
    mostly_open = length(pieces) >= MOSTLY_OPEN * (bar.end - bar.start)
    return spots + [(whole, _BACKING)] * (mostly_open and clear != [whole])


def _by_row(stops: list[Bar]) -> dict[int, list[Stretch]]:
    rows = defaultdict(list)
    for stop in stops:
        rows[stop.row].append((stop.start, stop.end))
    return rows


def _draw_labels(axes: Axes, chart: Chart, bars: list[Bar], begin: float, end: float) -> None:
    per_time = (WIDTH - 1) / (end - begin)
    closed, down = _by_row(chart.closed), _by_row(chart.outages)
    for bar in bars:
        shown = replace(bar, start=max(bar.start, begin), end=min(bar.end, end))
        spots = _label_spots(shown, closed[bar.row], down[bar.row])
        for ((left, right), backing), name in product(spots, (bar.label, bar.short_label)):
            label, room = short(name, 16), (right - left) * per_time
            needed = CHARACTER * sum(1 if character.isascii() else 1.7 for character in label)
            upright = len(chart.rows) > 1 and room > 0.1 and needed < 0.75 * ROW_HEIGHT
            if label and (needed < room or upright):
                text = axes.text((left + right) / 2, bar.row - 0.04, label, bbox=backing, **_LABEL)
                text.set(rotation=0 if needed < room else 90, in_layout=False)
                break


def _draw_due_dates(axes: Axes, bars: list[Bar]) -> None:
    dated = [bar for bar in bars if bar.due is not None]
    for late, colour in (False, FAINT), (True, ALARM):
        own = [bar for bar in dated if bar.late == late]
        dues, rows = np.array([bar.due for bar in own]), [bar.row + 0.45 for bar in own]
        axes.plot(dues, rows, color=colour, ms=4.5, rasterized=len(own) > MOST_SHAPES, **_DUE)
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
    _boxes(axes, within(chart.closed), -0.5, 0.5, **_CLOSED)
    _boxes(axes, within(chart.outages), -0.44, 0.4, linewidth=0.6, **_OUTAGE)
    _draw_due_dates(axes, chart.bars)
    for deadline in chart.deadlines:
        axes.axvline(deadline, color=ALARM, linestyle="--", linewidth=0.9)
    if chart.now is not None:
        axes.axvline(chart.now, color=INK, linewidth=1.2)
    if labelled:
        _draw_labels(axes, chart, bars, begin, end)
    named = range(0, len(chart.rows), math.ceil(len(chart.rows) / MOST_NAMED_ROWS))
    axes.set_yticks(named, [short(chart.rows[row], 18) for row in named])
    axes.set(xlim=(begin, end), ylim=(len(chart.rows) - 0.4, -0.55), ylabel=chart.rows_mean)
    axes.tick_params(length=0, axis="y")
    axes.spines["left"].set_visible(False)
    if chart.clock.reaches(end):
        # A date stands after its tick, over the day that it names.
        axes.set_xticks(*_date_ticks(chart.clock, begin, end), ha="left")


def _date_ticks(clock: Clock, begin: float, end: float) -> tuple[list[float], list[str]]:
    """Round dates and times of day. A label names the day where that changes."""
    first, last = (cast(datetime, clock.moment(time)) for time in (begin, end))
    locator: Any = AutoDateLocator(minticks=4, maxticks=14, interval_multiples=True)
    if 14 <= (days := (last - first).days) < 180:
        locator = WeekdayLocator(MO, interval=days // 90 + 1)
    elif 4 <= days < 14:
        locator = DayLocator()
    with warnings.catch_warnings(action="ignore"):  # it settles for more ticks, and says so
        moments = [tick.replace(tzinfo=None) for tick in num2date(locator.tick_values(first, last))]
    moments = [moment for moment in moments if first <= moment <= last]
    timed = any(moment.time() != datetime.min.time() for moment in moments)
    labels = []
    for before, moment in zip([None, *moments], moments, strict=False):
        day = day_text(moment) if days < 180 else f"{moment:%b %Y}"
        hour = f"{moment:%H:%M:%S}".removesuffix(":00")
        is_new = before is None or before.date() != moment.date()
        labels.append((f"{hour}\n{day}" if is_new else hour) if timed else day)
    return [*map(clock.time, moments)], labels


def _legend(chart: Chart) -> list[Artist]:
    bars = chart.bars
    kept = any(bar.due is not None and not bar.late for bar in bars)
    due = "due date (red if missed)" if kept else "missed due date"
    entries = [
        (True, Patch(facecolor=COLOURS[0], label=f"work, coloured by {chart.colours_mean}")),
        (chart.changeovers, Patch(label="changeover", **_CHANGEOVER)),
        (any(bar.late for bar in bars), Line2D([], [], color=ALARM, linewidth=3, label="late")),
        (
            any(bar.due is not None for bar in bars),
            Line2D([], [], color=FAINT if kept else ALARM, label=due, **_DUE),
        ),
        (chart.deadlines, Line2D([], [], color=ALARM, linestyle="--", label="deadline")),
        (chart.closed, Patch(label="closed", **_CLOSED)),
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
    height = strips * (min(max(len(chart.rows), 2), MOST_NAMED_ROWS) * ROW_HEIGHT + 0.45) + 1.1
    figure = Figure(figsize=(WIDTH, 4.8 if frame else height), dpi=80, layout="constrained")
    horizon = chart.horizon
    near = (time for time in chart.deadlines if time < 1.3 * horizon)
    edges = np.linspace(0, 1.005 * max(horizon, *near, chart.now or 0), strips + 1)
    labelled = len(chart.rows) <= (16 if frame else MOST_NAMED_ROWS)
    for strip, axes in enumerate(figure.subplots(strips, squeeze=False)[:, 0]):
        _draw_strip(axes, chart, edges[strip], edges[strip + 1], labelled)
        if strip == 0:
            axes.set_title(title if frame else f"{title}\n{chart.note}".strip())
    if not chart.clock.reaches(edges[-1]):
        axes.set_xlabel(chart.clock.unit or "time")
    figure.legend(handles=_legend(chart), loc="outside lower center", ncols=9)
    return figure
