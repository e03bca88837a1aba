from dataclasses import replace
from itertools import permutations

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatchgym import InputError
from dispatchgym.envs.core.calendars import ALL, Calendars
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.lines import Changeovers, MonthlyOrders, OrderBook, PlasticsOrders
from dispatchgym.envs.lines.instance import ANY
from dispatchgym.envs.lines.observers.tables import TUNINGS
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from strategies import books
from support import make_problem, play_out

V1 = "DispatchGym/ParallelLines-v1"


def squash(value):
    return np.divide(value, 1 + np.abs(value))


def first_features(book, **keywords):
    """Each candidate feature at the first decision, sorted by order and line."""
    env = gym.make(V1, instance=book, **keywords).unwrapped
    _, candidates = env.layout.split(env.reset()[0])
    rows = candidates[np.argsort(env.offered(), order=["order", "line"])]
    return dict(zip(env.layout.candidate_features, rows.T, strict=True))


def test_an_orders_own_features_are_in_mean_order_times():
    book = OrderBook([[2], [4]], setup=[1, 1], release=[0, 3], due=[9, 5], due_weight=[1, 3])
    seen = first_features(book, lines=1, objective="weighted-tardiness", due_weight=1)
    # The mean time is 4. The first order ends at 3; the second waits 2 and ends at 7.
    assert seen["slack"] == pytest.approx(squash(np.array([9 - 3, 5 - 7]) / 4 * 0.25))
    assert seen["idle"] == pytest.approx(squash(np.array([0, 2]) / 4 * 2))
    assert seen["late"].tolist() == [0, 1]
    assert seen["tardy_price"] == pytest.approx(np.array([1, 3]) / 2 * 0.5)


def test_a_rollout_costs_what_smiths_rule_does_after_its_order():
    book = OrderBook([[1], [2], [3]], due=[0, 0, 0], due_weight=[3, 2, 1])
    seen = first_features(book, lines=1, objective="weighted-tardiness", due_weight=1)
    costs = np.array([3 * 1 + 2 * 3 + 6, 2 * 2 + 3 * 3 + 6, 3 + 3 * 4 + 2 * 6])
    unit = 2 * 2  # the mean time, times the mean weight
    assert seen["rollout_gap"] == pytest.approx(squash((costs - 15) / unit * 2), abs=1e-5)


def test_the_relaxed_odds_are_those_of_a_doubly_stochastic_scaling():
    # Rows are the line's start and the two orders; columns the two orders and the line's end.
    changeovers = np.array([[1.0, 2.0, 0.0], [np.inf, 3.0, 0.0], [5.0, np.inf, 0.0]])
    matrix = [[0, 3], [5, 0], [1, 2]]
    book = OrderBook(
        [[90], [110]], line_names=("L",), changeovers=Changeovers.from_matrices(np.array([matrix]))
    )
    odds = np.exp(-changeovers / 100 / TUNINGS["running"].temperature)
    for _ in range(500):
        odds /= odds.sum(axis=0)
        odds /= odds.sum(axis=1, keepdims=True)
    seen = first_features(book, objective="running-time")
    assert seen["odds"] == pytest.approx(odds[0, :2], abs=0.01)
    assert seen["line_stops"] == pytest.approx(odds[0, 2], abs=0.01)
    assert seen["goes_last"] == pytest.approx(odds[1:, 2], abs=0.01)


def test_a_deadline_prices_the_fast_line_and_sends_the_order_that_loses_least_away():
    times = [[100, 110], [100, 200]]
    book = OrderBook(times, line_names=("fast", "slow"), deadline=[150, 150])
    seen = first_features(book, objective="running-time")
    unhurried = first_features(
        OrderBook(times, line_names=("fast", "slow")), objective="running-time"
    )
    # The fast line has room for the second order and half of the first. Prices rise towards that.
    assert unhurried["line_share"][1] < seen["line_share"][1] <= 0.5
    assert seen["line_share"][2:] == pytest.approx([1, 0], abs=0.01)
    assert seen["time_price"][0] > 0 == seen["time_price"][1]


def test_a_tour_counts_the_orders_that_going_first_makes_late():
    times, dues = np.array([2, 3, 4]), np.array([2, 5, 9])

    def fewest_late(first):
        orders = (np.array(each) for each in permutations(range(3)) if each[0] == first)
        return min((times[order].cumsum() > dues[order]).sum() for order in orders)

    book = OrderBook(times[:, None], line_names=("L",), due=dues)
    seen = first_features(book, objective="late-orders")
    assert seen["tour_gap"] == pytest.approx(squash([*map(fewest_late, range(3))]))
    assert seen["tour_gap"].tolist() != [0, 0, 0]


def test_closed_time_is_seen_and_counts_for_nothing_in_a_tour():
    closed = Calendars(closed=np.array([[ALL, 1.0, 9.0]]))
    book = OrderBook([[2], [2]], line_names=("L",), due=[10, 12], calendars=closed)
    seen = first_features(book, objective="late-orders")
    assert seen["closed"] == pytest.approx(squash(8 / 2 * 0.5))
    assert seen["tour_gap"] == pytest.approx(squash([0, 1]))


@pytest.mark.parametrize("objective", OBJECTIVE_NAMES)
@settings(max_examples=20)
@given(books(), st.sampled_from([1, 3, None, "all"]), st.booleans(), st.integers(0, 99))
def test_any_play_is_finite_and_its_rewards_add_up(objective, book, width, disturbed, seed):
    keywords = {"objective": objective, "disruptions": disturbed}
    env = gym.make(V1, instance=book, candidates=width, **keywords)
    try:
        env.reset(seed=seed)
    except InputError:
        return
    observations, rewards, info = play_out(env, np.random.default_rng(seed))
    assert np.isfinite(observations).all()
    cost = info["objective"] + 10 * info["components"]["deadline_miss"]
    assert sum(rewards) == pytest.approx(-cost, abs=1e-6)


@pytest.mark.parametrize("width", [1, 5, None])
@pytest.mark.parametrize("generator", [PlasticsOrders(), MonthlyOrders(orders=(40, 60))])
def test_action_0_is_greedy(generator, width):
    book = generator(np.random.default_rng(0))
    env, done = gym.make(V1, instance=book, candidates=width), False
    env.reset()
    while not done:
        done = env.step(0)[2]
    assert env.unwrapped.decisions == Play(make_problem("lines", book)).follow_rule().tolist()


def first_steps(book, arrivals, factors, outages, **keywords):
    env = gym.make(V1, instance=book, disruptions="on", **keywords)
    events = {"arrivals": arrivals, "factors": factors, "outages": outages, "mean_repair": 1}
    seen = [env.reset(seed=0, options={"events": events})[0]]
    return np.concatenate(seen + [np.append(*env.step(0)[:2]) for _ in range(3)])


@pytest.mark.parametrize("objective", OBJECTIVE_NAMES)
def test_neither_features_nor_rewards_show_what_is_to_come(objective):
    def book_with(*unannounced):
        rows = [(0, 100, 4, 4), (1, 100, 4, 4), (0, 100, 4, 6), (1, 100, 4, 8), (0, 100, 4, 30)]
        colours, quantities, times, dues = np.array([*rows, *unannounced]).T
        rules = Changeovers.from_rules({"colour": colours}, [(0, ANY, ANY, ANY, 1, 20)])
        return OrderBook(
            times[:, None], line_names=("L",), due=dues, quantity=quantities, changeovers=rules
        )

    known, keywords = book_with(), {"objective": objective}
    plain = first_steps(known, [0] * 5, [1] * 5, [], **keywords)
    for order, arrival in ((0, 100, 4, 200), 100), ((1, 9000, 50, 2), 70):
        day = [0] * 5 + [arrival], [1] * 5 + [3], [[0, 60, 65]]
        assert first_steps(book_with(order), *day, **keywords) == pytest.approx(plain, abs=1e-6)
    other = first_steps(replace(known, due=known.due + 2), [0] * 5, [1] * 5, [], **keywords)
    assert other != pytest.approx(plain, abs=1e-6)
