"""Stable-Baselines3 works on every env without glue."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

from cases import SHOP, every_case
from dispatchgym import InputError, make_sb3_env, sb3_model, solve
from dispatchgym.agents.playing.shipped import load_shipped
from dispatchgym.envs.registry import ENV_IDS
from support import legal_action


@every_case
def test_sb3_finds_nothing_to_warn_about(env_id, keywords):
    env = gym.make(env_id, **keywords)  # Gymnasium itself points from -v0 to -v1
    with warnings.catch_warnings(action="error"):
        check_env(env)


@every_case
def test_the_batch_equals_sb3s_vector_of_single_envs(env_id, keywords):
    ours = make_sb3_env(env_id, 3, **keywords)
    theirs = DummyVecEnv([lambda: gym.make(env_id, **keywords)] * 3)
    ours.seed(4)
    theirs.seed(4)
    assert np.array_equal(ours.reset(), theirs.reset())
    rng, endings = np.random.default_rng(0), 0
    while endings < 6:
        masks = get_action_masks(ours)
        assert np.array_equal(masks, get_action_masks(theirs))
        actions = np.array([legal_action(mask, rng) for mask in masks])
        (observations, rewards, dones, infos), expected = ours.step(actions), theirs.step(actions)
        assert np.array_equal(observations, expected[0])
        assert np.array_equal(rewards.astype(np.float32), expected[1])
        assert np.array_equal(dones, expected[2])
        for index in np.flatnonzero(dones):
            endings += 1
            for key in ("terminal_observation", "objective", "TimeLimit.truncated"):
                assert np.array_equal(infos[index][key], expected[3][index][key])


@pytest.mark.parametrize("env_id", ENV_IDS.values())
def test_masks_pass_through_subprocesses(env_id):
    local = gym.make(env_id)
    expected = [local.reset(seed=0)[1]["action_mask"]]
    envs = SubprocVecEnv([lambda: gym.make(f"dispatchgym:{env_id}")], start_method="spawn")
    try:
        envs.seed(0)
        envs.reset()
        assert np.array_equal(get_action_masks(envs), expected)
    finally:
        envs.close()


@pytest.mark.parametrize("env_id", ENV_IDS.values())
@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
@pytest.mark.parametrize("batched", [False, True])
def test_stock_policies_train(env_id, algorithm, batched):
    env = VecNormalize(make_sb3_env(env_id, 2)) if batched else gym.make(env_id)
    model = algorithm("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0)
    before = model.policy.parameters_to_vector().copy()
    after = model.learn(64).policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert not np.array_equal(before, after)


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
def test_stock_policies_learn_to_schedule(algorithm):
    envs = VecNormalize(make_sb3_env(SHOP, 32, instance="cnc:0"), norm_obs=False)
    model = algorithm("MlpPolicy", envs, n_steps=64, batch_size=256, learning_rate=1e-3, seed=0)
    returns = []
    for steps in (2048, 20_000):
        returns.append(np.mean([episode["r"] for episode in model.learn(steps).ep_info_buffer]))
    assert returns[1] > 0.9 * returns[0]  # both are minus a makespan


def test_the_batch_shows_truncates_and_draws_its_episodes():
    keywords = {"max_episode_steps": 7, "render_mode": "rgb_array", "observation": "dict"}
    ours = make_sb3_env(SHOP, 2, **keywords)
    theirs = DummyVecEnv([lambda: gym.make(SHOP, **keywords)] * 2)
    for envs in ours, theirs:
        envs.seed(4), envs.reset()
    for step in range(1, 11):
        given, expected = ours.step(np.array([0, 1])), theirs.step(np.array([0, 1]))
        assert np.array_equal(given[0]["candidates"], expected[0]["candidates"])
        assert given[2][0] == given[3][0].get("TimeLimit.truncated", False) == (step == 7)
    assert ours.env_method("schedule", indices=[1]) == theirs.env_method("schedule")[1:]
    assert ours.get_attr("now") == theirs.get_attr("now")
    assert np.array_equal(
        ours.get_attr("instance")[1].option_time, theirs.envs[1].unwrapped.instance.option_time
    )
    first, second = ours.get_images()
    assert not np.array_equal(first, second)
    assert ours.render().size == 2 * first.size


@pytest.mark.parametrize("candidates", [None, 30, "fixed"])
@pytest.mark.parametrize(
    ("name", "instance", "settings"),
    [("jobshop", "random:1", {}), ("lines-makespan", "unrelated:1", {"objective": "makespan"})],
)
def test_a_shipped_model_plays_alike_on_any_table(name, instance, settings, candidates):
    model, plant = sb3_model(name, num_envs=2), name.partition("-")[0]
    env = gym.make(ENV_IDS[plant], instance=instance, candidates=candidates, **settings)
    (observation, info), done = env.reset(), False
    while not done:
        action, _ = model.predict(observation, action_masks=info["action_mask"], deterministic=True)
        observation, _, done, _, info = env.step(action)
    expected = solve(plant, instance, model, settings=settings).objective
    if candidates or env.action_space.n >= model.action_space.n:
        assert info["objective"] == pytest.approx(expected)
    assert info["illegal_actions"] == 0
    with pytest.raises(InputError, match="version and settings"):
        model.predict(observation[:-1])


def test_a_shipped_model_keeps_its_score_when_it_trains_on():
    model = sb3_model("pbs-strict", num_envs=2)
    model.set_random_seed(0)
    before = solve("pbs", "day-1", model).objective
    with pytest.warns(UserWarning, match="norm_obs=False"):
        model.set_env(VecNormalize(make_sb3_env("pbs", 4, candidates=13)))
    assert solve("pbs", "day-1", model.learn(1024)).objective > 0.95 * before


def test_a_run_folder_wins_over_the_shipped_policy_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobshop").mkdir()
    load_shipped("pbs-free", "v0").save(tmp_path / "jobshop" / "policy.safetensors")
    assert sb3_model("jobshop", 1).get_env().vector.core.source.plant.name == "pbs"
