"""Running jobs side by side, on this machine or on a Ray cluster.

A job carries all that it needs, and says how many cores it keeps busy. No more are started than
there are cores, so a time limit means the same on every backend.
"""

import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, Self

from dispatchgym.config import ConfigFile
from dispatchgym.envs.core.errors import NO_MEMORY, InputError, import_extra, is_lack_of_memory
from dispatchgym.support.versions import code_digest

ATTEMPTS = 4  # for a job whose worker dies
_DIED = f"its worker died {ATTEMPTS} times"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Job(Protocol):
    """Work that keeps `cores` busy. One that needs a GPU also has `gpus`."""

    @property
    def cores(self) -> int: ...

    def within(self, cores: int) -> Self: ...

    def __call__(self) -> Any: ...


@dataclass(frozen=True)
class Failure:
    """Why a job gave no outcome."""

    cause: str


def attempt(job: Job, digest: str | None = None) -> Any:
    """The job's outcome, or a `Failure`. `digest` is that of the code which made the job."""
    if digest not in (None, code_digest()):
        return Failure("the worker has another version of DispatchGym")
    try:
        return job()
    except InputError as error:
        return Failure(str(error))
    except Exception as error:  # one method's fault must not cost the other runs
        return Failure(
            NO_MEMORY if is_lack_of_memory(error) else f"{type(error).__name__}: {error}"
        )


def run_jobs(jobs: Sequence[Job], config: ConfigFile) -> Generator[tuple[int, Any], None, None]:
    """Each job's index and outcome, as it ends."""
    if not jobs:
        return
    if config.backend == "ray":
        yield from _on_ray(jobs, config)
        return
    import loky

    cores = min(config.cores or loky.cpu_count(), loky.cpu_count())
    if sum(sorted(job.cores for job in jobs)[:2]) > cores or len(jobs) == 1:
        yield from enumerate(map(attempt, jobs))
    else:
        yield from _in_processes(jobs, cores)


def _leave_with(parent: int) -> None:
    """A worker must not keep a core busy after its comparison was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which ends it

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _in_processes(jobs: Sequence[Job], cores: int) -> Iterator[tuple[int, Any]]:
    import loky

    def new_pool() -> Any:
        return loky.ProcessPoolExecutor(
            cores, initializer=_leave_with, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    needs = [min(job.cores, cores) for job in jobs]
    waiting = deque(sorted(range(len(jobs)), key=needs.__getitem__))
    running: dict[Future[Any], int] = {}
    deaths: Counter[int] = Counter()
    pool = new_pool()
    try:
        while waiting or running:
            while waiting and sum(needs[n] for n in (waiting[0], *running.values())) <= cores:
                try:
                    future = pool.submit(attempt, jobs[waiting[0]])
                except loky.BrokenProcessPool:
                    pool = new_pool()
                    continue
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index = running.pop(future)
                if not isinstance(future.exception(), loky.BrokenProcessPool):
                    yield index, future.result()
                    continue
                deaths[index] += 1
                needs[index] = cores  # alone next time, so that it takes no other job with it
                if deaths[index] < ATTEMPTS:
                    waiting.append(index)
                else:
                    yield index, Failure(_DIED)
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    """The module `ray`, connected. A connection that the caller has made stays as it is."""
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    ray = import_extra("ray", "ray")
    if ray.is_initialized():
        yield ray
        return
    try:
        ray.init(address=address, log_to_driver=False, logging_level="ERROR")
    except (ConnectionError, ValueError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"no Ray cluster answers at {address!r}: {cause}") from None
    try:
        yield ray
    finally:
        ray.shutdown()


def _cores_on(nodes: Sequence[Mapping[str, float]], job: Job, config: ConfigFile) -> int:
    """What the job gets on the largest node that can take it. Ray would wait for one forever."""
    fitting = [node for node in nodes if node.get("GPU", 0) >= getattr(job, "gpus", 0)]
    if not fitting:
        raise InputError(
            f"no node of the Ray cluster at {config.address!r} has a GPU; "
            "start one, or train with `device: cpu`"
        )
    largest = max(int(node.get("CPU", 1)) for node in fitting)
    return max(min(job.cores, largest, config.cores or largest), 1)


def _on_ray(jobs: Sequence[Job], config: ConfigFile) -> Iterator[tuple[int, Any]]:
    with _cluster(config.address) as ray:
        nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
        granted = [_cores_on(nodes, job, config) for job in jobs]
        # Ray's own retries would be endless for a job that it kills for lack of memory.
        remote = ray.remote(max_retries=0)(attempt)
        running: dict[Any, int] = {}
        tries: Counter[int] = Counter()

        def submit(index: int) -> None:
            job, cores = jobs[index], granted[index]
            sized = remote.options(num_cpus=cores, num_gpus=getattr(job, "gpus", 0))
            running[sized.remote(job.within(cores), code_digest())] = index
            tries[index] += 1

        try:
            for index in range(len(jobs)):
                submit(index)
            while running:
                (done,), _ = ray.wait(list(running))
                index = running.pop(done)
                try:
                    outcome = ray.get(done)
                except ray.exceptions.RayTaskError as error:
                    outcome = Failure(str(error).strip().splitlines()[-1])
                except ray.exceptions.RayError as error:
                    if tries[index] < ATTEMPTS:
                        submit(index)
                        continue
                    starved = isinstance(error, ray.exceptions.OutOfMemoryError)
                    outcome = Failure(f"{_DIED}; {NO_MEMORY}" if starved else _DIED)
                yield index, outcome
        finally:
            for reference in running:
                ray.cancel(reference, force=True)
