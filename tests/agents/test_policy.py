import dataclasses
import pickle

import numpy as np
import pytest
import torch

from dispatchgym import InputError, make_sb3_env
from dispatchgym.agents.options import TrainingOptions
from dispatchgym.agents.playing.decoding import Player, evaluate, play_policy
from dispatchgym.agents.playing.policy import Policy
from dispatchgym.agents.training.trainer import Trainer
from dispatchgym.baselines.method import follow_ranking
from dispatchgym.envs.jobshop import JobShop
from support import make_problem

SMALL = TrainingOptions.parse({"validation_instances": 2, "network": {"attention": 1}})


@pytest.fixture(scope="module")
def trainer():
    made = Trainer("jobshop", {}, SMALL, seed=0)
    with torch.no_grad():
        for weight in made.model.policy.parameters():
            weight += 0.1 * torch.randn_like(weight)
    return made


def changed(policy, weights=None, **metadata):
    return Policy(policy.weights | (weights or {}), policy.metadata.model_copy(update=metadata))


def test_compiled_play_decides_as_torch_does_on_the_env(trainer):
    problem = make_problem("jobshop", "random:3")
    env = make_sb3_env("jobshop", 1, instance="random:3", version="v1")
    observation, done = env.reset(), [False]
    while not done[0]:
        action = trainer.network.network(torch.tensor(observation))[0].argmax(1)
        observation, _, done, infos = env.step(action.numpy())
    decisions, score = Player(trainer.policy(), problem).episode()
    assert score.objective == infos[0]["objective"]
    assert not np.array_equal(decisions, follow_ranking(problem))


def test_with_one_candidate_a_policy_plays_the_rule(trainer):
    problem = make_problem("jobshop", "random:3")
    decisions, _ = play_policy(trainer.policy(), [problem], candidates=1)[0]
    assert np.array_equal(decisions, follow_ranking(problem))


def test_sampling_follows_the_probabilities(trainer):
    policy, tiny = trainer.policy(), JobShop.from_jobs([[{1: 3}], [{1: 4}], [{1: 5}]])
    tapes = [*Player(policy, make_problem("jobshop", tiny)).tapes([1.0] * 4000, 0, True)]
    firsts = np.concatenate([tape.choices[:1] for tape in tapes])
    logits = evaluate(policy, tapes[0].observations[0], 3)[0]
    expected = np.exp(logits) / np.exp(logits).sum()
    assert expected.max() < 0.95
    assert np.bincount(firsts["action"], minlength=3) / 4000 == pytest.approx(expected, abs=0.03)
    assert np.exp(firsts["log_probability"]) == pytest.approx(expected[firsts["action"]], rel=1e-4)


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
    with pytest.raises(InputError, match="objective=the default, not objective=flow-time"):
        policy.fitted(make_problem("jobshop", "random", objective="flow-time"))
    dated = {"objective": "flow-time"}
    with pytest.raises(InputError, match="objective=flow-time, not objective=the default"):
        changed(policy, settings=dated, variant=dated).fitted(problem)


def test_damaged_and_newer_files_are_refused(trainer, tmp_path):
    path, policy = tmp_path / "policy", trainer.policy()
    faults = {
        "newer than this release": changed(policy, format=99),
        "unknown network": changed(policy, network="graph"),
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
