"""Users' functions, models and solvers are scored as they were made, or refused."""

import os
import warnings

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize
from support_outside import clean_registries  # noqa: F401

import dispatchgym
from cases import SHOP
from dispatchgym import Agent, BrokenRuleError, InputError, Solver, make_sb3_env, solve
from dispatchgym.envs.core import registry
from dispatchgym.envs.jobshop import JobShop
from dispatchgym.methods import NamedMethod
from support import command

pytestmark = pytest.mark.usefixtures("clean_registries")
CONFIG = {"plant": "jobshop", "compare": {"instances": "cnc:1", "methods": "mwkr", "pictures": 0}}


def trained(env, policy="MlpPolicy"):
    return MaskablePPO(policy, env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(16)


def own_score(model, envs):
    """Stable-Baselines3's own loop, on a vector env of one episode."""
    observation, done = envs.reset(), [False]
    while not done[0]:
        masks = np.array(envs.env_method("action_masks"))
        action, _ = model.predict(observation, action_masks=masks, deterministic=True)
        observation, _, done, infos = envs.step(action)
    return infos[0]["objective"]


@pytest.mark.parametrize(
    ("plant", "instance", "keywords"),
    [
        ("jobshop", "cnc:1", {"candidates": "all"}),
        ("jobshop", "cnc:1", {"version": "v1"}),
        ("jobshop", "random:1", {"candidates": "fixed", "observation": "dict"}),
        ("lines", "assembly-20", {"candidates": "all"}),
        ("pbs", "day:1", {"candidates": "fixed"}),
    ],
)
def test_a_model_plays_on_the_env_that_it_was_trained_on(plant, instance, keywords, tmp_path):
    envs = make_sb3_env(plant, 2, instance=instance.partition(":")[0], **keywords)
    model = trained(envs, "MultiInputPolicy" if "observation" in keywords else "MlpPolicy")
    room = envs.vector.core.capacity
    expected = own_score(
        model, make_sb3_env(plant, 1, instance=instance, capacity=room, **keywords)
    )
    model.save(tmp_path / "model")
    for each in model, MaskablePPO.load(tmp_path / "model"):
        assert solve(plant, instance, each).objective == pytest.approx(expected)
    with pytest.raises(InputError, match=f"the model is for {plant}"):
        solve(*(("pbs", "day-1") if plant == "lines" else ("lines", "may")), model)


def test_vec_normalize_is_applied_unchanged_or_missed(tmp_path):
    envs = VecNormalize(make_sb3_env(SHOP, 4))
    model = trained(envs)
    means = envs.obs_rms.mean.copy()
    judge = VecNormalize(make_sb3_env(SHOP, 1, instance="cnc:1"), training=False)
    judge.obs_rms = envs.obs_rms.copy()
    expected = own_score(model, judge)
    assert expected != own_score(model, judge.venv)
    assert (
        dispatchgym.compare(CONFIG, output=tmp_path, methods={"m": model})["m"].objective
        == expected
    )
    assert np.array_equal(means, envs.obs_rms.mean)
    assert envs.training
    model.save(tmp_path / "model")
    with pytest.raises(InputError, match="VecNormalize"):
        solve("jobshop", "cnc:1", MaskablePPO.load(tmp_path / "model"))
    loaded = MaskablePPO.load(tmp_path / "model", env=envs)
    assert solve("jobshop", "cnc:1", loaded).objective == expected


@pytest.mark.filterwarnings("ignore:the model was trained behind")
@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: gym.wrappers.FrameStackObservation(env, 3),
        lambda env: gym.wrappers.TransformObservation(env, np.negative, env.observation_space),
        lambda env: VecFrameStack(DummyVecEnv([lambda: env]), 2),
    ],
)
def test_a_model_behind_wrappers_needs_them(wrap):
    model = trained(wrap(gym.make(SHOP, instance="cnc:1")))
    expected = own_score(model, model.get_env())
    assert solve("jobshop", "cnc:1", Agent(model, wrap=wrap)).objective == expected
    with pytest.raises(InputError, match="wrap="):
        solve("jobshop", "cnc:1", model)


def test_a_recurrent_model_gets_its_state_back():
    calls = []

    class Counting:
        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            calls.append((state, bool(episode_start[0])))
            return np.zeros((), int), (state or 0) + 1

    lengths = [solve("jobshop", name, Counting()).decisions for name in ("cnc:1", "random:1")]
    assert calls == [(step or None, not step) for length in lengths for step in range(length)]


def test_illegal_actions_are_counted_stored_and_warned_of(tmp_path):
    illegal = []

    def last_row(observation, env):
        illegal.append(not env.action_masks()[-1])
        return env.action_space.n - 1

    with pytest.warns(UserWarning, match="illegal"):
        assert solve("jobshop", "cnc:1", last_row).illegal_actions == sum(illegal) > 0
    with pytest.warns(UserWarning, match="illegal"):
        dispatchgym.compare(CONFIG, output=tmp_path, methods={"mine": last_row})
    counts = [run.result.illegal_actions for run in dispatchgym.Comparison.load(tmp_path).runs]
    assert counts == [0, sum(illegal) // 2]
    with warnings.catch_warnings(action="error"):
        assert solve("jobshop", "cnc:1", lambda observation, env: 0).illegal_actions == 0


def test_numpys_integers_count_as_pythons(tmp_path):
    def outcome(whole):
        jobs = [[{whole(0): whole(3), whole(1): whole(5)}, {whole(1): 2}], [{whole(0): whole(4)}]]
        result = solve("jobshop", JobShop.from_jobs(jobs), "spt", settings={"rush": whole(2)})
        result.save(tmp_path / "plan.json")
        return dispatchgym.check(tmp_path / "plan.json").solution

    assert outcome(np.int64) == outcome(np.int32) == outcome(int)


def test_a_solvers_schedule_is_checked_and_scored_as_it_stands():
    def starting_at(start):
        placed = {"job": 1, "operation": 1, "machine": "A", "start": start, "end": np.int64(9)}
        return Solver(lambda problem, budget: {"operations": [placed]})

    shop = JobShop.from_jobs([[{"A": 2}]])
    assert solve("jobshop", shop, starting_at(7)).objective == 9
    assert solve("jobshop", shop, Solver(lambda problem, budget: [0])).objective == 2
    with pytest.raises(BrokenRuleError):
        solve("jobshop", shop, starting_at(8))
    for answer in None, [], [1], [0, 0]:
        with pytest.raises(InputError, match="solver"):
            solve("jobshop", shop, Solver(lambda problem, budget, answer=answer: answer))


@pytest.mark.parametrize(("plant", "instance"), [("jobshop", "cnc:1"), ("lines", "assembly-20")])
def test_on_a_disturbed_day_a_solver_sees_only_what_is_known(plant, instance):
    sizes = []

    def greedy(problem, budget):
        assert problem.events is None
        sizes.append(problem.plant.size(problem.model))
        return solve(plant, problem.instance, settings=problem.settings.model_dump())

    dispatchgym.register_method("mine", Solver(greedy))
    settings = {"disruptions": {"unannounced": 0.5}}
    result = solve(plant, instance, "replan:mine", settings=settings)
    assert len(sizes) > 1
    assert sizes[0] < solve(plant, instance).decisions
    assert result.objective < solve(plant, instance, "random", settings=settings).objective


def test_a_registered_method_has_a_name_and_its_runs_are_never_reused(tmp_path):
    config = {"plant": "jobshop", "compare": CONFIG["compare"] | {"methods": ["mine"]}}
    scores = []
    for place in 0, -1:
        rule = lambda observation, env, place=place: env.offered()["action"][place]  # noqa: E731
        dispatchgym.register_method("mine", rule, plant="jobshop")
        scores.append(dispatchgym.compare(config, output=tmp_path)["mine"].objective)
    assert solve("jobshop", "cnc:1").objective == scores[0] < scores[1]
    assert not NamedMethod.parse("jobshop", "mine").travels
    with pytest.raises(InputError, match="unknown pbs method"):
        solve("pbs", "day-1", "mine")
    for name in "greedy", "ppo", "my:method":
        with pytest.raises(InputError, match=name):
            dispatchgym.register_method(name, rule)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A package with entry points, one of which is broken."""
    (tmp_path / "lab.py").write_text("def first(observation, env):\n    return 0\n")
    (tmp_path / "lab-1.dist-info").mkdir()
    (tmp_path / "lab-1.dist-info/METADATA").write_text("Name: lab\nVersion: 1\n")
    (tmp_path / "lab-1.dist-info/entry_points.txt").write_text(
        "[dispatchgym.methods]\njobshop.first = lab:first\nbroken = lab:missing\n"
        "[dispatchgym.plants]\noven = oven:Oven\nkiln = lab:first\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(os.path.dirname(__file__) + "/../../examples")  # noqa: PTH120
    registry._installed.cache_clear()
    registry.add_installed_plants()
    return tmp_path


def test_entry_points_give_methods_and_plants_and_a_broken_one_spoils_only_itself(installed):
    assert solve("jobshop", "cnc:1", "first").objective == solve("jobshop", "cnc:1").objective
    assert NamedMethod.parse("jobshop", "first").travels
    assert gym.make("DispatchGym/oven-v0").action_space.n == 8
    assert NamedMethod.parse("oven", "beam").travels
    with pytest.raises(InputError, match="broken = lab:missing"):
        solve("jobshop", "cnc:1", "broken")
    with pytest.raises(InputError, match="no complete Plant"):
        solve("kiln", "random:1")


def test_the_command_line_finds_entry_points(installed):
    path = os.pathsep.join([str(installed), os.environ.get("PYTHONPATH", "")])
    done = command("solve", "jobshop", "cnc:1", "--method", "first", env={"PYTHONPATH": path})
    assert done.returncode == 0, done.stderr
