import dataclasses
import pickle

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO

from dispatchgym import InputError, sb3_model
from dispatchgym.agents.options import TrainingOptions
from dispatchgym.agents.playing.decoding import play_policy
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.training.trainer import Trainer
from support import make_problem

SMALL = TrainingOptions.parse({"validation_instances": 8, "ppo": {"envs": 8, "rollout": 8}})


@pytest.fixture(scope="module")
def trainer():
    made = Trainer("jobshop", {}, SMALL, seed=0)
    with torch.no_grad():
        for weight in made.model.policy.parameters():
            weight += 0.1 * torch.randn_like(weight)
    return made


def changed(policy, weights=None, **metadata):
    return Policy(policy.weights | (weights or {}), policy.metadata.model_copy(update=metadata))


def test_the_stored_policy_computes_what_torch_does(trainer, tmp_path):
    trainer.policy().save(tmp_path / "policy")
    observations = trainer.env.reset()
    logits, values = Policy.load(tmp_path / "policy")(*trainer.env.layout.split(observations))
    expected = [
        t.detach().numpy() for t in trainer.model.policy.network(torch.tensor(observations))
    ]
    masks = trainer.env.action_masks()
    assert logits[masks] == pytest.approx(expected[0][masks], abs=1e-3)
    assert values == pytest.approx(expected[1][:, 0], abs=1e-3)
    assert np.isneginf(logits[~masks]).all()


def test_sampling_follows_the_probabilities(trainer):
    policy = trainer.model.policy
    observations = torch.tensor(trainer.env.reset()[:1])
    expected = policy.get_distribution(observations).distribution.probs[0].detach().numpy()
    actions = policy(observations.repeat(20_000, 1))[0].numpy()
    assert np.bincount(actions, minlength=len(expected)) / 20_000 == pytest.approx(
        expected, abs=0.02
    )


def test_sb3_can_save_and_load_the_model(tmp_path):
    saved = sb3_model("jobshop", num_envs=8)
    saved.save(tmp_path / "model.zip")
    observations = saved.env.reset()
    models = saved, MaskablePPO.load(tmp_path / "model.zip")
    assert np.array_equal(*(model.predict(observations, deterministic=True)[0] for model in models))


def test_a_policy_still_runs_after_a_feature_is_added(trainer):
    policy, problem = trainer.policy(), make_problem("jobshop", "random:3")
    blind = {name: policy.weights[name].copy() for name in ("embed.weight", "direct.weight")}
    for weight in blind.values():
        weight[:, 4] = 0
    names = policy.metadata.candidate_features
    older = changed(
        policy,
        {name: np.delete(weight, 4, axis=1) for name, weight in blind.items()},
        candidate_features=names[:4] + names[5:],
    )
    plays = [play_policy(p, [problem])[0][0] for p in (older, changed(policy, blind))]
    assert np.array_equal(*plays)


def test_a_policy_that_does_not_fit_is_refused_with_the_reason(trainer):
    policy, problem = trainer.policy(), make_problem("jobshop", "random")
    with pytest.raises(InputError, match="is for lines, not for jobshop"):
        changed(policy, plant="lines").fitted(problem)
    with pytest.raises(InputError, match="needs the feature 'moon'"):
        changed(policy, overall_features=("moon",)).fitted(problem)


def test_damaged_and_newer_files_are_refused(trainer, tmp_path):
    path, policy = tmp_path / "policy", trainer.policy()
    faults = {
        "newer than this release": changed(policy, format=99),
        "do not fit": changed(policy, {"mix.bias": np.zeros(3, np.float32)}),
        "not finite": changed(policy, {"value.bias": np.full(1, np.nan, np.float32)}),
        "incomplete": dataclasses.replace(policy, weights={"x": np.zeros(1)}),
    }
    for cause, faulty in faults.items():
        faulty.save(path)
        with pytest.raises(InputError, match=cause):
            Policy.load(path)
    for content in (b"", path.read_bytes()[:-9], pickle.dumps(policy.weights)):
        path.write_bytes(content)
        with pytest.raises(InputError, match="not a DispatchGym policy"):
            Policy.load(path)


def test_validation_instances_are_not_those_of_training_or_of_names(trainer):
    trainer.env.seed(0)
    trainer.env.reset()
    others = [problem.instance for problem in trainer.env.vector.core.simulator.problems.values()]
    others += [make_problem("jobshop", f"random:{number}").instance for number in range(8)]
    held_out = {problem.instance.option_time.tobytes() for problem in trainer.validation_problems}
    assert len(held_out) == 8
    assert held_out.isdisjoint(instance.option_time.tobytes() for instance in others)


def test_a_short_run_beats_its_own_untrained_policy():
    options = {"steps": 60_000, "validations": 2, "network": {"prior": 0}, "ppo": {"envs": 64}}
    trainer = Trainer("jobshop", {}, TrainingOptions.parse(options), seed=0)
    trainer.run(lambda validated: None)
    assert trainer.history.curve[-1].objective < 0.95 * trainer.history.curve[0].objective
