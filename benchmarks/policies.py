"""The shipped policies on public and on unseen generated instances.

Usage: python benchmarks/policies.py [PART]...
"""

import sys
from fnmatch import filter as matching
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from chen_2014 import published

from dispatchgym import solve, train
from dispatchgym.agents.playing.decoding import play_policy, play_rule
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.shipped import load_shipped, shipped_names
from dispatchgym.comparison.standings import paired_interval
from dispatchgym.config import shipped_configs
from dispatchgym.config.yaml_files import read_yaml
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.sources import stream_rng
from dispatchgym.envs.formats.datasets import catalog
from dispatchgym.envs.registry import get_plant
from dispatchgym.methods import load_policy

SHOP_SETS = ("brandimarte/*", "hurink-rdata/la*", "hurink-edata/la*", "hurink-vdata/la*")
SIZE_OPTION = {"jobshop": "jobs", "pbs": "bodies", "lines": "orders"}


def _shops(method: str) -> None:
    sets = ([solve("jobshop", n, method).gap for n in matching(catalog(), s)] for s in SHOP_SETS)
    print(method, "mean gaps:", [round(fmean(gaps), 2) for gaps in sets], flush=True)


def shops() -> None:
    for method in "greedy", "ppo", "ppo-search":
        _shops(method)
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
        print(f"{objective} against Chen's (2014) best: {fmean(values):.2f}%", np.round(values, 1))


def _store(method: str, rules: str, seconds: float | None = None) -> None:
    days = (f"pbs/contest-{day}" for day in (1, 2))
    results = [solve("pbs", d, method, settings={"rules": rules}, time_limit=seconds) for d in days]
    print(f"store {rules} {method}:", [result.objective for result in results], flush=True)


def store() -> None:
    for rules in "strict", "free":
        _store("ppo", rules)


def store_search() -> None:
    for rules in "strict", "free":
        _store("ppo-search", rules, 60)


def against_greedy(policy: Policy, count: int = 100, growth: int = 1, kind: str = "") -> str:
    """`greedy`'s mean, and the policy's minus that with a 95% interval, as two cells."""
    plant = get_plant(policy.metadata.plant)
    settings, size = plant.settings_type.parse(policy.metadata.settings), SIZE_OPTION[plant.name]
    generator = plant.generators[kind]() if kind else plant.default_generator(settings)
    if growth > 1:
        ends = [growth * end for end in getattr(generator, size)]
        generator = generator.model_copy(update={size: ends})
    problems = [
        Problem(plant, generator(rng), settings).on_a_day(rng)
        for rng in map(stream_rng, range(count))
    ]
    ours, theirs = (
        np.array([score.objective + score.penalty for _, score in episodes])
        for episodes in (play_policy(policy, problems), play_rule(problems))
    )
    low, high = paired_interval(list(ours - theirs))
    return f"{theirs.mean():.5g} | {(ours - theirs).mean():+.3g} ({low:+.3g} to {high:+.3g})"


def unseen() -> None:
    """100 instances of the training size, and 100 of three times that."""
    for name in shipped_names():
        cells = (against_greedy(load_shipped(name), growth=growth) for growth in (1, 3))
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


def many_shops() -> None:
    """Where 100 instances are too few to tell."""
    for name in "jobshop", "jobshop-disturbed":
        for kind in "random", "cnc":
            print(name, kind, against_greedy(load_shipped(name), 1000, kind=kind), flush=True)


def seeds() -> None:
    """Trains two more seeds of two policies, unless `runs` has them. That takes 50 minutes."""
    for name, measure in ("jobshop", _shops), ("pbs-strict", partial(_store, rules="strict")):
        for seed in 1, 2:
            config = read_yaml(shipped_configs()[name]) | {"seed": seed, "compare": None}
            if not (folder := Path("runs", f"{name}-seed-{seed}")).exists():
                train(config, output=folder)
            print(name, "seed", seed, against_greedy(load_policy(str(folder))))
            measure(f"ppo:{folder}")


PARTS = [unseen, many_shops, shops, lines, store, store_search, seeds]

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
