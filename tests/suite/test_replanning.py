from pathlib import Path

import pytest

from dispatchgym import InputError, Result, check, solve
from dispatchgym.envs.jobshop import JobShop


def begun_before(result, now):
    problem = result.problem()
    begins = problem.plant.disturbances.begins(problem, result.solution)
    return {(round(time, 9), task, place) for time, task, place in begins if time < now}


@pytest.mark.parametrize("method", ["greedy", "ppo", "auto", "beam", "ppo-search"])
@pytest.mark.parametrize(
    ("plant", "instance", "down"), [("jobshop", "cnc:1", "B"), ("lines", "may", "17")]
)
def test_what_has_started_stays_and_nothing_starts_where_it_is_down(plant, instance, down, method):
    earlier = solve(plant, instance, "sa", iterations=5)
    now = int(earlier.components["makespan"] / 3)
    result = solve(
        plant, instance, method, iterations=5, earlier=earlier, now=now, down={down: 2 * now}
    )
    assert begun_before(result, now) == begun_before(earlier, now) != set()
    assert down not in {
        task[2] for task in begun_before(result, 2 * now) - begun_before(result, now)
    }
    assert check(result).objective == result.objective


@pytest.mark.parametrize("method", ["greedy", "tabu", "exact"])
def test_a_new_job_and_a_failure_twice_over(method):
    old, new = [{"A": 10}, {"B": 5}], [{"A": 3, "B": 4}]
    first = solve("jobshop", JobShop.from_jobs([old]))
    shop = JobShop.from_jobs([old, new])
    second = solve("jobshop", shop, method, iterations=5, earlier=first, now=4, down={"A": 6})
    spans = [(p["machine"], p["start"], p["end"]) for p in second.solution["operations"]]
    assert spans == [("A", 0, 12), ("B", 12, 17), ("B", 4, 8)]
    third = solve("jobshop", shop, method, iterations=5, earlier=second, now=5, down={"A": 9})
    assert third.objective == 20
    assert solve("jobshop", shop, method, earlier=third, now=99).objective == 20


def test_a_planner_replans_by_dates_with_a_new_order(cli):
    header = "order,hours,release,due\n"
    rows = "A,10,2026-05-04 06:00,2026-05-04 23:00\nB,8,2026-05-04 06:00,2026-05-09\n"
    Path("orders.csv").write_text(header + rows)
    cli("solve", "lines", "orders.csv", "--set", "lines=1", "--out", "plan.xlsx")
    Path("orders.csv").write_text(header + "new,2,2026-05-04 09:00,2026-05-04 20:00\n" + rows)
    again = ("solve", "lines", "orders.csv", "--from", "plan.xlsx", "--out", "new.json")
    assert cli(*again, "--now", "2026-05-04 09:00", "--down", "1=2026-05-04 10:00").code == 0
    result = Result.load("new.json")
    assert result.solution["lines"] == {"1": ["A", "new", "B"]}
    assert result.components["makespan"] == 21
    assert cli("check", "new.json").code == 0


@pytest.mark.parametrize(
    ("jobs", "keywords", "message"),
    [
        ([[{"B": 10}]], {"now": 4}, "operation 1 of job 1 has started on A"),
        ([[{"A": 10}]], {}, "an earlier result and the time now"),
        ([[{"A": 10}]], {"now": "noon"}, "is no time"),
        ([[{"A": 10}]], {"now": 4, "down": {"Z": 9}}, "unknown machine or line 'Z'"),
        ([[{"A": 10}]], {"now": 4, "down": {"A": 2}}, "before now"),
    ],
)
def test_what_cannot_be_replanned_says_why(jobs, keywords, message):
    earlier = solve("jobshop", JobShop.from_jobs([[{"A": 10}]]))
    with pytest.raises(InputError, match=message):
        solve("jobshop", JobShop.from_jobs(jobs), earlier=earlier, **keywords)
