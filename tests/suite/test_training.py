import csv
import json
import signal
from pathlib import Path

import numpy as np
import pytest
import torch
from matplotlib.image import imread
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import dispatchgym
from dispatchgym import InputError
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.playing.shipped import load_shipped
from dispatchgym.agents.training.checkpoint import Checkpoint
from dispatchgym.training import seeds
from faults import ctrl_c_heard


def config(**changes):
    train = {
        "steps": 512,
        "validations": 4,
        "validation_instances": 2,
        "instances": {"generator": "random", "options": {"jobs": 4}},
        "ppo": {"envs": 8, "rollout": 16},
    }
    return {"plant": "jobshop", "train": train | changes}


def curve(folder):
    return list(csv.DictReader((Path(folder) / "curve.csv").read_text().splitlines()))


def test_a_run_folder_has_a_picture_and_tensorboard_logs(tmp_path):
    run = dispatchgym.train(config(imitation={"states": 64}), output=tmp_path)
    assert imread(tmp_path / "curve.png").std() > 0
    logged = (
        EventAccumulator(str(tmp_path / "tensorboard")).Reload().Scalars("validation/objective")
    )
    assert [e.value for e in logged] == pytest.approx([p.objective for p in run.curves[0]])
    assert int(curve(tmp_path)[-1]["imitated"]) == run.curves[0][1].imitated >= 64
    assert curve(tmp_path)[-1]["steps"] == "512"


def test_training_resumes_after_ctrl_c(cli, monkeypatch):
    Path("long.yaml").write_text(json.dumps(config(steps=10**9, validations=10**9)))

    def press_at_256_steps(line, **_):
        if " 256 steps" in line:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(seeds, "say", press_at_256_steps)
    with ctrl_c_heard():
        assert cli("train", "long.yaml").code == 130
    stored = Checkpoint.load(path := Path("runs/long/checkpoint.safetensors"))
    done, updates = stored.now.metadata.steps, stored.moments["step"]["embed.weight"]
    assert done == 256

    Path("long.yaml").write_text(json.dumps(config(steps=done + 128)))
    assert cli("train", "long.yaml", "--resume").code == 0
    steps = [int(row["steps"]) for row in curve("runs/long")]
    assert steps[:3] == [0, 128, 256]
    assert steps[-1] == done + 128
    assert steps == sorted(set(steps))
    updates = Checkpoint.load(path).moments["step"]["embed.weight"] - updates
    assert updates == 2  # the optimiser went on: one rollout of two epochs


def test_another_recipe_is_not_resumed_and_nothing_is_lost(tmp_path):
    dispatchgym.train(config(), output=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    with pytest.raises(InputError, match=r"another `network\.width`"):
        dispatchgym.train(config(network={"width": 8}), output=tmp_path, resume=True)
    assert before == {path: path.read_bytes() for path in tmp_path.glob("*.*")}


def test_several_seeds_keep_the_best_of_all(tmp_path):
    run = dispatchgym.train(config(seeds=[3, 4], network={"prior": 0}), output=tmp_path)
    best = min(run.curves, key=lambda seed: min(point.loss for point in run.curves[seed]))
    policies = [
        Policy.load(tmp_path / name / "policy.safetensors") for name in ("", "seed-3", "seed-4")
    ]
    assert [policy.metadata.seed for policy in policies] == [best, 3, 4]


def test_fine_tuning_starts_from_the_shipped_policy_on_ones_own_files(tmp_path):
    dispatchgym.template("jobshop", tmp_path / "mine.csv")
    run = dispatchgym.train(
        config(start="ppo", instances=str(tmp_path / "mine.csv")), output=tmp_path
    )
    shipped = dispatchgym.solve("jobshop", tmp_path / "mine.csv", "ppo")
    assert run.curves[0][0].objective == shipped.objective
    assert (
        dispatchgym.solve("jobshop", tmp_path / "mine.csv", run.method).objective
        <= shipped.objective
    )
    tuned = Policy.load(tmp_path / "policy.safetensors").weights["mix.weight"]
    assert np.abs(tuned - load_shipped("jobshop").weights["mix.weight"]).max() < 0.1


def test_a_device_that_is_not_there_is_refused(tmp_path):
    with pytest.raises(InputError, match="the device 'cuda:99' cannot be used"):
        dispatchgym.train(config(device="cuda:99"), output=tmp_path)


def test_an_own_network_is_trained_compared_and_resumed(tmp_path):
    class Linear(torch.nn.Module):
        def __init__(self, layout):
            super().__init__()
            self.score = torch.nn.Linear(len(layout.candidate_features), 1)

        def forward(self, overall, candidates):
            return self.score(candidates)[..., 0]

    compare = {"instances": "random:1", "methods": ["greedy", "ppo:trained"], "pictures": 0}
    dispatchgym.train(config(steps=128), output=tmp_path, network=Linear)
    run = dispatchgym.train(
        config(steps=256) | {"compare": compare}, output=tmp_path, network=Linear, resume=True
    )
    assert [point.steps for point in run.curves[0]] == [0, 128, 256]
    assert run.comparison["ppo:trained"].failed == 0
    assert any(
        "score" in name for name in Checkpoint.load(tmp_path / "checkpoint.safetensors").now.weights
    )
