"""The parts of a lines score, as they are reported."""

from typing import NamedTuple

from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.lines.settings import LinesSettings


class LineReport(NamedTuple):
    end: float
    idle: float
    processing: float
    changeover_time: float
    changeover_cost: float
    late: int


def lines_score(
    settings: LinesSettings,
    objective: float,
    missed: float,
    unscheduled: int,
    lines: dict[str, LineReport],
) -> Score:
    total = LineReport(*map(sum, zip(*lines.values(), strict=True)))
    makespan = max(line.end for line in lines.values())
    components = {
        "processing": total.processing,
        "changeover_time": total.changeover_time,
        "changeover_cost": total.changeover_cost,
        "idle": total.idle,
        "makespan": makespan,
        "utilisation": 1 - total.idle / total.end if total.end else 1.0,
        "balance": total.end / (len(lines) * makespan) if makespan else 1.0,
        "late_orders": total.late + unscheduled,
        "unscheduled_orders": unscheduled,
        "deadline_miss": missed,
    } | {f"line_{name}_time": line.end for name, line in lines.items()}
    tidy = float(f"{objective:.14g}")  # so that 3329.2 does not read as 3329.1999999999994
    return Score(tidy, components, not missed, missed, settings.deadline_penalty * missed)
