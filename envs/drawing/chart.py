"""What a Gantt chart shows, and that chart in plain text."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from string import ascii_letters, digits
from typing import Self

from dispatchgym.envs.core.errors import printable
from dispatchgym.envs.core.events import Events

WIDTH = 80
_SYMBOLS = digits[1:] + ascii_letters


@dataclass(frozen=True)
class Bar:
    row: int
    start: float
    end: float
    label: str = ""
    group: int = 0  # bars of one group share a colour
    due: float | None = None
    late: bool = False
    unannounced: bool = False


@dataclass
class Chart:
    rows: list[str]
    bars: list[Bar] = field(default_factory=list)
    changeovers: list[Bar] = field(default_factory=list)
    outages: list[Bar] = field(default_factory=list)
    deadlines: list[float] = field(default_factory=list)
    now: float | None = None
    rows_mean: str = "machine"
    colours_mean: str = "job"
    unit: str = ""
    calendar: Callable[[float], datetime | float] | None = None
    note: str = ""

    @property
    def horizon(self) -> float:
        return max((bar.end for bar in self.bars), default=0) or 1

    def mark_outages(self, events: Events | None) -> Self:
        if events is not None:
            horizon = self.horizon
            rows = events.outages[events.outages[:, 1] < horizon].tolist()
            self.outages = [Bar(int(row), start, min(end, horizon)) for row, start, end in rows]
        return self

    def until(self, now: float) -> Self:
        """Only what has happened by `now`."""

        def cut(bars: list[Bar]) -> list[Bar]:
            return [
                replace(bar, end=min(bar.end, now), late=bar.late and (bar.due or bar.end) < now)
                for bar in bars
                if bar.start <= now
            ]

        kinds = {name: cut(getattr(self, name)) for name in ("bars", "changeovers", "outages")}
        return replace(self, now=now, **kinds)  # type: ignore[arg-type]

    def text(self) -> str:
        """A row for each machine or line, and a symbol for each group."""
        labels = [printable(name) for name in self.rows]
        margin, scale = max(map(len, labels)), WIDTH / self.horizon
        cells = [["."] * WIDTH for _ in labels]
        marks = [(bar, _SYMBOLS[bar.group % len(_SYMBOLS)]) for bar in self.bars]
        for bar, symbol in marks + [(outage, "#") for outage in self.outages]:
            for cell in range(round(bar.start * scale), min(round(bar.end * scale), WIDTH)):
                cells[bar.row][cell] = symbol
        rows = (f"{name:>{margin}} {''.join(row)}" for name, row in zip(labels, cells, strict=True))
        return "\n".join([*rows, f"{'':>{margin}} 0{self.horizon:>{WIDTH - 1}.10g}"])
