"""Ranking the store's decisions by a forecast of the final cost.

A lane choice shows its effect only when the body comes out. So each decision is judged by
*draining*: delivering all that is in the lanes by a quick rule, with nothing more coming in.
"""

import math
from typing import Any

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import implements, inlined, signed, subroutine
from dispatchgym.envs.core.kernel import Table, consider, lowest_key
from dispatchgym.envs.pbs.kernel import (
    can_receive,
    can_send_back,
    drop_offset,
    due_at,
    must_serve_return,
    ready_at,
    serving_limit,
    something_will_happen,
    trip_time,
)
from dispatchgym.envs.pbs.model import (
    FOUR_WHEEL,
    HYBRID,
    NEVER,
    STRIDE,
    Move,
    StoreModel,
    StoreState,
)

TRUSTED_BODIES = 6
WAITING, COMMON = (0, -1), (1, -1)  # the state's two outlooks that belong to no lane
Trip = tuple[int, int, Any]  # move, lane and start
WORKING, SAVED = 0, 1  # the rows of the state's cursors


@inlined
def outlook_of(state: StoreState, move: int, lane: int) -> Any:
    """Where the forecast for a decision is kept."""
    return state.outlooks[WAITING] if move == Move.WAIT else state.outlooks[move & 1, lane]


@inlined
def _begin(model: StoreModel, state: StoreState, outlook: Any) -> None:
    status = state.status[0]
    outlook.time, outlook.pattern = max(status.time, status.deliverer_free), status.pattern
    outlook.loss = outlook.late = 0
    for lane in range(model.store[0].lanes):
        cursor = state.cursors[SAVED, lane]
        cursor.place, cursor.end = 0, state.lanes[lane].count
        cursor.pickup, cursor.due = state.lanes[lane].last_pickup, due_at(model, state, lane)
        cursor.kind = state.bodies[lane, 0].kind


@inlined
def _resume(model: StoreModel, state: StoreState, saved: Any, outlook: Any) -> None:
    outlook.time, outlook.pattern, outlook.loss, outlook.late = (
        saved.time,
        saved.pattern,
        saved.loss,
        0,
    )
    for lane in range(model.store[0].lanes):
        state.cursors[WORKING, lane] = state.cursors[SAVED, lane]


@inlined
def _aim(model: StoreModel, state: StoreState, cursor: Any, lane: int) -> None:
    """Look up the body that a cursor has come to."""
    if cursor.place < cursor.end:
        body = state.bodies[lane, cursor.place]
        cursor.due = max(body.through_at, cursor.pickup + model.store[0].slot_time)
        cursor.kind = body.kind
    else:
        cursor.due = NEVER


@inlined
def _take(model: StoreModel, state: StoreState, cursor: Any, lane: int, start: int) -> None:
    cursor.place += 1
    cursor.pickup = start + model.routes[lane].from_home
    _aim(model, state, cursor, lane)


@inlined
def _drain(model: StoreModel, state: StoreState, row: int, outlook: Any, until: int) -> None:
    """Go on delivering by least regret, as long as trips start before `until`."""
    store, cursors = model.store[0], state.cursors[row]
    far_first = model.weights[0].far_first / store.slot_time
    open_from = state.status[0].time + store.travel
    time, pattern, loss, late = outlook.time, outlook.pattern, outlook.loss, outlook.late
    while True:
        first = second = NEVER * STRIDE
        for lane in range(store.lanes):
            tagged = cursors[lane].due * STRIDE + lane
            first, second = min(first, tagged), min(second, max(first, tagged))
        due, chosen = divmod(first, STRIDE)
        start = max(time, due)
        if start >= until:
            break
        limit = due if store.strict else start
        if second // STRIDE <= limit:
            least = 1e30
            for lane in range(store.lanes):
                if cursors[lane].due <= limit:
                    regret = model.steps[pattern, cursors[lane].kind].regret
                    regret -= far_first * model.routes[lane].from_home
                    if regret < least:
                        least, chosen = regret, lane
        step = model.steps[pattern, cursors[chosen].kind]
        pattern, loss, late = step.next, loss + step.loss, late + (start >= open_from)
        time = start + 2 * model.routes[chosen].from_home
        _take(model, state, cursors[chosen], chosen, start)
    outlook.time, outlook.pattern, outlook.loss, outlook.late = time, pattern, loss, late


@inlined
def _loss_ahead(model: StoreModel, state: StoreState, pattern: int, first: int) -> float:
    """What the painted bodies from `first` on will lose after `pattern`, above the average."""
    store, trust = model.store[0], min(max(model.weights[0].trust, 0.0), 1.0)
    seen = state.status[0].painted + min(store.lookahead, TRUSTED_BODIES)
    loss, weight = 0.0, 1.0
    for body in range(first, min(seen, store.bodies)):
        step = model.steps[pattern, model.kinds[body]]
        loss += weight * (1 - trust) * model.patterns[pattern].prospect
        weight *= trust
        loss += weight * (step.loss - store.mean_loss)
        pattern = step.next
    return loss + weight * model.patterns[pattern].prospect


@inlined
def _going_round(model: StoreModel, kind: int) -> float:
    weights = model.weights[0]
    if kind & FOUR_WHEEL:
        return weights.round_four_wheel * model.store[0].balance_weight
    power = weights.round_hybrid if kind & HYBRID else weights.round_fuel
    return power * model.store[0].spacing_weight


@inlined
def _put_on_cursors(model: StoreModel, state: StoreState, trip: Trip, outlook: Any) -> None:
    """Start the working cursors from the saved ones, with one more trip."""
    store, (move, lane, start) = model.store[0], trip
    cursor = state.cursors[WORKING, lane]
    _resume(model, state, state.outlooks[COMMON], outlook)
    if move in (Move.TO_ASSEMBLY, Move.TO_RETURN):
        if move == Move.TO_ASSEMBLY:
            step = model.steps[outlook.pattern, cursor.kind]
            outlook.pattern, outlook.loss = step.next, step.loss
        outlook.time = start + trip_time(model, move, lane)
        _take(model, state, cursor, lane, start)
    elif move != Move.WAIT:
        body = state.bodies[lane, cursor.end]  # the free place behind the lane's last body
        body.through_at = start + drop_offset(model, move, lane) + store.travel
        if move == Move.FROM_PAINT:
            body.kind = model.kinds[state.status[0].painted]
        else:
            body.kind = state.bodies[store.lanes, 0].kind
        cursor.end += 1
        _aim(model, state, cursor, lane)


@subroutine
def _forecast(model: StoreModel, state: StoreState, trip: Trip, outlook: Any) -> float:
    """The cost to expect at the end of the day after a trip."""
    store, status, weights = model.store[0], state.status[0], model.weights[0]
    move, lane, start = trip
    _put_on_cursors(model, state, trip, outlook)
    _drain(model, state, WORKING, outlook, NEVER)
    painted = status.painted + (move == Move.FROM_PAINT)
    going_round = state.lanes[store.lanes].count
    cost = status.loss + outlook.loss + store.sure_loss - store.full_marks
    cost += store.returns_weight * (status.returns + (move == Move.TO_RETURN))
    for place in range(move == Move.FROM_RETURN, going_round):
        cost += _going_round(model, state.bodies[store.lanes, place].kind)
    if move == Move.TO_RETURN:
        cost += _going_round(model, state.bodies[lane, 0].kind)
    to_come = store.bodies - painted + going_round
    to_come += (move == Move.TO_RETURN) - (move == Move.FROM_RETURN)

    end, outlook.backlog = outlook.time, 0.0
    if to_come == 0:
        outlook.ahead = model.patterns[outlook.pattern].closing
    else:
        outlook.ahead = _loss_ahead(model, state, outlook.pattern, painted)
        receiver_free = max(status.time, status.receiver_free)
        if not status.delivering:
            receiver_free = start + trip_time(model, move, lane)
        next_due = receiver_free + store.travel
        outlook.backlog = (outlook.time - next_due) / store.slot_time
        choices = weights.backlog * kernel.squash(outlook.backlog / max(weights.backlog_scale, 0.1))
        cost -= store.spacing_weight * (choices + weights.crowd * outlook.late)
        cost += weights.per_body * store.mean_loss * to_come
        end = max(end, next_due) + to_come * max(store.slot_time, store.arrival_interval)
    return cost + outlook.ahead + weights.time * store.second_weight * (end - store.straight_time)


@inlined
def _forecast_wait(model: StoreModel, state: StoreState) -> float:
    """A wait is judged by the better trip to the home lane that it leads up to.

    Judged by itself, it would always look better than taking in an awkward body.
    """
    store, status = model.store[0], state.status[0]
    outlook, best = outlook_of(state, Move.WAIT, 0), math.inf
    clear_at, earliest = state.lanes[store.home].clear_at, status.time + store.shuttle_time
    for move in (Move.FROM_PAINT.value, Move.FROM_RETURN.value):
        ready = ready_at(model, state, move)
        if max(ready, clear_at) < NEVER:
            if store.unsure and move == Move.FROM_PAINT.value and ready > status.time:
                ready = status.time + store.arrival_interval
            start = max(earliest, ready, clear_at - drop_offset(model, move, store.home))
            spare = outlook_of(state, move, store.home)  # filled later, if that trip is legal now
            cost = _forecast(model, state, (move, store.home, start), spare)
            if cost < best:
                best = cost
                state.outlooks[WAITING] = spare
    if best == math.inf:
        best = _forecast(model, state, (Move.WAIT.value, store.home, signed(status.time)), outlook)
    return best + model.weights[0].wait * store.spacing_weight


@inlined
def _is_legal(model: StoreModel, state: StoreState, move: int, lane: int, limit: int) -> bool:
    if move in (Move.FROM_PAINT, Move.FROM_RETURN):
        return can_receive(model, state, move, lane)
    waiting = due_at(model, state, lane) <= limit
    return waiting and (move == Move.TO_ASSEMBLY or can_send_back(model, state, lane))


@implements(kernel.offer, StoreModel)
def offer(model: StoreModel, state: StoreState, table: Table) -> None:
    store, status = model.store[0], state.status[0]
    common = state.outlooks[COMMON]
    _begin(model, state, common)
    first, last, limit = Move.TO_ASSEMBLY.value, Move.TO_RETURN.value, 0
    if status.delivering:
        limit = serving_limit(model, state)
    else:
        # Whatever comes in now, the deliveries are the same until it has crossed its lane.
        _drain(model, state, SAVED, common, status.time + store.travel)
        first = last = Move.FROM_RETURN.value
        if not must_serve_return(model, state):
            first = Move.FROM_PAINT.value
            if something_will_happen(model, state):
                consider(table, Move.WAIT.value * STRIDE, _forecast_wait(model, state))
    for move in range(first, last + 1):
        for lane in range(store.lanes):
            if _is_legal(model, state, move, lane, limit):
                trip = (move, lane, signed(status.time))
                cost = _forecast(model, state, trip, outlook_of(state, move, lane))
                consider(table, move * STRIDE + lane, cost)
    status.forecast = lowest_key(table)
