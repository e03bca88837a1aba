"""What an agent sees of the store. Losses are in spacing points, times in slot times."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from dispatchgym.envs.core import observers
from dispatchgym.envs.core.compiling import implements, inlined
from dispatchgym.envs.core.kernel import Table, squash
from dispatchgym.envs.core.observers import Layout, Observer, meanings_of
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

    delivering: Annotated[bool, "the delivery shuttle decides"]
    paint_left: Annotated[float, "bodies that are still in the paint shop"]
    mean_loss: Annotated[float, "the loss to expect on a body, given the day's mix"]
    hybrids_abound: Annotated[bool, "there are too many hybrids to space them all"]
    fill: Annotated[float, "the share of the entry lanes' slots that are taken"]
    other_shuttle_busy: Annotated[float, "until the other shuttle is home"]
    going_round: Annotated[float, "bodies in the return lane"]
    return_due: Annotated[float, "how near the first of them is to the lane's end"]
    return_power: Annotated[float, "1 if it is a hybrid, -1 for a fuel body, 0 for none"]
    return_drive: Annotated[float, "1 if it is a 4WD, -1 for a 2WD, 0 for none"]
    first_four_wheel: Annotated[bool, "4WD is the drive type that opens blocks"]


class TripFeatures(NamedTuple):
    offered: Annotated[bool, "this place holds a decision"]
    rule_gap: Annotated[float, "greedy's forecast of its cost, above the best"]
    waits: Annotated[bool, "the receiving shuttle waits"]
    from_return: Annotated[bool, "it takes a body from the return lane"]
    to_return: Annotated[bool, "it takes a body to the return lane"]
    power: Annotated[float, "1 if it moves a hybrid, -1 for a fuel body"]
    drive: Annotated[float, "1 if it moves a 4WD, -1 for a 2WD"]
    trip_time: Annotated[float, "until the shuttle is home again"]
    home_lane: Annotated[bool, "it serves the home lane"]
    lane_fill: Annotated[float, "the share of its lane's slots that are taken"]
    neighbour_power: Annotated[float, "of the body ahead after a drop, or behind at a pickup"]
    neighbour_distance: Annotated[float, "to that body, in time"]
    loss: Annotated[float, "lost in draining the lanes, above the first candidate"]
    loss_ahead: Annotated[float, "to expect on the next painted bodies after draining"]
    prospect: Annotated[float, "to expect in the long run after draining"]
    backlog: Annotated[float, "how long draining goes on after the next body is due"]
    late: Annotated[float, "drained bodies that later ones can still overtake"]
    gap_empty: Annotated[bool, "the drained sequence ends with a hybrid"]
    gap_short: Annotated[bool, "it ends with too few other bodies after a hybrid"]
    gap_full: Annotated[bool, "it ends with just enough of them"]
    block_lead: Annotated[float, "of its open drive block; negative if written off"]
    block_turned: Annotated[bool, "that block is in its second run"]
    home_clear: Annotated[float, "how soon after this trip the home lane takes a body"]


_OVERALL = len(StoreFeatures._fields)
_PER_TRIP = len(TripFeatures._fields)
_MEANINGS = meanings_of(StoreFeatures, TripFeatures)


def _paint_features(lookahead: int) -> dict[str, str]:
    traits = {"power": "a hybrid, -1 for a fuel body", "drive": "a 4WD, -1 for a 2WD"}
    return {
        f"paint_{number}_{trait}": f"1 if painted body {number} from now is {signs}"
        for number in range(1, lookahead + 1)
        for trait, signs in traits.items()
    }


class Lens(NamedTuple):
    unused: Array  # a lens needs an array to be stacked by


class ObserverV0(Observer):
    def layout(self, settings: Any) -> Layout:
        every_decision, paint = 2 * settings.lanes + 1, _paint_features(settings.lookahead)
        meanings = _MEANINGS | paint
        overall = (*StoreFeatures._fields, *paint)
        return Layout(overall, TripFeatures._fields, every_decision, meanings)

    def lens(self, model: StoreModel) -> Lens:
        return _LENS


_LENS = Lens(np.zeros(1))


@inlined
def _sign(kind: int, bit: int) -> float:
    return 1.0 if kind & bit else -1.0


@inlined
def describe(model: StoreModel, state: StoreState, table: Table, place: int) -> TripFeatures:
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


@inlined
def survey(model: StoreModel, state: StoreState, observation: Array) -> int:
    """`store` the overall features, and give their number."""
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
    return _OVERALL + 2 * plant.lookahead


@implements(observers.observe, Lens)
def observe(
    lens: Lens, model: StoreModel, state: StoreState, table: Table, observation: Array
) -> None:
    first = survey(model, state, observation)
    for place in range(table.head[0].count):
        store(observation, first + place * _PER_TRIP, describe(model, state, table, place))
