from statistics import fmean

import pytest

from dispatchgym import InputError, solve
from dispatchgym.envs.pbs import Day
from support import needs_data

FREE = {"rules": "free"}


@needs_data
@pytest.mark.parametrize(("day", "score", "spacing"), [(1, 13.1, -103), (2, 35.1, -48)])
def test_straight_scores_what_the_contest_says(day, score, spacing):
    result = solve("pbs", f"pbs/contest-{day}", "straight")
    parts = [result.components[k] for k in ("hybrid_spacing", "drive_balance", "last_delivery")]
    assert (result.objective, parts) == (score, [spacing, 81, 2934])


@needs_data
@pytest.mark.parametrize(
    ("day", "rules", "target"),
    [(1, "strict", 27.4), (2, "strict", 51.7), (1, "free", 28.5), (2, "free", 56.7)],
)
def test_greedy_reaches_its_targets(day, rules, target):
    assert solve("pbs", f"pbs/contest-{day}", settings={"rules": rules}).objective >= target


@pytest.mark.parametrize("rival", ["straight", "mode-greedy", "dedicated-lanes"])
def test_greedy_beats_the_other_rules_on_generated_days(rival):
    def mean(method):
        return fmean(solve("pbs", f"day:{n}", method, settings=FREE).objective for n in range(4))

    assert mean("greedy") > mean(rival)


def test_mode_greedy_fills_the_nearest_lanes_and_returns_a_misfit():
    trips = solve("pbs", Day.from_letters("HFQH"), "mode-greedy").solution["trips"]
    assert [trip["to"] for trip in trips[:4]] == [4, 3, 2, 4]
    assert not any(trip["to"] == "return" for trip in trips)
    trips = solve("pbs", Day.from_letters("QHF"), "mode-greedy").solution["trips"]
    assert (trips[3]["from"], trips[3]["to"]) == (4, "return")


def test_mode_anneal_improves_on_its_start():
    day = Day.from_letters("HFHFHHFQHFHHQFHFHFFH" * 2)
    assert solve("pbs", day, "mode-anneal").objective > solve("pbs", day, "mode-greedy").objective


def test_dedicated_lanes_keeps_each_kind_to_its_lanes():
    letters = "HHHFFFQQQ" * 3
    trips = solve("pbs", Day.from_letters(letters), "dedicated-lanes", settings=FREE).solution[
        "trips"
    ]
    lanes = [trip["to"] for trip in trips if trip["from"] == "paint"]
    allowed = {"H": (4, 2), "F": (3, 1), "Q": (5, 6)}
    assert all(lane in allowed[letter] for letter, lane in zip(letters, lanes, strict=True))


def test_dedicated_lanes_says_why_it_does_not_fit():
    with pytest.raises(InputError, match="rules=free"):
        solve("pbs", "day-1", "dedicated-lanes")


@pytest.mark.parametrize("method", ["straight", "mode-greedy", "mode-anneal", "greedy"])
@pytest.mark.parametrize("layout", [{"lanes": 1, "slots": 2}, {"arrival_interval": 50} | FREE])
def test_methods_work_in_other_stores(method, layout):
    result = solve("pbs", Day.from_letters("QHFHHFFQ"), method, settings=layout, iterations=5)
    assert sum(trip["to"] == "assembly" for trip in result.solution["trips"]) == 8
    assert result.objective <= result.components["upper_bound"]
