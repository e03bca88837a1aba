"""The store as its kernel sees it. Lanes count from 0, and the return lane comes last.

A decision is `move * STRIDE + lane`.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dispatchgym.envs.core.events import Events
from dispatchgym.envs.core.records import Array, as_record, record, records
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.pbs import patterns
from dispatchgym.envs.pbs.instance import Day, StoreDisruptions, StoreSettings
from dispatchgym.envs.pbs.score import POINTS_PER_SECOND, straight_time

STRIDE = 32
NEVER = 2**31 - 2**20  # leaves room for adding a trip's seconds in 32 bits
HYBRID, FOUR_WHEEL = 1, 2  # the bits of a body's kind


class Move(IntEnum):
    WAIT = 0
    FROM_PAINT = 1
    FROM_RETURN = 2
    TO_ASSEMBLY = 3
    TO_RETURN = 4


class Weights(NamedTuple):
    """What the forecast of a state's cost adds to the points that are already lost."""

    choice: float  # among how many bodies a delivery is assumed to choose
    clumping: float  # how much likelier than its share a 4WD is assumed to be at hand
    trust: float  # that the next painted body is also the next to be delivered
    per_body: float  # times the mean loss on a body that is not in the lanes
    round_hybrid: float  # for a body in the return lane
    round_fuel: float
    round_four_wheel: float
    backlog: float  # for work that will keep the delivery shuttle busy, and so gives it choices
    backlog_scale: float  # in slot times
    crowd: float  # for each body that later ones can still overtake
    time: float  # times the score's own price of a second
    far_first: float  # how much the quick delivery rule prefers long trips
    wait: float


# Fitted on generated days by benchmarks/tune_rules.py.
WEIGHTS = {
    "strict": Weights(
        0.79, 1.98, 0.8, 1.42, -0.14, -0.09, 0.06, 0.41, 0.86, -0.04, 1.71, 0.35, 0.01
    ),
    "free": Weights(3.25, 2.85, 0.93, 2.04, -0.29, 0.29, 0.0, 0.76, 1.52, -0.04, 2.65, 0.07, 0.1),
}

STORE = record(
    bodies=np.int64,
    lanes=np.int64,
    home=np.int64,
    slots=np.int64,
    slot_time=np.int64,
    travel=np.int64,  # from a lane's first slot to its last
    shuttle_time=np.int64,  # also from home to the return lane, and one wait
    arrival_interval=np.int64,
    max_returns=np.int64,
    lookahead=np.int64,
    hybrid_gap=np.int64,
    straight_time=np.int64,
    full_marks=np.float64,
    spacing_weight=np.float64,
    balance_weight=np.float64,
    returns_weight=np.float64,
    second_weight=np.float64,
    sure_loss=np.float64,  # the spacing points that the mix of the day costs
    mean_loss=np.float64,  # per body, beyond that
    strict=np.bool_,
    unsure=np.bool_,  # when the next body will leave paint is not known
    past=np.int64,  # in a remainder: the decisions already made, and the bodies taken in by them
    taken=np.int64,
)
ROUTE = record(from_home=np.int32, from_return=np.int32)  # a shuttle's seconds to a lane

STATUS = record(
    time=np.int32,
    receiver_free=np.int32,
    deliverer_free=np.int32,
    last_delivery=np.int32,
    painted=np.int32,  # bodies taken in from paint
    in_lanes=np.int32,
    delivered=np.int32,
    returns=np.int32,
    since_hybrid=np.int32,  # other bodies delivered since the last hybrid; -1 before the first
    badly_spaced=np.int32,
    first_drive=np.int32,
    last_drive=np.int32,
    lead=np.int32,  # of the first drive type over the other, in the open block
    unbalanced=np.int32,  # closed blocks
    pattern=np.int32,  # see patterns.py
    delivering=np.bool_,  # whose decision it is
    latest_kinds=np.uint16,  # of the last 8 deliveries, two bits each; only pictures use it
    loss=np.float64,  # as the pattern steps count it
    forecast=np.float64,
)
LANE = record(count=np.int32, last_pickup=np.int32, clear_at=np.int32)
BODY = record(
    through_at=np.int32,  # when it would reach the last slot with nothing in its way
    number=np.uint16,
    kind=np.uint8,
    returns=np.uint8,
)
CURSOR = record(place=np.int32, end=np.int32, pickup=np.int32, due=np.int32, kind=np.int32)
OUTLOOK = record(
    time=np.int32,
    pattern=np.int32,
    late=np.int32,  # bodies delivered when one taken in now could be waiting too
    backlog=np.float32,
    loss=np.float32,
    ahead=np.float32,  # the loss expected on the next painted bodies
)


class StoreModel(NamedTuple):
    store: Array
    weights: Array
    routes: Array
    kinds: Array
    steps: Array  # (pattern, kind)
    patterns: Array
    arrivals: Array  # of each body, and then NEVER
    past: Array


class StoreState(NamedTuple):
    status: Array
    lanes: Array
    bodies: Array  # (lane, place), the body nearest the lane's end first
    cursors: Array  # scratch for forecasts
    outlooks: Array  # what the last `offer` foresaw for each decision


def pack(
    day: Day, settings: StoreSettings, events: Events | None = None, foreseen: bool = False
) -> StoreModel:
    bodies, home = len(day.names), settings.home
    travel = settings.slot_time * (settings.slots - 1)
    round_trip = 2 * travel + (4 * settings.lanes + 8) * settings.shuttle_time
    arrivals = day.arrivals(settings, events)
    longest = int(arrivals[-1]) + bodies * (settings.max_returns + 1) * round_trip
    require(longest < NEVER, "with these settings the day could last over 2 billion seconds")
    numbers = np.arange(1, settings.lanes + 1)
    position = (numbers + (numbers > home)) * settings.shuttle_time
    shared = {name: value for name, value in settings if name in (STORE.names or ())}
    mix, unsure = np.bincount(day.kinds, minlength=4).astype(float), bool(events and not foreseen)
    if events is not None:
        shared["arrival_interval"] = settings.mean_gap
    if unsure:  # forecasts go by the expected mix, since the day's own is not known
        mix = bodies * expected_mix(settings)
    steps, endings, sure_loss = patterns.build(round(mix[HYBRID::2].sum()), bodies, settings)
    model = StoreModel(
        store=records(
            STORE,
            1,
            **shared,
            bodies=bodies,
            home=home - 1,
            travel=travel,
            straight_time=straight_time(day, settings),
            full_marks=100 * sum(v for k, v in settings if k.endswith("_weight")),
            second_weight=settings.time_weight * POINTS_PER_SECOND,
            sure_loss=sure_loss,
            strict=settings.rules == "strict",
            unsure=unsure,
        ),
        weights=as_record(WEIGHTS[settings.rules]),
        routes=records(
            ROUTE,
            settings.lanes,
            from_home=abs(position - home * settings.shuttle_time),
            from_return=abs(position - (home + 1) * settings.shuttle_time),
        ),
        kinds=day.kinds,
        steps=steps,
        patterns=endings,
        arrivals=np.append(arrivals, NEVER),
        past=np.zeros(0, np.int16),
    )
    prepare(model, mix)
    return model


def expected_mix(settings: StoreSettings) -> Array:
    """Each kind's share. Four-wheel drives are fuel bodies as far as there are any."""
    expected = settings.disruptions or StoreDisruptions()
    hybrids, four_wheel = expected.hybrid_share, expected.four_wheel_share
    both = max(hybrids + four_wheel - 1, 0)
    return np.array([1 - hybrids - four_wheel + both, hybrids - both, four_wheel - both, both])


def prepare(model: StoreModel, mix: Array | None = None) -> None:
    """Work out what depends on the weights."""
    weights = model.weights[0]
    shares = np.array(np.bincount(model.kinds, minlength=4) if mix is None else mix, float)
    shares[FOUR_WHEEL:] *= max(weights.clumping, 0.1)
    model.store["mean_loss"] = patterns.appraise(
        model.steps, model.patterns, shares / shares.sum(), max(weights.choice, 0.5)
    )


def new_state(model: StoreModel) -> StoreState:
    lanes = len(model.routes)
    return StoreState(
        np.zeros(1, STATUS),
        np.zeros(lanes + 1, LANE),
        np.zeros((lanes + 1, model.store["slots"][0]), BODY),
        np.zeros((2, lanes), CURSOR),
        np.zeros((2, lanes + 1), OUTLOOK),
    )
