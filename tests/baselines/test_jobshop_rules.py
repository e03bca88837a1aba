from statistics import fmean

import pytest

from dispatchgym import solve
from dispatchgym.envs.jobshop import JobShop
from support import DATA, needs_data

RULES = ["fifo", "spt", "mwkr", "mor"]


@pytest.mark.parametrize(("rule", "job"), [("fifo", 1), ("spt", 2), ("mwkr", 3), ("mor", 4)])
def test_each_rule_starts_with_the_job_that_its_name_says(rule, job):
    shop = JobShop.from_jobs([[{1: 5}], [{1: 1}], [{1: 4}, {2: 20}], [{1: 3}, {2: 1}, {2: 1}]])
    operations = solve("jobshop", shop, rule).solution["operations"]
    assert [placed["job"] for placed in operations if placed["start"] == 0] == [job]


@pytest.mark.parametrize("rule", RULES)
def test_rules_wait_for_the_machine_that_finishes_first(rule):
    assert solve("jobshop", JobShop.from_jobs([[{1: 2, 2: 9}]] * 3), rule).objective == 6


def test_random_repeats_with_its_seed_and_differs_with_another():
    one, same, other = (solve("jobshop", "random", "random", seed=s).solution for s in (1, 1, 2))
    assert one == same != other


def test_greedy_is_the_strongest_rule_on_generated_shops():
    def mean(method):
        return fmean(solve("jobshop", f"random:{n}", method).objective for n in range(20))

    assert mean("greedy") < min(map(mean, RULES))


@needs_data
def test_greedy_is_within_its_target_on_brandimarte():
    assert fmean(solve("jobshop", f"brandimarte/mk{n:02}").gap for n in range(1, 11)) <= 10.5


@needs_data
def test_the_real_month_with_and_without_a_rush_job():
    plain, rushed = (solve("jobshop", DATA / "cnc/july.csv", settings=s) for s in ({}, {"rush": 4}))
    assert min(plain.objective, rushed.objective) >= 56463
    assert rushed.components["rush_completion"] == 420 + 900 + 330 + 199 * (50 + 64 + 25)
