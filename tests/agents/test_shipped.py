from statistics import fmean

import numpy as np
import pytest
from stable_baselines3 import PPO

import dispatchgym
from cases import SHOP
from dispatchgym import Agent, InputError, solve
from dispatchgym.agents.playing.decoding import play_policy, play_rule
from dispatchgym.agents.playing.shipped import FOLDER, load_shipped, shipped_names
from dispatchgym.agents.training.imitation import regrets
from dispatchgym.agents.training.training_env import TrainingEnv
from dispatchgym.config import Config
from dispatchgym.envs.core.kernel import new_table
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.core.sources import stream_rng
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from support import make_problem

NAMES = ["jobshop", "pbs-strict", "pbs-free", *(f"lines-{name}" for name in OBJECTIVE_NAMES)]
NAMES += [f"{name}-disturbed" for name in ("jobshop", "pbs-strict", "lines-weighted-tardiness")]


def test_every_variant_has_a_small_policy():
    assert shipped_names() == sorted(NAMES)
    assert all(path.stat().st_size < 10**6 for path in FOLDER.iterdir())


@pytest.mark.parametrize("name", NAMES)
def test_each_policy_comes_from_its_config_and_from_generators_alone(name):
    section, recipe = Config.load(name).file.train, load_shipped(name).metadata.training
    assert all(entry.generator for entry in section.instances)
    stated = section.model_dump(mode="json", exclude={"instances"}, exclude_none=True)
    assert stated == {key: recipe[key] for key in stated}


@pytest.mark.parametrize("name", NAMES)
def test_each_policy_beats_greedy_on_unseen_instances(name):
    config = Config.load(name)
    generator = config.plant.default_generator(config.settings)
    problems = [
        Problem(config.plant, generator(rng), config.settings).on_a_day(rng)
        for rng in map(stream_rng, range(100))
    ]
    ours, theirs = (
        fmean(problems[0].cost(score) for _, score in episodes)
        for episodes in (play_policy(load_shipped(name), problems), play_rule(problems))
    )
    assert ours < theirs


@pytest.mark.parametrize(
    ("plant", "instance"), [("jobshop", "random:2"), ("lines", "may"), ("pbs", "day-1")]
)
def test_ppo_search_improves_on_one_pass_and_repeats(plant, instance):
    sign = -1 if plant == "pbs" else 1
    one, same = (solve(plant, instance, "ppo-search", iterations=40, seed=1) for _ in range(2))
    assert one.solution == same.solution
    assert sign * one.objective < sign * solve(plant, instance, "ppo").objective


@pytest.mark.parametrize("method", ["ppo", "ppo-search"])
def test_the_policy_never_delays_a_rush_job(method):
    for instance in "cnc:1", "random:1":
        ours, rule = (
            solve("jobshop", instance, m, settings={"rush": 2}) for m in (method, "greedy")
        )
        assert ours.components["rush_completion"] == rule.components["rush_completion"]


@pytest.mark.parametrize(
    ("policy", "instance", "chosen", "reason"),
    [
        ("pbs-free", "day-1", {}, "is for rules=free, not rules=strict"),
        ("pbs-strict", "day-1", {"lookahead": 2}, "needs the feature 'paint_3_power'"),
        ("jobshop", "day-1", {}, "is for jobshop, not for pbs"),
    ],
)
def test_a_policy_that_does_not_fit_says_why(policy, instance, chosen, reason):
    with pytest.raises(InputError, match=reason):
        solve("pbs", instance, f"ppo:{FOLDER / policy}.safetensors", settings=chosen)


def test_the_sb3_model_schedules_as_the_policy_does():
    model = dispatchgym.sb3_model("jobshop", num_envs=16)
    assert (
        solve("jobshop", "random:5", model).solution == solve("jobshop", "random:5", "ppo").solution
    )


def test_own_functions_and_stock_models_join_a_comparison(tmp_path):
    widths = set()

    def first(observation, env):
        widths.add(env.action_space.n)
        return 0

    stock = PPO("MlpPolicy", dispatchgym.make_sb3_env(SHOP, 2, candidates=3))
    mine = {"first": first, "narrow": Agent(first, candidates=2), "stock": stock}
    section = {"instances": "random:1", "methods": "greedy"}
    comparison = dispatchgym.compare(
        {"plant": "jobshop", "compare": section}, output=tmp_path, methods=mine
    )
    assert [result.method for result in comparison.results] == ["greedy", *mine]
    assert comparison["first"].objective == comparison["greedy"].objective
    assert widths == {8, 2}
    with pytest.raises(InputError, match="the model observes"):
        solve("pbs", "day-1", stock)


def test_imitation_labels_are_what_each_candidate_costs_when_the_rule_plays_on():
    env, problem = (
        TrainingEnv("lines", 1, 1, instance="assembly-20"),
        make_problem("lines", "assembly-20"),
    )
    env.reset()  # the warm-up is a whole number of episodes, so this one is at its start
    costs, table = [], new_table(1, ranked=True)
    for decision in env.simulator.tables.decisions[0]:
        play = Play(problem)
        play.apply(decision)
        while not play.finished:
            play.apply(play.offered(table)[0])
        costs.append(problem.plant.score(problem, play.state).objective)
    assert regrets(env, 1000)[0] * env.units[0] == pytest.approx(np.subtract(costs, costs[0]))
