"""Due dates, changeovers and calendars: the searches, the rules and `ppo` on real shops.

Usage: python benchmarks/real_shops.py [lawrence] [peer] [one_pass] [fattahi] [workshops] [scale]

`peer` needs the `benchmark` extra. With `lawrence` it runs in turns with `auto`, file by file.
With `fifth`, only every fifth of Lawrence's files is used.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

import numpy as np
from scipy import stats

from dispatchgym import solve
from dispatchgym.envs.formats.datasets import catalog
from dispatchgym.envs.jobshop import Workshops, checker

STEP = 5 if "fifth" in sys.argv else 1
LAWRENCE = [f"lawrence/la{number:02}" for number in range(STEP, 41, STEP)]
DATED = {"due_factor": 1.3}
RULES = "fifo", "spt", "mwkr", "mor", "edd", "wspt", "slack", "atc", "atcs"
EVERY_FEATURE = dict.fromkeys(("flexible", "releases", "changeovers", "transport", "calendars"), 1)


def pyjobshop_tardiness(name: str, seconds: float) -> float:
    """On two workers, as `auto` has. Our checker scores its plan."""
    from pyjobshop import Model

    problem = solve("jobshop", name, settings=DATED).problem()
    shop, model = problem.instance.under(problem.settings), Model()
    machines = [model.add_machine() for _ in shop.machine_names]
    dates = zip(shop.weights.tolist(), shop.dues.tolist(), strict=True)
    jobs = [model.add_job(weight=int(weight), due_date=due) for weight, due in dates]
    tasks, rows = [], []
    columns = shop.operation_job, shop.operation_stage, shop.option_machine, shop.option_time
    for job, number, machine, length in np.column_stack(columns).tolist():
        tasks.append(model.add_task(jobs[job]))
        model.add_mode(tasks[-1], machines[machine], length)
        if number > 1:
            model.add_end_before_start(tasks[-2], tasks[-1])
        rows.append({"job": job + 1, "operation": number, "machine": shop.machine_names[machine]})
    model.set_objective(weight_total_tardiness=1)
    found = model.solve(time_limit=seconds, display=False, num_workers=2).best.tasks
    rows = [row | {"start": t.start, "end": t.end} for row, t in zip(rows, found, strict=True)]
    return checker.check(problem.instance, problem.settings, {"operations": rows}).objective


def print_totals(columns: dict[str, list[float]]) -> None:
    known = sum(solve("jobshop", name, settings=DATED).best_known for name in LAWRENCE)
    for method, values in columns.items():
        print(f"| {method} | {sum(values):.0f} | {100 * (sum(values) / known - 1):+.1f}% |")
    print(f"| best known | {known:.0f} | |", flush=True)


def lawrence() -> None:
    columns: dict[str, list[float]] = {"auto": []} | ({"PyJobShop": []} if "peer" in PARTS else {})
    for name in LAWRENCE:
        result = solve("jobshop", name, "auto", settings=DATED, time_limit=10)
        columns["auto"].append(result.objective)
        if "PyJobShop" in columns:
            columns["PyJobShop"].append(pyjobshop_tardiness(name, 10))
        print(name, result.best_known, *(values[-1] for values in columns.values()), flush=True)
    print_totals(columns)


def one_pass() -> None:
    columns = {
        method: [solve("jobshop", name, method, settings=DATED).objective for name in LAWRENCE]
        for method in (*RULES, "greedy", "ppo")
    }
    print_totals(columns)
    rule = min(RULES, key=lambda name: sum(columns[name]))
    print(f"ppo is {100 * (1 - sum(columns['ppo']) / sum(columns[rule])):.1f}% below {rule}")


def fattahi() -> None:
    files = {name: own for name, own in catalog().items() if name.startswith("fattahi-setups/")}
    found = {name: solve("jobshop", name, "auto", time_limit=5).objective for name in files}
    proven = [name for name, own in files.items() if own.lower_bound == own.best_known]
    hits = sum(found[name] == files[name].best_known for name in proven)
    print(f"fattahi-setups: {hits} of {len(proven)} proven optima")
    for name, own in files.items():
        if found[name] != own.best_known or name not in proven:
            print(f"{name}: {found[name]}, upper bound {own.best_known:g}", flush=True)


def workshops() -> None:
    """Named instances are never drawn in training."""
    costs = {
        method: [solve("jobshop", f"workshop:{seed}", method).objective for seed in range(100)]
        for method in ("atcs", "greedy", "ppo")
    }
    print(", ".join(f"{method} {fmean(values):.0f}" for method, values in costs.items()))
    low, high = stats.ttest_rel(costs["greedy"], costs["ppo"]).confidence_interval()
    print(f"greedy less ppo on 100 workshops: 95% interval {low:.0f} to {high:.0f}", flush=True)


def large_shop(orders: int) -> str:
    solve("jobshop", "workshop", "auto", iterations=1)
    generator = Workshops(jobs=orders, operations=8, machines=60, classic=0, **EVERY_FEATURE)
    shop, began = generator(np.random.default_rng(0)), time.perf_counter()
    greedy = solve("jobshop", shop)
    seconds = time.perf_counter() - began
    auto = solve("jobshop", shop, "auto", time_limit=30)
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte
    return (
        f"{8 * orders} operations: greedy {greedy.objective:.0f} in {greedy.seconds:.2f} s "
        f"({seconds:.2f} s with the check); auto {auto.objective:.0f} in {auto.seconds:.1f} s, "
        f"{100 * (1 - auto.objective / greedy.objective):.0f}% less; {peak:.0f} MB"
    )


def scale() -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for line in pool.map(large_shop, (500, 5000)):
            print(line, flush=True)


PARTS = ["lawrence", "peer", "one_pass", "fattahi", "workshops", "scale"]
PARTS = [part for part in PARTS if part in sys.argv] or PARTS

if __name__ == "__main__":
    for part in lawrence, one_pass, fattahi, workshops, scale:
        if part.__name__ in PARTS:
            part()
