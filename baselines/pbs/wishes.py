"""A plan for the store as wishes for each body, which still make sense when timing changes."""

import numpy as np

from dispatchgym.baselines.pbs.walker import WISH, next_wished
from dispatchgym.envs.core.plant import Problem, Remainder
from dispatchgym.envs.core.play import Play, dispatch
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.pbs import disturbed
from dispatchgym.envs.pbs.model import STRIDE, Move


def _straight_through(problem: Problem) -> Array:
    wishes = np.zeros(len(problem.model.kinds), WISH)
    wishes["lane"] = wishes["return_lane"] = problem.model.store[0].home
    wishes["rank"] = 1e9
    return wishes


def wishes_of(problem: Problem, decisions: Array) -> Array:
    play, wishes = Play(problem), _straight_through(problem)
    state, waits = play.state, 0
    for decision in decisions.tolist():
        (move, lane), status = divmod(decision, STRIDE), state.status[0]
        if move == Move.WAIT:
            waits += 1
        elif move == Move.FROM_PAINT:
            wishes[status.painted].lane, wishes[status.painted].waits = lane, min(waits, 10_000)
            waits = 0
        elif move == Move.FROM_RETURN:
            wish = wishes[state.bodies[-1, 0].number]
            wish.return_lane, wish.return_after = lane, status.painted
        else:
            body, rank = state.bodies[lane, 0], status.delivered + status.returns
            wishes["return_rank" if body.returns else "rank"][body.number] = rank
            if move == Move.TO_RETURN:
                wishes[body.number].returns = body.returns + 1
        play.apply(decision)
    return wishes


class Wishful:
    """Chooses the legal decision that is nearest to the wishes."""

    def __init__(self, wishes: Array) -> None:
        self.wishes, self.waited = wishes, 0

    def __call__(self, play: Play) -> int:
        decision = next_wished(play.model, play.state, self.wishes, self.waited)
        move = decision // STRIDE
        self.waited = 0 if move == Move.FROM_PAINT else self.waited + (move == Move.WAIT)
        return decision


class StoreFollower(Wishful):
    """Keeps to a plan on a disturbed day. An event is one more body coming into view."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(_straight_through(problem))
        self.planned = 0

    def events(self, play: Play) -> int:
        return min(len(self.wishes), play.state.status[0].painted + play.problem.settings.lookahead)

    def has_run_out(self, play: Play) -> bool:
        return bool(play.state.status[0].painted >= self.planned < len(self.wishes))

    def remainder(self, play: Play) -> Remainder:
        rest = disturbed.remainder(play)
        return rest.starting_from(dispatch(rest, Wishful(self.wishes))) if self.planned else rest

    def adopt(self, rest: Remainder, decisions: Array) -> None:
        self.planned, self.waited = len(rest.model.kinds), 0
        self.wishes[: self.planned] = wishes_of(rest, decisions)
