"""A job shop schedule and its checker, which shares no logic with the kernel."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from pydantic import ConfigDict, StrictInt

from dispatchgym.envs.errors import BrokenRuleError
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings
from dispatchgym.envs.plant import Score
from dispatchgym.envs.validation import Options


class Placement(Options):
    model_config = ConfigDict(extra="ignore")

    job: StrictInt
    operation: StrictInt
    machine: str
    start: int
    end: int

    def __str__(self) -> str:
        return f"job {self.job} operation {self.operation}"


class ShopSchedule(Options):
    model_config = ConfigDict(extra="ignore")

    operations: list[Placement]


def shop_score(makespan: int, rush_completion: int | None, settings: ShopSettings) -> Score:
    if rush_completion is None:
        return Score(makespan, {"makespan": makespan})
    return Score(
        makespan,
        {"makespan": makespan, "rush_completion": rush_completion},
        overriding=rush_completion,
        penalty=settings.rush_weight * rush_completion,
    )


def check(instance: JobShop, settings: ShopSettings, solution: object) -> Score:
    placements = ShopSchedule.parse(solution, "solution key").operations
    index_of = _operation_indices(instance)
    _check_each_placed_once(instance, placements, index_of)

    by_machine, by_job = defaultdict(list), defaultdict(list)
    for placement in placements:
        by_machine[placement.machine].append(placement)
        by_job[placement.job].append(placement)
    for machine, group in by_machine.items():
        _check_one_at_a_time(group, f"machine {machine}")
    stages = instance.operation_stage.tolist()
    for job, group in by_job.items():
        _check_stage_order(group, [stages[index_of[job, p.operation]] for p in group])
        _check_one_at_a_time(group, f"job {job}")

    rush = None if settings.rush is None else by_job[instance.job_index(settings.rush) + 1]
    return shop_score(_last_end(placements), _last_end(rush) if rush else None, settings)


def _last_end(placements: Iterable[Placement]) -> int:
    return max(placement.end for placement in placements)


def _operation_indices(instance: JobShop) -> dict[tuple[int, int], int]:
    counts: dict[int, int] = defaultdict(int)
    indices = {}
    for index, job in enumerate(instance.operation_job.tolist()):
        counts[job] += 1
        indices[job + 1, counts[job]] = index
    return indices


def _check_each_placed_once(
    instance: JobShop, placements: list[Placement], index_of: dict[tuple[int, int], int]
) -> None:
    machines = [str(instance.machine_names[machine]) for machine in instance.option_machine]
    options = zip(instance.option_operation.tolist(), machines, strict=True)
    time_of = dict(zip(options, instance.option_time.tolist(), strict=True))
    missing = dict(index_of)
    for placement in placements:
        key = (placement.job, placement.operation)
        if key not in index_of:
            raise BrokenRuleError(f"{placement} does not exist")
        if key not in missing:
            raise BrokenRuleError(f"{placement} is scheduled twice")
        time = time_of.get((missing.pop(key), placement.machine))
        if time is None:
            raise BrokenRuleError(f"{placement} cannot run on machine {placement.machine}")
        if placement.start < 0:
            raise BrokenRuleError(f"{placement} starts before time 0")
        if placement.end - placement.start != time:
            raise BrokenRuleError(
                f"{placement} takes {time} on machine {placement.machine}, "
                f"but runs from {placement.start} to {placement.end}"
            )
    for job, operation in missing:
        raise BrokenRuleError(f"job {job} operation {operation} is not scheduled")


def _check_one_at_a_time(group: list[Placement], owner: str) -> None:
    for earlier, later in pairwise(sorted(group, key=lambda p: (p.start, p.end))):
        if later.start < earlier.end:
            raise BrokenRuleError(
                f"{owner} does two things at time {later.start}: {earlier} and {later} overlap"
            )


def _check_stage_order(group: list[Placement], stages: list[int]) -> None:
    by_stage = defaultdict(list)
    for placement, stage in zip(group, stages, strict=True):
        by_stage[stage].append(placement)
    for before, after in pairwise(sorted(by_stage)):
        last = max(by_stage[before], key=lambda p: p.end)
        first = min(by_stage[after], key=lambda p: p.start)
        if first.start < last.end:
            raise BrokenRuleError(
                f"{first} starts at {first.start}, before operation {last.operation} "
                f"of an earlier stage ends at {last.end}"
            )
