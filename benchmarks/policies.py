"""The shipped policies on public and on unseen generated instances.

Usage: python benchmarks/policies.py [PART]... [POLICY]... [COUNT]

COUNT is the number of instances on which `searches` runs; it takes a second for each.
"""

import sys
from collections import defaultdict
from fnmatch import filter as matching
from itertools import product
from statistics import fmean

import numpy as np
from chen_2014 import published

from dispatchgym import solve
from dispatchgym.agents.playing.decoding import play_policy
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.shipped import NEWEST, load_shipped, shipped_names
from dispatchgym.comparison.standings import paired_interval
from dispatchgym.config import Config
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.sources import stream_rng
from dispatchgym.envs.formats.datasets import catalog

SHOP_SETS = ("brandimarte/*", "hurink-rdata/la*", "hurink-edata/la*", "hurink-vdata/la*")
SEARCHES = ("sa", "tabu", "ga", "beam")


def shops() -> None:
    for method in "greedy", "ppo", "ppo-search":
        sets = (matching(catalog(), pattern) for pattern in SHOP_SETS)
        gaps = [fmean(solve("jobshop", name, method).gap for name in names) for names in sets]
        print(method, "mean gaps:", np.round(gaps, 2), flush=True)


def taillard() -> None:
    for method in "greedy", "ppo", "ppo-search":
        by_size = defaultdict(list)
        for name in matching(catalog(), "taillard/*"):
            result = solve("jobshop", name, method)
            shop = result.problem().instance
            by_size[len(shop.job_names), len(shop.machine_names)].append(result.gap)
        means = {size: round(fmean(gaps), 2) for size, gaps in sorted(by_size.items())}
        print(method, f"{fmean(means.values()):.2f}", means, flush=True)


def lines() -> None:
    for method in "greedy", "ppo", "ppo-search":
        result = solve("lines", "may", method)
        print(f"may {method}: {result.objective:.2f}, feasible {result.feasible}")
    ratios = defaultdict(list)
    for (objective, orders), theirs in published().items():
        ours = solve("lines", f"assembly/orders-{orders}", "ppo", settings={"objective": objective})
        ratios[objective].append(100 * (ours.objective / min(theirs.values()) - 1))
    for objective, values in ratios.items():
        print(f"{objective} against Chen's (2014) best: {fmean(values):.2f}%", np.round(values, 1))


def store() -> None:
    for rules, method in product(("strict", "free"), ("greedy", "ppo")):
        days = (f"pbs/contest-{day}" for day in (1, 2))
        scores = [solve("pbs", day, method, settings={"rules": rules}).objective for day in days]
        print(f"store {rules} {method}:", scores, flush=True)


def policy_names() -> list[str]:
    """Streams have a benchmark of their own."""
    names = [name for name in shipped_names(NEWEST) if "online" not in name]
    return [name for name in names if name in sys.argv] or names


def main_policies() -> list[str]:
    """Those that `ppo` plays on undisturbed days."""
    return [name for name in policy_names() if not name.endswith(("-disturbed", "-base"))]


def unseen_problems(name: str, count: int) -> list[Problem]:
    """The instances of the `compare` section of a policy's config."""
    config = Config.load(name)
    generator = config.generator(config.section("compare").instances[0])
    return [
        Problem(config.plant, generator(rng), config.settings).on_a_day(rng)
        for rng in map(stream_rng, range(count))
    ]


def against_greedy(policy: Policy, problems: list[Problem]) -> str:
    ours, theirs = (
        np.array([score.objective + score.penalty for _, score in play_policy(policy, problems, n)])
        for n in (None, 1)
    )
    low, high = paired_interval(list(ours - theirs))
    return f"{theirs.mean():.5g} | {(ours - theirs).mean():+.3g} ({low:+.3g} to {high:+.3g})"


def unseen() -> None:
    """`greedy`'s mean on 100 instances, the policy's minus that, and each stage's share."""
    for name in policy_names():
        policy = load_shipped(name)
        stages = policy.metadata.stages
        values = np.array(list(stages.values()))
        shares = 100 * np.diff(values) / (values[-1] - values[0])
        parts = (
            f"{stage} {share:.0f}%" for stage, share in zip([*stages][1:], shares, strict=True)
        )
        cells = against_greedy(policy, unseen_problems(name, 100))
        # The stages hold the objective alone, and on disturbed days the gain is in the penalties.
        print(
            f"| `{name}` | {cells} | {', '.join(parts) * ('disturbed' not in name)} |", flush=True
        )


def searches() -> None:
    """The share of the gap from `greedy` to `auto` with 1 s that one pass closes, the most that
    a search closes in that pass's time, and the time for a decision.
    """
    count = next((int(word) for word in sys.argv if word.isdecimal()), 100)
    for name in main_policies():
        totals, seconds, decisions = defaultdict(float), 0.0, 0
        for problem in unseen_problems(name, count):
            task = problem.plant.name, problem.instance
            settings = problem.settings.model_dump(exclude_defaults=True)
            ours = min(
                (solve(*task, "ppo", settings=settings) for _ in range(2)), key=lambda r: r.seconds
            )
            seconds, decisions = seconds + ours.seconds, decisions + ours.decisions
            totals["ppo"] += ours.objective
            limits = {"greedy": None, "auto": 1.0} | dict.fromkeys(SEARCHES, ours.seconds)
            for method, limit in limits.items():
                totals[method] += solve(
                    *task, method, settings=settings, time_limit=limit
                ).objective
        gap = totals["greedy"] - totals["auto"]
        closed = {
            method: 100 * (totals["greedy"] - total) / gap for method, total in totals.items()
        }
        rival = max(SEARCHES, key=closed.__getitem__)
        cells = f"{closed['ppo']:.0f}% | {closed[rival]:.0f}% (`{rival}`)"
        print(f"| `{name}` | {cells} | {1e6 * seconds / decisions:.0f} |", flush=True)


PARTS = [unseen, searches, shops, taillard, lines, store]

if __name__ == "__main__":
    for part in [part for part in PARTS if part.__name__ in sys.argv] or PARTS:
        part()
