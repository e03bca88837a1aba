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
from dispatchgym import make_sb3_env
from dispatchgym.envs.registry import ENV_IDS
from support import legal_action


@every_case
def test_sb3_finds_nothing_to_warn_about(env_id, keywords):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(env_id, **keywords))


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
    expected = [local.reset(seed=seed)[1]["action_mask"] for seed in (0, 1)]
    envs = SubprocVecEnv([lambda: gym.make(f"dispatchgym:{env_id}")] * 2, start_method="spawn")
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
