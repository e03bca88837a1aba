"""A fork has the same past, and a future that does not depend on the true one."""

import copy

import gymnasium as gym
import numpy as np
import pytest

from cases import CASES, LINES, SHOP, STORE
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.jobshop import JobShop
from support import legal_action, make_problem, play_out

DISTURBED = {name: case for name, case in CASES.items() if case[1].get("disruptions")} | {
    "real-shop": (SHOP, {"instance": "workshop", "disruptions": True}),
    "lines-workshop": (LINES, {"instance": "workshop", "disruptions": True}),
}
TABLES = {"offered", "jobs", "operations", "machines", "orders", "lines", "lanes", "paint"}


def ending(env):
    env = copy.deepcopy(env)
    play_out(env, np.random.default_rng(0))
    return env.schedule()


@pytest.mark.parametrize(("env_id", "keywords"), DISTURBED.values(), ids=DISTURBED.keys())
def test_a_fork_looks_the_same_at_every_step_and_its_day_passes_the_checker(env_id, keywords):
    env, rng = gym.make(env_id, **keywords), np.random.default_rng(0)
    settings = {key: value for key, value in keywords.items() if key != "instance"}
    env.reset(seed=2)
    for step in range(40):
        fork, ours = env.fork(step), env.view()
        assert fork.now == env.now
        for name in TABLES & set(dir(ours)):
            assert np.array_equal(getattr(fork.view(), name), getattr(ours, name)), name
        if step % 8 == 0:
            info = play_out(fork, rng)[2]
            problem = make_problem(env.spec.kwargs["plant"], fork.instance, **settings)
            day = fork.schedule(), Events(**fork.events)
            score = problem.plant.check(problem.instance, problem.settings, *day)
            assert score.objective == pytest.approx(info["objective"])
        if env.step(legal_action(env.action_masks(), rng))[2]:
            break


@pytest.mark.parametrize("env_id", [SHOP, LINES, STORE])
def test_the_seed_alone_gives_the_future_and_the_env_stays_as_it_was(env_id):
    env = gym.make(env_id, disruptions=True)
    env.reset(seed=1)
    for _ in range(10):
        env.step(0)
    truth = ending(env)
    first, second, again = (ending(env.fork(seed)) for seed in (1, 2, 1))
    assert first == again != second
    assert truth not in (first, second)
    # The fork's day has another future than the env's, which must not show in their own forks.
    assert ending(env.fork(5).fork(1)) == first
    assert ending(env) == truth


@pytest.mark.parametrize("candidates", [None, "fixed"])
def test_where_nothing_is_hidden_a_fork_is_a_copy(candidates):
    env = gym.make(SHOP, instance="cnc:1", candidates=candidates)
    env.step(legal_action(env.reset(seed=0)[1]["action_mask"], np.random.default_rng(0)))
    fork, truth = env.fork(3), ending(env)
    play_out(fork, np.random.default_rng(0))
    assert fork.schedule() == truth == ending(env)


def test_work_under_way_is_drawn_given_how_long_it_has_taken():
    shop = JobShop.from_jobs([[{"A": 1000}], [{"B": 1}]])
    env = gym.make(SHOP, instance=shop, disruptions={"mttr": 0, "variation": 0.5})
    env.reset(options={"events": {"arrivals": [0, 1200], "factors": [2, 1]}})
    env.step(0)
    drawn = [env.fork(seed).events["factors"][0] for seed in range(200)]
    spread = np.sqrt(np.log(1.25))
    factors = np.random.default_rng(0).lognormal(-(spread**2) / 2, spread, 100_000).clip(max=4)
    assert env.now == 1200
    assert min(drawn) > 1.2
    assert np.mean(drawn) == pytest.approx(factors[factors > 1.2].mean(), abs=0.1)
