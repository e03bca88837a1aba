"""The observers on shops small enough to work out on paper."""

import numpy as np
import pytest

from dispatchgym import make_sb3_env
from dispatchgym.envs.jobshop import JobShop

# The mean time is 3, and the machines' loads are 7 and 11.
JOBS = [[{1: 4}, {2: 2}], [{1: 2}, {2: 6}], [{2: 3}, {1: 1}]]
KEYS = [0.29 * first - 1.35 * 3 * work / 8 for first, work in ((4, 6), (2, 8), (3, 4))]


def squash(value):
    return value / (1 + abs(value))


def first_look(shop, version, **settings):
    env = make_sb3_env("jobshop", 1, instance=shop, version=version, **settings)
    overall, candidates = env.layout.split(env.reset()[0])
    rows = candidates[env.action_masks()[0]]
    return (
        dict(zip(env.layout.overall_features, overall, strict=True)),
        dict(zip(env.layout.candidate_features, rows.T, strict=True)),
    )


def require(seen, **expected):
    for name, values in expected.items():
        assert seen[name] == pytest.approx(np.array(values, float), abs=1e-5), name


def test_v0_ranks_by_the_rule_and_measures_in_mean_times():
    overall, candidates = first_look(JobShop.from_jobs(JOBS), "v0")
    require(overall, progress=0, longest_job=8 / 11, mean_load=9 / 11, machine_slack=0)
    require(
        candidates,
        rule_gap=[0, squash((KEYS[0] - KEYS[1]) / 3), squash((KEYS[2] - KEYS[1]) / 3)],
        time=np.array([2, 4, 3]) / 3 * 0.33,
        job_work=[1, 6 / 8, 4 / 8],
        job_tail=np.array([6, 2, 1]) / 11,
        machine_load=np.array([5, 3, 8]) / 11,
        rival_delay=[squash(2 / 3), squash(4 / 3), 0],
    )


def test_v1_puts_rivals_before_other_decisions():
    overall, candidates = first_look(JobShop.from_jobs(JOBS), "v1")
    stretch = 1 + 0.4 * 9 / 8
    require(overall, progress=0, jobs_per_machine=squash(0.75), flexibility=0.5, closed_share=0)
    require(
        candidates,
        rule_gap=[0, squash((KEYS[0] - KEYS[1]) / 3), squash((KEYS[2] - KEYS[1]) / 3 + 1)],
        same_machine=[1, 1, 0],
        feeds_machine=[0, 0, 1],
        time=np.array([2, 4, 3]) / 6 - 0.5,
        next_time=np.array([6, 2, 1]) / 6 - 0.5,
        job_work=[1, 0.5, 0],
        tail_lead=[squash(stretch * (tail - 6) * 0.1) for tail in (6, 2, 1)],
        next_wait=[squash(-end / 3) for end in (2, 4, 3)],
        rival_delay=[squash(2 / 6), squash(4 / 6), 0],
        due_slack=[0, 0, 0],
    )


def test_v1_sees_slack_and_changeovers():
    shop = JobShop.from_jobs([[{1: 4}], [{1: 2}]], dues=[20, 3], setups=[[0], [1]], weights=[1, 1])
    _, candidates = first_look(shop, "v1")
    mean_time = 3
    assert sorted(candidates["changeover"])[0] == 0 < max(candidates["changeover"])
    by_time = np.argsort(candidates["time"])
    assert candidates["due_slack"][by_time] == pytest.approx([0, squash(16 / mean_time * 0.4)])
