"""What an agent sees of the store. Losses are in spacing points, times in slot times."""

from typing import Any, NamedTuple

import numpy as np

from dispatchgym.envs.core import observers
from dispatchgym.envs.core.compiling import implements, inlined
from dispatchgym.envs.core.kernel import Table, squash
from dispatchgym.envs.core.observers import Layout, Observer
from dispatchgym.envs.core.records import Array, store
from dispatchgym.envs.pbs.kernel import drop_offset, due_at, trip_time
from dispatchgym.envs.pbs.model import (
    FOUR_WHEEL,
    HYBRID,
    NEVER,
    STRIDE,
    Move,
    StoreModel,
    StoreState,
)
from dispatchgym.envs.pbs.ranking import outlook_of


class StoreFeatures(NamedTuple):
    """After these come `paint_N_power` and `paint_N_drive` for each body of the lookahead."""

    delivering: bool
    paint_left: float
    mean_loss: float  # to expect on a body, given the day's mix
    hybrids_abound: bool
    fill: float  # of the entry lanes
    other_shuttle_busy: float
    going_round: float  # bodies in the return lane
    return_due: float  # how near the first of them is to the lane's end
    return_power: float  # 1 for a hybrid, -1 for a fuel body, 0 for none
    return_drive: float  # 1 for a 4WD, -1 for a 2WD, 0 for none
    first_four_wheel: bool  # the drive type that opens blocks


class TripFeatures(NamedTuple):
    offered: bool
    rule_gap: float  # its forecast cost above the best
    waits: bool
    from_return: bool
    to_return: bool
    power: float  # of the body that it moves
    drive: float
    trip_time: float
    home_lane: bool
    lane_fill: float
    neighbour_power: float  # of the body ahead after a drop, or behind at a pickup
    neighbour_distance: float  # in time
    # The rest is how things stand once the lanes are drained after this decision.
    loss: float  # above that of the first candidate
    loss_ahead: float  # on the next painted bodies
    prospect: float
    backlog: float  # how long the delivery shuttle works on after the next body could be there
    late: float  # bodies that later ones can still overtake
    gap_empty: bool  # the sequence ends with a hybrid
    gap_short: bool
    gap_full: bool
    block_lead: float  # negative if the open block is written off
    block_turned: bool  # the open block is in its second run
    home_clear: float  # how soon after this trip the home lane takes a body


_OVERALL = len(StoreFeatures._fields)
_PER_TRIP = len(TripFeatures._fields)


def overall_names(lookahead: int) -> tuple[str, ...]:
    shown = range(1, lookahead + 1)
    paint = (f"paint_{number}_{trait}" for number in shown for trait in ("power", "drive"))
    return (*StoreFeatures._fields, *paint)


class Lens(NamedTuple):
    unused: Array  # a lens needs an array to be stacked by


class ObserverV0(Observer):
    def layout(self, settings: Any) -> Layout:
        every_decision = 2 * settings.lanes + 1
        return Layout(overall_names(settings.lookahead), TripFeatures._fields, every_decision)

    def lens(self, model: StoreModel) -> Lens:
        return _LENS


_LENS = Lens(np.zeros(1))


@inlined
def _sign(kind: int, bit: int) -> float:
    return 1.0 if kind & bit else -1.0


@inlined
def _describe(model: StoreModel, state: StoreState, table: Table, place: int) -> TripFeatures:
    plant, status = model.store[0], state.status[0]
    move, lane = divmod(table.decisions[place], STRIDE)
    first_move, first_lane = divmod(table.decisions[0], STRIDE)
    outlook, first = outlook_of(state, move, lane), outlook_of(state, first_move, first_lane)
    pattern = model.patterns[outlook.pattern]
    per_point, per_slot = 1 / max(plant.spacing_weight, 1e-3), 1 / plant.slot_time
    count, moves = state.lanes[lane].count, move != Move.WAIT
    duration = trip_time(model, move, lane)

    if move == Move.FROM_PAINT:
        kind = model.kinds[status.painted]
    else:
        kind = state.bodies[plant.lanes if move == Move.FROM_RETURN else lane, 0].kind
    neighbour, distance = 0.0, 1.0
    if moves and count > status.delivering:
        body = state.bodies[lane, 1 if status.delivering else count - 1]
        neighbour, seconds = _sign(body.kind, HYBRID), body.through_at - status.time
        if not status.delivering:
            seconds = drop_offset(model, move, lane) + plant.travel - seconds
        distance = squash(seconds * per_slot * 0.5)
    home_clear = state.lanes[plant.home].clear_at - status.time
    if moves and lane == plant.home and not status.delivering:
        home_clear = drop_offset(model, move, lane) + plant.slot_time

    return TripFeatures(
        offered=True,
        rule_gap=squash((table.keys[place] - status.forecast) * per_point * 2),
        waits=not moves,
        from_return=move == Move.FROM_RETURN,
        to_return=move == Move.TO_RETURN,
        power=_sign(kind, HYBRID) * moves,
        drive=_sign(kind, FOUR_WHEEL) * moves,
        trip_time=duration * per_slot * 0.375,
        home_lane=moves & (lane == plant.home),
        lane_fill=count / plant.slots * moves,
        neighbour_power=neighbour,
        neighbour_distance=distance,
        loss=squash((outlook.loss - first.loss) * per_point),
        loss_ahead=squash(outlook.ahead * per_point),
        prospect=squash(pattern.prospect * per_point),
        backlog=squash(outlook.backlog * 0.5),
        late=squash(outlook.late * 0.25),
        gap_empty=pattern.gap == 0,
        gap_short=(pattern.gap > 0) & (pattern.gap < plant.hybrid_gap),
        gap_full=pattern.gap == plant.hybrid_gap,
        block_lead=pattern.lead * 0.25,
        block_turned=pattern.in_second_run,
        home_clear=max(home_clear - duration, 0) * per_slot,
    )


@implements(observers.observe, Lens)
def observe(
    lens: Lens, model: StoreModel, state: StoreState, table: Table, observation: Array
) -> None:
    plant, status = model.store[0], state.status[0]
    returning, due = state.bodies[plant.lanes, 0].kind, due_at(model, state, plant.lanes)
    busy_until = status.receiver_free if status.delivering else status.deliverer_free
    overall = StoreFeatures(
        delivering=status.delivering,
        paint_left=squash((plant.bodies - status.painted) * 0.05),
        mean_loss=plant.mean_loss / max(plant.spacing_weight, 1e-3) * 4,
        hybrids_abound=plant.sure_loss > 0,
        fill=status.in_lanes / (plant.lanes * plant.slots),
        other_shuttle_busy=max(busy_until - status.time, 0) / plant.slot_time * 0.375,
        going_round=squash(state.lanes[plant.lanes].count * 0.5),
        return_due=0.0
        if due == NEVER
        else 1 - squash(max(due - status.time, 0) / plant.slot_time / 3),
        return_power=_sign(returning, HYBRID) * (due < NEVER),
        return_drive=_sign(returning, FOUR_WHEEL) * (due < NEVER),
        first_four_wheel=status.first_drive == FOUR_WHEEL,
    )
    store(observation, 0, overall)
    for ahead in range(plant.lookahead):
        traits = (0.0, 0.0)
        if status.painted + ahead < plant.bodies:
            kind = model.kinds[status.painted + ahead]
            traits = (_sign(kind, HYBRID), _sign(kind, FOUR_WHEEL))
        store(observation, _OVERALL + 2 * ahead, traits)
    for place in range(table.head[0].count):
        offset = _OVERALL + 2 * plant.lookahead + place * _PER_TRIP
        store(observation, offset, _describe(model, state, table, place))
