from statistics import fmean, median

import pytest
from stable_baselines3 import PPO

import dispatchgym
from cases import SHOP
from dispatchgym import Agent, InputError, solve
from dispatchgym.agents.playing.decoding import play_policy
from dispatchgym.agents.playing.shipped import FOLDER, NEWEST, load_shipped, shipped_names
from dispatchgym.config import Config
from dispatchgym.envs.core.plant import Problem
from dispatchgym.envs.core.sources import stream_rng
from dispatchgym.envs.jobshop.objectives import OBJECTIVES
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES

NAMES = ["jobshop", *(f"jobshop-{name}" for name in OBJECTIVES if name != "makespan")]
NAMES += ["pbs-strict", "pbs-free", *(f"lines-{name}" for name in OBJECTIVE_NAMES)]


def test_every_variant_has_a_small_policy_of_its_own():
    assert set(NAMES) <= set(shipped_names(NEWEST))
    assert len(shipped_names("v0")) == 12
    assert all(path.stat().st_size < 10**6 for path in FOLDER.rglob("*.safetensors"))
    embeddings = [load_shipped(name).weights["embed.weight"] for name in shipped_names(NEWEST)]
    assert len({weights.tobytes() for weights in embeddings}) == len(embeddings)


@pytest.mark.parametrize("name", shipped_names(NEWEST))
def test_each_policy_comes_from_its_config_from_generators_alone_and_from_ppo(name):
    config, about = Config.load(name), load_shipped(name).metadata
    section = config.file.train
    assert all(entry.generator for entry in section.instances)
    recipes = config.resolved()["train"], about.training
    # The number of threads changes no weight, as `test_trainer.py` shows.
    asked, used = (section.parse(recipe | {"threads": None}) for recipe in recipes)
    assert asked == used
    assert about.steps > 0
    assert list(about.stages)[-1] == "ppo"


@pytest.mark.parametrize("name", NAMES)
def test_each_policy_beats_greedy_on_unseen_instances(name):
    config = Config.load(name)
    generator = config.generator(config.file.compare.instances[0])
    count = 100 if config.plant.name == "jobshop" else 20  # its shops are quick, and differ more
    problems = [
        Problem(config.plant, generator(stream_rng(number)), config.settings)
        for number in range(count)
    ]
    ours, theirs = (
        fmean(problems[0].cost(score) for _, score in play_policy(load_shipped(name), problems, n))
        for n in (None, 1)
    )
    assert ours < theirs


@pytest.mark.parametrize(
    ("plant", "instances"),
    [("jobshop", [f"classic:{n}" for n in range(5)]), ("lines", ["may"]), ("pbs", ["day-1"])],
)
def test_ppo_search_never_loses_to_one_pass_mostly_beats_it_and_repeats(plant, instances):
    sign, gains = -1 if plant == "pbs" else 1, []
    for instance in instances:
        one, same = (solve(plant, instance, "ppo-search", iterations=40, seed=1) for _ in range(2))
        assert one.solution == same.solution
        gains.append(sign * (solve(plant, instance, "ppo").objective - one.objective))
    assert min(gains) >= 0
    assert median(gains) > 0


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
    model = dispatchgym.sb3_model("jobshop", num_envs=16, version="v1")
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
    with pytest.raises(InputError, match="the model is for jobshop, not for pbs"):
        solve("pbs", "day-1", stock)
