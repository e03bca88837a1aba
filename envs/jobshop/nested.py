"""From the nested lists and names of `JobShop.from_jobs` to the fields of a `JobShop`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from dispatchgym.envs.core.calendars import SECONDS_PER_UNIT, Calendars
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.jobshop.objectives.prices import NO_DUE
from dispatchgym.envs.jobshop.ticks import in_ticks, ticks_for

ANY, START = -1, -2  # in the rows of changeovers and transport
FIRST_OPERATION = "(start)"

Name = str | int
Rule = Name | None


def flattened(**arguments: Any) -> dict[str, Any]:
    given = SimpleNamespace(**arguments)
    jobs = given.jobs
    operations = [operation for job in jobs for operation in job]
    used = dict.fromkeys(machine for operation in operations for machine in operation)
    machines = given.machine_names or sorted(used, key=lambda name: (len(str(name)), str(name)))
    place = {name: index for index, name in enumerate(machines)}
    names = tuple(given.job_names or range(1, len(jobs) + 1))
    stages = given.stages or [range(1, len(job) + 1) for job in jobs]
    families = _family_fields(given, names)
    return {
        "job_names": names,
        "machine_names": tuple(machines),
        "operation_job": np.repeat(np.arange(len(jobs)), [len(job) for job in jobs]),
        "operation_stage": _per_operation(jobs, stages, "stage"),
        "option_operation": np.repeat(np.arange(len(operations)), [*map(len, operations)]),
        "option_machine": [place.get(machine, -1) for times in operations for machine in times],
        "operation_names": _per_operation(jobs, given.operation_names, "name"),
        "job_weight": _floats(given.weights),
        "job_product": () if given.products is None else given.products,
        "job_quantity": _floats(given.quantities),
        "machine_groups": [given.groups.get(name, "") for name in machines] if given.groups else (),
        "time_unit": given.time_unit,
        "start": given.start,
        "objective": given.objective,
        **families,
        **_timed_fields(given, operations, place, families.get("family_names", names)),
    }


def _floats(values: Any) -> list[float] | None:
    return None if values is None else [*map(float, values)]


def _per_operation(jobs: Any, values: Any, what: str) -> list[Any]:
    if values is None:
        return []
    require([*map(len, values)] == [*map(len, jobs)], f"give one {what} for each operation")
    return [value for job in values for value in job]


def _family_fields(given: SimpleNamespace, names: Sequence[Name]) -> dict[str, Any]:
    per_job = given.products if given.families is None else given.families
    if per_job is None:
        return {}
    require(len(per_job) == len(names), "give one family or product for each job")
    nested = [
        [own] * len(job) if isinstance(own, str | int) else own
        for job, own in zip(given.jobs, per_job, strict=True)
    ]
    numbers: dict[str, int] = {}
    flat = _per_operation(given.jobs, nested, "family")
    indices = [numbers.setdefault(str(family), len(numbers)) for family in flat]
    return {"operation_family": indices, "family_names": tuple(numbers)}


def _timed_fields(
    given: SimpleNamespace, operations: list[Any], place: dict[Name, int], families: Sequence[Name]
) -> dict[str, Any]:
    times = [time for operation in operations for time in operation.values()]
    setups = [
        own.get(machine, 0) if isinstance(own, Mapping) else own
        for own, operation in zip(
            _per_operation(given.jobs, given.setups, "setup"), operations, strict=False
        )
        for machine in operation
    ]
    waits = _per_operation(given.jobs, given.waits, "wait")
    changeovers = _changeover_rows(given.changeovers, place, families)
    transport = [(_machine(place, a), _machine(place, b), time) for a, b, time in given.transport]
    releases, dues = ([] if own is None else list(own) for own in (given.releases, given.dues))
    dated = [due for due in dues if due is not None]
    # With dates, a planner may name any minute as the time now.
    minutes = max(SECONDS_PER_UNIT.get(given.time_unit, 1) // 60, 1) if given.start else 1
    ticks = ticks_for(
        [*times, *setups, *waits, *(row[-1] for row in changeovers + transport)],
        [*releases, *dated, *(given.calendars.times().tolist() if given.calendars else ())],
        minutes,
    )

    def column(values: list[Any]) -> list[int] | None:
        return [in_ticks(value, ticks) for value in values] if any(values) else None

    ticked_dues = [NO_DUE if due is None else in_ticks(due, ticks) for due in dues]
    return {
        "ticks": ticks,
        "option_time": [in_ticks(time, ticks) for time in times],
        "option_setup": column(setups),
        "operation_wait": column(waits),
        "job_release": column(releases),
        "job_due": ticked_dues if dated else None,
        "changeovers": [(*row[:-1], in_ticks(row[-1], ticks)) for row in changeovers] or None,
        "transport": [(*row[:-1], in_ticks(row[-1], ticks)) for row in transport] or None,
        "calendars": given.calendars and _on_ticks(given.calendars, ticks),
    }


def _on_ticks(calendars: Calendars, ticks: int) -> Calendars:
    scale = np.array([1, ticks, ticks])
    shifts, closed = (np.rint(own * scale) / scale for own in (calendars.shifts, calendars.closed))
    return replace(calendars, shifts=shifts, closed=closed)


def _machine(place: dict[Name, int], name: Rule) -> int:
    require(name is None or name in place, f"the shop has no machine {name!r}")
    return ANY if name is None else place[name]


def _changeover_rows(rows: Any, place: dict[Name, int], families: Sequence[Name]) -> list[Any]:
    """A row about a family that no operation has can never match, and is left out."""
    number = {str(name): index for index, name in enumerate(families)}
    sources = number | {FIRST_OPERATION: START}
    numbered = (
        (
            _machine(place, machine),
            ANY if source is None else sources.get(str(source)),
            ANY if target is None else number.get(str(target)),
            time,
        )
        for machine, source, target, time in rows
    )
    return [row for row in numbered if row[1] is not None and row[2] is not None]
