"""Helpers that several test files share."""

import contextlib
import copy
import os
import subprocess
import sys
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest

from dispatchgym import BrokenRuleError
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.core.sources import load_instance
from dispatchgym.envs.registry import get_plant

DATA = Path(os.environ.get("DISPATCHGYM_DATA", "no-data"))
needs_data = pytest.mark.skipif(
    not (DATA / "brandimarte").is_dir(), reason="DISPATCHGYM_DATA does not hold the public files"
)


def make_problem(plant_name, instance, **settings):
    plant = get_plant(plant_name)
    parsed = plant.settings_type.parse(settings)
    return Problem(plant, load_instance(plant, instance, parsed), parsed)


def legal_action(mask, rng):
    return rng.choice(np.flatnonzero(mask))


def play_out(env, rng):
    """Random legal play to the end: the observations, the rewards and the last info."""
    observations, rewards = [], []
    while True:
        action = legal_action(env.unwrapped.action_masks(), rng)
        observation, reward, terminated, truncated, info = env.step(action)
        assert not truncated
        observations.append(observation)
        rewards.append(reward)
        if terminated:
            return np.array(observations), rewards, info


def reachable_scores(problem):
    """The score of every episode that the kernel allows."""
    pending = [Play(problem)]
    while pending:
        play = pending.pop()
        if play.finished:
            yield problem.plant.score(problem, play.state)
            continue
        for decision in play.legal().tolist():
            branch = copy.copy(play)
            branch.state, branch.decisions = copy.deepcopy((play.state, play.decisions))
            branch.apply(decision)
            pending.append(branch)


def command(*arguments, cwd=None, env=None):
    return subprocess.run(
        [sys.executable, "-m", "dispatchgym", *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | (env or {}),
        check=False,
    )


def every_plan(problem):
    """The checker's score of every legal way to arrange a book's orders on its lines."""
    book, lines = problem.instance, problem.instance.names_of_lines(problem.settings)
    slots = [*book.order_names, *[None] * len(lines)]  # what follows the last None is left out
    for arrangement in set(permutations(slots)):
        cuts = [-1, *(place for place, slot in enumerate(arrangement) if slot is None)]
        plan = {
            n: list(arrangement[a + 1 : b]) for n, (a, b) in zip(lines, pairwise(cuts), strict=True)
        }
        with contextlib.suppress(BrokenRuleError):
            yield problem.plant.check(book, problem.settings, {"lines": plan})


def outcomes(comparison):
    """All that must not depend on where or when a comparison ran."""
    return [
        (run.method, run.instance, run.seed, run.result.objective, run.result.solution)
        for run in comparison.runs
    ]
