"""Planning methods on streams, and the online rules on offline shops."""

from dataclasses import replace

import numpy as np
import pytest

from dispatchgym import solve
from dispatchgym.envs.jobshop import JobShop, Streams, Workshops

TRAP = JobShop.from_jobs([[{"A": 10}], [{"A": 1}]], releases=[0, 1], weights=[1, 20])
FLOW = {"online": True, "objective": "flow-time"}


def short_stream(**options):
    source = Streams(warm_up=5, measured=20, cool_down=5, machines=3, load=1.3, **options)
    return source(np.random.default_rng(0))


def test_only_hindsight_may_wait_for_a_job_to_come():
    for method in "greedy", "tabu", "replan:tabu":
        assert solve("jobshop", TRAP, method, settings=FLOW, iterations=50).objective == 10 + 200
    foreseen = solve("jobshop", TRAP, "hindsight:tabu", settings=FLOW, iterations=50)
    assert (foreseen.objective, foreseen.settings["online"]) == (12 + 20, False)


def test_a_new_plan_is_followed():
    """The shorter job first is wrong here: the other's second machine would stand idle."""
    jobs = [[{"A": 5}], [{"A": 6}, {"B": 50}], [{"A": 1}]]
    shop = JobShop.from_jobs(jobs, releases=[1, 1, 0], dues=[99, 57, 99])
    assert solve("jobshop", shop, "spt", settings={"online": True}).objective == 5
    assert solve("jobshop", shop, "replan:spt", settings={"online": True}).objective == 5
    assert solve("jobshop", shop, "replan:edd", settings={"online": True}).objective == 0


@pytest.mark.parametrize("routing", ["late", "ready"])
def test_replanning_does_not_depend_on_jobs_to_come(routing):
    shop = short_stream(scenario="flexible", routing=routing)
    changed = np.where(shop.operation_job[shop.option_operation] < 20, shop.option_time, 7)
    early = [
        [
            placed
            for placed in solve("jobshop", own, "replan:tabu", iterations=5).solution["operations"]
            if placed["start"] < shop.releases[20]
        ]
        for own in (shop, replace(shop, option_time=changed))
    ]
    assert early[0] == early[1] and len(early[0]) > 30


@pytest.mark.parametrize("method", ["replan:tabu", "shift:tabu", "hindsight:tabu"])
@pytest.mark.parametrize("routing", ["late", "ready"])
def test_plans_keep_the_rules_of_a_real_shop_with_failures(method, routing):
    every = dict.fromkeys(("flexible", "releases", "changeovers", "transport", "calendars"), 1)
    shop = Workshops(jobs=8, classic=0, **every)(np.random.default_rng(3))
    settings = {"online": True, "routing": routing, "disruptions": "on"}
    result = solve("jobshop", shop, method, settings=settings, iterations=5)
    assert len(result.solution["operations"]) == len(shop.operation_job)
    if method.startswith("hindsight"):
        assert result.objective <= solve("jobshop", shop, "greedy", settings=settings).objective


@pytest.mark.parametrize("rule", ["pt-winq", "2pt-winq-npt", "covert"])
def test_an_online_rule_gives_an_offline_shop_the_same_schedule(rule):
    shop = short_stream(scenario="dated")
    plans = [solve("jobshop", shop, rule, settings={"online": mode}) for mode in (True, False)]
    assert plans[0].solution == plans[1].solution
