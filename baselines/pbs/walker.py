"""Local search on the store.

One changed decision shifts all later timing, so a plan holds no times. It holds *wishes* for each
body, which are played through the kernel. A move is played from a saved state shortly before it,
and only until the store again looks as it did in the old plan; from there the rest is the same.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dispatchgym.baselines.pbs.rules import delivery_from
from dispatchgym.baselines.search.randomness import below, uniform
from dispatchgym.baselines.search.space import STATUS, commit, keep, propose
from dispatchgym.envs.core.compiling import compiled, implements, inlined, signed, subroutine
from dispatchgym.envs.core.records import Array, copy_row, record, row_of, stacked
from dispatchgym.envs.pbs import kernel
from dispatchgym.envs.pbs.model import STRIDE, Move, StoreModel, StoreState, new_state

WISH = record(
    lane=np.int16,
    waits=np.int16,  # before it is taken in
    returns=np.int16,
    return_lane=np.int16,
    return_after=np.int32,  # so many painted bodies; only the free rules leave that choice
    rank=np.float32,  # of the bodies that may be delivered, the lowest goes first
    return_rank=np.float32,
)
# A mark is set each time a painted body has been taken in.
MARK = record(signature=np.int64, spent=np.float64, oldest=np.int64)
TRIAL = record(count=np.int64, first=np.int64)  # first: the oldest body that a move can change
CHANGES = 3  # wishes that one move can change
HOPELESS = 1.0  # in spacing points: a trial this far behind its limit is given up


class StoreWalker(NamedTuple):
    status: Array
    wishes: Array
    best: Array
    states: StoreState  # at each mark, and a last row to play on
    marks: Array
    trial: Array
    changed: Array  # the pending move: bodies, and their other wishes
    others: Array


def new_walker(model: StoreModel) -> StoreWalker:
    bodies = len(model.kinds)
    return StoreWalker(
        np.zeros(1, STATUS),
        np.zeros(bodies, WISH),
        np.zeros(bodies, WISH),
        stacked(new_state(model), bodies + 2),
        np.zeros(bodies + 1, MARK),
        np.zeros(1, TRIAL),
        np.zeros(CHANGES, np.int64),
        np.zeros(CHANGES + 1, WISH),
    )


@inlined
def _delivery(model: StoreModel, state: StoreState, wishes: Array) -> int:
    limit, chosen, least = kernel.serving_limit(model, state), 0, math.inf
    for lane in range(model.store[0].lanes):
        if kernel.due_at(model, state, lane) <= limit:
            body = state.bodies[lane, 0]
            rank = wishes[body.number].return_rank if body.returns else wishes[body.number].rank
            if rank < least:
                chosen, least = lane, rank
    return delivery_from(model, state, wishes, chosen)


@inlined
def wished(model: StoreModel, state: StoreState, wishes: Array, waited: int) -> int:
    """The legal decision nearest to the wishes, `waited` waits after the last painted body."""
    store, status = model.store[0], state.status[0]
    if status.delivering:
        return _delivery(model, state, wishes)
    returned = wishes[state.bodies[store.lanes, 0].number]
    is_back = kernel.due_at(model, state, store.lanes) <= status.time
    forced = is_back and kernel.must_serve_return(model, state)
    if (
        forced
        or status.painted == store.bodies
        or (is_back and status.painted >= returned.return_after)
    ):
        move, lane, patient = Move.FROM_RETURN.value, signed(returned.return_lane), False
    else:
        wish = wishes[status.painted]
        move, lane, patient = Move.FROM_PAINT.value, signed(wish.lane), waited < wish.waits
    possible = kernel.can_receive(model, state, move, lane)
    if (patient or not possible) and not forced and kernel.something_will_happen(model, state):
        return Move.WAIT.value * STRIDE
    if possible:
        return move * STRIDE + lane
    for other in range(2 * store.lanes):
        move = Move.FROM_RETURN.value if other < store.lanes else Move.FROM_PAINT.value
        lane = other % store.lanes
        if kernel.can_receive(model, state, move, lane):
            break
    return move * STRIDE + lane


@compiled
def next_wished(model: StoreModel, state: StoreState, wishes: Array, waited: int) -> int:
    return wished(model, state, wishes, waited)


@inlined
def _spent(model: StoreModel, state: StoreState) -> float:
    store, status = model.store[0], state.status[0]
    return status.loss + store.returns_weight * status.returns + store.second_weight * status.time


@inlined
def _oldest(model: StoreModel, state: StoreState) -> int:
    """The lowest number of a body that is not delivered yet."""
    oldest = signed(state.status[0].painted)
    for lane in range(model.store[0].lanes + 1):
        for body in state.bodies[lane, : state.lanes[lane].count]:
            oldest = min(oldest, body.number)
    return oldest


@subroutine
def _play(walker: StoreWalker, model: StoreModel, first: int, last: int, limit: float) -> float:
    """The cost with changed wishes for the bodies `first` to `last`.

    With a limit of minus infinity it plays to the end and sets the marks.
    """
    work, marking = len(walker.marks), limit == -math.inf
    copy_row(walker.states, first, walker.states, work)
    state, waited = row_of(walker.states, work), 0
    margin = HOPELESS * model.store[0].spacing_weight
    while not kernel.finished(model, state):
        decision = wished(model, state, walker.wishes, waited)
        kernel.apply(model, state, decision)
        waited += decision == Move.WAIT.value * STRIDE
        if decision // STRIDE != Move.FROM_PAINT:
            continue
        waited, mark = 0, walker.marks[state.status[0].painted]
        if marking:
            copy_row(walker.states, work, walker.states, state.status[0].painted)
            mark.signature, mark.spent = kernel.signature(model, state), _spent(model, state)
            mark.oldest = _oldest(model, state)
        elif mark.oldest > last:
            cost = walker.status[0].cost + _spent(model, state) - mark.spent
            if cost > limit + margin:
                return math.inf
            if kernel.signature(model, state) == mark.signature and _oldest(model, state) > last:
                return cost
    return kernel.estimate(model, state)


@compiled
def load_wishes(walker: StoreWalker, model: StoreModel) -> None:
    kernel.reset(model, row_of(walker.states, 0))
    for mark in range(model.store[0].taken):
        copy_row(walker.states, 0, walker.states, mark + 1)
    walker.trial[0].first = _oldest(model, row_of(walker.states, 0))
    status = walker.status[0]
    status.cost = status.merit = status.best = _play(walker, model, 0, 0, -math.inf)
    keep(walker, model)


@implements(keep, StoreWalker)
def _keep(walker: StoreWalker, model: StoreModel) -> None:
    for body in range(len(walker.wishes)):
        walker.best[body] = walker.wishes[body]


@inlined
def _near_lane(model: StoreModel, stream: Array) -> int:
    one, other = below(stream, model.store[0].lanes), below(stream, model.store[0].lanes)
    return one if model.routes[one].from_home <= model.routes[other].from_home else other


@inlined
def _mutate(wish: Any, model: StoreModel, stream: Array, body: int) -> None:
    draw = uniform(stream)
    if draw < 0.45:
        wish.lane = _near_lane(model, stream)
    elif draw < 0.6:
        wish.waits = max(wish.waits + below(stream, 7) - 4, 0)
    elif draw < 0.85:
        wish.rank += (uniform(stream) - 0.5) * (6 if draw < 0.78 else 20)
    elif wish.returns == 0 or draw < 0.9:
        wish.returns = 1 - min(wish.returns, 1)
        wish.return_rank = wish.rank + 20
    else:
        wish.return_lane = _near_lane(model, stream)
        wish.return_rank += (uniform(stream) - 0.5) * 6
        wish.return_after = body + below(stream, 40)


@inlined
def _exchange(walker: StoreWalker) -> None:
    """Swap the wishes with the pending ones. The spare row of `others` is the go-between."""
    for index in range(walker.trial[0].count):
        body = walker.changed[index]
        walker.others[CHANGES] = walker.wishes[body]
        walker.wishes[body] = walker.others[index]
        walker.others[index] = walker.others[CHANGES]


@implements(propose, StoreWalker)
def _propose(walker: StoreWalker, model: StoreModel, stream: Array, limit: float) -> float:
    trial, bodies = walker.trial[0], len(walker.wishes)
    body = walker.status[0].subject = trial.first + below(stream, bodies - trial.first)
    wanted, trial.count = 1 + below(stream, CHANGES), 0
    while trial.count < wanted and body < bodies:
        walker.changed[trial.count], walker.others[trial.count] = body, walker.wishes[body]
        _mutate(walker.others[trial.count], model, stream, body)
        trial.count += 1
        body += 1 + int(uniform(stream) ** 2 * 4)
    _exchange(walker)
    cost = _play(walker, model, walker.changed[0], walker.changed[trial.count - 1], limit)
    _exchange(walker)
    return cost


@implements(commit, StoreWalker)
def _commit(walker: StoreWalker, model: StoreModel) -> None:
    _exchange(walker)
    status = walker.status[0]
    status.cost = status.merit = _play(walker, model, walker.changed[0], 0, -math.inf)
