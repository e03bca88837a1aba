import math

import pytest

from dispatchgym import InputError, solve
from dispatchgym.baselines.jobshop.queues import greedy
from dispatchgym.baselines.method import follow_ranking
from dispatchgym.envs.jobshop import JobShop
from dispatchgym.envs.jobshop.checker.facts import Facts, Step
from dispatchgym.envs.jobshop.checker.scores import score
from dispatchgym.envs.jobshop.objectives import OBJECTIVES
from dispatchgym.envs.jobshop.settings import ShopSettings
from strategies import real_shop
from support import make_problem


def every_outcome(shop, unbroken):
    """The jobs' ends in each order of operations on each choice of machines, without the kernel."""
    facts, outcomes, seen = Facts(shop), set(), set()
    jobs, owners = shop.operation_job.tolist(), shop.option_operation.tolist()

    def timed(option, on_machine, in_job):
        operation, machine = owners[option], int(shop.option_machine[option])
        step, hours = (
            Step(None, "", "", jobs[operation], operation, option, machine, 0, 0),
            facts.hours[machine],
        )
        ahead, earlier, time = on_machine.get(machine), in_job.get(step.job), facts.times[option]
        start = ahead.end if ahead else 0
        if changeover := facts.changeover(ahead, step):
            start = hours.work(start, changeover)[1]
        start = max(start, int(shop.releases[step.job]))
        if earlier:
            start = max(
                start, earlier.end + facts.waits[earlier.operation] + facts.transport(earlier, step)
            )
        if unbroken:
            start = next(
                opens for opens, closes in hours.stretches(start) if opens + time <= closes
            )
        return Step(None, "", "", step.job, operation, option, machine, *hours.work(start, time))

    def extend(left, on_machine, in_job):
        state = left, frozenset(on_machine.items()), frozenset(in_job.items())
        if state in seen:
            return
        seen.add(state)
        if not left:
            outcomes.add(tuple(in_job[job].end for job in sorted(in_job)))
        for option, operation in enumerate(owners):
            stages = [facts.stages[other] for other in left if jobs[other] == jobs[operation]]
            if operation in left and facts.stages[operation] == min(stages):
                step = timed(option, on_machine, in_job)
                extend(
                    left - {operation}, on_machine | {step.machine: step}, in_job | {step.job: step}
                )

    extend(frozenset(range(len(jobs))), {}, {})
    return outcomes


@pytest.mark.parametrize("seed", range(12))
def test_brute_force_exact_and_auto_agree(seed):
    pytest.importorskip("ortools")
    shop, calendar = real_shop(seed), "pause" if seed % 3 else "unbroken"
    rush = None if seed % 4 else "2"
    outcomes = every_outcome(shop, calendar == "unbroken")
    for objective in OBJECTIVES:
        settings = {"objective": objective, "calendar": calendar, "rush": rush}
        scores = [score(shop, ShopSettings(**settings), ends) for ends in outcomes]
        optimum = min((each.first_criterion, each.objective) for each in scores)
        exact = solve("jobshop", shop, "exact", settings=settings, iterations=5000)
        auto = solve("jobshop", shop, "auto", settings=settings, iterations=40)
        assert (exact.overriding, exact.objective) == pytest.approx(optimum), objective
        assert (auto.overriding, auto.objective) == pytest.approx(optimum), objective
        assert exact.proven
        assert auto.bound is None or auto.bound <= optimum[1]


def test_exact_takes_large_times_and_weights():
    pytest.importorskip("ortools")
    times, weights = [10**10, 10**9 + 1, 5 * 10**9], [1e12, 3e11, 0.001]
    shop = JobShop.from_jobs([[{"M": time}] for time in times], dues=[0] * 3, weights=weights)
    result = solve("jobshop", shop, "exact", iterations=1000)
    assert result.objective == pytest.approx(3e11 * times[1] + 1e12 * sum(times[:2]))
    assert result.bound <= result.objective


@pytest.mark.parametrize(
    ("rule", "first"),
    [("edd", "early"), ("wspt", "heavy"), ("slack", "long"), ("atc", "dirty"), ("atcs", "clean")],
)
def test_each_due_date_rule_takes_its_own_job_first(rule, first):
    jobs = {  # time, due, weight
        "early": (2, 5, 0.1),
        "heavy": (1, 900, 50),
        "long": (20, 6, 1),
        "dirty": (4, 8, 5),
        "clean": (4, 8, 4),
    }
    times, dues, weights = zip(*jobs.values(), strict=True)
    routes, changeovers = [[{"M": time}] for time in times], [(None, "(start)", "dirty", 2)]
    shop = JobShop.from_jobs(
        routes, job_names=[*jobs], dues=dues, weights=weights, changeovers=changeovers
    )
    rows = solve("jobshop", shop, rule).solution["operations"]
    assert [*jobs][min(rows, key=lambda row: row["start"])["job"] - 1] == first


@pytest.mark.parametrize("seed", range(10))
def test_the_quick_greedy_is_the_first_of_the_shortlist(seed):
    shop = real_shop(seed, 12, 4, 4)
    problem = make_problem("jobshop", shop, objective=[*OBJECTIVES][seed % 5])
    assert greedy(problem).tolist() == follow_ranking(problem).tolist()


@pytest.mark.parametrize(
    ("method", "share"), [("sa", 0.9), ("tabu", 0.9), ("ga", 0.9), ("auto", 0.9), ("beam", 0.99)]
)
def test_each_search_improves_on_greedy(method, share):
    shops = [f"workshop:{seed}" for seed in range(4)]
    found, start = (
        math.fsum(solve("jobshop", shop, name, iterations=100).objective for shop in shops)
        for name in (method, "greedy")
    )
    assert found < share * start


def test_tabu_and_ga_keep_up_with_annealing_in_hindsight():
    day = {"settings": {"disruptions": "on"}, "seed": 81, "iterations": 200}
    tabu, ga, sa = (
        solve("jobshop", "random:81", f"hindsight:{name}", **day).objective
        for name in ("tabu", "ga", "sa")
    )
    assert max(tabu, ga) <= 1.1 * sa


@pytest.mark.parametrize("method", ["priority-sampling", "two-string-ga"])
def test_a_published_method_takes_any_shop_but_only_the_makespan(method):
    with pytest.raises(InputError, match="published for the makespan"):
        solve("jobshop", "workshop:1", method, iterations=5)
    result = solve(
        "jobshop", real_shop(1), method, iterations=200, settings={"objective": "makespan"}
    )
    assert result.objective * 2 == min(map(max, every_outcome(real_shop(1), False)))
