"""Group baselines: a play is judged against the other plays of the same instance.

Returns differ far more between instances than between actions, so a critic alone would spend its
strength on telling instances apart. Here the group's mean at the same moment takes that out of
rewards and values alike, and the critic learns only what differs within a group.
"""

from collections.abc import Sequence

import numpy as np

from dispatchgym.agents.playing.tape import Tape
from dispatchgym.envs.core.compiling import compiled
from dispatchgym.envs.core.records import Array


def _less_the_mean(series: Sequence[Array], moments: Sequence[Array]) -> list[Array]:
    """Each series less the mean of all at its moments. Each has one more entry, for the end."""
    if len(series) == 1:
        return list(series)
    grid = np.unique(np.concatenate(moments))
    mean = np.mean(
        [np.interp(grid, at, own[:-1]) for own, at in zip(series, moments, strict=True)], 0
    )
    at_end = np.mean([own[-1] for own in series])
    return [
        own - np.append(mean[np.searchsorted(grid, at)], at_end)
        for own, at in zip(series, moments, strict=True)
    ]


@compiled
def _sum_backwards(terms: Array, decay: float) -> None:
    for index in range(len(terms) - 2, -1, -1):
        terms[index] += decay * terms[index + 1]


def group_advantages(
    tapes: Sequence[Tape], unit: float, value_scale: float, gamma: float, gae_lambda: float
) -> list[Array]:
    """For each play of one instance, its choices' generalised advantages in reward units."""
    moments = [tape.choices["moment"] for tape in tapes]
    forecasts = [np.append(tape.choices["forecast"], tape.totals["cost"]) / unit for tape in tapes]
    values = [np.append(tape.choices["value"] * value_scale, 0) for tape in tapes]
    advantages = []
    for cost, value in zip(
        _less_the_mean(forecasts, moments), _less_the_mean(values, moments), strict=True
    ):
        surprises = cost[:-1] - cost[1:] + gamma * value[1:] - value[:-1]
        _sum_backwards(surprises, gamma * gae_lambda)
        advantages.append(surprises)
    return advantages
