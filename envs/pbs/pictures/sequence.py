"""The sequence of bodies before and after the store, with the lost points marked."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dispatchgym.envs.core.records import Array
from dispatchgym.envs.drawing.figures import ALARM, INK, WARNING, house_style
from dispatchgym.envs.pbs.pictures.frames import FUEL, HYBRID
from dispatchgym.envs.pbs.replay import Replay
from dispatchgym.envs.pbs.schedule import badly_spaced, unbalanced_blocks

PER_ROW, MOST_ROWS = 80, 24
RETURNED = "#8250df"


def _draw_sequence(axes: Axes, replay: Replay, order: Array, name: str, returns: Array) -> None:
    day, settings = replay.day, replay.settings
    per_row = max(min(PER_ROW, len(order)), math.ceil(len(order) / MOST_ROWS), 30)
    rows, size = math.ceil(len(order) / per_row), min(PER_ROW / per_row, 1.3)
    hybrid, four_wheel = day.hybrid[order], day.four_wheel[order]
    for row in range(rows):
        cells = hybrid[None, row * per_row :][:, :per_row]
        edges = np.arange(cells.size + 1) - 0.5, [row - 0.24, row + 0.24]
        colours = ListedColormap([FUEL, HYBRID])
        axes.pcolormesh(*edges, cells, cmap=colours, vmin=0, vmax=1, ec="white", lw=0.6 * size**2)

    def mark(places: Array, offset: float, marker: str, colour: str) -> None:
        xs, ys = places % per_row, places // per_row + offset
        axes.plot(xs, ys, marker, color=colour, markersize=5 * size, markeredgewidth=0)

    faults = np.array(badly_spaced(hybrid.tolist(), settings.hybrid_gap), int)
    blocks = unbalanced_blocks(four_wheel.tolist())
    mark(np.flatnonzero(four_wheel), 0, "o", INK)
    mark(faults, -0.37, "v", ALARM)
    mark(np.flatnonzero(returns), 0.15, "^", RETURNED)
    underlines = [
        [
            (max(block.start - row * per_row, 0) - 0.25, row + 0.35),
            (min(block.stop - row * per_row, per_row) - 0.75, row + 0.35),
        ]
        for block in blocks
        for row in range(block.start // per_row, (block.stop - 1) // per_row + 1)
    ]
    axes.add_collection(LineCollection(underlines, colors=WARNING, linewidths=2))
    losses = [
        f"{len(faults)} badly spaced hybrids (\u2212{settings.spacing_weight * len(faults):.1f})",
        f"{len(blocks)} unbalanced blocks (\u2212{settings.balance_weight * len(blocks):.1f})",
    ]
    if count := returns.sum():
        losses.append(f"{count} returns (\u2212{settings.returns_weight * count:.1f})")
    axes.set_title(f"{name}: {', '.join(losses)}", fontsize=9.5)
    axes.set_yticks(range(rows), [str(row * per_row + 1) for row in range(rows)])
    axes.set(xlim=(-0.7, per_row - 0.3), ylim=(rows - 0.45, -0.55), xticks=[])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


@house_style()
def before_and_after(replay: Replay, title: str) -> Figure:
    order = np.array(replay.delivered)
    rows = min(math.ceil(len(order) / PER_ROW), MOST_ROWS)
    figure = Figure(figsize=(12, 2 * (0.46 * rows + 0.4) + 0.7), layout="constrained")
    before, after = figure.subplots(2)
    _draw_sequence(before, replay, np.arange(len(order)), "From paint", np.zeros(0, int))
    _draw_sequence(after, replay, order, "To assembly", np.array(replay.returns)[order])
    figure.suptitle(title, x=0.005, ha="left")
    marks = {
        "four-wheel drive": ("o", INK),
        "badly spaced": ("v", ALARM),
        "went round": ("^", RETURNED),
    }
    handles = [
        Patch(color=HYBRID, label="hybrid"),
        Patch(color=FUEL, label="fuel"),
        *(Line2D([], [], ls="", marker=m, color=c, label=name) for name, (m, c) in marks.items()),
        Line2D([], [], color=WARNING, linewidth=2, label="unbalanced block"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=6)
    return figure
