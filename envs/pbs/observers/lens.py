"""What the store's lookahead works out once for a day, and its scratch space."""

from typing import NamedTuple

import numpy as np

from dispatchgym.envs.core.native.simd import WIDTH
from dispatchgym.envs.core.records import Array, as_record, record, records
from dispatchgym.envs.pbs.model import StoreModel
from dispatchgym.envs.pbs.observers import scenarios as columns
from dispatchgym.envs.pbs.patterns import KINDS

DEPTH = 8  # bodies that the lookahead can take in
LOSS_PARTS, REGRET_PARTS = 48, 10  # of the dearer of a spacing and a balance point
# The rows of `ahead` stand for two known kinds to come, then for one, for none, and for the end.
ONE_KNOWN = KINDS * KINDS
NONE_KNOWN = ONE_KNOWN + KINDS
DAY_ENDS = NONE_KNOWN + 1


class Weights(NamedTuple):
    """What the cost of a future adds to the points that it loses. Prices are in spacing points."""

    depth: float  # bodies that are taken in
    tried: float  # after the first of them, only so many of the nearest lanes are tried
    trust: float  # that the next painted body is also the next to be delivered
    prospect: float  # how much the loss to expect after the last delivery counts
    backlog: float  # for work that will keep the delivery shuttle busy, and so gives it choices
    backlog_scale: float  # in slot times
    crowd: float  # for each body that later ones can still overtake
    time: float  # times the score's own price of a second
    far_first: float  # how much the quick delivery rule prefers long trips
    round_hybrid: float  # for sending a body round
    round_fuel: float
    round_four_wheel: float


# Fitted on generated days; benchmarks/tune_observers.py fits them again.
WEIGHTS = {
    "strict": Weights(6, 4, 0.3, 0.95, 1.75, 3.3, 0.12, 1.5, 0.47, 0.0, 0.1, 0.3),
    "free": Weights(6, 4, 0.43, 0.9, 0.97, 8.0, 0.07, 5.1, 0.32, 0.0, 0.37, 0.25),
}

HEAD = record(
    point=np.float64,  # the dearer of a spacing and a balance point
    patterns=np.int64,
    candidates=np.int64,  # the rest is about the last shortlist
    looked=np.bool_,  # the lookahead has been made for it
    origin=np.int64,  # the second from which its times count
    depth=np.int64,
    cost=np.float64,  # of its best future
)
VERDICT = record(  # on one candidate; gaps are costs above that of the best future
    gap=np.float32,  # when its last future was dropped, or in the end
    early_gap=np.float32,  # after two bodies
    middle_gap=np.float32,  # after four
    depth=np.int32,  # bodies after which it still had a future
    futures=np.int32,  # in the end
)
# The rows of `incoming`, whose columns count the bodies from the next one on.
PAINT_KIND, PAINT_READY, RETURN_KIND, RETURN_READY, AHEAD_ROW = range(5)
# The rows of `openings`, whose columns are the candidates.
MOVE, LANE = range(2)


class StoreLens(NamedTuple):
    head: Array
    weights: Array
    reach: Array
    nearest: Array  # the lanes by their reach
    handicap: Array
    steps: Array
    starts: Array  # for each pattern, a step that leads to it
    ahead: Array  # by the next kinds and the pattern: the loss to expect, above the average
    incoming: Array  # the rest is scratch
    openings: Array
    surcharges: Array  # for each candidate
    places: Array  # in each lane, of the next body to add and of the next to pick up
    pickups: Array  # (lane, body): the latest pickup so far, and then those to come
    futures: Array  # the front of those that are kept, its children, and the children drained
    keys: Array  # of the children
    chosen: Array
    costs: Array
    verdicts: Array


def _packed_steps(model: StoreModel, point: float) -> tuple[Array, Array]:
    steps = model.steps
    regrets = (steps["regret"] - steps["regret"].min(axis=1, keepdims=True)) / point
    regrets = np.rint(regrets * REGRET_PARTS).clip(0, columns.REGRET_MASK).astype(np.uint32)
    shifts = columns.PATTERN_BITS + columns.LOSS_BITS + columns.REGRET_BITS * np.arange(KINDS)
    starts = (regrets << shifts).sum(axis=1) + np.arange(len(steps))
    losses = np.rint(steps["loss"] / point * LOSS_PARTS).clip(0, columns.LOSS_MASK).astype(int)
    packed = starts[steps["next"]] | losses << columns.PATTERN_BITS
    return packed.ravel().astype(np.int32), starts.astype(np.int32)


def _losses_ahead(model: StoreModel, weights: Weights) -> Array:
    prospect, trust = model.patterns["prospect"], weights.trust
    loss, after = model.steps["loss"].T - model.store["mean_loss"][0], model.steps["next"].T
    one = (1 - trust) * prospect + trust * (loss + prospect[after])
    two = (1 - trust) * prospect + trust * (loss[:, None] + one[:, after].swapaxes(0, 1))
    expected = weights.prospect * np.vstack([two.reshape(ONE_KNOWN, -1), one, prospect])
    return np.append(expected, model.patterns["closing"]).astype(np.float32)


def new_lens(model: StoreModel) -> StoreLens:
    store = model.store[0]
    weights, lanes = WEIGHTS["strict" if store.strict else "free"], int(store.lanes)
    point = max(store.spacing_weight, store.balance_weight, 1e-3)
    reach = model.routes["from_home"].copy()
    handicap = weights.far_first * (reach.max() - reach) / store.slot_time / point
    rows = columns.row(lanes, 0)

    def table(*shape: int) -> Array:
        return np.zeros(shape, np.int32)

    return StoreLens(
        records(HEAD, 1, point=point, patterns=len(model.patterns)),
        as_record(weights),
        reach,
        np.argsort(reach, kind="stable"),
        (handicap * REGRET_PARTS * columns.RANKS_PER_REGRET).clip(0, 127).astype(np.int32),
        *_packed_steps(model, point),
        _losses_ahead(model, weights),
        incoming=table(AHEAD_ROW + 1, DEPTH + 1),
        openings=table(2, WIDTH),
        surcharges=np.zeros(WIDTH, np.float32),
        places=table(2, lanes),
        pickups=table(lanes, store.slots + DEPTH + 2),
        futures=table(2 * lanes + 2, rows, WIDTH),
        keys=table(lanes + 1, WIDTH),
        chosen=table(WIDTH),
        costs=np.zeros(WIDTH, np.float32),
        verdicts=np.zeros(WIDTH, VERDICT),
    )
