"""The weights of the lines' ranking rule, for each objective."""

from typing import NamedTuple


class Weights(NamedTuple):
    """The terms of a decision's key. Times are in mean order times, prices in mean prices."""

    start: float  # how long after the first free line its line is free
    idle: float  # the wait for its release
    changeover: float  # time
    time: float  # processing time
    regret: float  # its time on this line against the best other line, per unit of its own time
    density: float  # the price of putting it off, per unit of time that it takes
    foresight: float  # how long before its due date that price sets in
    stretch: float  # how much more than their length changeovers and idling count in the density
    patience: float  # how much an early end lowers the density
    apparent: float  # the logarithm of the density: a changeover then divides it, not dilutes it
    slack: float  # to its due date, squashed
    hopeless: float  # for being late already
    worth: float  # what being late would cost
    changeover_cost: float
    follows: float  # for a small order that can take its rare chance on a big line
    pressure: float  # how much of the waiting work wants its line
    exit: float  # how much the changeover that it leaves for the next order counts
    family_left: float  # for having others of its family still waiting in this week
    family_later: float  # for having others of its family in later weeks


def _weights(**given: float) -> Weights:
    return Weights(**dict.fromkeys(Weights._fields, 0.0) | given)


WITH_CHANGEOVERS = "weighted-tardiness, with changeovers"

# Fitted on generated instances by benchmarks/tune_rules.py.
WEIGHTS = {
    "running-time": _weights(
        changeover=0.498,
        time=-0.079,
        regret=3.586,
        exit=1.242,
        family_left=-0.147,
        family_later=0.076,
    ),
    WITH_CHANGEOVERS: _weights(
        start=1.472,
        changeover=0.163,
        regret=0.305,
        foresight=4.449,
        stretch=1.788,
        apparent=1.447,
        exit=0.004,
    ),
    "weighted-tardiness": _weights(start=1.0, density=1.0, stretch=2.0, foresight=0.55),
    "just-in-time": _weights(
        start=1.0, idle=2.51, time=-0.11, density=1.0, foresight=0.94, stretch=2.9, patience=0.91
    ),
    "late-orders": _weights(
        start=1.144,
        idle=2.314,
        changeover=3.32,
        time=0.862,
        regret=0.862,
        slack=5.544,
        hopeless=14.425,
        follows=0.06,
        pressure=3.362,
        family_left=0.107,
    ),
    "changeover-cost": _weights(
        start=0.212,
        idle=1.343,
        changeover=0.6,
        time=0.3,
        regret=1.157,
        foresight=9.705,
        slack=1.825,
        hopeless=1.528,
        worth=1.88,
        changeover_cost=3.563,
        follows=1.453,
        pressure=0.163,
        exit=0.222,
        family_left=0.175,
    ),
    "makespan": _weights(
        start=0.842, changeover=0.411, time=0.016, regret=2.892, pressure=0.782, exit=0.04
    ),
}


def weights_for(objective: str, has_changeovers: bool) -> Weights:
    special = has_changeovers and objective == "weighted-tardiness"
    return WEIGHTS[WITH_CHANGEOVERS if special else objective]
