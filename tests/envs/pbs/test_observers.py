import gymnasium as gym
import numpy as np
import pytest

from dispatchgym.envs.core.play import Play
from dispatchgym.envs.pbs import Day, PaintDays
from dispatchgym.envs.pbs.model import STRIDE, Move
from dispatchgym.envs.pbs.observers.lens import WEIGHTS
from support import make_problem, play_out

V1 = "DispatchGym/PBS-v1"
REACH = np.array([9, 6, 3, 0, 6, 9])  # seconds from home to each lane


def squash(value):
    return value / (1 + np.abs(value))


def features_of(env, observation):
    _, candidates = env.layout.split(observation)
    return dict(zip(env.layout.candidate_features, candidates[env.action_masks()].T, strict=True))


def test_a_lone_bodys_lanes_differ_by_three_ways_of_the_shuttles():
    env = gym.make(V1, instance=Day.from_letters("H")).unwrapped
    seen = features_of(env, env.reset()[0])
    reach = REACH[env.offered()["lane"]]
    assert seen["trip_time"] == pytest.approx(2 * reach / 9 * 0.375)
    assert seen["home_lane"].tolist() == seen["best_ahead"].tolist() == (reach == 0).tolist()
    # Out to the lane, and for delivery there and back; a second costs 0.001, a hybrid 0.4.
    points = 3 * reach * 0.001 * WEIGHTS["strict"].time
    assert seen["gap_ahead"] == pytest.approx(squash(2 * points / 0.4), abs=1e-5)


def follow_the_lookahead(env):
    observation, done = env.reset()[0], False
    while not done:
        observation, _, done, _, info = env.step(
            features_of(env, observation)["best_ahead"].argmax()
        )
    return info["components"]


@pytest.mark.parametrize("rules", ["strict", "free"])
def test_the_lookahead_finds_the_lanes_that_let_a_body_overtake(rules):
    # In their own order the second hybrid comes one body too early.
    env = gym.make(V1, instance=Day.from_letters("FFFFFFHFHF"), rules=rules).unwrapped
    components = follow_the_lookahead(env)
    assert (components["hybrid_spacing"], components["returns"]) == (100, 100)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"rules": "free", "lookahead": 1, "disruptions": True},
        {"lanes": 1, "slots": 2, "hybrid_gap": 0},
        {"lanes": 20, "slots": 30, "rules": "free", "candidates": "all", "hybrid_gap": 20},
        {"arrival_interval": 3600, "slot_time": 600, "shuttle_time": 500, "spacing_weight": 0},
    ],
)
def test_any_play_is_finite_and_its_rewards_add_up(keywords):
    env = gym.make(V1, instance=PaintDays(bodies=(1, 80)), **keywords)
    for seed in range(3):
        env.reset(seed=seed)
        observations, rewards, info = play_out(env, np.random.default_rng(seed))
        assert np.isfinite(observations).all()
        assert sum(rewards) == pytest.approx(info["objective"])


def test_action_0_is_greedy_and_only_needless_returns_are_left_out():
    env, play = gym.make(V1, instance="day-1").unwrapped, Play(make_problem("pbs", "day-1"))
    env.reset()
    left_out = set()
    while not play.finished:
        offered = [
            move * STRIDE + max(lane, 0) for move, lane in env.offered()[["move", "lane"]].tolist()
        ]
        left_out |= {decision // STRIDE for decision in play.legal() if decision not in offered}
        env.step(0)
        play.apply(offered[0])
    assert left_out == {Move.TO_RETURN}
    assert play.decisions == Play(play.problem).follow_rule().tolist()


def test_neither_features_nor_rewards_show_later_bodies_or_arrivals():
    def first_steps(later, gaps):
        env = gym.make(V1, instance=Day.from_letters("HFHHFQHFFHHF" + later), disruptions="on")
        arrivals = np.cumsum([0, 0, 0, *gaps]).tolist()
        seen = [env.reset(seed=0, options={"events": {"arrivals": arrivals}})[0]]
        return np.concatenate(seen + [np.append(*env.step(0)[:2]) for _ in range(2)]).tolist()

    plain = first_steps("HHHH", [60] * 13)
    assert first_steps("QFQF", [70, 1] * 6 + [300]) == plain
    assert first_steps("HHHH", [0] * 13) != plain
