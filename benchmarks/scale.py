"""`greedy` and the checker at the usual size, ten times that and beyond, each in a new process."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from dispatchgym import solve
from dispatchgym.envs.registry import get_plant

SHOP = {"machines": 10, "operations": 10}
CASES = [
    ("jobshop", "random", [SHOP | {"jobs": jobs} for jobs in (20, 200, 5000)]),
    ("pbs", "day", [{"bodies": bodies} for bodies in (320, 3200, 10_000)]),
    *(
        ("lines", generator, [{"orders": orders} for orders in (100, 1000, 10_000)])
        for generator in ("assembly", "monthly", "plastics")
    ),
]


def measure(plant: str, generator: str, options: dict) -> str:
    solve(plant, generator)
    instance = get_plant(plant).generators[generator](**options)(np.random.default_rng(0))
    began = time.perf_counter()
    solve(plant, instance)
    seconds = time.perf_counter() - began
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte
    return f"{seconds:.3g} s, {peak:.0f} MB"


if __name__ == "__main__":
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for plant, generator, sizes in CASES:
            cells = [pool.submit(measure, plant, generator, size).result() for size in sizes]
            print(f"| {plant}, `{generator}` | {' | '.join(cells)} |", flush=True)
