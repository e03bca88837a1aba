"""Programs written against a release keep working, and what it stored still opens."""

import csv
import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import surface
from dispatchgym import Comparison, Result, check, solve, train, write_report

SAMPLES = Path(__file__).with_name("samples")
FIRST = SAMPLES / "format-1"
EXPECTED = json.loads((FIRST / "expected.json").read_text())
EPISODES = [
    each
    for path in sorted(SAMPLES.glob("episodes-*.json"))
    for each in json.loads(path.read_text())
]
RESULTS = {
    f"{path.parent.name}/{name}": objective
    for path in sorted(SAMPLES.glob("format-*/expected.json"))
    for name, objective in json.loads(path.read_text())["results"].items()
}


def test_nothing_leaves_the_public_surface_and_nothing_joins_it_unnoticed():
    present, stored = surface.present(), surface.stored()
    assert present.keys() == stored.keys()
    for group, items in stored.items():
        assert set(items) == set(present[group]), f"{group}: see tests/surface.py"


@pytest.mark.parametrize("episode", EPISODES, ids=range(len(EPISODES)))
def test_an_env_version_keeps_its_observations_and_rewards(episode):
    env = gym.make(episode["id"], **episode["keywords"])
    observation, info = env.reset(seed=0)
    rewards = []
    for step in range(len(episode["rewards"])):
        observation, reward, *_, info = env.step(step % 2 if info["action_mask"][1] else 0)
        rewards.append(reward)
    overall, candidates = env.layout.split(observation)
    assert rewards == pytest.approx(episode["rewards"], rel=1e-4, abs=1e-5)
    assert list(env.observation_space.shape) == episode["shape"]
    assert np.append(overall, candidates[0]) == pytest.approx(episode["seen"], abs=1e-4)


@pytest.mark.parametrize(("name", "objective"), RESULTS.items())
def test_a_stored_result_opens_and_passes_the_checker(name, objective):
    assert Result.load(SAMPLES / name).objective == pytest.approx(objective)
    assert check(SAMPLES / name).objective == pytest.approx(objective)


@pytest.mark.parametrize("name", [name for name in RESULTS if name.endswith(".json")])
def test_a_stored_result_loses_nothing(name):
    stored = json.loads((SAMPLES / name).read_text("utf-8"))
    assert Result.load(SAMPLES / name).model_dump(mode="json", include=set(stored)) == stored


@pytest.mark.parametrize(("plant", "objective"), EXPECTED["templates"].items())
def test_a_stored_template_is_the_same_instance(plant, objective):
    method = {"jobshop": "spt", "lines": "edd", "pbs": "straight"}[plant]
    as_released = {"lines": {"due_at": "start-of-day", "ignore_releases": True}}.get(plant)
    result = solve(plant, FIRST / f"template-{plant}.xlsx", method, settings=as_released)
    assert result.objective == pytest.approx(objective)


def test_the_stored_lines_template_is_on_time_once_a_due_day_counts_whole():
    assert solve("lines", FIRST / "template-lines.xlsx", "edd").objective == 0


def test_a_stored_policy_makes_the_same_schedule():
    stored = Result.load(FIRST / "jobshop.json")
    result = solve("jobshop", stored.problem().instance, f"ppo:{FIRST / 'training'}")
    assert result.solution == stored.solution


def test_a_stored_training_run_resumes_from_its_config_and_checkpoint(tmp_path):
    folder = shutil.copytree(FIRST / "training", tmp_path / "run")
    before = list(csv.reader((folder / "curve.csv").read_text("utf-8-sig").splitlines()))
    config = folder / "config.yaml"
    config.write_text(config.read_text().replace("steps: 128", "steps: 256"))
    assert train(config, resume=True).curves[0][-1].steps == 256
    after = list(csv.reader((folder / "curve.csv").read_text("utf-8-sig").splitlines()))
    assert [row[:5] for row in after[: len(before)]] == [row[:5] for row in before]


def test_a_stored_comparison_opens_and_makes_a_report(tmp_path):
    comparison = Comparison.load(FIRST / "comparison")
    assert {row.method: row.objective for row in comparison.standings} == EXPECTED["comparison"]
    write_report(comparison, tmp_path / "report.html")
    assert "mwkr" in (tmp_path / "report.html").read_text("utf-8")
