from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

import dispatchgym
from dispatchgym import InputError
from dispatchgym.agents.options import TrainingOptions
from dispatchgym.agents.playing.decoding import Player
from dispatchgym.agents.playing.shipped import load_shipped
from dispatchgym.agents.playing.tape import CHOICE, TOTALS, Tape
from dispatchgym.agents.training.advantages import group_advantages
from dispatchgym.agents.training.checkpoint import Checkpoint
from dispatchgym.agents.training.imitation import regrets
from dispatchgym.agents.training.trainer import Trainer
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.records import records
from dispatchgym.envs.jobshop import RandomShops
from support import make_problem

TINY = {"steps": 256, "validations": 1, "validation_instances": 2, "repeats": 2}
TINY |= {"ppo": {"envs": 8, "rollout": 16}}
SMALL_SHOPS = {"generator": "random", "options": {"jobs": 5, "machines": 3, "operations": 4}}


def trained(options, seed=0, **keywords):
    trainer = Trainer("jobshop", keywords, TrainingOptions.parse(options), seed)
    trainer.run(lambda validated: None)
    return trainer


def tape(moments, forecasts, cost, values=0):
    choices = records(CHOICE, len(moments), moment=moments, forecast=forecasts, value=values)
    return Tape(records(TOTALS, 1, cost=cost), None, choices, None, None)


def test_a_play_is_judged_against_its_groups_cost_to_go_at_the_same_moment():
    # Still to pay: 10 and 4 at the moments 0 and 2; 6, 3 and 0 at 0, 1 and 2. So the first play
    # has 7 to pay at 1, and the means are 8, 5 and 2.
    tapes = tape([0, 2], [0, 6], 10), tape([0, 1, 2], [0, 3, 6], 6)
    first, second = group_advantages(tapes, 2, 1, 1, 1)
    assert first == pytest.approx(np.array([8 - 10, 2 - 4]) / 2)
    assert second == pytest.approx(np.array([8 - 6, 5 - 3, 2 - 0]) / 2)


def test_a_critic_that_is_right_leaves_each_step_its_own_effect():
    # The first step decides all, as the values after it know, whatever offset they share.
    tapes = tape([0, 1], [0, 0], 10, [50, 40]), tape([0, 1], [0, 0], 6, [50, 44])
    first, second = group_advantages(tapes, 1, 1, 1, 0.5)
    assert (first.tolist(), second.tolist()) == ([-2, 0], [2, 0])


def test_ppo_alone_learns_from_a_policy_that_knows_nothing():
    options = {"steps": 60_000, "validations": 1, "validation_instances": 32}
    options |= {"network": {"prior": 0}, "ppo": {"envs": 32}}
    curve = trained(options).history.curve
    assert curve[-1].objective < 0.9 * curve[0].objective


def test_seeds_validation_and_names_share_no_instance():
    drawn = []

    def noting(rng):
        shop = RandomShops(jobs=(3, 3))(rng)
        drawn.append(shop.option_time.tobytes())
        return shop

    for seed in 0, 1:
        trained(TINY | {"threads": 1}, seed, instance=noting)
    # Only the two validation instances come twice.
    assert len(drawn) > 10
    assert len(set(drawn)) == len(drawn) - 2


def test_the_number_of_threads_changes_nothing():
    one, two = (trained(TINY | {"threads": threads}).policy().weights for threads in (1, 2))
    assert all(np.array_equal(one[name], two[name]) for name in one)


def test_an_odd_minibatch_trains_finite_weights():
    weights = trained(TINY | {"ppo": {"envs": 3, "rollout": 11, "minibatch": 32}}).policy().weights
    assert all(np.isfinite(weight).all() for weight in weights.values())


def test_instances_without_a_choice_are_refused():
    with pytest.raises(InputError, match="nothing to learn"):
        trained(TINY | {"candidates": 1, "threads": 1}, instance=RandomShops(jobs=(1, 1)))


def test_each_stage_is_recorded_with_the_policy():
    trainer = trained(TINY | {"imitation": {"states": 50}, "validations": 4})
    assert list(trainer.history.stages()) == ["start", "imitation", "ppo"]
    assert trainer.best.metadata.stages["greedy"] == trainer.greedy_objective


def test_imitation_labels_are_what_each_candidate_costs_when_the_rule_plays_on():
    problem = make_problem("jobshop", "random:2")
    (played,) = Player(load_shipped("jobshop"), problem).tapes([1.0], 0, True)
    rows = np.array([0, 7])
    for row, found in zip(rows, regrets(problem, played, rows, 1000), strict=True):
        choice, costs = played.choices[row], []
        for decision in played.offered[row, : choice.count]:
            play = replay(problem, [*played.decisions[: choice.number], decision])
            play.follow_rule()
            costs.append(problem.plant.score(problem, play.state).objective)
        expected = np.subtract(costs, costs[0]) / problem.plant.reward_unit(problem.model)
        assert expected.any()
        assert found[: choice.count] == pytest.approx(expected)


class Linear(nn.Module):
    def __init__(self, layout):
        super().__init__()
        self.score = nn.Linear(len(layout.candidate_features), 1)

    def forward(self, overall, candidates):
        return 4 * self.score(candidates)


def test_a_users_network_trains_resumes_and_plays_only_when_given(tmp_path):
    section = TINY | {"instances": SMALL_SHOPS, "steps": 3072, "validation_instances": 16}
    section["ppo"] = {"envs": 8, "rollout": 32, "learning_rate": 0.05}
    config = {"plant": "jobshop", "train": section}
    curve = dispatchgym.train(config, output=tmp_path, network=Linear).curves[0]
    assert curve[-1].objective < 0.95 * curve[0].objective
    section["steps"] += 256
    resumed = dispatchgym.train(config, output=tmp_path, network=Linear, resume=True).curves[0]
    assert (resumed[: len(curve)], resumed[-1].steps) == (curve, 3328)
    assert dispatchgym.solve("jobshop", "random", dispatchgym.load_agent(tmp_path, Linear)).feasible
    with pytest.raises(InputError, match=r"your own Linear.*load_agent"):
        dispatchgym.solve("jobshop", "random", f"ppo:{tmp_path}")
    with pytest.raises(InputError, match="your own Linear"):
        dispatchgym.train(config, output=tmp_path, resume=True)


def test_a_network_that_gives_the_wrong_shape_is_told_so(tmp_path):
    class Flat(nn.Module):
        def forward(self, overall, candidates):
            return torch.zeros(len(overall), 3)

    with pytest.raises(InputError, match=r"logits of shape \(2, 10\)"):
        dispatchgym.train({"plant": "jobshop", "train": TINY}, output=tmp_path, network=Flat())


def test_the_horizon_of_credit_and_the_entropy_bonus_move_to_their_final_values():
    ppo = TINY["ppo"] | {"gae_lambda": 0.9, "final_gae_lambda": 0.999}
    ppo |= {"entropy": 0.02, "final_entropy": 0.01}
    trainer = trained(TINY | {"ppo": ppo})
    assert trainer.options.ppo.gae_lambda_at(0.5) == pytest.approx(0.99)
    assert trainer.model.gae_lambda == pytest.approx(0.999)
    assert trainer.options.ppo.entropy_at(0.25) == pytest.approx(0.0175)
    assert trainer.model.ent_coef == pytest.approx(0.01)


def test_a_lambda_that_moves_to_one_does_not_jump_there():
    ppo = TrainingOptions.parse({"ppo": {"gae_lambda": 0.99, "final_gae_lambda": 1}}).ppo
    assert ppo.gae_lambda_at(0.5) == pytest.approx(0.999)


def test_a_run_that_is_extended_goes_on_validating(tmp_path):
    config = {"plant": "jobshop", "train": TINY | {"validations": 2}}
    dispatchgym.train(config, output=tmp_path)
    config["train"]["steps"] = 1024
    curve = dispatchgym.train(config, output=tmp_path, resume=True).curves[0]
    assert [point.steps for point in curve] == [0, 128, 256, 512, 1024]


def test_the_comparison_plays_the_best_weights_of_a_users_network(tmp_path):
    section = TINY | {"instances": SMALL_SHOPS, "steps": 128}
    compared = {"instances": {"generator": "random", "count": 4}, "methods": "ppo:trained"}
    config = {"plant": "jobshop", "train": section, "compare": compared | {"pictures": 0}}
    dispatchgym.train({"plant": "jobshop", "train": section}, output=tmp_path, network=Linear)
    stored = Checkpoint.load(tmp_path / "checkpoint.safetensors")
    spoilt = replace(stored.best, weights={n: -w for n, w in stored.best.weights.items()})
    spoilt = replace(spoilt, metadata=stored.now.metadata)
    replace(stored, now=spoilt).save(tmp_path / "checkpoint.safetensors")
    run = dispatchgym.train(config, output=tmp_path, network=Linear, resume=True)
    agent = dispatchgym.load_agent(tmp_path, Linear)
    for result in run.comparison.results:
        assert result.objective == dispatchgym.solve("jobshop", result.instance, agent).objective
