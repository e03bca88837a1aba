"""Job shops from benchmark text: FJSPLIB's, the classic one of OR-Library, and Taillard's."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from dispatchgym.envs.core.errors import InputError
from dispatchgym.envs.formats.notes import listed, note
from dispatchgym.envs.formats.number_lines import Lines, NumberLine
from dispatchgym.envs.formats.text import name_key
from dispatchgym.envs.jobshop.instance import MAX_MACHINES, MAX_OPERATIONS, JobShop
from dispatchgym.envs.jobshop.nested import Name
from dispatchgym.envs.jobshop.ticks import MAX_TIME

Job = list[dict[Name, int]]
Choice = TypeVar("Choice")
_IMPOSSIBLE = 1_000_000  # as a changeover time
_TIMES, _MACHINES = re.compile(r"(processing)?times:?"), re.compile(r"machines:?")


@dataclass
class _Instance:
    """One instance's lines. Taillard's own files name the parts `times` and `machines`."""

    name: str
    lines: list[NumberLine] = field(default_factory=list)
    times: list[NumberLine] = field(default_factory=list)
    machines: list[NumberLine] = field(default_factory=list)


def is_benchmark(text: str) -> bool:
    """Whether a line of sizes stands above plain numbers, whatever prose comes before."""
    numbers = r"[ \t]*\d+( [ \t]*[\d.]+)+[ \t]*\n"
    return bool(re.search(rf"(?mi)^{numbers}\s*({numbers}|(processing )?times)", text[:20_000]))


def picked(names: Sequence[str], choices: Sequence[Choice], pick: str | None) -> Choice:
    """The one of a file's instances that the setting `pick` names or numbers, or the first."""
    keys = [*map(name_key, names)]
    if pick is None:
        if len(names) > 1:
            note("ignored", "instances", f"the instances {listed(names[1:])} (setting pick)")
        return choices[0]
    if name_key(pick) in keys:
        return choices[keys.index(name_key(pick))]
    if pick.isdecimal() and len(pick) < 10 and 1 <= int(pick) <= len(names):
        return choices[int(pick) - 1]
    raise InputError(f"setting pick: there is no instance {pick!r}, only {listed(names, 40)}")


def _instances(lines: list[NumberLine]) -> list[_Instance]:
    found: list[_Instance] = []
    part: list[NumberLine] | None = None
    name, prose = "", []
    for line in lines:
        caption, numeric = name_key("".join(line.words)), re.match(r"[+-]?\d", line.words[0])
        if numeric and part is not None:
            part.append(line)
        elif all(re.fullmatch(r"[\d.]+", word) for word in line.words) and len(line.words) > 1:
            found.append(_Instance(name or str(len(found) + 1), part := [line]))
            name = ""
        elif found and _TIMES.fullmatch(caption):
            part = found[-1].times
        elif found and _MACHINES.fullmatch(caption):
            part = found[-1].machines
        else:
            part = None
            prose.append(line.number)
            if len(line.words) == 2 and line.words[0].casefold() == "instance":
                name = line.words[1]
    if prose:
        note("ignored", "rows", f"the text in line{'s' * (len(prose) > 1)} {listed(prose, 6)}")
    return [each for each in found if len(each.lines) > 1 or each.times] or [_Instance("1", lines)]


def read_benchmark(lines: list[NumberLine], file_format: str | None, pick: str | None) -> JobShop:
    """The shop in a text's lines. Without a `file_format`, the content tells it."""
    instances = _instances(lines)
    instance = picked([each.name for each in instances], instances, pick)
    header, *body = instance.lines
    jobs = header.take("the number of jobs", 1, MAX_OPERATIONS)
    machines = header.take("the number of machines", 1, MAX_MACHINES)
    if instance.times and not instance.machines:
        return _flow_shop(Lines(instance.times), jobs, machines)
    widths = {len(line.words) for line in body}
    if instance.times or (not file_format and len(body) == 2 * jobs and widths == {machines}):
        return _two_matrices(Lines(instance.times + instance.machines or body), jobs, machines)
    if not file_format and jobs != machines == len(body) and widths == {jobs}:
        return _flow_shop(Lines(body), jobs, machines)
    if len(header.words) > 3:
        raise header.error("the header must be `jobs machines`, with at most one more number")
    if len(body) < jobs:
        raise instance.lines[-1].error(f"the file ends after {len(body)} of its {jobs} jobs")
    return _job_by_job(header, body[:jobs], body[jobs:], machines, file_format)


def _flow_shop(file: Lines, jobs: int, machines: int) -> JobShop:
    note("read", "format", "Taillard's flow shop: a row of times for each machine")
    note("assumed", "format", "the jobs may pass each other between machines")
    times = [file.row("a time", jobs, MAX_TIME) for _ in range(machines)]
    file.finish()
    routes = zip(*times, strict=True)
    return JobShop.from_jobs([[{m: time} for m, time in enumerate(job, 1)] for job in routes])


def _two_matrices(file: Lines, jobs: int, machines: int) -> JobShop:
    note("read", "format", "Taillard's job shop: a matrix of times and one of machines")
    times = [file.row("a time", machines, MAX_TIME) for _ in range(jobs)]
    routes = [file.row("a machine", machines, machines) for _ in range(jobs)]
    file.finish()
    steps = (zip(*job, strict=True) for job in zip(routes, times, strict=True))
    return JobShop.from_jobs([[{machine: time} for machine, time in job] for job in steps])


def _job_by_job(
    header: NumberLine,
    body: list[NumberLine],
    rest: list[NumberLine],
    machines: int,
    file_format: str | None,
) -> JobShop:
    file_format = file_format or _detect_format(header, body, machines)
    jobs = [_parse(file_format, line, machines) for line in body]
    used = [{machine for times in job for machine in times} for job in jobs]
    first = 0 if file_format == "classic" else 1
    if any(0 in named for named in used):
        first = 0
        for line, named in zip(body, used, strict=True):
            if machines in named:
                raise line.error(f"machine {machines} is one too many when they count from 0")
    elif any(machines in named for named in used):
        first = 1
    if (operations := sum(map(len, jobs))) > MAX_OPERATIONS:
        raise header.error(f"more than {MAX_OPERATIONS} operations")
    others_full = {len(job) for job in jobs[:-1]} == {machines} and len(jobs) > 2
    if file_format == "classic" and others_full and len(jobs[-1]) < machines:
        raise body[-1].error(f"the file ends after {len(jobs[-1])} of {machines} operations")
    if rest and len(rest[0].words) != operations:
        raise rest[0].error(f"more lines than the header's {len(jobs)} jobs")
    title = "FJSPLIB text" if file_format == "fjsplib" else "classic job shop text"
    note("read", "format", title + ", with a matrix of changeovers for each machine" * bool(rest))
    names = range(first, first + machines)
    if not rest:
        return JobShop.from_jobs(jobs, machine_names=names)
    return _with_changeovers(jobs, names, Lines(rest))


def _with_changeovers(jobs: list[Job], machines: range, file: Lines) -> JobShop:
    """Each operation is a family of its own, and each machine has a matrix over all of them."""
    families = [[f"{j}-{o + 1}" for o in range(len(job))] for j, job in enumerate(jobs, 1)]
    names = [name for job in families for name in job]
    operations = [times for job in jobs for times in job]
    rules = []
    for machine in machines:
        able = [place for place, times in enumerate(operations) if machine in times]
        matrix = [file.row("a changeover time", len(names), MAX_TIME) for _ in names]
        rules += [
            (machine, names[before], names[after], matrix[before][after])
            for before in able
            for after in able
            if before != after and matrix[before][after] not in (0, _IMPOSSIBLE)
        ]
    file.finish()
    return JobShop.from_jobs(jobs, machine_names=machines, families=families, changeovers=rules)


def _flexible_job(line: NumberLine, machines: int) -> Job:
    job: Job = []
    for _ in range(line.take("the number of operations", 1, MAX_OPERATIONS)):
        times: dict[Name, int] = {}
        for _ in range(line.take("an operation's number of machines", 1, machines)):
            machine = line.take("a machine", 0, machines)
            if machine in times:
                raise line.error(f"operation {len(job) + 1} lists machine {machine} twice")
            times[machine] = line.take("a time", 0, MAX_TIME)
        job.append(times)
    line.finish()
    return job


def _classic_job(line: NumberLine, machines: int) -> Job:
    job: Job = []
    while line.position < len(line.words):
        machine = line.take("a machine", 0, machines)
        job.append({machine: line.take("a time", 0, MAX_TIME)})
    return job


_FORMATS: dict[str, Callable[[NumberLine, int], Job]] = {
    "fjsplib": _flexible_job,
    "classic": _classic_job,
}


def _parse(file_format: str, line: NumberLine, machines: int) -> Job:
    line.position = 0
    return _FORMATS[file_format](line, machines)


def _fits(file_format: str, line: NumberLine, machines: int) -> bool:
    try:
        _parse(file_format, line, machines)
    except InputError:
        return False
    return True


def _detect_format(header: NumberLine, body: list[NumberLine], machines: int) -> str:
    """The format that more lines fit, so that a faulty file is judged by its own rules."""
    if len(header.words) == 3:
        return "fjsplib"
    fitting = {name: sum(_fits(name, line, machines) for line in body) for name in _FORMATS}
    if fitting["fjsplib"] == fitting["classic"] == len(body):
        raise header.error(
            "the file reads both as FJSPLIB and as classic job shop text; "
            "set file_format to fjsplib or classic"
        )
    return max(fitting, key=fitting.__getitem__)
