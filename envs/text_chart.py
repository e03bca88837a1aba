"""A Gantt chart in plain text."""

from collections.abc import Iterable, Mapping
from string import ascii_letters, digits

from dispatchgym.envs.errors import printable

WIDTH = 80
_SYMBOLS = digits[1:] + ascii_letters


def text_gantt(bars: Mapping[object, Iterable[tuple[float, float, int]]], horizon: float) -> str:
    """A row for each resource. A bar is (start, end, number of its symbol)."""
    labels = [printable(name) for name in bars]
    margin = max(map(len, labels))
    scale = WIDTH / (horizon or 1)
    rows = []
    for label, row in zip(labels, bars.values(), strict=True):
        cells = ["."] * WIDTH
        for start, end, symbol in row:
            for cell in range(round(start * scale), min(round(end * scale), WIDTH)):
                cells[cell] = _SYMBOLS[symbol % len(_SYMBOLS)]
        rows.append(f"{label:>{margin}} {''.join(cells)}")
    return "\n".join([*rows, f"{'':>{margin}} 0{horizon:>{WIDTH - 1}.10g}"])
