"""A job shop schedule and its checker, which shares no logic with the kernel."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from pydantic import ConfigDict, StrictInt

from dispatchgym.envs.core.errors import BrokenRuleError
from dispatchgym.envs.core.events import Events, worked
from dispatchgym.envs.core.plant import Score
from dispatchgym.envs.core.validation import Options
from dispatchgym.envs.jobshop.instance import JobShop, ShopSettings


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
        first_criterion=rush_completion,
        penalty=settings.rush_weight * rush_completion,
    )


def check(
    instance: JobShop, settings: ShopSettings, solution: object, events: Events | None = None
) -> Score:
    placements = ShopSchedule.parse(solution, "solution key").operations
    index_of = _operation_indices(instance)
    times = _planned_times(instance, placements, index_of)
    if events is not None:
        _check_against_events(instance, events, placements, times)
    for placement, time in zip(placements, times, strict=True):
        if events is None and placement.end - placement.start != time:
            raise BrokenRuleError(
                f"{placement} takes {time} on machine {placement.machine}, "
                f"but runs from {placement.start} to {placement.end}"
            )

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


def _planned_times(
    instance: JobShop, placements: list[Placement], index_of: dict[tuple[int, int], int]
) -> list[int]:
    """Each placement's time on its machine, provided that every operation is placed once."""
    machines = [str(instance.machine_names[machine]) for machine in instance.option_machine]
    options = zip(instance.option_operation.tolist(), machines, strict=True)
    time_of = dict(zip(options, instance.option_time.tolist(), strict=True))
    missing, times = dict(index_of), []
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
        times.append(time)
    for job, operation in missing:
        raise BrokenRuleError(f"job {job} operation {operation} is not scheduled")
    return times


def _check_against_events(
    instance: JobShop, events: Events, placements: list[Placement], times: list[int]
) -> None:
    index_of, names = _operation_indices(instance), instance.machine_names
    events.require_fit(len(instance.job_names), len(index_of), len(names), whole=True)
    factors = events.factors_of(len(index_of)).tolist()
    outages = {str(name): events.outages_of(index) for index, name in enumerate(names)}
    for placement, planned in zip(placements, times, strict=True):
        if placement.start < (arrival := events.arrivals[placement.job - 1]):
            raise BrokenRuleError(f"{placement} starts before its job turns up at {arrival:.0f}")
        actual = round(planned * factors[index_of[placement.job, placement.operation]])
        time = max(actual, 1) if planned else 0
        start, end = worked(outages[placement.machine], placement.start, time)
        if start != placement.start:
            raise BrokenRuleError(f"{placement} starts while machine {placement.machine} is down")
        if end != placement.end:
            raise BrokenRuleError(
                f"{placement} took {time} and, with the outages of machine {placement.machine}, "
                f"ends at {end:.0f}, not at {placement.end}"
            )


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
