"""Entering a user's own function, model or solver as a method."""

from functools import partial
from typing import Any

from dispatchgym.baselines.method import Method, Search
from dispatchgym.baselines.reacting import Follower, reacting
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.validation import require
from dispatchgym.methods.agents import Agent, play_agent
from dispatchgym.methods.plants import follower_of
from dispatchgym.methods.solvers import Solver, run_solver

__all__ = ["Agent", "Solver", "own_method"]


def _follower(problem: Problem) -> Follower:
    return follower_of(problem.plant.name)(problem)


def own_method(actor: Any, summary: str = "the user's own") -> Method:
    """From a step function, a model with `predict`, an `Agent`, a `Solver` or a `NamedMethod`."""
    if isinstance(named := getattr(actor, "method", None), Method):
        return named
    if isinstance(actor, Solver):
        require(callable(actor.function), f"a solver is a function, not {actor.function!r:.40}")
        decide = reacting(partial(run_solver, actor), _follower, replans=False)
        return Search(summary, decide, actor.cores)
    agent = actor if isinstance(actor, Agent) else Agent(actor)
    require(
        hasattr(agent.actor, "predict") or callable(agent.actor),
        f"a method is a name, a function, a model or a Solver, not {agent.actor!r:.40}",
    )
    return Method(summary, partial(play_agent, agent))
