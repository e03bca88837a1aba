"""Fit the weights of a plant's ranking rule on generated instances (cross-entropy method).

Usage: python benchmarks/tune_rules.py PLANT [KEY=VALUE]...
"""

import sys
from importlib import import_module

import numba
import numpy as np

from dispatchgym.envs import kernel
from dispatchgym.envs.registry import get_plant
from dispatchgym.envs.sources import Source

INSTANCES, POPULATION, ELITE, ROUNDS = 500, 40, 8, 25


def main(plant_name: str, *assignments: str) -> None:
    plant = get_plant(plant_name)
    ranking = import_module(f"dispatchgym.envs.{plant_name}.ranking")
    rank = ranking.rank
    settings = plant.settings_type.parse(dict(item.split("=") for item in assignments))
    source, rng = Source(plant, None, settings), np.random.default_rng(0)
    models = [source.draw(rng).model for _ in range(INSTANCES)]
    states = [plant.new_state(model) for model in models]
    table = kernel.new_table(1, ranked=True)

    @numba.njit(_nrt=False, error_model="numpy")
    def play(model, state, table, weights):
        kernel.reset(model, state)
        while not kernel.finished(model, state):
            table.head[0].count = 0
            rank(model, state, table, weights)
            kernel.apply(model, state, table.decisions[0])
        return kernel.estimate(model, state)

    def costs(values: np.ndarray) -> np.ndarray:
        weights = ranking.Weights(*map(float, values))
        return np.array([play(*pair, table, weights) for pair in zip(models, states, strict=True)])

    mean = np.array(ranking.WEIGHTS)
    spread, reference = 0.3 * np.abs(mean) + 0.2, costs(mean)
    for _ in range(ROUNDS):
        trials = rng.normal(mean, spread, (POPULATION, len(mean)))
        losses = [np.mean(costs(trial) / reference) for trial in trials]
        elite = trials[np.argsort(losses)[:ELITE]]
        spread = 0.5 * spread + 0.5 * np.sqrt(((elite - mean) ** 2).mean(0))
        mean = elite.mean(0)
    print(ranking.Weights(*mean.round(2).tolist()))
    print(f"mean cost against the present weights: {np.mean(costs(mean) / reference):.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
