"""What a Gantt chart shows, and that chart in plain text."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from string import ascii_letters, digits
from typing import Self

from dispatchgym.envs.core.errors import printable
from dispatchgym.envs.drawing.clock import Clock
from dispatchgym.envs.drawing.plan import Plan
from dispatchgym.envs.drawing.stretches import Stretch

# No reds and no dark greys: those mean lateness and changeovers.
COLOURS = (
    *("#8ecae6", "#ffd166", "#95d5b2", "#cdb4db", "#f6bd8f", "#a3b8f5", "#d4e48a", "#7fd8d3"),
    *("#e9c9a8", "#f3c4e3", "#6fb1e0", "#e6c229", "#74c69d", "#b39ddb", "#d9a5b3", "#fff0a8"),
)
WIDTH = 80
MOST_DEADLINES = 20
MOST_TIED = 15  # up to so many due dates, a thread ties each to its order
_SYMBOLS = digits[1:] + ascii_letters


@dataclass(frozen=True)
class Bar:
    row: int
    start: float
    end: float
    label: str = ""
    short_label: str = ""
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
    closed: list[Bar] = field(default_factory=list)
    deadlines: list[float] = field(default_factory=list)
    now: float | None = None
    rows_mean: str = "machine"
    colours_mean: str = "job"
    clock: Clock = field(default_factory=Clock)
    note: str = ""

    @property
    def horizon(self) -> float:
        return max((bar.end for bar in self.bars), default=0) or 1

    def until(self, now: float) -> Self:
        """Only what has happened by `now`."""

        def cut(bars: list[Bar]) -> list[Bar]:
            return [
                replace(bar, end=min(bar.end, now), late=bar.late and (bar.due or bar.end) < now)
                for bar in bars
                if bar.start <= now
            ]

        kinds = {name: cut(getattr(self, name)) for name in ("bars", "changeovers", "outages")}
        kinds["closed"] = [bar for bar in self.closed if bar.start <= now]
        return replace(self, now=now, **kinds)  # type: ignore[arg-type]

    def text(self) -> str:
        """A row for each machine or line, and a symbol for each group.

        A changeover is `-`, a failure `#`, and closed time is blank.
        """
        labels = [printable(name) for name in self.rows]
        margin, scale = max(map(len, labels)), WIDTH / self.horizon
        cells = [["."] * WIDTH for _ in labels]
        marks = [(bar, _SYMBOLS[bar.group % len(_SYMBOLS)]) for bar in self.bars]
        marks = [(bar, "-") for bar in self.changeovers] + marks
        marks += [(bar, " ") for bar in self.closed] + [(bar, "#") for bar in self.outages]
        for bar, symbol in marks:
            for cell in range(round(bar.start * scale), min(round(bar.end * scale), WIDTH)):
                cells[bar.row][cell] = symbol
        rows = (f"{name:>{margin}} {''.join(row)}" for name, row in zip(labels, cells, strict=True))
        return "\n".join([*rows, f"{'':>{margin}} 0{self.horizon:>{WIDTH - 1}.10g}"])


def _stopped(stops: Sequence[Sequence[Stretch]], until: float) -> list[Bar]:
    rows = enumerate(stops)
    return [Bar(row, a, min(b, until)) for row, own in rows for a, b in own if a < until]


def deadlines_of(plan: Plan) -> list[float]:
    """The different deadlines, if they are few enough to draw a line for each."""
    deadlines = sorted({order.deadline for order in plan.orders if order.deadline is not None})
    return deadlines if len(deadlines) <= MOST_DEADLINES else []


def chart_of(plan: Plan) -> Chart:
    """A bar is late if it ends after its order should have.

    An order's last bar has its due date. Of many due dates, only the missed ones are shown.
    """
    few = sum(order.due is not None for order in plan.orders) <= MOST_TIED
    chart = Chart(
        [*map(str, plan.machines)],
        outages=_stopped(plan.down, plan.end),
        closed=_stopped(plan.closed, plan.end),
        deadlines=deadlines_of(plan),
        rows_mean=plan.machine_word,
        colours_mean=plan.colours_mean,
        clock=plan.clock,
        note=" \u00b7 ".join(filter(None, (f"All done {plan.finish()}", plan.lateness()))),
    )
    for order, short, steps in zip(plan.orders, plan.short_names, plan.by_order, strict=True):
        for step in steps:
            chart.bars.append(
                Bar(
                    step.machine,
                    step.start,
                    step.end,
                    label=str(order.name),
                    short_label=short,
                    group=order.group,
                    due=order.due if step is steps[-1] and (few or order.late_by) else None,
                    late=bool(order.overrun) and step.end > (order.promised or 0),
                    unannounced=order.unannounced,
                )
            )
            if step.changeover:
                chart.changeovers.append(
                    Bar(step.machine, step.changeover_start, step.changeover_end)
                )
    return chart
