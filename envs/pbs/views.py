"""The store as users' own code sees it. Lanes and bodies count from 0, and times are seconds."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array, read_only
from dispatchgym.envs.core.views import Capacity, View, Views, blanked, table
from dispatchgym.envs.pbs.disturbed import gap_distribution
from dispatchgym.envs.pbs.instance import Day, StoreSettings
from dispatchgym.envs.pbs.model import FOUR_WHEEL, HYBRID, STRIDE, Move, StoreState, expected_mix


def _traits(kinds: Array) -> dict[str, Array]:
    return {"hybrid": kinds & HYBRID > 0, "four_wheel": kinds & FOUR_WHEEL > 0}


class StoreView(View):
    """`offered` has the columns `move`, `lane`, `body`, `hybrid` and `four_wheel`.

    The moves are 0 wait, 1 paint to lane, 2 return lane to lane, 3 lane to assembly and 4 lane to
    return lane. A wait has -1 for its lane and body.
    """

    @property
    def now(self) -> float:
        return float(self._state.status["last_delivery" if self.finished else "time"][0])

    @property
    def delivering(self) -> bool:
        """Whether it is the delivery shuttle's turn, and not the receiving one's."""
        return bool(self._state.status["delivering"][0])

    @cached_property
    def counts(self) -> np.void:
        """Of bodies `taken_in`, `delivered` and still `in_paint`; of `returns`; of hybrids that
        were `badly_spaced`; of `unbalanced` closed blocks; and of bodies `since_hybrid`, or -1."""
        status = self._state.status
        names = "delivered", "returns", "badly_spaced", "unbalanced", "since_hybrid"
        return table(
            taken_in=status["painted"],
            in_paint=len(self._model.kinds) - status["painted"],
            **{name: status[name] for name in names},
        )[0]

    @cached_property
    def lanes(self) -> Array:
        """(lanes + 1, slots): each lane's bodies from its exit backwards, the return lane last.

        `known` marks the places that hold one; then come `body`, `hybrid`, `four_wheel` and its
        `returns` so far.
        """
        bodies = self._state.bodies
        held = np.arange(bodies.shape[1]) < self._state.lanes["count"][:, None]
        flat = bodies.ravel()
        rows = blanked(
            held.ravel(), body=flat["number"], **_traits(flat["kind"]), returns=flat["returns"]
        )
        return read_only(rows.reshape(bodies.shape))

    @cached_property
    def paint(self) -> Array:
        """The next `lookahead` bodies: `known` unless the day ends first, `body`, `hybrid`,
        `four_wheel`, and whether it is `ready`."""
        first, kinds = self._state.status["painted"][0], self._model.kinds
        numbers = first + np.arange(self._problem.settings.lookahead)
        bodies = numbers.clip(max=len(kinds) - 1)
        ready = self._model.arrivals[bodies] <= self.now
        return blanked(numbers < len(kinds), body=bodies, **_traits(kinds[bodies]), ready=ready)

    def _describe(self, decisions: Array) -> dict[str, Array]:
        moves, lanes = np.divmod(decisions, STRIDE)
        sources = np.where(moves == Move.FROM_RETURN, self._problem.settings.lanes, lanes)
        bodies = self._state.bodies["number"][sources, 0].astype(np.int64)
        bodies[moves == Move.FROM_PAINT] = self._state.status["painted"][0]
        waits = moves == Move.WAIT
        bodies[waits] = lanes[waits] = -1
        kinds = self._model.kinds[bodies] * ~waits
        return {"move": moves, "lane": lanes, "body": bodies, **_traits(kinds)}


class StoreViews(Views):
    """Fixed action 0 is the wait, and `1 + (move - 1) * lanes + lane` each other move."""

    view = StoreView
    grid = ("lanes",)

    def sizes(self, problem: Problem) -> Capacity:
        return {"lanes": problem.settings.lanes}

    def largest_sizes(self, generator: Any, settings: StoreSettings) -> Capacity:
        return {"lanes": settings.lanes}

    def action_count(self, capacity: Capacity) -> int:
        return 1 + (len(Move) - 1) * capacity["lanes"]

    def fixed_actions(self, problem: Problem, capacity: Capacity) -> Array:
        moves, lanes = np.divmod(np.arange(len(Move) * STRIDE), STRIDE)
        return np.where(moves == Move.WAIT, 0, 1 + (moves - 1) * capacity["lanes"] + lanes)

    def fresh_future(
        self, problem: Problem, state: StoreState, rng: np.random.Generator
    ) -> Problem:
        """Arrivals after now are drawn anew, and so are the kinds beyond the lookahead."""
        if problem.events is None or problem.foreseen:
            return problem
        day, settings, status = problem.instance, problem.settings, state.status[0]
        unseen = np.arange(len(day.names)) >= status.painted + settings.lookahead
        kinds = np.where(unseen, rng.choice(4, len(unseen), p=expected_mix(settings)), day.kinds)
        arrivals = _arrivals(problem.events.arrivals, int(status.time), settings, rng)
        return replace(
            problem,
            instance=Day(kinds & HYBRID > 0, kinds & FOUR_WHEEL > 0, day.names),
            events=replace(problem.events, arrivals=arrivals),
        )


def _arrivals(arrivals: Array, now: int, settings: Any, rng: np.random.Generator) -> Array:
    """The first gap is drawn given that it has lasted until now."""
    from scipy.special import gammaincc, gammainccinv

    past = arrivals[arrivals <= now]
    if len(past) == len(arrivals):
        return past
    (shape, scale), waited = gap_distribution(settings), now + 0.5 - past[-1]
    gaps = rng.gamma(shape, scale, len(arrivals) - len(past))
    longer = gammaincc(shape, waited / scale) * (1 - rng.random())
    gaps[0] = scale * gammainccinv(shape, longer) if longer else waited
    return np.append(past, np.maximum((past[-1] + gaps.cumsum()).round(), now + 1))
