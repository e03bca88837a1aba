"""What PPO and imitation lower, as slopes by a network's outputs. Any network can use them.

A state's *outputs* are its value and then its candidates' logits.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core.compiling import compiled, hook, implements, inlined, subroutine
from dispatchgym.envs.core.records import Array, record

UNLIKELY = -30.0  # a log-probability below this counts as no chance

STEP = record(
    action=np.int64,
    log_probability=np.float32,  # when it was played
    advantage=np.float32,
    value=np.float32,  # that the critic should have given
    weight=np.float32,
)
FIGURES = record(surrogate=float, entropy=float, value_loss=float, clip_fraction=float)


class PpoLoss(NamedTuple):
    """The clipped surrogate with an entropy bonus, and the critic's squared error."""

    steps: Array
    clip_range: float
    entropy: float
    value_weight: float


class RegretLoss(NamedTuple):
    """The expected regret, with an entropy bonus."""

    regrets: Array
    weight: float  # of each state
    entropy: float


@hook
def to_slopes(loss: Any, row: int, outputs: Array, figures: Array) -> None:
    """Replace the outputs for one state by the loss's slopes, and add to the `FIGURES`."""
    raise NotImplementedError


@inlined
def _chance(log_probability: float) -> float:
    return math.exp(np.float32(log_probability)) if log_probability > UNLIKELY else 0.0


@subroutine
def _normalise(logits: Array) -> float:
    """Turn logits into log-probabilities, and give their entropy."""
    highest, total, mean = logits[0], 0.0, 0.0
    for logit in logits:
        highest = max(highest, logit)
    for logit in logits:
        chance = _chance(logit - highest)
        total, mean = total + chance, mean + chance * (logit - highest)
    log_total = math.log(total)
    for place in range(len(logits)):
        logits[place] = logits[place] - highest - log_total
    return log_total - mean / total


@implements(to_slopes, PpoLoss)
def _ppo_slopes(loss: PpoLoss, row: int, outputs: Array, figures: Array) -> None:
    step, logits, totals = loss.steps[row], outputs[1:], figures[0]
    entropy, error = _normalise(logits), outputs[0] - step.value
    ratio = math.exp(logits[step.action] - step.log_probability)
    clipped = min(max(ratio, 1 - loss.clip_range), 1 + loss.clip_range)
    has_gone_too_far = (ratio - clipped) * step.advantage > 0
    gain = (clipped if has_gone_too_far else ratio) * step.advantage
    pull = 0.0 if has_gone_too_far else gain
    outputs[0] = step.weight * loss.value_weight * 2 * error
    for place, own in enumerate(logits):
        slope = _chance(own) * (pull + loss.entropy * (own + entropy))
        logits[place] = step.weight * (slope - pull * (place == step.action))
    totals.surrogate += step.weight * gain
    totals.entropy += step.weight * entropy
    totals.value_loss += step.weight * error**2
    totals.clip_fraction += step.weight * (ratio != clipped)


@implements(to_slopes, RegretLoss)
def _regret_slopes(loss: RegretLoss, row: int, outputs: Array, figures: Array) -> None:
    regrets, logits = loss.regrets[row], outputs[1:]
    outputs[0], mean = 0, -loss.entropy * _normalise(logits)
    for place, own in enumerate(logits):
        mean += _chance(own) * regrets[place]
    for place, own in enumerate(logits):
        logits[place] = loss.weight * _chance(own) * (regrets[place] + loss.entropy * own - mean)


@compiled
def to_slopes_of_rows(
    loss: Any, rows: Array, counts: Array, outputs: Array, figures: Array
) -> None:
    """For a network that torch has run: `outputs` has a padded row for each of `rows`."""
    for state, row in enumerate(rows):
        to_slopes(loss, row, outputs[state, : 1 + counts[row]], figures)
        for place in range(1 + counts[row], outputs.shape[1]):
            outputs[state, place] = 0
