"""The observers on shops small enough to work out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from dispatchgym import make_sb3_env
from dispatchgym.envs.core.calendars import ALL, Calendars
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.core.simulator import Simulator
from dispatchgym.envs.jobshop import JobShop
from dispatchgym.envs.jobshop.generators.workshops import Workshops
from dispatchgym.envs.jobshop.nested import ANY
from dispatchgym.envs.jobshop.objectives import OBJECTIVES
from dispatchgym.envs.jobshop.observers.v1.even_time import TO_CLOCK, TO_EVEN, converted
from support import make_problem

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


def by_time(shop, **settings):
    overall, candidates = first_look(shop, "v1", **settings)
    order = np.argsort(candidates["time"])
    return overall, {name: values[order] for name, values in candidates.items()}


def test_v1_sees_the_jobs_that_come_next():
    # The mean time is 4. The second job reaches machine 1 at 2, and the first holds that until 6.
    _, candidates = by_time(JobShop.from_jobs([[{1: 6}], [{2: 2}, {1: 4}]]))
    require(candidates, incoming_delay=[0, squash(4 / 4)], feeds_machine=[0, 0])


def test_v1_counts_the_rest_of_each_family():
    # The mean time is 2. After an A, a B needs a changeover of 4; all others are free.
    shop = replace(
        JobShop.from_jobs([[{1: 1}], [{1: 2}], [{1: 3}]]),
        family_names=("A", "B"),
        operation_family=[0, 0, 1],
        changeovers=[[ANY, 0, 1, 4]],
    )
    require(
        by_time(shop)[1],
        family_left=[squash(0.5), squash(0.5), 0],
        rival_changeovers=[squash(2), squash(2), 0],
    )


def test_v1_prices_a_wait_that_makes_a_job_late():
    # One late job costs as much as four usual delays. The mean time is 3, so the short wait is 4.5.
    shop = JobShop.from_jobs([[{1: 2}], [{1: 3}], [{1: 4}]], dues=[5, 12, 3], weights=[1, 1, 1])
    require(
        by_time(shop, objective="late-jobs")[1],
        past_due=[0, 0, 1],
        short_wait_cost=[squash(4 * 0.5), 0, 0],
        long_wait_cost=[squash(4 * 0.2), squash(4 * 0.2), 0],
        rival_sure_cost=[0, 0, squash(4 * 0.5)],
    )


def test_even_time_stands_nearly_still_at_night_and_converts_back_by_day():
    shifts = [(ALL, day, 8, 16) for day in range(7)]
    start = "2026-05-04 00:00"
    shop = replace(
        JobShop.from_jobs([[{1: 300}, {1: 300}], [{1: 400}]]),
        calendars=Calendars.weekly(shifts, [], start=start, time_unit="minutes"),
        start=start,
        time_unit="minutes",
    )
    problem = make_problem("jobshop", shop)
    lens = problem.plant.observer("v1").lens(problem.model)
    for hour, worked in (4, 0), (12, 4), (24, 8), (34, 10):
        even = converted(lens, problem.model, TO_EVEN, hour * 60)
        assert even == pytest.approx(3 * worked * 60, abs=10)
    for hour in 9, 15, 34:
        even = converted(lens, problem.model, TO_EVEN, hour * 60)
        assert converted(lens, problem.model, TO_CLOCK, even) == pytest.approx(hour * 60)


def outcomes(problem, decisions):
    play = replay(problem, decisions)
    if play.finished:
        return {problem.plant.score(problem, play.state).objective}
    return set().union(*(outcomes(problem, [*decisions, each]) for each in play.legal().tolist()))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_trial_costs_what_some_real_plan_with_that_decision_does(objective):
    shops, tried = Workshops(jobs=3, machines=3, operations=2, calendars=0, classic=0), 0
    for seed in range(6):
        problem = make_problem("jobshop", shops(np.random.default_rng(seed)), objective=objective)
        observer = problem.plant.observer("v1")
        simulator = Simulator(problem.plant, observer, observer.layout(problem.settings), 1)
        simulator.restart(0, problem)
        simulator.step(np.zeros(1, int))
        while not simulator.episodes["finished"][0]:
            candidates = simulator.layout.split(simulator.observations[0])[1]
            count = int(candidates[:, simulator.layout.candidate_features.index("tried")].sum())
            for trial in simulator.batch.lenses.trials[0, :count]:
                decisions = [*simulator.decisions(0), simulator.offers(0)[1][trial.place]]
                assert trial.cost in outcomes(problem, decisions)
            tried += count
            simulator.step(np.zeros(1, int))
    assert tried > 10


def test_v1_sees_due_dates_though_the_first_job_is_due_at_once():
    shop = JobShop.from_jobs([[{1: 1}], [{1: 3}]], dues=[0, 23])
    slack = by_time(shop, objective="max-tardiness")[1]["due_slack"]
    assert slack == pytest.approx([squash(-1 / 2 * 0.4), squash(20 / 2 * 0.4)])
