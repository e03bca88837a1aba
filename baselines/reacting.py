"""The two ways in which a planning method meets a disturbed day."""

from collections.abc import Callable
from threading import Event
from typing import Protocol

import numpy as np

from dispatchgym.baselines.budget import Budget, Log
from dispatchgym.baselines.method import Decide
from dispatchgym.envs.core.plant import Problem, Remainder
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.core.records import Array


class Follower(Protocol):
    """Carries out a plan while the day departs from it."""

    def events(self, play: Play) -> int:
        """A count that rises with each event."""

    def has_run_out(self, play: Play) -> bool:
        """Whether it cannot go on without a new plan."""

    def remainder(self, play: Play) -> Remainder:
        """What is known and left to plan."""

    def adopt(self, rest: Remainder, decisions: Array) -> None: ...

    def __call__(self, play: Play) -> int: ...


class _OwnStop(Event):
    """Ends one planning. Ctrl-C ends all of them."""

    def __init__(self, interrupted: Event) -> None:
        super().__init__()
        self.interrupted = interrupted

    def is_set(self) -> bool:
        return super().is_set() or self.interrupted.is_set()


def plan_anew(play: Play, follower: Follower, plan: Decide, budget: Budget) -> None:
    """Give the follower a plan for what is left. Each planning has the whole budget."""
    rest, log = follower.remainder(play), Log(stop=_OwnStop(budget.log.interrupted))
    follower.adopt(rest, plan(rest, budget.anew(log)))


def play_on(play: Play, follower: Follower, plan: Decide, budget: Budget, replans: bool) -> None:
    """Play to the end, with a new plan at each event if `replans`."""
    planned_at, size = None, play.problem.plant.size(play.model)
    while not play.finished:
        if follower.has_run_out(play) or (replans and follower.events(play) != planned_at):
            planned_at = follower.events(play)
            plan_anew(play, follower, plan, budget)
        play.apply(follower(play))
        budget.log.used = len(play.decisions) / (len(play.decisions) + size)


def reacting(plan: Decide, new_follower: Callable[[Problem], Follower], replans: bool) -> Decide:
    """Plan once and shift, or plan anew at each event. Without events both are just `plan`."""

    def decide(problem: Problem, budget: Budget) -> Array:
        if not problem.has_surprises:
            return plan(problem, budget)
        play = Play(problem)
        play_on(play, new_follower(problem), plan, budget, replans)
        return np.array(play.decisions, np.int64)

    return decide
