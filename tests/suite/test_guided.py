"""The policy's plan as a search's start, and the time that it may take."""

from itertools import count

import numpy as np
import pytest

from dispatchgym.agents.playing import decoding
from dispatchgym.agents.playing.shipped import shipped_for
from dispatchgym.baselines.budget import Budget
from dispatchgym.methods import guided
from support import make_problem


@pytest.mark.parametrize(
    ("plant", "instance"), [("jobshop", "classic:0"), ("lines", "may"), ("pbs", "day-1")]
)
@pytest.mark.parametrize("room", [1, 5])
def test_a_pass_with_pauses_makes_the_same_decisions(monkeypatch, plant, instance, room):
    problem = make_problem(plant, instance)
    whole, _ = decoding.Player(shipped_for(problem), problem).episode()
    monkeypatch.setattr(decoding, "DECISIONS_BETWEEN_QUESTIONS", 7)
    monkeypatch.setattr(decoding, "DECISIONS_PER_ITEM", room)
    shares = []
    player = decoding.Player(shipped_for(problem), problem)
    assert np.array_equal(player.attempt(lambda share: not shares.append(share)), whole)
    assert len(shares) >= len(whole) // 7
    assert 0 < min(shares) < max(shares) <= 1


@pytest.mark.parametrize(
    ("pass_seconds", "time_limit", "stopped", "starts"),
    [
        (0.5, 0.01, False, 1),
        (12, 30, False, 1),
        (20, 30, False, 0),
        (500, None, False, 1),
        (500, None, True, 0),
    ],
)
def test_a_pass_that_would_take_half_the_time_is_given_up_early(
    monkeypatch, pass_seconds, time_limit, stopped, starts
):
    problem, readings = make_problem("jobshop", "classic:0"), count()
    tick = pass_seconds / problem.plant.size(problem.model)
    monkeypatch.setattr(decoding, "DECISIONS_BETWEEN_QUESTIONS", 1)
    monkeypatch.setattr(guided, "work_clock", lambda: tick * next(readings))
    monkeypatch.setattr(Budget, "seconds_left", time_limit or np.inf)
    budget = Budget(time_limit=time_limit)
    if stopped:
        budget.log.stop.set()
    given = guided.from_shipped_plan(lambda _, budget: budget.starts)(problem, budget)
    assert len(given) == starts
    assert starts or tick * next(readings) < 1 + 3 * tick
