"""Entering a user's own function or SB3 model as a method."""

import inspect
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.method import Method
from dispatchgym.envs.core.env import DispatchEnv
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.records import Array
from dispatchgym.envs.core.validation import require


@dataclass(frozen=True)
class Agent:
    """A function `(observation, env) -> action` or a model with `predict`, and the env it needs.

    Only a function that wants other `candidates` than the default shortlist must be wrapped.
    """

    actor: Any
    candidates: int | Literal["all"] | None = None


def own_method(actor: Any) -> Method:
    agent = actor if isinstance(actor, Agent) else Agent(actor)
    actor, candidates = agent.actor, agent.candidates
    is_model = hasattr(actor, "predict")
    require(
        is_model or callable(actor), f"a method is a name, a function or a model, not {actor!r:.40}"
    )
    if is_model and candidates is None and hasattr(actor, "action_space"):
        candidates = int(actor.action_space.n)
    masked = is_model and "action_masks" in inspect.signature(actor.predict).parameters

    def act(observation: Array, env: DispatchEnv) -> Any:
        if not is_model:
            return actor(observation, env)
        masks = {"action_masks": env.action_masks()} if masked else {}
        return actor.predict(observation, deterministic=True, **masks)[0]

    def decide(problem: Problem, budget: Budget) -> Array:
        settings = problem.settings.model_dump(exclude_unset=True)
        env = DispatchEnv(problem.plant.name, problem.instance, candidates=candidates, **settings)
        expected = getattr(actor, "observation_space", env.observation_space).shape
        require(
            expected == env.observation_space.shape,
            f"the model observes {expected}, but this env gives {env.observation_space.shape}",
        )
        (observation, _), done = (
            env.reset(seed=budget.seed, options={"events": problem.events}),
            False,
        )
        while not done:
            observation, _, done, _, _ = env.step(act(observation, env))
        return np.array(env.decisions, np.int64)

    return Method("the user's own", decide)
