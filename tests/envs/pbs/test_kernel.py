import contextlib
import json

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import STORE
from dispatchgym import BrokenRuleError, InputError, solve
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.pbs import Day, PaintDays
from dispatchgym.envs.pbs.instance import StoreSettings
from dispatchgym.envs.pbs.kernel import drop_offset, trip_time
from dispatchgym.envs.pbs.model import STRIDE, Move
from dispatchgym.envs.pbs.plant import trip_ends
from dispatchgym.envs.pbs.replay import Replay, Trip, trip_seconds
from dispatchgym.envs.pbs.schedule import check, trips_of, unbalanced_blocks
from support import DATA, make_problem, needs_data, play_out

days = st.text("HHFFQX", min_size=1, max_size=40).map(Day.from_letters)
layouts = st.fixed_dictionaries(
    {"rules": st.sampled_from(["strict", "free"])},
    optional={
        "lanes": st.integers(1, 8),
        "home_lane": st.just(1),
        "slots": st.integers(2, 6),
        "slot_time": st.integers(1, 20),
        "shuttle_time": st.integers(1, 7),
        "arrival_interval": st.integers(0, 40),
        "max_returns": st.integers(0, 4),
        "hybrid_gap": st.integers(0, 3),
        "time_weight": st.floats(0, 2),
        "spacing_weight": st.sampled_from([0, 1]),
    },
)

CONTEST_TRIPS = {
    Move.FROM_PAINT: "0/9/18 0/6/12 0/3/6 0/0/0 0/6/12 0/9/18",
    Move.FROM_RETURN: "3/15/24 3/12/18 3/9/12 3/6/6 3/6/12 3/9/18",
    Move.TO_ASSEMBLY: "9/18/18 6/12/12 3/6/6 0/0/0 6/12/12 9/18/18",
    Move.TO_RETURN: "9/21/24 6/15/18 3/9/12 0/3/6 6/9/12 9/15/18",
}


@pytest.mark.parametrize("move", CONTEST_TRIPS)
def test_the_geometry_gives_the_contests_trip_times(move):
    problem = make_problem("pbs", "day-1")
    for lane, times in enumerate(CONTEST_TRIPS[move].split()):
        expected = tuple(map(int, times.split("/")))
        assert trip_seconds(problem.settings, *trip_ends(move * STRIDE + lane)) == expected
        ours = drop_offset(problem.model, move, lane), trip_time(problem.model, move, lane)
        assert ours == expected[1:]


def test_drive_blocks_open_with_the_first_bodys_type():
    blocks = unbalanced_blocks([drive == "4" for drive in "442242444224"])
    assert blocks == [range(6, 11), range(11, 12)]


@given(days, layouts, st.integers(0, 99))
def test_random_play_ends_and_the_checker_agrees(day, layout, seed):
    env = gym.make(STORE, instance=day, **layout)
    env.reset()
    observations, rewards, info = play_out(env, np.random.default_rng(seed))
    settings = StoreSettings.parse(layout)
    score = check(day, settings, env.schedule())
    assert (score.objective, score.components) == (info["objective"], info["components"])
    assert sum(rewards) == pytest.approx(score.objective, abs=1e-9)
    assert score.objective <= score.components["upper_bound"]
    assert np.isfinite(observations).all()


@given(days, layouts, st.integers(0, 99))
def test_every_body_is_in_exactly_one_place_each_second(day, layout, seed):
    settings = StoreSettings.parse(layout)
    solution = solve("pbs", day, "random", settings=layout, seed=seed).solution
    replay = Replay(day, settings, trips_of(settings, solution))
    for second in replay:
        places = [body for lane in replay.lanes.values() for body in lane.bodies]
        places += [s.body for s in (replay.receiver, replay.deliverer) if s.pickup_at <= second]
        places += [*replay.delivered, *range(replay.painted, len(day.names))]
        assert sorted(body for body in places if body is not None) == [*range(len(day.names))]


def starts_legally(problem, trips, trip):
    """Whether the checker lets `trip` start after `trips`."""
    started = []

    class Watched(Replay):
        def _set_off(self, shuttle, trip, body):
            super()._set_off(shuttle, trip, body)
            started.append(trip)

    with contextlib.suppress(BrokenRuleError):  # the list is cut short, which breaks a rule later
        list(Watched(problem.instance, problem.settings, [*trips, trip]))
    return len(started) == len(trips) + 1


@given(days, layouts, st.integers(0, 99))
def test_the_kernel_offers_exactly_the_trips_that_the_checker_allows(day, layout, seed):
    problem, rng = make_problem("pbs", day, **layout), np.random.default_rng(seed)
    decisions = Play(problem)
    while not decisions.finished:
        decisions.apply(rng.choice(decisions.legal()))
    play = Play(problem)
    for decision in decisions.decisions[: rng.integers(len(decisions.decisions))]:
        play.apply(decision)
    status, legal = play.state.status[0], set(play.legal().tolist())
    before = trips_of(problem.settings, problem.plant.solution(problem, play.decisions))
    moves = (3, 4) if status.delivering else (1, 2)
    for decision in (
        move * STRIDE + lane for move in moves for lane in range(problem.settings.lanes)
    ):
        trip = Trip(int(status.time), *trip_ends(decision))
        assert starts_legally(problem, before, trip) == (decision in legal), trip


@pytest.mark.parametrize("rules", ["strict", "free"])
def test_an_episode_ends_however_hard_it_is_put_off(rules):
    play = Play(make_problem("pbs", Day.from_letters("HF"), rules=rules))
    stalling = (Move.WAIT, Move.TO_RETURN, Move.FROM_PAINT, Move.FROM_RETURN, Move.TO_ASSEMBLY)
    for _ in range(2000):
        if not play.finished:
            play.apply(min(play.legal(), key=lambda decision: stalling.index(decision // STRIDE)))
    assert play.finished
    assert play.state.status[0].returns == 6


@needs_data
@pytest.mark.parametrize(
    ("day", "rules", "expected"),
    [(1, "strict", 27.597), (2, "strict", 51.505), (1, "free", 30.063), (2, "free", 54.322)],
)
def test_known_schedules_replay_through_env_and_checker(day, rules, expected):
    path = DATA.parent / f"examples/pbs-contest-{day}-{rules}.json"
    if not path.exists():
        pytest.skip("the schedules for the contest's days are not beside its data")
    solution = json.loads(path.read_text())
    env = gym.make(STORE, instance=f"pbs/contest-{day}", rules=rules, on_illegal="raise")
    env.reset()
    total = 0
    for trip in solution["trips"]:
        ends = (f"lane {e}" if isinstance(e, int) else e for e in (trip["from"], trip["to"]))
        wanted, taken = (f"second {trip['start']}:", " from {} to {}".format(*ends)), False
        while not taken:
            texts = [env.describe_action(a) for a in np.flatnonzero(env.action_masks())]
            matches = [t.startswith(wanted[0]) and t.endswith(wanted[1]) for t in texts]
            taken = any(matches)
            total += env.step((matches if taken else ["waits" in t for t in texts]).index(True))[1]
    assert env.schedule() == solution
    assert total == pytest.approx(expected)
    assert check(env.instance, StoreSettings(rules=rules), solution).objective == expected
    if rules == "free":
        with pytest.raises(BrokenRuleError, match="must be served first"):
            check(env.instance, StoreSettings(), solution)


def test_the_observation_shows_no_body_beyond_the_lookahead():
    first, second = (
        gym.make(STORE, instance=Day.from_letters("HFQ" + rest), lookahead=3).reset()[0]
        for rest in ("HHFFQ", "QFHFH")
    )
    assert np.array_equal(first, second)


def test_the_generator_keeps_the_chosen_mix_and_makes_runs():
    def day(clumping):
        mix = {"hybrid_share": 0.5, "four_wheel_share": 0.1}
        return PaintDays(bodies=400, clumping=clumping, **mix)(np.random.default_rng(0))

    assert np.bincount(day(0.8).kinds).tolist() == [160, 200, 40]
    assert np.diff(day(0.8).hybrid).sum() < 0.6 * np.diff(day(0).hybrid).sum()


@pytest.mark.parametrize(("name", "mix"), [("day-1", [77, 212, 29]), ("day-2", [130, 159, 29])])
def test_built_in_days_have_the_contests_mixes(name, mix):
    assert np.bincount(make_problem("pbs", name).instance.kinds).tolist() == mix


def test_a_day_too_long_for_the_clock_is_refused():
    settings = {"slots": 99, "slot_time": 600, "max_returns": 100}
    with pytest.raises(InputError, match="2 billion seconds"):
        solve("pbs", "day-1", settings=settings)
