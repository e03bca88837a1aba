"""What it would gain and cost to rush each job of a job shop."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dispatchgym.results.result import Result
from dispatchgym.solving.solve import solve


@dataclass(frozen=True)
class RushOption:
    job: str
    usual_end: int  # in the schedule without a rush job
    rushed_end: int
    usual_makespan: int
    rushed_makespan: int
    result: Result

    @property
    def gain(self) -> int:
        return self.usual_end - self.rushed_end

    @property
    def cost(self) -> int:
        return self.rushed_makespan - self.usual_makespan


def rush_report(
    instance: object,
    method: str = "auto",
    *,
    settings: Mapping[str, Any] | None = None,
    **limits: Any,
) -> list[RushOption]:
    """Solve without a rush job, then with each job in turn. `limits` are those of `solve`."""
    others = {key: value for key, value in (settings or {}).items() if key != "rush"}
    usual = solve("jobshop", instance, method, settings=others, **limits)
    options: list[RushOption] = []
    last = usual
    for number, job in enumerate(usual.problem().instance.job_names, start=1):
        if last.interrupted:
            break
        last = solve("jobshop", instance, method, settings=others | {"rush": str(job)}, **limits)
        end = max(
            placed["end"] for placed in usual.solution["operations"] if placed["job"] == number
        )
        makespans = usual.components["makespan"], last.components["makespan"]
        options.append(
            RushOption(str(job), end, last.components["rush_completion"], *makespans, last)
        )
    return options
