"""The store's dynamics, from one shuttle decision to the next.

No slot is simulated. In a lane's own order, a body reaches the last slot one `travel` after its
drop or one slot time after the pickup of the body before it, whichever is later. It clears the
first slot one slot time after its drop, or in a full lane after the next pickup.
"""

from typing import Any

from dispatchgym.envs.core import kernel
from dispatchgym.envs.core.compiling import implements, inlined, signed
from dispatchgym.envs.pbs.model import (
    FOUR_WHEEL,
    HYBRID,
    NEVER,
    STRIDE,
    Move,
    StoreModel,
    StoreState,
)


@implements(kernel.reset, StoreModel)
def reset(model: StoreModel, state: StoreState) -> None:
    status = state.status[0]
    status.time = status.receiver_free = status.deliverer_free = status.last_delivery = 0
    status.painted = status.in_lanes = status.delivered = status.returns = 0
    status.badly_spaced = status.unbalanced = status.lead = status.pattern = 0
    status.since_hybrid = status.first_drive = status.last_drive = -1
    status.latest_kinds = 0
    status.loss = 0.0
    status.delivering = False
    for lane in state.lanes:
        lane.count = lane.last_pickup = lane.clear_at = 0
    for decision in model.past[: model.store[0].past]:
        apply(model, state, signed(decision))


@inlined
def due_at(model: StoreModel, state: StoreState, lane: int) -> int:
    """When a lane's leading body comes to rest in the last slot."""
    if state.lanes[lane].count == 0:
        return NEVER
    after_pickup = state.lanes[lane].last_pickup + model.store[0].slot_time
    return max(state.bodies[lane, 0].through_at, after_pickup)


@inlined
def paint_ready_at(model: StoreModel, state: StoreState) -> int:
    return model.arrivals[state.status[0].painted]


@inlined
def ready_at(model: StoreModel, state: StoreState, move: int) -> int:
    """When the receiving shuttle can set off for the next painted or returned body."""
    if move == Move.FROM_PAINT:
        return paint_ready_at(model, state)
    return due_at(model, state, model.store[0].lanes)


@inlined
def drop_offset(model: StoreModel, move: int, lane: int) -> int:
    """The seconds from a trip's start to its drop."""
    route = model.routes[lane]
    if move == Move.FROM_PAINT:
        return route.from_home
    if move == Move.FROM_RETURN:
        return model.store[0].shuttle_time + route.from_return
    return route.from_home + (route.from_home if move == Move.TO_ASSEMBLY else route.from_return)


@inlined
def trip_time(model: StoreModel, move: int, lane: int) -> int:
    """The seconds until the shuttle is home again."""
    route, shuttle_time = model.routes[lane], model.store[0].shuttle_time
    if move == Move.WAIT:
        return shuttle_time
    if move in (Move.FROM_PAINT, Move.TO_ASSEMBLY):
        return 2 * route.from_home
    return route.from_home + route.from_return + shuttle_time


@inlined
def can_receive(model: StoreModel, state: StoreState, move: int, lane: int) -> bool:
    """For the receiving shuttle, leaving aside the priority of the return lane."""
    now = state.status[0].time
    ready = ready_at(model, state, move)
    return ready <= now and state.lanes[lane].clear_at <= now + drop_offset(model, move, lane)


@inlined
def can_send_back(model: StoreModel, state: StoreState, lane: int) -> bool:
    """For a lane that the delivery shuttle may serve."""
    store = model.store[0]
    drop = state.status[0].time + drop_offset(model, Move.TO_RETURN, lane)
    return (
        state.bodies[lane, 0].returns < store.max_returns
        and state.lanes[store.lanes].clear_at <= drop
    )


@inlined
def first_due(model: StoreModel, state: StoreState) -> int:
    first = NEVER
    for lane in range(model.store[0].lanes):
        first = min(first, due_at(model, state, lane))
    return first


@inlined
def serving_limit(model: StoreModel, state: StoreState) -> int:
    """The delivery shuttle may serve the lanes that were due by this second."""
    return first_due(model, state) if model.store[0].strict else state.status[0].time


@inlined
def must_serve_return(model: StoreModel, state: StoreState) -> bool:
    if model.store[0].strict:
        for lane in range(model.store[0].lanes):
            if can_receive(model, state, Move.FROM_RETURN, lane):
                return True
    return False


@inlined
def something_will_happen(model: StoreModel, state: StoreState) -> bool:
    """Whether waiting would lead to another state than this one, apart from the clock."""
    store, status = model.store[0], state.status[0]
    if status.in_lanes or status.time < paint_ready_at(model, state) < NEVER:
        return True
    lane = state.lanes[store.lanes]
    if lane.count == 0:
        return False
    last = state.bodies[store.lanes, lane.count - 1]
    at_rest = last.through_at - (lane.count - 1) * store.slot_time
    return max(at_rest, lane.last_pickup + store.slot_time) > status.time


@inlined
def _drop(model: StoreModel, state: StoreState, lane_index: int, time: int) -> Any:
    """Make room for a body at the back of a lane, and return that record."""
    store, lane = model.store[0], state.lanes[lane_index]
    body = state.bodies[lane_index, lane.count]
    body.through_at = time + store.travel
    lane.count += 1
    if lane.count == store.slots:
        lane.clear_at = NEVER
    elif lane.count == store.slots - 1:
        lane.clear_at = max(time, lane.last_pickup) + store.slot_time
    else:
        lane.clear_at = time + store.slot_time
    return body


@inlined
def _pick_up(model: StoreModel, state: StoreState, lane_index: int, time: int) -> None:
    store, lane, bodies = model.store[0], state.lanes[lane_index], state.bodies[lane_index]
    if lane.count == store.slots:
        lane.clear_at = (
            max(bodies[lane.count - 1].through_at - store.travel, time) + store.slot_time
        )
    lane.last_pickup = time
    lane.count -= 1
    for place in range(lane.count):
        bodies[place] = bodies[place + 1]


@inlined
def _count_delivery(model: StoreModel, status: Any, kind: int) -> None:
    if kind & HYBRID:
        status.badly_spaced += status.since_hybrid not in (-1, model.store[0].hybrid_gap)
        status.since_hybrid = 0
    elif status.since_hybrid >= 0:
        status.since_hybrid += 1
    drive = kind & FOUR_WHEEL
    if status.delivered == 0:
        status.first_drive = drive
    if drive == status.first_drive != status.last_drive:
        status.unbalanced += status.lead != 0
        status.lead = 0
    status.lead += 1 if drive == status.first_drive else -1
    status.last_drive = drive
    status.delivered += 1
    status.latest_kinds = (4 * status.latest_kinds + kind) & 0xFFFF
    step = model.steps[status.pattern, kind]
    status.pattern = step.next
    status.loss += step.loss


@inlined
def _advance(model: StoreModel, state: StoreState) -> None:
    """Move the clock to the next second at which a shuttle is home and has a trip to choose."""
    store, status = model.store[0], state.status[0]
    for_paint = for_return = NEVER
    for lane in range(store.lanes):
        clear_at = state.lanes[lane].clear_at
        if clear_at < NEVER:
            for_paint = min(for_paint, clear_at - drop_offset(model, Move.FROM_PAINT, lane))
            for_return = min(for_return, clear_at - drop_offset(model, Move.FROM_RETURN, lane))
    for_paint = max(for_paint, paint_ready_at(model, state))
    for_return = max(for_return, due_at(model, state, store.lanes))
    receiving = max(min(for_paint, for_return), status.receiver_free, status.time)
    delivering = max(first_due(model, state), status.deliverer_free, status.time)
    status.delivering = delivering <= receiving
    status.time = min(receiving, delivering)


@implements(kernel.apply, StoreModel)
def apply(model: StoreModel, state: StoreState, decision: int) -> None:
    store, status = model.store[0], state.status[0]
    move, lane = divmod(decision, STRIDE)
    now = status.time
    drop = now + drop_offset(model, move, lane)
    if move == Move.FROM_PAINT:
        body = _drop(model, state, lane, drop)
        body.number, body.kind, body.returns = status.painted, model.kinds[status.painted], 0
        status.painted += 1
    elif move != Move.WAIT:
        source, target = (store.lanes, lane) if move == Move.FROM_RETURN else (lane, store.lanes)
        leaving = state.bodies[source, 0]
        if move == Move.TO_ASSEMBLY:
            _count_delivery(model, status, leaving.kind)
            status.last_delivery = drop
        else:
            body = _drop(model, state, target, drop)
            body.number, body.kind = leaving.number, leaving.kind
            body.returns = leaving.returns + (move == Move.TO_RETURN)
            status.returns += move == Move.TO_RETURN
        reach = store.shuttle_time if move == Move.FROM_RETURN else model.routes[lane].from_home
        _pick_up(model, state, source, now + reach)
    if status.delivering:
        status.deliverer_free = now + trip_time(model, move, lane)
        status.in_lanes -= 1
    else:
        status.receiver_free = now + trip_time(model, move, lane)
        status.in_lanes += move != Move.WAIT
    if not finished(model, state):
        _advance(model, state)


@implements(kernel.finished, StoreModel)
def finished(model: StoreModel, state: StoreState) -> bool:
    return state.status[0].delivered == model.store[0].bodies


@implements(kernel.estimate, StoreModel)
def estimate(model: StoreModel, state: StoreState) -> float:
    store, status = model.store[0], state.status[0]
    if not finished(model, state):
        return status.forecast
    return (
        store.spacing_weight * status.badly_spaced
        + store.balance_weight * (status.unbalanced + (status.lead != 0))
        + store.returns_weight * status.returns
        + store.second_weight * (status.last_delivery - store.straight_time)
        - store.full_marks
    )


@implements(kernel.progress, StoreModel)
def progress(model: StoreModel, state: StoreState) -> float:
    """Painted bodies taken in; once all are, the deliveries count a little."""
    status, bodies = state.status[0], model.store[0].bodies
    taken, ending = model.store[0].taken, (status.painted == bodies) * status.delivered / bodies
    return (status.painted - taken + ending) / (bodies - taken + 1)


@implements(kernel.signature, StoreModel)
def signature(model: StoreModel, state: StoreState) -> int:
    """Times count from now, and those too far past to matter count alike."""
    store, status = model.store[0], state.status[0]
    now, total = status.time, status.painted * 4096 + status.pattern
    total = total * 1_000_003 + max(status.receiver_free - now, 0)
    total = total * 1_000_003 + max(status.deliverer_free - now, 0)
    total = total * 1_000_003 + max(paint_ready_at(model, state) - now, 0) * (
        status.painted < store.bodies
    )
    for index, lane in enumerate(state.lanes[: store.lanes + 1]):
        total = total * 1_000_003 + lane.count
        if lane.count:
            total = total * 1_000_003 + max(
                due_at(model, state, index) - now, -NEVER * store.strict
            )
            for body in state.bodies[index, : lane.count]:
                traits = max(body.through_at - now, 0) * 512 + body.returns * 4 + body.kind
                total = total * 1_000_003 + traits
    return kernel.mixed(total, 0)
