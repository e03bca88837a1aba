"""Time and peak memory of `greedy` at the usual size and far above it, each in a new process."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from dispatchgym import solve
from dispatchgym.envs.registry import get_plant

CASES = [
    *(("lines", "assembly", {"orders": orders}) for orders in (1000, 10_000)),
    *(("lines", "monthly", {"orders": orders}) for orders in (1000, 10_000)),
    *(("lines", "plastics", {"orders": orders}) for orders in (1000, 10_000)),
]


def measure(plant: str, generator: str, options: dict) -> str:
    solve(plant, generator)
    instance = get_plant(plant).generators[generator](**options)(np.random.default_rng(0))
    began = time.perf_counter()
    result = solve(plant, instance)
    whole = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    figures = f"{result.seconds:.3f} s, checked {whole:.2f} s, {peak:.0f} MB"
    return f"{plant} {generator} {options}: {figures}"


if __name__ == "__main__":
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for case in CASES:
            print(pool.submit(measure, *case).result(), flush=True)
