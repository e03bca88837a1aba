"""Fit the constants of the online rules on generated streams.

`rigid` and `flexible` are those of `greedy` (cross-entropy method); `atc` and `covert` try a grid.
Usage: python benchmarks/tune_streams.py rigid | flexible | atc | covert
"""

import sys
from itertools import product

import numpy as np

from dispatchgym.baselines.jobshop.streams.rules import Constants, Priority, Rule, new_rule, play
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.sources import stream_rng
from dispatchgym.envs.jobshop.plant import PLANT
from dispatchgym.envs.jobshop.settings import ShopSettings
from dispatchgym.envs.jobshop.streams import model
from dispatchgym.envs.jobshop.streams.generator import Streams

TUNING_STREAM = 4  # beside those of training, validation and named instances
LOADS = 0.85, 0.95
ROWS = {
    "classic": ("flow-time", {"scenario": "classic"}),
    "flexible-flow": ("flow-time", {"scenario": "flexible"}),
    "flexible-tardiness": ("weighted-tardiness", {"scenario": "flexible"}),
    "dated-1.5": ("weighted-tardiness", {"scenario": "dated", "due_factor": 1.5}),
    "dated-4": ("weighted-tardiness", {"scenario": "dated", "due_factor": 4}),
}
LOOK_AHEADS, WAITS = (0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16), (0, 0.25, 0.5, 1, 1.5, 2, 3)
POPULATION, ELITE, ROUNDS = 16, 4, 14


def stream(
    row: str, load: float, seed: int, purpose: int = TUNING_STREAM, **options: object
) -> Problem:
    objective, own = ROWS[row]
    shop = Streams.parse(own | {"load": load} | options)(stream_rng(seed, purpose))
    return Problem(PLANT, shop, ShopSettings(objective=objective))


def cost(problems: list[Problem], rule: Rule) -> float:
    return float(np.mean([play(problem, rule)[1].status[0].cost for problem in problems]))


def best_constants(priority: Priority, rows: list[list[Problem]]) -> Constants:
    """The grid's point with the least mean logarithm of the rows' costs."""
    waits = WAITS if priority is Priority.ATC else (1,)  # covert's only count as a product
    return min(
        (Constants(float(k), float(b)) for k, b in product(LOOK_AHEADS, waits)),
        key=lambda own: sum(np.log(cost(row, new_rule(priority, 0, own))) for row in rows),
    )


def fit_greedy(flexible: bool) -> None:
    names = [row for row in ROWS if row.startswith("flexible") == flexible]
    names += ["classic"] * (not flexible)  # so that both objectives count alike
    mean = np.log(model.FLEXIBLE if flexible else model.RIGID)
    spread, rng = np.full(len(mean), 0.7), np.random.default_rng(0)
    unused = ["lost_time"] + ["delay", "least_weight", "queued_work", "load"] * (not flexible)
    spread[np.isin(model.Weights._fields, unused)] = 0  # these streams say nothing about them

    def loss(trial: np.ndarray, rows: list[tuple[Problem, float]]) -> float:
        for problem, _ in rows:
            problem.model.weights[:] = tuple(np.exp(trial))
        return sum(share * np.log(cost([one], new_rule(Priority.GREEDY))) for one, share in rows)

    for _ in range(ROUNDS):
        # A share of tardiness is far easier to gain than one of flow time, and far noisier.
        rows = [
            (stream(row, load, int(rng.integers(2**32)), warm_up=500, measured=3000), share)
            for row, load in product(names, LOADS)
            for share in [
                {"flexible-tardiness": 0.3, "dated-1.5": 0.5, "dated-4": 0.15}.get(row, 1)
            ]
        ]
        trials = rng.normal(mean, spread, (POPULATION, len(mean)))
        elite = trials[np.argsort([loss(trial, rows) for trial in trials])[:ELITE]]
        spread = 0.7 * spread + 0.3 * np.sqrt(((elite - mean) ** 2).mean(0))
        mean = 0.4 * mean + 0.6 * elite.mean(0)
    print(model.Weights(*np.exp(mean).round(3).tolist()))


def main(what: str) -> None:
    if what in ("rigid", "flexible"):
        return fit_greedy(what == "flexible")
    for row in "dated-1.5", "dated-4", "flexible-tardiness":
        rows = [[stream(row, load, seed, measured=2000) for seed in range(8)] for load in LOADS]
        print(row, best_constants(Priority[what.upper()], rows), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
