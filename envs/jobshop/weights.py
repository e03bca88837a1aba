"""The weights of `greedy`'s rule, fitted on generated shops by benchmarks/tune_rules.py."""

from typing import NamedTuple

import numpy as np

from dispatchgym.envs.jobshop.objectives.prices import Prices


class Weights(NamedTuple):
    """The terms that are added to a decision's start time to make its key."""

    slowness: float  # its time above the operation's fastest
    priced_loss: float  # price times time, above the operation's cheapest
    idle: float  # the idle time that it leaves on its machine
    # Only in a plain shop:
    work_left: float = 0.0  # the job's share of the most work left, in mean times
    length: float = 0.0  # the operation's expected time
    crowding: float = 0.0  # how fast prices follow the machines' forecast ends
    # Only in other shops:
    changeover: float = 0.0
    pause: float = 0.0  # the closed time within it, if it has other machines
    allowance: float = 0.0  # the waiting to expect later, as a share of the time then needed
    # These count in mean times, and all but the last on a logarithmic scale:
    urgency: float = 0.0  # the price of the job's delay
    effort: float = 0.0  # the operation's expected time and its changeover
    rest: float = 0.0  # the job's work left
    slack: float = 0.0  # from the job's forecast end to its target
    overdue: float = 0.0  # the reverse
    lost: float = 0.0  # the job cannot meet its target any more


PLAIN = Weights(0.49, 1.14, 0.09, work_left=1.35, length=0.29, crowding=0.88)
_USUAL = Weights(0.6, 0.6, 0.1, changeover=0.6, pause=0.1, allowance=0.6)
LATEST_END = _USUAL._replace(effort=0.1, rest=-0.5)
WORST_DELAY = _USUAL._replace(effort=0.1, rest=-0.05, slack=0.5, overdue=-0.5)
SUM_OF_DELAYS = _USUAL._replace(urgency=-0.5, effort=0.3, rest=0.3, slack=0.5, overdue=0.02)
SUM_OF_MISSES = _USUAL._replace(urgency=-0.4, effort=0.3, rest=0.3, slack=0.3, lost=2.0)


def weights_for(prices: Prices) -> Weights:
    """By the form of the objective, so that a new one needs none of its own."""
    if prices.worst_only:
        return WORST_DELAY if np.any(prices.target) else LATEST_END
    return SUM_OF_DELAYS if np.any(prices.per_time) else SUM_OF_MISSES
