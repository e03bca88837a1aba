"""A solver of your own, under a name, in a comparison with the built-in methods."""

from typing import Any

import numpy as np

import dispatchgym
from dispatchgym.envs.jobshop import JobShop


def schedule_of(shop: JobShop, turns: np.ndarray) -> list[dict[str, Any]]:
    """At each of its turns, a job puts its next operation on the machine that ends it first."""
    ready, free = [0] * len(shop.job_names), [0] * len(shop.machine_names)
    done, placed = [0] * len(ready), []
    for job in turns.tolist():
        options = shop.option_operation == np.searchsorted(shop.operation_job, job) + done[job]
        choices = zip(shop.option_machine[options], shop.option_time[options], strict=True)
        end, time, machine = min((max(ready[job], free[m]) + t, t, m) for m, t in choices)
        ready[job] = free[machine] = end
        done[job] += 1
        where = {"job": job + 1, "operation": done[job], "machine": shop.machine_names[machine]}
        placed.append(where | {"start": end - time, "end": end})
    return placed


def swap_descent(problem: Any, budget: Any) -> dict[str, Any]:
    """Swap two turns at random, and keep the swap unless the makespan grows."""
    shop, rng = problem.instance, budget.rng()
    turns, best, shortest = rng.permutation(shop.operation_job), [], np.inf
    for _ in budget.steps(usual=200):  # ends at the time limit or after the iterations
        trial, pair = turns.copy(), rng.integers(len(turns), size=2)
        trial[pair] = trial[pair[::-1]]
        placed = schedule_of(shop, trial)
        if (makespan := max(each["end"] for each in placed)) <= shortest:
            turns, best, shortest = trial, placed, makespan
    return {"operations": best}


def main(iterations: int = 1000, output: str = "runs/own-solver") -> dict[str, float]:
    dispatchgym.register_method("swaps", dispatchgym.Solver(swap_descent), plant="jobshop")
    methods = ["mwkr", "greedy", "swaps"]
    shops = {"generator": "random", "count": 3}
    section = {"instances": shops, "methods": methods, "iterations": iterations, "pictures": 0}
    comparison = dispatchgym.compare({"plant": "jobshop", "compare": section}, output=output)
    return {name: comparison[name].objective for name in methods}


if __name__ == "__main__":
    print(main())
