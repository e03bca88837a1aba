"""Job shops in the JSON layouts of ScheduleOpt's benchmarks and of JobShopLib."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.core.validation import Options, require
from dispatchgym.envs.formats.notes import listed, note
from dispatchgym.envs.formats.text import parse_json
from dispatchgym.envs.jobshop.instance import JobShop
from dispatchgym.envs.jobshop.nested import Name
from dispatchgym.envs.jobshop.tables.benchmarks import picked
from dispatchgym.envs.jobshop.ticks import MAX_TIME

Time = Annotated[float, Field(ge=0, le=MAX_TIME)]
Steps = dict[int, dict[Name, float]]  # by operation, the time on each machine


class _Open(Options):
    model_config = ConfigDict(extra="allow")


class _Option(_Open):
    operation: int
    machine: int | str
    duration: Time


class _JobsOption(_Option):
    job: int | str


class _Precedence(_Open):
    before: int
    after: int
    job: int | str | None = None


class _Rows(_Open):
    data: list[_JobsOption]


class _Graph(_Open):
    operations: list[_Option]
    precedences: list[_Precedence]


class _Matrices(_Open):
    duration_matrix: list[list[Time]]
    machines_matrix: list[list[int | list[int]]]
    release_dates_matrix: list[list[Time]] | None = None
    due_dates_matrix: list[list[Time | None]] | None = None


def _add(steps: Steps, option: _Option) -> None:
    times = steps.setdefault(option.operation, {})
    require(
        option.machine not in times,
        f"operation {option.operation} lists machine {option.machine} twice",
    )
    times[option.machine] = option.duration


def _from_rows(layout: _Rows) -> JobShop:
    jobs: dict[Name, Steps] = {}
    for option in layout.data:
        _add(jobs.setdefault(option.job, {}), option)
    return JobShop.from_jobs(
        [[steps[number] for number in sorted(steps)] for steps in jobs.values()],
        job_names=[*jobs],
        operation_names=[sorted(steps) for steps in jobs.values()],
    )


def _from_graph(layout: _Graph) -> JobShop:
    steps: Steps = {}
    for option in layout.operations:
        _add(steps, option)
    links = {link.before: link for link in layout.precedences}
    followers = {link.after for link in layout.precedences}
    for link in layout.precedences:
        for operation in link.before, link.after:
            require(
                operation in steps, f"a precedence names operation {operation}, which is missing"
            )
    require(
        len(links) == len(followers) == len({(p.before, p.after) for p in layout.precedences}),
        "the precedences branch or join, as in an assembly; a job must be one chain of operations",
    )
    chains = [[operation] for operation in sorted(steps) if operation not in followers]
    for chain in chains:
        while chain[-1] in links:
            chain.append(links[chain[-1]].after)
    require(sum(map(len, chains)) == len(steps), "the precedences run in a circle")
    names = [links[chain[0]].job if chain[0] in links else None for chain in chains]
    return JobShop.from_jobs(
        [[steps[operation] for operation in chain] for chain in chains],
        job_names=[name for name in names if name is not None]
        if len({*names} - {None}) == len(names)
        else None,
        operation_names=chains,
    )


def _from_matrices(layout: _Matrices) -> JobShop:
    shape = [*map(len, layout.duration_matrix)]
    require(shape and all(shape), "every job needs an operation")
    releases, dues = layout.release_dates_matrix, layout.due_dates_matrix
    for matrix in layout.machines_matrix, releases, dues:
        require(
            matrix is None or [*map(len, matrix)] == shape, "the matrices differ in their shape"
        )
    if any(max(job) > job[0] for job in releases or ()) or any(any(job[:-1]) for job in dues or ()):
        note(
            "ignored",
            "dates",
            "releases after a job's first operation, and due dates before its last",
        )
    jobs = [
        [
            dict.fromkeys(m if isinstance(m, list) else [m], time)
            for m, time in zip(*job, strict=True)
        ]
        for job in zip(layout.machines_matrix, layout.duration_matrix, strict=True)
    ]
    return JobShop.from_jobs(
        jobs,  # type: ignore[arg-type]
        releases=[job[0] for job in releases] if releases else None,
        dues=[job[-1] for job in dues] if dues else None,
    )


_LAYOUTS: dict[str, tuple[str, type[_Open], Callable[[Any], JobShop]]] = {
    "duration_matrix": ("JobShopLib's JSON", _Matrices, _from_matrices),
    "precedences": ("ScheduleOpt's JSON for flexible shops", _Graph, _from_graph),
    "data": ("ScheduleOpt's JSON", _Rows, _from_rows),
}


def _is_shop(content: object) -> bool:
    return isinstance(content, dict) and bool(content.keys() & _LAYOUTS)


def read_json(path: Path, text: str, pick: str | None) -> JobShop:
    """The shop in a JSON text, which may hold several by their names."""
    content = parse_json(text, path)
    if isinstance(content, list):
        content = {"data": content}
    if not _is_shop(content):
        if not (shops := {name: shop for name, shop in content.items() if _is_shop(shop)}):
            raise InputError(
                f"a job shop in JSON has one of the keys {', '.join(_LAYOUTS)}, "
                f"but this has {listed([*content]) or 'none'}"
            )
        content = picked([*shops], [*shops.values()], pick)
    title, model, build = next(layout for key, layout in _LAYOUTS.items() if key in content)
    layout = model.parse(content, "key")
    note("read", "format", title)
    entries = getattr(layout, "data", None) or getattr(layout, "operations", None) or ()
    parts = [layout, *(entry for entry in entries if isinstance(entry, _Open))]
    if extra := dict.fromkeys(key for part in parts for key in part.model_extra or ()):
        note("ignored", "keys", f"the keys {listed([*extra])}")
    return build(layout)
