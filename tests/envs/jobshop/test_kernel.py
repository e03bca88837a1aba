from itertools import pairwise, permutations, product

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import SHOP
from dispatchgym import InputError, solve
from dispatchgym.envs.jobshop import CncShops, JobShop, RandomShops
from strategies import build_shop, shops
from support import make_problem, play_out, reachable_scores


def brute_force(jobs):
    """(end of job 1, makespan) for every order of the operations and choice of machines."""
    operations = [(j, stage, times) for j, job in enumerate(jobs) for stage, times in job]
    for order in permutations(operations):
        stages = [[stage for owner, stage, _ in order if owner == j] for j in range(len(jobs))]
        if any(a > b for job in stages for a, b in pairwise(job)):
            continue
        for machines in product(*(times for _, _, times in order)):
            job_end, machine_end = [0] * len(jobs), dict.fromkeys(machines, 0)
            for (job, _, times), machine in zip(order, machines, strict=True):
                end = max(job_end[job], machine_end[machine]) + times[machine]
                job_end[job] = machine_end[machine] = end
            yield job_end[0], max(job_end)


@given(shops(), st.sampled_from([None, 1, "all"]), st.integers(0, 99))
def test_any_legal_play_ends_passes_the_checker_and_earns_minus_the_makespan(jobs, width, seed):
    problem = make_problem("jobshop", build_shop(jobs))
    env = gym.make(SHOP, instance=problem.instance, candidates=width)
    env.reset()
    observations, rewards, info = play_out(env, np.random.default_rng(seed))
    score = problem.plant.check(problem.instance, problem.settings, env.schedule())
    assert len(rewards) == sum(map(len, jobs))
    assert sum(rewards) == -score.objective == -info["objective"]
    assert np.isfinite(observations).all()


@settings(max_examples=30)
@given(shops(jobs=3, operations=2, machines=2))
def test_the_brute_force_optimum_is_reachable(jobs):
    reached = min(
        score.objective for score in reachable_scores(make_problem("jobshop", build_shop(jobs)))
    )
    assert reached == min(makespan for _, makespan in brute_force(jobs))


@given(shops(), st.integers(0, 99))
def test_all_candidates_are_the_options_of_each_jobs_lowest_open_stage(jobs, seed):
    env, rng = (
        gym.make(SHOP, instance=build_shop(jobs), candidates="all"),
        np.random.default_rng(seed),
    )
    (_, info), done = env.reset(), False
    while not done:
        placed = {(p["job"], p["operation"]) for p in env.schedule()["operations"]}
        expected = 0
        for j, job in enumerate(jobs, 1):
            left = [operation for o, operation in enumerate(job, 1) if (j, o) not in placed]
            expected += sum(len(times) for stage, times in left if stage == min(s for s, _ in left))
        assert info["action_mask"].sum() == expected
        _, _, done, _, info = env.step(rng.integers(expected))


@given(shops(), st.sampled_from(["greedy", "fifo", "spt", "mwkr", "mor"]))
def test_rules_end_the_rush_job_as_early_as_it_can(jobs, method):
    result = solve("jobshop", build_shop(jobs), method, settings={"rush": 1})
    assert result.components["rush_completion"] == sum(min(times.values()) for _, times in jobs[0])


def test_a_rush_job_adds_its_weighted_completion_to_the_reward():
    env = gym.make(SHOP, instance=JobShop.from_jobs([[{1: 3}], [{2: 5}]]), rush=1, rush_weight=2)
    env.reset()
    _, rewards, info = play_out(env, np.random.default_rng(0))
    assert (sum(rewards), info["objective"], info["penalty"]) == (-11, 5, 6)


def test_large_times_do_not_overflow():
    result = solve("jobshop", JobShop.from_jobs([[{1: 10**10}] * 50] * 20))
    assert result.objective == 10**13


@pytest.mark.parametrize(
    ("jobs", "cause"),
    [
        ([], "1 to 200000 operations"),
        ([[{1: 2}], []], "every job needs an operation"),
        ([[{1: 2}, {}]], "every operation needs a machine"),
        ([[{1: -2}]], "times must be from 0"),
        ([[{1: "3"}]], "a time must be a number"),
    ],
)
def test_impossible_shops_are_refused(jobs, cause):
    with pytest.raises(InputError, match=cause):
        JobShop.from_jobs(jobs)


@pytest.mark.parametrize("generator", [RandomShops(), CncShops(products=(5, 30), machines=19)])
def test_generators_keep_within_their_stated_number_of_decisions(generator):
    rng = np.random.default_rng(0)
    sizes = [make_problem("jobshop", generator(rng)).most_decisions for _ in range(50)]
    assert max(sizes) <= generator.most_decisions(None)


def test_the_cnc_generator_keeps_the_real_routing():
    shop = CncShops()(np.random.default_rng(0))
    assert (len(shop.job_names), len(shop.operation_job)) == (9, 31)
    assert shop.machine_names == tuple("ABCDEFGH")
    assert 240 + 99 * 18 <= shop.option_time.min() <= shop.option_time.max() <= 1000 + 249 * 190
