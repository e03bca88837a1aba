"""The scripts in examples/, on small budgets."""

from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from support_outside import clean_registries  # noqa: F401

import dispatchgym

EXAMPLES = Path(__file__).parents[1] / "examples"
BRIEF = {"steps": 512, "validation_instances": 2, "validations": 1, "ppo": {"envs": 4}}
pytestmark = pytest.mark.usefixtures("clean_registries")


@pytest.fixture
def example(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    return import_module


@pytest.mark.filterwarnings("error:.*illegal")
@pytest.mark.parametrize(
    ("name", "budget"),
    [("maskable_ppo", {"steps": 1}), ("graph_network", {"updates": 1}), ("own_network", BRIEF)],
)
def test_a_briefly_trained_agent_is_scored_beside_greedy(example, name, budget):
    scores = example(name).main(**budget)
    greedy = scores.pop("greedy")
    assert all(0.8 * greedy < score < 10 * greedy for score in scores.values())


def test_the_single_file_ppo_learns(example):
    first, last = example("ppo_on_the_batch").main(updates=12)
    assert last < 0.95 * first


def test_the_own_reward_adds_up_to_a_makespan(example):
    assert all(value == pytest.approx(round(value)) for value in example("own_reward").main(512))


def test_the_own_solver_gains_with_its_budget(example):
    assert example("own_solver").main(20)["swaps"] < example("own_solver").main(1)["swaps"]


def test_lookahead_plays_a_disturbed_day(example):
    scores = example("lookahead").main(days=1, futures=1)
    assert scores["lookahead"] == pytest.approx(scores["greedy"], rel=0.5)


def test_a_fourth_plant_gets_everything(example):
    assert len((EXAMPLES / "oven.py").read_text().splitlines()) < 200
    scores = example("oven").main(**BRIEF)
    assert scores["beam"] < scores["greedy"] < scores["random"] > scores["ppo:trained"]
    envs, paid = gym.make_vec("DispatchGym/oven-v0", 2, instance="random:0"), 0
    envs.reset()
    for _ in range(30):
        _, rewards, ended, _, _ = envs.step([0, 0])
        paid += rewards
    assert ended.all()
    assert paid == pytest.approx([-dispatchgym.solve("oven", "random:0").objective] * 2)
    assert "oven" in [plant["name"] for plant in dispatchgym.available()["plants"]]


@pytest.mark.parametrize("library", ["torchrl", "tianshou"])
def test_other_libraries_train_without_an_illegal_action(example, library):
    pytest.importorskip(library)
    assert np.isfinite(example(f"with_{library}").main(updates=3)).all()
