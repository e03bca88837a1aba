"""Fit the weights of a plant's ranking rule on generated instances (cross-entropy method).

A weight that is 0 stays 0. If the instances differ in their rule, the commonest is fitted.
Usage: python benchmarks/tune_rules.py PLANT [instance=GENERATOR] [SETTING=VALUE]...
"""

import sys
from importlib import import_module

import numba
import numpy as np

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.play import fill
from dispatchgym.envs.core.sources import Source
from dispatchgym.envs.registry import get_plant

DECISIONS, POPULATION, ELITE, ROUNDS = 20_000, 28, 6, 22


@numba.njit(_nrt=False, error_model="numpy")
def play(model, state, table):
    kernel.reset(model, state)
    decisions = 0
    while fill(model, state, table):
        kernel.apply(model, state, table.decisions[0])
        decisions += 1
    return kernel.estimate(model, state), decisions


def main(plant_name: str, *assignments: str) -> None:
    plant = get_plant(plant_name)
    prepare = getattr(import_module(f"dispatchgym.envs.{plant_name}.model"), "prepare", None)
    settings = dict(item.split("=") for item in assignments)
    source = Source(plant, settings.pop("instance", None), plant.settings_type.parse(settings))
    rng, table = np.random.default_rng(0), kernel.new_table(1, ranked=True)

    def new_sample() -> list:
        """Enough instances for `DECISIONS`, each with its state and the size of its cost."""
        sample, total = [], 0
        while total < DECISIONS:
            model = source.draw(rng).model
            if model.weights.tobytes() != weights.tobytes():  # it has a rule of another kind
                continue
            state = plant.new_state(model)
            total += (decisions := play(model, state, table)[1])
            sample.append((model, state, plant.reward_unit(model) * decisions))
        return sample

    def loss(values: np.ndarray, sample: list) -> float:
        costs = []
        for model, state, size in sample:
            model.weights[0] = tuple(values)
            if prepare:
                prepare(model)
            costs.append(play(model, state, table)[0] / size)
        return float(np.mean(costs))

    kinds = [source.draw(rng).model.weights for _ in range(25)]
    weights = max(kinds, key=lambda own: sum(own.tobytes() == each.tobytes() for each in kinds))
    mean = present = np.array(weights[0].tolist())
    spread = (0.4 * np.abs(mean) + 0.1) * (mean != 0)
    for _ in range(ROUNDS):
        sample, trials = new_sample(), rng.normal(mean, spread, (POPULATION, len(mean)))
        elite = trials[np.argsort([loss(trial, sample) for trial in trials])[:ELITE]]
        spread = 0.6 * spread + 0.4 * np.sqrt(((elite - mean) ** 2).mean(0))
        mean = elite.mean(0)
    fitted = zip(weights.dtype.names, mean.round(3).tolist(), strict=True)
    print(", ".join(f"{name}={value}" for name, value in fitted if value))
    sample = new_sample()
    print(f"loss on unseen instances: {loss(mean, sample):.5f}, was {loss(present, sample):.5f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
