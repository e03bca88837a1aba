import numpy as np
import pytest

from dispatchgym import BrokenRuleError, InputError, Result, check, solve
from dispatchgym.envs.core.calendars import ALL, Calendars
from dispatchgym.envs.core.kernel import new_table
from dispatchgym.envs.core.play import Play
from dispatchgym.envs.jobshop import JobShop, Workshops, checker
from dispatchgym.envs.jobshop.checker.scores import FORMULAS
from dispatchgym.envs.jobshop.objectives import OBJECTIVES
from dispatchgym.envs.jobshop.settings import ShopSettings
from strategies import real_shop
from support import make_problem

MONDAY = "2026-05-04 00:00"
DAY_SHIFT = [(ALL, day, *hours) for day in range(5) for hours in ((8, 12), (13, 17))]


def one_machine(times=(6, 3), dues=(16, 40), weights=(1, 2)):
    """Closed on Tuesday. Each job is a family of its own, and a change takes an hour."""
    return JobShop.from_jobs(
        [[{"M": time}] for time in times],
        job_names="ABC"[: len(times)],
        dues=dues,
        weights=weights,
        changeovers=[(None, None, None, 1)],
        calendars=Calendars.weekly(DAY_SHIFT, [(ALL, 24, 48)], start=MONDAY),
        time_unit="hours",
        start=MONDAY,
    )


def periods(solution):
    keys = "changeover_start", "changeover_end", "start", "end"
    return [tuple(row[key] for key in keys if key in row) for row in solution["operations"]]


@pytest.mark.parametrize(
    ("decisions", "expected", "costs"),
    [
        ([0, 1], [(8, 15), (15, 16, 16, 58)], [58, 36, 2, 18, 131]),
        ([1, 0], [(11, 12, 13, 58), (8, 11)], [58, 42, 1, 42, 80]),
    ],
)
def test_work_and_changeovers_keep_to_shifts_and_holidays(decisions, expected, costs):
    problem = make_problem("jobshop", one_machine())
    solution = problem.plant.solution(problem, decisions)
    score = checker.check(problem.instance, problem.settings, solution)
    assert periods(solution) == expected
    assert [*score.components.values()][:5] == costs
    assert score.objective == costs[1]


def test_an_operation_that_never_fits_unbroken_is_refused_by_name():
    with pytest.raises(
        InputError, match=r"operation 1 of job A never fits: it takes 6 .* at most 4"
    ):
        solve("jobshop", one_machine(), settings={"calendar": "unbroken"})


def test_every_objective_has_its_line_in_the_checker():
    assert OBJECTIVES.keys() == FORMULAS.keys()


def test_decimal_times_add_up_exactly(tmp_path):
    shop = JobShop.from_jobs([[{"M": 0.1}, {"M": 0.2}], [{"N": 1 / 3}] * 3], dues=[0.3, 1])
    solve("jobshop", shop, settings={"objective": "late-jobs"}).save(tmp_path / "plan.json")
    result = check(Result.load(tmp_path / "plan.json"))
    assert (result.objective, result.components["makespan"]) == (0, 1)
    assert periods(result.solution)[:2] == [(0, 0.1), (0.1, 0.3)]


def test_a_decimal_makespan_is_proved_in_its_own_unit():
    result = solve(
        "jobshop", JobShop.from_jobs([[{"M": 0.5}], [{"M": 1.25}]]), "tabu", iterations=1
    )
    assert (result.objective, result.bound, result.proven) == (1.75, 1.75, True)


def test_due_factor_gives_the_dates_and_weights_of_the_literature():
    shop = JobShop.from_jobs([[{"A": 4}, {"B": 6 + job}] for job in range(10)])
    dated = shop.under(ShopSettings(due_factor=1.3))
    assert dated.dues.tolist() == [13, 14, 15, 16, 18, 19, 20, 22, 23, 24]
    assert dated.weights.tolist() == [4, 4, 2, 2, 2, 2, 2, 2, 1, 1]
    with pytest.raises(InputError, match="due dates of its own"):
        solve("jobshop", dated, settings={"due_factor": 1.5})


def test_only_measured_jobs_count():
    result = solve("jobshop", one_machine(), "sa", settings={"measure": "2-2"}, iterations=1)
    assert (result.objective, result.components["makespan"]) == (0, 11)


EVERY_RULE = JobShop.from_jobs(
    [[{"A": 1}, {"B": 1}], [{"A": 2}]],
    releases=[9, 0],
    families=["x", "y"],
    setups=[[0, 0], [0.5]],
    waits=[[0.5, 0], [0]],
    changeovers=[(None, None, None, 2), ("A", "x", "y", 0.5), ("B", "(start)", "x", 0.25)],
    transport=[("A", "B", 0.5)],
    calendars=Calendars.weekly(DAY_SHIFT, [(1, 8, 10.5)]),
)


@pytest.mark.parametrize(
    ("index", "times", "calendar", "message"),
    [
        (0, (9, 10), "pause", None),
        (0, (8.5, 9.5), "pause", "before its job's release at 9"),
        (1, (10.75, 11.75), "pause", "with the wait and transport .* not there until 11"),
        (1, (12.5, 14), "pause", "starts while machine B is closed"),
        (1, (11.5, 12.5), "pause", "ends at 13.5, not at 12.5"),
        (2, (10.75, 13.75), "pause", "changeover of 1 on machine A .* lasts until 11"),
        (2, (11, 14), "unbroken", "must run unbroken, but machine A closes at 12"),
        (2, (13.1, 15.1), "unbroken", None),
    ],
)
def test_the_checker_rejects_a_plan_that_breaks_one_rule(index, times, calendar, message):
    rows = [(1, 1, "A", 9, 10), (1, 2, "B", 11, 12), (2, 1, "A", 11, 14)]
    rows[index] = *rows[index][:3], *times
    keys = "job", "operation", "machine", "start", "end"
    plan = {"operations": [dict(zip(keys, row, strict=True)) for row in rows]}
    if message is None:
        assert (
            checker.check(EVERY_RULE, ShopSettings(calendar=calendar), plan).objective == rows[2][4]
        )
    else:
        with pytest.raises(BrokenRuleError, match=message):
            checker.check(EVERY_RULE, ShopSettings(calendar=calendar), plan)


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_leaves_no_room_that_the_checker_would_allow(seed):
    """Any play passes, and fails as soon as one operation is a tick earlier."""
    settings = {
        "objective": [*OBJECTIVES][seed % 5],
        "calendar": "pause" if seed % 3 else "unbroken",
    }
    result = solve("jobshop", real_shop(seed, 4, 3, 3), "random", settings=settings, seed=seed)
    problem, rows = result.problem(), result.solution["operations"]
    facts = checker.facts.Facts(problem.instance)
    steps = facts.steps(result.solution)
    for index, step in enumerate(steps):
        if any(step.start == other.start == other.end for other in steps):
            continue  # it could pass an operation of no length
        times = step.start - 1, facts.hours[step.machine].work(step.start - 1, facts.work(step))[1]
        moved = rows[index] | dict(
            zip(("start", "end"), map(facts.shop.in_units, times), strict=True)
        )
        plan = {"operations": [*rows[:index], moved, *rows[index + 1 :]]}
        with pytest.raises(BrokenRuleError):
            checker.check(problem.instance, problem.settings, plan)


def test_a_state_offers_the_same_whether_or_not_earlier_ones_were_looked_at():
    problem = make_problem("jobshop", real_shop(3, 6, 4, 3))
    rng, watched = np.random.default_rng(0), Play(problem)
    tables = [new_table(problem.most_decisions, ranked=True) for _ in range(2)]
    while not watched.finished:
        unwatched = Play(problem)
        for decision in watched.decisions:
            unwatched.apply(decision)
        offered = watched.offered(tables[0])
        assert offered.tolist() == unwatched.offered(tables[1]).tolist()
        watched.apply(rng.choice(offered))


@pytest.mark.parametrize("seed", range(24))
def test_a_disturbed_day_keeps_every_rule(seed):
    settings = {"disruptions": {"mtbf": 6, "unannounced": 0.4}, "rush": None if seed % 4 else "2"}
    settings["calendar"] = "pause" if seed % 3 else "unbroken"
    method = ["random", "greedy", "replan:sa", "shift:tabu", "hindsight:sa"][seed % 5]
    result = solve(
        "jobshop", real_shop(seed, 5, 3, 3), method, settings=settings, seed=seed, iterations=1
    )
    assert check(result).objective == result.objective
    for row in result.solution["operations"]:
        assert row.get("changeover_end", 0) <= row["start"]


@pytest.mark.parametrize("seed", range(12))
def test_a_day_without_events_follows_the_plan(seed):
    shop, quiet = real_shop(seed, 5, 3, 3), {"mttr": 0, "variation": 0, "unannounced": 0}
    plan = solve("jobshop", shop, "sa", iterations=2)
    day = solve("jobshop", shop, "shift:sa", iterations=2, settings={"disruptions": quiet})
    assert day.objective == plan.objective


@pytest.mark.parametrize("seed", range(12))
def test_replanning_without_news_keeps_the_past_and_loses_nothing(seed):
    shop = real_shop(seed, 5, 3, 3)
    plan = solve("jobshop", shop, "sa", iterations=5)
    starts = sorted(row["start"] for row in plan.solution["operations"])
    for now in starts[len(starts) // 3], starts[2 * len(starts) // 3]:
        earlier, plan = plan, solve("jobshop", shop, "sa", iterations=1, earlier=plan, now=now)
        assert plan.objective <= earlier.objective
        pairs = zip(earlier.solution["operations"], plan.solution["operations"], strict=True)
        for old, new in pairs:
            assert (new["start"], new["end"]) == (old["start"], old["end"]) or min(
                old["start"], new["start"]
            ) >= now


def test_replanning_keeps_a_begun_changeover_unless_an_urgent_job_passes():
    earlier, now = solve("jobshop", one_machine(), "edd"), "2026-05-04 15:20"
    assert periods(earlier.solution)[1] == (15, 16, 16, 58)
    undisturbed = solve(
        "jobshop",
        one_machine((6, 3, 0.5), (16, 40, 99), (1, 2, 1)),
        "sa",
        iterations=2,
        earlier=earlier,
        now=now,
    )
    assert periods(undisturbed.solution)[1:] == [(15, 16, 16, 58), (58, 59, 59, 59.5)]
    urgent = solve(
        "jobshop",
        one_machine((6, 3, 0.5), (16, 40, 17), (1, 2, 9)),
        "sa",
        iterations=2,
        earlier=earlier,
        now=now,
    )
    assert periods(urgent.solution)[2] == pytest.approx((46 / 3, 49 / 3, 49 / 3, 101 / 6))


def test_workshops_differ_in_their_features_and_fit_their_shifts():
    shops = [Workshops()(np.random.default_rng(seed)) for seed in range(30)]
    for name in "job_release", "changeovers", "transport", "calendars":
        assert {getattr(shop, name) is None for shop in shops} == {True, False}
    late = [solve("jobshop", shop, settings={"calendar": "unbroken"}).objective for shop in shops]
    assert np.count_nonzero(late) > len(shops) / 2
