"""`ppo` on streams against the published rules and `greedy`, on the runs of the shipped configs.

`table` gives the gains, `values` the rules' means over 200 runs, and `speed` a run's seconds.
Usage: python benchmarks/streams.py [table [MACHINES [RUNS]] | values | speed]
"""

import sys
import time
from collections.abc import Callable
from itertools import product

import numpy as np
from tune_streams import LOADS, ROWS, best_constants, stream

from dispatchgym.agents.playing.decoding import Player
from dispatchgym.agents.playing.shipped import shipped_for
from dispatchgym.baselines.jobshop.streams import RULES
from dispatchgym.baselines.jobshop.streams.rules import Rule, new_rule, play
from dispatchgym.comparison.standings import paired_interval
from dispatchgym.envs.core.plant import Problem, Score
from dispatchgym.envs.core.sources import NAMED_STREAM

PUBLISHED = {"classic": "spt", "flexible-flow": "spt", "flexible-tardiness": "wspt"}
VALUES = {
    "classic": ("fifo", "spt", "pt-winq", "2pt-winq-npt", "greedy"),
    "flexible-flow": ("spt", "greedy"),
    "flexible-tardiness": ("wspt", "greedy"),
}

Method = Callable[[Problem], Score]


def by_rule(rule: Rule) -> Method:
    return lambda problem: problem.plant.score(problem, play(problem, rule)[1])


def ppo(problem: Problem) -> Score:
    return Player(shipped_for(problem), problem).episode()[1]


def means(methods: dict[str, Method], runs: int, row: str, load: float, **options: int) -> dict:
    """Of each method, each run's mean per job."""
    problems = (stream(row, load, seed, NAMED_STREAM, **options) for seed in range(runs))
    found = [[m(one).components["mean_per_job"] for m in methods.values()] for one in problems]
    return dict(zip(methods, np.array(found).T, strict=True))


def rivals(row: str, load: float, machines: int) -> dict[str, Method]:
    """With due dates, `atc` and `covert` as shipped and as tuned for this very load and size."""
    if row in PUBLISHED:
        return {PUBLISHED[row]: by_rule(new_rule(RULES[PUBLISHED[row]]))}
    tuning, found = [stream(row, load, seed, machines=machines) for seed in range(12)], {}
    for name in "atc", "covert":
        k, b = constants = best_constants(RULES[name], [tuning])
        found[name] = by_rule(new_rule(RULES[name]))
        found[f"{name} (k={k:g}, b={b:g})"] = by_rule(new_rule(RULES[name], 0, constants))
    return found


def table(machines: int = 10, runs: int = 50) -> None:
    print("| row | load | best rule | greedy | ppo | ppo below the rule | ppo minus greedy |")
    for row, load in product(ROWS, LOADS):
        ours = {"greedy": by_rule(new_rule(RULES["greedy"])), "ppo": ppo}
        found = means(rivals(row, load, machines) | ours, runs, row, load, machines=machines)
        learned, greedy = found.pop("ppo"), found.pop("greedy")
        best = min(found, key=lambda name: found[name].mean())
        low, high = paired_interval(learned - greedy)
        print(
            f"| {row} | {load} | {best} {found[best].mean():.1f} | {greedy.mean():.1f} | "
            f"{learned.mean():.1f} | {1 - learned.sum() / found[best].sum():.1%} | "
            f"{(learned - greedy).mean():+.1f} ({low:+.1f} to {high:+.1f}) |",
            flush=True,
        )


def values(runs: int = 200) -> None:
    for (row, names), load in product(VALUES.items(), LOADS):
        found = means({name: by_rule(new_rule(RULES[name])) for name in names}, runs, row, load)
        shown = (
            f"{name} {own.mean():.1f} ± {own.std() / runs**0.5:.1f}" for name, own in found.items()
        )
        print(row, load, *shown, sep="; ", flush=True)


def speed() -> None:
    """From the instance to its score, packing included. The median of five runs."""
    methods = {name: by_rule(new_rule(RULES[name])) for name in ("spt", "greedy")} | {"ppo": ppo}
    for row, (name, method) in product(VALUES, methods.items()):
        seconds = []
        for seed in range(5):
            problem = stream(row, 0.95, seed, warm_up=1000, measured=5000, cool_down=0)
            began = time.process_time()
            method(problem)
            seconds.append(time.process_time() - began)
        print(f"{row}, 6,000 jobs, {name}: {np.median(seconds):.3f} s", flush=True)


if __name__ == "__main__":
    what, *numbers = sys.argv[1:] or ["table"]
    {"table": table, "values": values, "speed": speed}[what](*map(int, numbers))
