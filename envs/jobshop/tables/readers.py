"""Job shops from FJSPLIB text, classic job shop text and lot tables."""

from collections.abc import Callable
from pathlib import Path

from dispatchgym.envs.core.errors import InputError, located
from dispatchgym.envs.formats.sheets import is_table
from dispatchgym.envs.formats.tables import Columns, read_table, split_names
from dispatchgym.envs.formats.text import NumberLine, number_lines
from dispatchgym.envs.jobshop.instance import (
    MAX_MACHINES,
    MAX_OPERATIONS,
    MAX_TIME,
    JobShop,
    Name,
)

Job = list[dict[Name, int]]

LOT_COLUMNS = Columns(
    required={
        "product": ["job", "产品"],
        "demand": ["quantity", "需求量", "数量"],
        "trial_cut": ["试切时间"],
        "unit_time": ["单件时间"],
        "machines": ["machine", "机床", "设备"],
    },
    optional={"operation": ["工序"], "stage": ["阶段"]},
    most_rows=MAX_OPERATIONS,
)


def read_shop(path: Path, file_format: str | None = None) -> JobShop:
    if is_table(path):
        return read_lot_table(path)
    return _read_benchmark(number_lines(path), file_format)


def read_lot_table(path: Path) -> JobShop:
    """A row for each operation. A lot takes `trial_cut + (demand - 1) * unit_time`."""
    jobs: dict[str, Job] = {}
    stages: dict[str, list[int]] = {}
    seen: dict[tuple[str, int], int] = {}
    spellings: dict[str, str] = {}
    for row in read_table(path, LOT_COLUMNS):
        product = row.text("product")
        if (other := spellings.setdefault(product.casefold(), product)) != product:
            raise row.error(f"product {product!r} differs from {other!r} only in letter case")
        job = jobs.setdefault(product, [])
        number = row.whole("operation") if "operation" in row.cells else len(job) + 1
        if (first := seen.setdefault((product, number), row.position)) != row.position:
            raise row.error(f"operation {number} of product {product!r} is also in row {first}")
        time = row.whole("trial_cut") + (row.whole("demand", lowest=1) - 1) * row.whole("unit_time")
        if time > MAX_TIME:
            raise row.error(f"the lot takes {time}, more than the limit of {MAX_TIME}")
        machines = split_names(row.text("machines"))
        if not machines:
            raise row.error("machines names no machine")
        job.append(dict.fromkeys(machines, time))
        stage = row.whole("stage") if "stage" in row.cells else number
        stages.setdefault(product, []).append(stage)
    with located(path):
        return JobShop.from_jobs([*jobs.values()], stages=[*stages.values()], job_names=[*jobs])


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


def _read_benchmark(lines: list[NumberLine], file_format: str | None) -> JobShop:
    header, *body = lines
    job_count = header.take("the number of jobs", 1, MAX_OPERATIONS)
    machines = header.take("the number of machines", 1, MAX_MACHINES)
    if len(header.words) > 3:
        raise header.error("the header must be `jobs machines`, with at most one more number")
    if len(body) < job_count:
        raise lines[-1].error(f"the file ends after {len(body)} of its {job_count} jobs")
    if len(body) > job_count:
        raise body[job_count].error(f"more lines than the header's {job_count} jobs")
    if file_format is None:
        file_format = _detect_format(header, body, machines)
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
    if sum(map(len, jobs)) > MAX_OPERATIONS:
        raise header.error(f"more than {MAX_OPERATIONS} operations")
    others_full = {len(job) for job in jobs[:-1]} == {machines} and len(jobs) > 2
    if file_format == "classic" and others_full and len(jobs[-1]) < machines:
        raise body[-1].error(f"the file ends after {len(jobs[-1])} of {machines} operations")
    return JobShop.from_jobs(jobs, machine_names=range(first, first + machines))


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
