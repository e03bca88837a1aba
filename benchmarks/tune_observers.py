"""Fit the constants of the `-v1` observers on generated instances, by an evolution strategy.

The store's lookahead is judged by following its best future. The lines' relaxed plan is judged by
following its odds, mixed with greedy's key by three weights that are fitted along with it.

Usage: python benchmarks/tune_observers.py strict|free|changeovers|late|running|balance
"""

import sys

import numpy as np

from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.simulator import Simulator
from dispatchgym.envs.core.sources import stream_rng
from dispatchgym.envs.lines.observers.tables import TUNINGS
from dispatchgym.envs.pbs.observers.lens import WEIGHTS
from dispatchgym.envs.registry import get_plant

ROUNDS, PAIRS, ELITE, INSTANCES, FIRST_SEED = 12, 10, 7, 16, 5000
FIXED = {"depth", "tried", "rounds"}  # they set the time that a decision takes
OBJECTIVES = {
    "changeovers": "changeover-cost",
    "late": "late-orders",
    "running": "running-time",
    "balance": "makespan",
}
MIXED = ("log_line_share", "rule_gap", "start_delay")


def mean_cost(problems: list[Problem], weights: dict[str, float]) -> float:
    """Of always taking the candidate with the highest weighted sum of features."""
    plant = problems[0].plant
    layout = plant.observer("v1").layout(problems[0].settings)
    simulator = Simulator(plant, plant.observer("v1"), layout, len(problems))
    simulator.restart_all(dict(enumerate(problems)))
    vector = np.array([weights.get(name, 0) for name in layout.candidate_features])
    while not simulator.episodes["finished"].all():
        merits = layout.split(simulator.observations)[1] @ vector
        simulator.step(np.where(simulator.masks, merits, -np.inf).argmax(axis=1))
    return float(simulator.episodes["estimate"].mean())


def main(name: str) -> None:
    store = name in WEIGHTS
    plant, table = get_plant("pbs" if store else "lines"), WEIGHTS if store else TUNINGS
    settings = plant.settings_type.parse(
        {"rules": name} if store else {"objective": OBJECTIVES[name]}
    )
    generator, present, rng = (
        plant.default_generator(settings),
        table[name],
        np.random.default_rng(0),
    )
    mean = np.array([*present, 1, -1, -0.1])
    spread = (0.3 * abs(mean) + 0.1 * store) * [key not in FIXED for key in present._fields + MIXED]

    def cost(values: np.ndarray, problems: list[Problem]) -> float:
        own, mixed = values[: len(present)], values[len(present) :]
        table[name] = type(present)(*(own if store else abs(own)))
        weights = (
            {"best_ahead": 1} if store else {"log_odds": 1, **dict(zip(MIXED, mixed, strict=True))}
        )
        return mean_cost(problems, weights)

    def sample(number: int) -> list[Problem]:
        seeds = FIRST_SEED + number * INSTANCES + np.arange(INSTANCES)
        return [Problem(plant, generator(stream_rng(seed)), settings) for seed in seeds.tolist()]

    start, ranks = mean, np.log(ELITE + 0.5) - np.log(np.arange(1, ELITE + 1))
    for number in range(ROUNDS):
        problems, steps = sample(number), spread * rng.normal(size=(PAIRS, len(mean)))
        trials = mean + np.vstack([steps, -steps])
        elite = trials[np.argsort([cost(trial, problems) for trial in trials])[:ELITE]]
        mean, spread = ranks @ elite / ranks.sum(), 0.95 * spread
    before, after = (cost(values, sample(ROUNDS)) for values in (start, mean))
    print(", ".join(f"{key}={value:.3g}" for key, value in table[name]._asdict().items()))
    print(f"cost on unseen instances: {after:.5g}, was {before:.5g}")


if __name__ == "__main__":
    main(sys.argv[1])
