"""What a report's plots share: each method's look, and scales that one outlier cannot squash."""

from collections.abc import Iterable
from typing import Any

from matplotlib import colormaps

from dispatchgym.comparison.folder import Comparison

MARKERS = "osD^vP"
OUTLYING = 3  # times the spread of all better values


def direction(comparison: Comparison) -> str:
    return "higher is better" if comparison.maximises else "lower is better"


def method_styles(comparison: Comparison) -> dict[str, dict[str, Any]]:
    colours = colormaps["tab10"]
    return {
        row.method: {"color": colours(place % 10), "marker": MARKERS[place % len(MARKERS)]}
        for place, row in enumerate(comparison.standings)
    }


def without_outliers(values: Iterable[float], maximises: bool) -> list[float]:
    """Less the worst ones, if they lie far from the rest. The better half always stays."""
    ranked = sorted(values, reverse=maximises)
    for count in range(max((len(ranked) + 1) // 2, 2), len(ranked)):
        spread, gap = abs(ranked[count - 1] - ranked[0]), abs(ranked[count] - ranked[count - 1])
        if 0 < OUTLYING * spread < gap:
            return ranked[:count]
    return ranked


def figure_text(value: float, _place: object = None) -> str:
    """Four digits or so, without an exponent. It also serves as a tick's formatter."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def limits(values: Iterable[float]) -> tuple[float, float]:
    """An axis for the values, with a margin."""
    ends = list(values) or [0.0]
    margin = 0.08 * (max(ends) - min(ends)) or 1.0
    return min(ends) - margin, max(ends) + margin
