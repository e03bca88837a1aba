"""Straight through, and the contest entry's `mode-greedy`."""

from collections.abc import Sequence

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.envs.core.compiling import inlined
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play, dispatch
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.pbs.kernel import can_send_back, due_at
from dispatchgym.envs.pbs.model import (
    FOUR_WHEEL,
    HYBRID,
    STRIDE,
    Move,
    StoreModel,
    StoreState,
    expected_mix,
)

WAIT = Move.WAIT * STRIDE
# Runs of three deliveries that are acceptable, with 1 for a hybrid, by what is left to deliver.
_IN_BALANCE = {(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1)}
_MANY_HYBRIDS = {(1, 0, 1), (1, 1, 1), (0, 1, 1), (0, 0, 1)}
_FEW_HYBRIDS = {(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 0)}


def first_legal(play: Play, wishes: Sequence[int]) -> int:
    """The first wish that is legal; failing that a wait, and failing that anything."""
    legal = play.legal().tolist()
    return next((decision for decision in (*wishes, WAIT) if decision in legal), legal[0])


def lane_preferences(model: StoreModel) -> tuple[Array, Array]:
    """For painted and for returned bodies: the lanes by the length of the trip, shortest first."""
    from_home, from_return = model.routes["from_home"], model.routes["from_return"]
    return np.argsort(from_home, kind="stable"), np.lexsort((from_return, from_home + from_return))


def straight(problem: Problem, budget: Budget) -> Array:
    home = problem.settings.home - 1
    wishes = [Move.TO_ASSEMBLY * STRIDE + home, Move.FROM_PAINT * STRIDE + home]
    return dispatch(problem, lambda play: first_legal(play, wishes))


def mode_greedy(problem: Problem, budget: Budget) -> Array:
    return dispatch(problem, _ModeGreedy(problem))


class _ModeGreedy:
    def __init__(self, problem: Problem) -> None:
        painted, returned = lane_preferences(problem.model)
        self.intake = [
            *(Move.FROM_RETURN * STRIDE + returned),
            *(Move.FROM_PAINT * STRIDE + painted),
        ]
        self.lanes = range(problem.settings.lanes)
        self.delivered: list[int] = []
        self.left = np.bincount(problem.instance.hybrid, minlength=2)
        if problem.has_surprises:
            self.left = len(problem.instance.names) * expected_mix(problem.settings).reshape(
                2, 2
            ).sum(0)

    def __call__(self, play: Play) -> int:
        state = play.state
        if not state.status[0].delivering:
            return first_legal(play, self.intake)
        lane = min(self.lanes, key=lambda lane: due_at(play.model, state, lane))
        body = state.bodies[lane, 0]
        same_drive = self.delivered and not (self.delivered[-1] ^ body.kind) & FOUR_WHEEL
        send_back = Move.TO_RETURN * STRIDE + lane
        if (
            not self._wants(body.kind & HYBRID, self._next_in_turn(play, lane))
            and not same_drive
            and body.returns < 3
            and send_back in play.legal()
        ):
            return send_back
        self.delivered.append(int(body.kind))
        self.left[body.kind & HYBRID] -= 1
        return Move.TO_ASSEMBLY * STRIDE + lane

    def _next_in_turn(self, play: Play, served: int) -> int | None:
        """Whether the body that reaches a slot 1 after the one being served is a hybrid."""
        state = play.state
        coming = [
            (due_at(play.model, state, lane), state.bodies[lane, 0].kind)
            for lane in self.lanes
            if lane != served and state.lanes[lane].count
        ]
        if state.lanes[served].count > 1:
            behind = state.bodies[served, 1]
            freed = state.status[0].time + play.model.routes[served].from_home
            due = max(behind.through_at, freed + play.model.store[0].slot_time)
            coming.append((due, behind.kind))
        return min(coming, key=lambda body: body[0])[1] & HYBRID if coming else None

    def _wants(self, hybrid: int, next_hybrid: int | None) -> bool:
        if len(self.delivered) < 2:
            return hybrid == (len(self.delivered) == 0)
        last_two = tuple(kind & HYBRID for kind in self.delivered[-2:])
        if (*last_two, hybrid) in _IN_BALANCE:
            return True
        if (*last_two, next_hybrid) in _IN_BALANCE:
            return False
        fuel, hybrids = self.left
        if fuel < 1.55 * hybrids:
            return (*last_two, hybrid) in _MANY_HYBRIDS
        return fuel > 2.45 * hybrids and (*last_two, hybrid) in _FEW_HYBRIDS


@inlined
def delivery_from(model: StoreModel, state: StoreState, plan: Array, lane: int) -> int:
    """A lane's first body goes round until it has made the `returns` that `plan` gives it."""
    body = state.bodies[lane, 0]
    again = body.returns < plan[body.number].returns and can_send_back(model, state, lane)
    return (Move.TO_RETURN.value if again else Move.TO_ASSEMBLY.value) * STRIDE + lane
