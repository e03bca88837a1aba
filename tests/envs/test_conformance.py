"""What every env promises, tested on every id."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from cases import CASES, SHOP, every_case
from dispatchgym import InputError
from dispatchgym.envs.core.events import Events
from dispatchgym.envs.registry import ENV_IDS
from support import legal_action, make_problem, play_out


def test_every_registered_id_has_a_case():
    ours = {env_id for env_id in gym.registry if env_id.startswith("DispatchGym/")}
    assert ours == {env_id for env_id, _ in CASES.values()}


@pytest.mark.parametrize("env_id", ENV_IDS.values())
def test_without_arguments_each_reset_draws_a_new_instance(env_id):
    env = gym.make(env_id)
    first, _ = env.reset(seed=0)
    second, _ = env.reset()
    assert not np.array_equal(first, second)


@every_case
def test_gymnasium_finds_nothing_to_warn_about(env_id, keywords):
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*-v0 is out of date")  # it points to -v1
        check_env(gym.make(env_id, **keywords))


@every_case
def test_the_same_seed_gives_the_same_episode_whatever_came_before(env_id, keywords):
    used, fresh = gym.make(env_id, **keywords), gym.make(env_id, **keywords)
    for seed in range(4):
        used.reset(seed=seed)
        play_out(used, np.random.default_rng(seed))
    assert np.array_equal(used.reset(seed=7)[0], fresh.reset(seed=7)[0])
    one, other = (play_out(env, np.random.default_rng(1)) for env in (used, fresh))
    assert np.array_equal(one[0], other[0])
    assert one[1] == other[1]


@every_case
def test_returned_arrays_never_change_and_stay_in_bounds(env_id, keywords):
    env, rng = gym.make(env_id, **keywords), np.random.default_rng(0)
    (observation, info), done, kept = env.reset(seed=0), False, []
    while not done:
        kept += [(array, array.copy()) for array in (observation, info["action_mask"])]
        assert observation in env.observation_space
        assert np.array_equal(info["action_mask"], env.action_masks())
        assert np.array_equal(env.layout.split(observation)[1][:, 0], info["action_mask"])
        observation, _, done, _, info = env.step(legal_action(info["action_mask"], rng))
    env.reset()
    assert all(np.array_equal(array, original) for array, original in kept)


@every_case
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_plays_on_alone(env_id, keywords, clone):
    for mode in [None, *gym.make(env_id).metadata["render_modes"]]:
        env = gym.make(env_id, render_mode=mode, **keywords)
        env.reset(seed=3)
        env.step(0)
        assert (env.render() is None) == (mode in (None, "human"))
        twin = clone(env)
        one, other = (play_out(e, np.random.default_rng(0)) for e in (env, twin))
        assert np.array_equal(one[0], other[0])
        assert env.schedule() == twin.schedule()
        assert np.array_equal(env.reset()[0], twin.reset()[0])


@every_case
@pytest.mark.parametrize("reward", ["dense", "sparse"])
@pytest.mark.parametrize("candidates", [None, 2, "all"])
def test_rewards_add_up_to_what_the_checker_scores(env_id, keywords, reward, candidates):
    env = gym.make(env_id, reward=reward, candidates=candidates, **keywords)
    settings = {key: value for key, value in keywords.items() if key != "instance"}
    for seed in range(5):
        env.reset(seed=seed)
        _, rewards, info = play_out(env, np.random.default_rng(seed))
        problem = make_problem(env.spec.kwargs["plant"], env.instance, **settings)
        events = env.events and Events(**env.events)
        score = problem.plant.check(problem.instance, problem.settings, env.schedule(), events)
        assert sum(rewards) == pytest.approx(-problem.cost(score), rel=1e-12, abs=1e-9)
        assert info["objective"] == pytest.approx(score.objective, rel=1e-12, abs=1e-9)
        assert info["components"] == pytest.approx(score.components)
        assert reward == "dense" or not any(rewards[:-1])


@every_case
def test_a_time_limit_truncates_and_masks_pass_through_wrappers(env_id, keywords):
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(env_id, max_episode_steps=1, **keywords))
    env.reset(seed=0)
    _, _, terminated, truncated, info = env.step(0)
    assert (terminated, truncated) == (False, True)
    assert "objective" not in info
    assert np.array_equal(env.get_wrapper_attr("action_masks")(), info["action_mask"])


@every_case
def test_an_illegal_action_falls_back_and_is_counted(env_id, keywords):
    env, legal = gym.make(env_id, **keywords), gym.make(env_id, **keywords)
    env.reset(seed=0)
    legal.reset(seed=0)
    for count, action in enumerate([-1, env.action_space.n], start=1):
        observation, _, _, _, info = env.step(action)
        assert (info["illegal_action"], info["illegal_actions"]) == (True, count)
        assert np.array_equal(observation, legal.step(0)[0])


@every_case
def test_on_illegal_raise_refuses_and_changes_nothing(env_id, keywords):
    env = gym.make(env_id, on_illegal="raise", **keywords)
    _, info = env.reset(seed=0)
    before = env.schedule()
    with pytest.raises(ValueError, match="illegal"):
        env.step(info["action_mask"].sum())
    assert env.schedule() == before


@every_case
def test_stepping_outside_an_episode_is_refused(env_id, keywords):
    env = gym.make(env_id, **keywords)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    play_out(env, np.random.default_rng(0))
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


@every_case
def test_each_action_has_its_own_words_and_the_state_is_read_only(env_id, keywords):
    env = gym.make(env_id, **keywords)
    _, info = env.reset(seed=0)
    legal = np.flatnonzero(info["action_mask"])
    assert len({env.describe_action(action) for action in legal}) == len(legal)
    assert not any(array.flags.writeable for array in env.raw_state)


@pytest.mark.parametrize("env_id", ENV_IDS.values())
def test_a_misspelt_keyword_is_refused_with_the_right_one(env_id):
    with pytest.raises(InputError, match="did you mean 'candidates'"):
        gym.make(env_id, candidate=3)


def test_an_unknown_keyword_is_also_a_type_error_in_pythons_words():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        gym.make(SHOP, frameskip=1)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_reset_options_are_checked_and_a_generators_name_draws_anew(make):
    env = make(SHOP)
    with pytest.raises(InputError, match="'instnace'; did you mean 'instance'"):
        env.reset(options={"instnace": "cnc:1"})
    for name, count in ("cnc", 3), ("cnc:7", 1):
        openings = (env.reset(seed=seed, options={"instance": name})[0] for seed in (1, 2, 3, 1))
        assert len({opening.tobytes() for opening in openings}) == count
