from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from dispatchgym import BrokenRuleError, InputError, check, solve
from dispatchgym.envs.lines import Calendars, Changeovers, OrderBook
from dispatchgym.envs.lines.instance import ANY
from dispatchgym.envs.lines.schedule import timetable
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from strategies import random_book
from support import every_plan, make_problem, reachable_scores

ALL = -1
WEEKDAYS = [(ALL, day, *hours) for day in range(5) for hours in ((8, 12), (13, 17))]
# Monday 2026-05-04 is the first day, and Tuesday is a holiday.
TWO_ORDERS = OrderBook(
    [[6], [3]],
    ("A", "B"),
    ("M",),
    due=[16, 40],
    due_weight=[1, 2],
    changeovers=Changeovers.from_rules({"family": [0, 1]}, [(0, ANY, ANY, ANY, 1, 0)]),
    objective="weighted-tardiness",
    default_due_weight=1.0,
    start="2026-05-04 00:00",
    calendars=Calendars.weekly(WEEKDAYS, [(ALL, 24, 48)], start="2026-05-04 00:00"),
)


def with_calendars(seed, most_orders, most_lines):
    """A random book whose lines have short weeks, so that most orders meet a closing."""
    book, rng = random_book(seed, most_orders, most_lines), np.random.default_rng([seed, 1])
    lines, half = len(book.line_names), rng.choice([1, 0.5])
    shifts, closed = [], []
    for line in range(ALL, lines):
        opens = rng.integers(20) * half
        shifts += [(line, opens, opens + rng.integers(6, 17))] * (rng.random() < 0.6)
        shifts += [(line, opens + 17, opens + 19)] * (rng.random() < 0.3)
        closed += [(line, opens, opens + rng.integers(1, 25))] * (rng.random() < 0.4)
    return replace(book, calendars=Calendars(shifts, closed, week=20))


def cases(most_orders, most_lines):
    books = st.integers(0, 10**6).map(lambda seed: with_calendars(seed, most_orders, most_lines))
    objectives, ways = st.sampled_from(OBJECTIVE_NAMES), st.sampled_from(["pause", "unbroken"])
    chosen = st.fixed_dictionaries({"objective": objectives, "calendar": ways})
    return st.tuples(books, chosen).filter(lambda case: has_a_plan(*case))


def has_a_plan(book, chosen):
    try:
        return bool(solve("lines", book, settings=chosen).decisions)
    except InputError as error:
        assert chosen["calendar"] == "unbroken" and "never fits" in str(error)
        return False


@pytest.mark.parametrize(
    ("sequence", "times", "cost"),
    [("AB", [(8, 8, 8, 15), (15, 16, 16, 58)], 36), ("BA", [(8, 8, 8, 11), (11, 12, 13, 58)], 42)],
)
def test_work_and_changeovers_pause_while_the_line_is_closed(sequence, times, cost):
    problem, plan = make_problem("lines", TWO_ORDERS), {"lines": {"M": list(sequence)}}
    slots = timetable(TWO_ORDERS, problem.settings, plan).slots
    assert [(s.changeover_start, s.changeover_end, s.start, s.end) for s in slots] == times
    score = problem.plant.check(TWO_ORDERS, problem.settings, plan)
    parts = [score.components[name] for name in ("processing", "changeover_time", "idle")]
    assert (score.objective, parts) == (cost, [9, 1, 0])


@pytest.mark.parametrize("method", ["edd", "sa", "tabu", "ga", "beam", "auto", "exact"])
def test_each_method_finds_the_better_of_the_two(method):
    assert solve("lines", TWO_ORDERS, method, iterations=20).objective == 36


def test_unbroken_work_waits_for_room_or_is_refused_by_name():
    unbroken = {"calendar": "unbroken", "objective": "makespan"}
    with pytest.raises(InputError, match="order A never fits"):
        solve("lines", TWO_ORDERS, settings=unbroken)
    with pytest.raises(BrokenRuleError, match="order A on line M: it never fits"):
        check(solve("lines", TWO_ORDERS), settings=unbroken)
    shorter = replace(TWO_ORDERS, time=[[2], [2]])
    assert solve("lines", shorter, settings=unbroken).objective == 15  # 8 to 10, 13 to 15
    assert solve("lines", shorter, settings={"objective": "makespan"}).objective == 14
    assert (
        solve("lines", replace(TWO_ORDERS, time=[[4], [3]]), "edd", settings=unbroken).objective
        == 17
    )


@pytest.mark.parametrize("method", ["greedy", "fcfs"])
@pytest.mark.parametrize("objective", OBJECTIVE_NAMES)
def test_rules_pass_over_a_line_that_is_closed_for_long(objective, method):
    book = OrderBook([[2], [2], [2]], due=[2, 4, 6], calendars=Calendars(closed=[(0, 0, 500)]))
    result = solve("lines", book, method, settings={"lines": 2, "objective": objective})
    assert result.components["makespan"] == 6


def test_a_calendar_for_a_line_that_is_not_there_is_refused():
    book = OrderBook([[2]], calendars=Calendars(closed=[(3, 0, 5)]))
    with pytest.raises(InputError, match="does not have"):
        solve("lines", book, settings={"lines": 2})


@settings(max_examples=40)
@given(cases(4, 2))
def test_the_kernel_and_exact_agree_with_the_checker_on_every_plan(case):
    book, chosen = case
    book = replace(book, availability=None)
    problem = make_problem("lines", book, **chosen)
    reached, possible = (
        sorted({(round(score.first_criterion, 6), round(score.objective, 6)) for score in scores})
        for scores in (reachable_scores(problem), every_plan(problem))
    )
    assert np.array(reached) == pytest.approx(np.array(possible), abs=2e-6)
    assume(chosen["objective"] != "just-in-time" and possible[0][0] == 0)
    result = solve("lines", book, "exact", settings=chosen, iterations=5000)
    assert (result.objective, result.bound) == pytest.approx([possible[0][1]] * 2, abs=1e-4)


@given(cases(10, 3), st.sampled_from(["random", "replan:sa", "hindsight:sa"]), st.booleans())
def test_the_checker_agrees_on_a_rough_day_with_closings(case, way, real):
    rough = {"mtbf": 9, "mttr": 3, "variation": 0.5, "unannounced": 0.4, "real_availability": real}
    result = solve("lines", case[0], way, settings=case[1] | {"disruptions": rough}, iterations=1)
    assert check(result).objective == pytest.approx(result.objective)


@given(cases(10, 3), st.integers(0, 40), st.sampled_from(["random", "sa"]))
def test_a_plan_with_closings_can_be_replanned_twice(case, now, method):
    book, chosen = case
    first = solve("lines", book, "random", settings=chosen)
    second = solve("lines", book, method, iterations=1, earlier=first, now=now, down={"A": now + 5})
    third = solve("lines", book, "sa", iterations=1, earlier=second, now=now + 2.5)
    assert check(third).objective == pytest.approx(third.objective)
    before, after = (r.problem() for r in (second, third))
    started = [
        [s for s in timetable(book, p.settings, r.solution, p.events).slots if s.start < now + 2.5]
        for p, r in ((before, second), (after, third))
    ]
    assert started[0] == started[1]
