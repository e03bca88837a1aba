import pytest

from dispatchgym import BrokenRuleError
from dispatchgym.envs.pbs import Day
from dispatchgym.envs.pbs.instance import StoreSettings
from dispatchgym.envs.pbs.schedule import check

P, R, A = "paint", "return", "assembly"
ROUND_ONCE = [(0, P, 4), (81, 4, R), (165, R, 4), (252, 4, A)]
# Lane 1 keeps the delivery shuttle away while body 2, and then body 3, come to wait.
QUEUE = [(0, P, 1), (18, P, 4), (18, P, 3), (90, 1, A)]


def score(letters, trips, **settings):
    listed = [dict(zip(("start", "from", "to"), trip, strict=True)) for trip in trips]
    return check(Day.from_letters(letters), StoreSettings.parse(settings), {"trips": listed})


def test_a_return_and_its_time_are_charged():
    result = score("H", ROUND_ONCE)
    assert result.objective == pytest.approx(0.4 * 100 + 0.3 * 99 + 0.2 * 99 + 0.1 * (100 - 1.71))


def test_free_rules_let_a_later_body_go_first():
    assert (
        score("HFF", [*QUEUE, (108, 3, A), (114, 4, A)], rules="free").components["returns"] == 100
    )


def test_a_very_late_trip_is_replayed_at_once():
    result = score("H", [(3 * 10**10, P, 4), (3 * 10**10 + 81, 4, A)])
    assert result.components["last_delivery"] == 3 * 10**10 + 81


@pytest.mark.parametrize(
    ("letters", "trips", "settings", "message"),
    [
        ("HH", [(0, P, 4), (6, P, 4)], {}, "second 6, body 2: lane 4 will not be clear"),
        ("HH", [(0, P, 1), (15, P, 4)], {}, "second 15, body 2: the receiving shuttle is away"),
        ("HFF", [*QUEUE, (105, 4, A)], {}, "second 105, body 2: the delivery shuttle is away"),
        ("H", [(0, P, 4), (78, 4, A)], {}, "second 78, body 1: no body is at rest .* lane 4"),
        ("H", [*ROUND_ONCE[:2], (162, R, 4)], {}, "second 162, body 1: no body .* return lane"),
        ("H", [(0, P, 4), (84, 4, A)], {}, "second 81, body 1: .* the delivery shuttle idles"),
        ("H", [(1, P, 4)], {}, "second 1, body 1: the receiving shuttle waits 3 s at a time"),
        ("HFF", [*QUEUE, (108, 3, A)], {}, "second 108, body 2: it reached slot 1 first"),
        ("HH", [*ROUND_ONCE[:2], (165, P, 4)], {}, "second 165, body 1: .* must be served first"),
        ("H", [*ROUND_ONCE[:2], (168, R, 4)], {}, "second 165, body 1: .* must be served first"),
        ("H", ROUND_ONCE, {"max_returns": 0}, "second 81, body 1: more than 0 returns"),
        (
            "HH",
            [(0, P, 4), (0, P, 3), (81, 4, R), (83, 3, R)],
            {"shuttle_time": 1, "slot_time": 81, "slots": 2},
            "second 83, body 2: the return lane will not be clear",
        ),
        (
            "HH",
            [(0, P, 4), (9, P, 4)],
            {"arrival_interval": 12},
            "body 2: it has not left the paint",
        ),
        ("H", [(0, P, 4), (9, P, 4)], {}, "second 9: no painted body is left"),
        ("H", [(0, P, 4), (81, 4, A), (90, 4, A)], {}, "second 90: .* no body left"),
        ("HH", [(0, P, 4), (81, 4, A)], {}, "body 2: the trips end"),
        ("H", [(0, P, A)], {}, "no shuttle goes from paint to assembly"),
        ("H", [(0, P, 7)], {}, "no shuttle goes from paint to 7"),
    ],
)
def test_each_broken_rule_is_named_with_its_second_and_body(letters, trips, settings, message):
    with pytest.raises(BrokenRuleError, match=message):
        score(letters, trips, **settings)


def test_a_day_that_ends_sooner_than_through_the_home_lane_gains_points():
    result = score("HF", [(0, P, 4), (0, P, 3), (81, 4, A), (84, 3, A)])
    assert (result.components["last_delivery"], result.components["time"]) == (90, 100)
    quick = score("HF", [(0, P, 4), (0, P, 3), (81, 4, A), (82, 3, A)], shuttle_time=1)
    assert quick.components["time"] == pytest.approx(100 + 0.01 * (90 - 84))


def test_the_upper_bound_charges_the_hybrids_that_no_order_can_space():
    # Two fuel bodies fill one of the three gaps between four hybrids.
    trips = sorted([(9 * n, P, 4) for n in range(6)] + [(81 + 9 * n, 4, A) for n in range(6)])
    only_spacing = {"spacing_weight": 1, "balance_weight": 0, "returns_weight": 0, "time_weight": 0}
    result = score("HFFHHH", trips, **only_spacing)
    assert result.objective == result.components["upper_bound"] == 98
