"""Replanning and disturbed days on the lines: weeks, standing lines and waiting orders."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from dispatchgym import BrokenRuleError, Result, check, solve
from dispatchgym.envs.lines import MonthlyOrders, OrderBook

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"


def edited(result, **solution):
    return result.model_copy(update={"solution": result.solution | solution})


def begun_later(result, order, by):
    begins = result.solution["begins"]
    return edited(result, begins=begins | {order: begins[order] + by})


def test_a_replanned_month_keeps_its_weeks_and_no_line_stands():
    first = solve("lines", "may")
    for method in "greedy", "random", "edd", "size-rule", "sa":
        result = solve("lines", "may", method, iterations=2, earlier=first, now=3000)
        for orders in result.solution["lines"].values():  # a name starts with its week
            assert all(a[:2] <= b[:2] for a, b in pairwise(orders)), method
        assert result.components["idle"] == pytest.approx(0, abs=1e-6), method


@pytest.mark.parametrize(
    "method", ["random", "greedy", "edd", "size-rule", "shift:sa", "replan:sa"]
)
def test_on_a_disturbed_day_only_an_order_that_turned_up_late_goes_back_a_week(method):
    book = MonthlyOrders(orders=30)(np.random.default_rng(1))
    for seed in range(3):
        result = solve(
            "lines", book, method, settings={"disruptions": True}, iterations=1, seed=seed
        )
        for orders in result.solution["lines"].values():
            own = np.array(orders, int) - 1
            behind = book.week[own] < np.maximum.accumulate(book.week[own])
            assert (np.array(result.events["arrivals"])[own[behind]] > 0).all()


def test_the_checker_keeps_a_replanned_line_to_its_weeks():
    book = OrderBook(np.full((3, 1), 2.0), ("a", "b", "c"), ("L",), week=[1, 2, 3])
    result = solve("lines", book, earlier=solve("lines", book), now=1)
    swapped = edited(result, lines={"L": ["a", "c", "b"]}, begins={"a": 0, "c": 2, "b": 4})
    with pytest.raises(BrokenRuleError, match="earlier week than order c"):
        check(swapped)
    with pytest.raises(BrokenRuleError, match="order b is not scheduled"):
        check(edited(result, lines={"L": ["a", "c"]}, begins={"a": 0, "c": 2}))


def test_an_order_that_is_pulled_forward_to_a_past_week_still_runs():
    book = OrderBook(np.full((3, 1), 2.0), ("a", "b", "c"), ("L",), week=[1, 2, 3])
    result = solve("lines", replace(book, week=[1, 2, 1]), earlier=solve("lines", book), now=3)
    assert (result.solution["lines"]["L"], result.feasible) == (["a", "b", "c"], True)


@pytest.mark.parametrize("by", [0.25, 500])
@pytest.mark.parametrize("day", [True, {"mttr": 0, "unannounced": 0}, "replanned"])
def test_the_checker_refuses_a_line_that_stands_for_no_reason(day, by):
    if day == "replanned":
        result = solve("lines", "assembly-20", earlier=solve("lines", "assembly-20"), now=30)
    else:
        result = solve("lines", "assembly-20", settings={"disruptions": day}, seed=3)
    with pytest.raises(BrokenRuleError, match="for no reason"):
        check(begun_later(result, str(result.solution["lines"]["1"][-1]), by))


def test_a_line_may_not_wait_for_a_failure_while_nothing_else_goes_on():
    nothing = {"disruptions": {"mttr": 0, "variation": 0, "unannounced": 0}, "lines": 2}
    result = solve("lines", OrderBook([[2]]), settings=nothing)
    result = result.model_copy(update={"events": result.events | {"outages": [[1, 50, 60]]}})
    with pytest.raises(BrokenRuleError, match="stands from 0 for no reason"):
        check(begun_later(result, "1", 50))


def test_a_result_of_the_first_release_may_not_stand_idle_either():
    result = Result.load(SAMPLES / "lines-replanned.json")
    with pytest.raises(BrokenRuleError, match="for no reason"):
        check(begun_later(result, result.solution["lines"]["North"][-1], 500))


def test_a_standing_line_takes_work_at_the_moment_of_replanning():
    book = OrderBook([[9, -1], [2, 3]], ("long", "short"), ("A", "B"), due=[9, 6])
    first = solve("lines", replace(book, time=[[9, -1], [2, -1]], due=[9, 99], week=[1, 2]))
    result = solve("lines", book, "sa", iterations=2, earlier=first, now=2.5)
    assert result.solution["begins"] == {"long": 0, "short": 2.5}
    assert check(result).objective == 9


def waiting_book(orders):
    """The second order has its changeover from 2 to 6, and its material comes at 20."""
    return OrderBook(
        np.full((orders, 1), 2.0),
        ("done", "waiting", "urgent")[:orders],
        ("L",),
        objective="late-orders",
        setup=[0, 4, 0][:orders],
        release=[0, 20, 0][:orders],
        due=[2, 28, 21][:orders],
    )


@pytest.mark.parametrize("now", [3, 7, 19])
def test_an_urgent_order_passes_one_that_only_waits_for_its_material(now):
    first = solve("lines", waiting_book(2))
    result = solve("lines", waiting_book(3), "sa", iterations=5, earlier=first, now=now)
    assert (result.solution["lines"]["L"], result.objective) == (["done", "urgent", "waiting"], 0)


def test_a_waiting_order_that_stays_next_keeps_its_changeover():
    result = solve("lines", waiting_book(2), earlier=solve("lines", waiting_book(2)), now=19)
    assert (result.solution["begins"]["waiting"], result.components["makespan"]) == (2, 22)


def test_an_order_whose_work_has_started_is_not_passed():
    first = solve("lines", waiting_book(2))
    result = solve("lines", waiting_book(3), "sa", iterations=5, earlier=first, now=21)
    assert result.solution["lines"]["L"] == ["done", "waiting", "urgent"]


def test_a_search_that_replans_with_no_news_keeps_what_the_earlier_plan_gained():
    first = solve("lines", "assembly:3", "sa", iterations=100)
    again = solve("lines", "assembly:3", "sa", iterations=1, earlier=first, now=10)
    assert again.objective <= first.objective + 1e-6


@pytest.mark.parametrize(
    ("begin", "cause"), [(1, "the line is busy until 2"), (3, "the line is down")]
)
def test_an_order_begins_only_on_a_line_that_is_free_and_up(begin, cause):
    book = OrderBook([[2], [2]], ("a", "b"), ("L",), week=[1, 2])
    result = solve("lines", book, earlier=solve("lines", book), now=2, down={"L": 4})
    assert result.solution["begins"] == {"a": 0, "b": 4}
    with pytest.raises(BrokenRuleError, match=cause):
        check(edited(result, begins={"a": 0, "b": begin}))
