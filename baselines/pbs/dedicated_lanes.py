"""The contest entry's method for the free rules: two lanes for each kind, and delivery patterns."""

from collections import Counter

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.pbs.rules import first_legal, lane_preferences
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play, dispatch
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require
from dispatchgym.envs.pbs.kernel import due_at
from dispatchgym.envs.pbs.model import STRIDE, Move

PATTERNS = ("HQFHQQ", "HFF", "H")
NEAR_SLOTS = 3  # a body is near a lane's head if it could be there within so many slot times
_GROUP_OF_KIND = "FHQQ"


def dedicated_lanes(problem: Problem, budget: Budget) -> Array:
    require(problem.settings.rules == "free", "dedicated-lanes picks among lanes: set rules=free")
    require(problem.settings.lanes >= 6, "dedicated-lanes needs two lanes for each of three kinds")
    return dispatch(problem, _DedicatedLanes(problem))


class _DedicatedLanes:
    def __init__(self, problem: Problem) -> None:
        nearest = lane_preferences(problem.model)[0]  # 4, 3, 2, 5, 1, 6 in the contest's store
        self.lanes_of = {"H": nearest[[0, 2]], "F": nearest[[1, 4]], "Q": nearest[[3, 5]]}
        self.wanted = ""

    def __call__(self, play: Play) -> int:
        return self._deliver(play) if play.state.status[0].delivering else self._receive(play)

    def _receive(self, play: Play) -> int:
        state, kinds = play.state, play.model.kinds
        sources = {Move.FROM_RETURN: state.bodies[-1, 0].kind}
        if (painted := state.status[0].painted) < len(kinds):
            sources[Move.FROM_PAINT] = kinds[painted]
        wishes = [
            move * STRIDE + lane
            for move, kind in sources.items()
            for lane in self.lanes_of[_GROUP_OF_KIND[kind]]
        ]
        return first_legal(play, wishes)

    def _near_heads(self, play: Play) -> Counter[str]:
        state = play.state
        soon = state.status[0].time + NEAR_SLOTS * play.model.store[0].slot_time
        return Counter(
            group
            for group, lanes in self.lanes_of.items()
            for lane in lanes
            for body in state.bodies[lane, : min(state.lanes[lane].count, NEAR_SLOTS)]
            if body.through_at <= soon
        )

    def _deliver(self, play: Play) -> int:
        state, near = play.state, self._near_heads(play)
        waiting = {
            lane: group
            for group, lanes in self.lanes_of.items()
            for lane in lanes[::-1]  # the far lane first: its trip gives others time to come up
            if due_at(play.model, state, lane) <= state.status[0].time
        }
        if not self.wanted:
            self.wanted = next((pattern for pattern in PATTERNS if Counter(pattern) <= near), "")
        for lane, group in waiting.items():
            if self.wanted.startswith(group):
                self.wanted = self.wanted[1:]
                return Move.TO_ASSEMBLY * STRIDE + lane
        if self.wanted:
            for lane in waiting:
                if (send_back := Move.TO_RETURN * STRIDE + lane) in play.legal():
                    return send_back
        self.wanted = ""
        return Move.TO_ASSEMBLY * STRIDE + next(iter(waiting))
