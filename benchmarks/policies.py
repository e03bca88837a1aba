"""The shipped policies on public and on unseen generated instances.

Usage: python benchmarks/policies.py [PART]...
"""

import sys
from fnmatch import filter as matching
from statistics import fmean

import numpy as np
from scipy import stats
from thesis import published

from dispatchgym import solve
from dispatchgym.agents.decoding import play_policy, play_rule
from dispatchgym.agents.shipped import load_shipped, shipped_names
from dispatchgym.envs.datasets import catalog
from dispatchgym.envs.plant import Problem
from dispatchgym.envs.registry import get_plant
from dispatchgym.envs.sources import stream_rng

SHOP_SETS = ("brandimarte/*", "hurink-rdata/la*", "hurink-edata/la*", "hurink-vdata/la*")
SIZE_OPTION = {"jobshop": "jobs", "pbs": "bodies", "lines": "orders"}


def shops() -> None:
    for method in "greedy", "ppo", "ppo-search":
        sets = (
            [solve("jobshop", n, method).gap for n in matching(catalog(), s)] for s in SHOP_SETS
        )
        print(method, "mean gaps:", [round(fmean(gaps), 2) for gaps in sets], flush=True)
    seconds = min(solve("jobshop", "brandimarte/mk10", "ppo").seconds for _ in range(5))
    print(f"one pass on mk10: {1000 * seconds:.0f} ms")


def lines() -> None:
    for method in "greedy", "ppo", "ppo-search":
        result = solve("lines", "may", method)
        print(f"may {method}: {result.objective:.2f}, feasible {result.feasible}")
    ratios: dict[str, list[float]] = {}
    for (objective, orders), theirs in published().items():
        ours = solve("lines", f"assembly/orders-{orders}", "ppo", settings={"objective": objective})
        ratios.setdefault(objective, []).append(100 * (ours.objective / min(theirs.values()) - 1))
    for objective, values in ratios.items():
        print(f"{objective} against the thesis's best: {fmean(values):.2f}%", np.round(values, 1))


def _store(method: str, seconds: float | None) -> None:
    for rules in "strict", "free":
        days = (f"pbs/contest-{day}" for day in (1, 2))
        results = [
            solve("pbs", d, method, settings={"rules": rules}, time_limit=seconds) for d in days
        ]
        print(f"store {rules} {method}:", [result.objective for result in results], flush=True)


def store() -> None:
    _store("ppo", None)


def store_search() -> None:
    _store("ppo-search", 60)


def unseen() -> None:
    """Policy minus `greedy` on 100 instances of the training size, and 30 of three times that."""
    for name in shipped_names():
        policy = load_shipped(name)
        plant = get_plant(policy.metadata.plant)
        settings = plant.settings_type.parse(policy.metadata.settings)
        usual = plant.default_generator(settings)
        low, high = getattr(usual, SIZE_OPTION[plant.name])
        large = usual.model_copy(update={SIZE_OPTION[plant.name]: (3 * low, 3 * high)})
        cells = []
        for generator, count in (usual, 100), (large, 30):
            problems = [Problem(plant, generator(stream_rng(n)), settings) for n in range(count)]
            ours, theirs = (
                np.array([score.objective + score.penalty for _, score in episodes])
                for episodes in (play_policy(policy, problems), play_rule(problems))
            )
            interval = stats.ttest_rel(ours, theirs).confidence_interval()
            cells += [
                f"{theirs.mean():.5g}",
                f"{(ours - theirs).mean():+.3g} ({interval.low:+.3g} to {interval.high:+.3g})",
            ]
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


PARTS = [unseen, shops, lines, store, store_search]

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
