from dataclasses import replace
from itertools import islice
from statistics import fmean

import numpy as np
import pytest

from dispatchgym import InputError, solve
from dispatchgym.baselines.lines import METHODS
from dispatchgym.baselines.lines.cyclic import exchanges
from dispatchgym.baselines.lines.rules import Priority
from dispatchgym.envs.lines import OrderBook
from dispatchgym.envs.lines.instance import NO_LIMIT
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from strategies import random_book
from support import make_problem, needs_data

JIT = {"objective": "just-in-time"}
ORDERS_100 = "assembly/orders-100"


@pytest.mark.parametrize(
    ("instance", "atc", "atcs", "last"),
    [
        ("assembly-20", 3933.8, 6415.1151, 3978.8),
        pytest.param(ORDERS_100, 89737.6, 137373.0126, 90093.2, marks=needs_data),
    ],
)
def test_chens_figures(instance, atc, atcs, last):
    assert solve("lines", instance, "atc").objective == atc
    assert round(solve("lines", instance, "atcs", settings=JIT).objective, 4) == atcs
    trace = [
        cost for cost, _ in islice(exchanges(make_problem("lines", instance), Priority.ATC), 31)
    ]
    assert trace[-1] == pytest.approx(last)
    assert solve("lines", instance, "cyc-atc").objective == pytest.approx(min(trace))


def test_the_tabu_searches_improve_on_their_start():
    assert solve("lines", "assembly-20", "vtr-tabu").objective <= 3329.2
    assert solve("lines", "assembly-20", "cyc-tabu").objective < 3600
    assert solve("lines", "assembly-20", "vvt", settings=JIT).objective < 4900


@pytest.mark.parametrize(("rule", "first"), [("fcfs", 1), ("edd", 2), ("wspt", 3), ("slack", 4)])
def test_each_rule_starts_with_the_order_that_its_name_says(rule, first):
    book = OrderBook([[5], [4], [1], [30]], release=[0, 1, 1, 1], due=[50, 10, 50, 20])
    assert solve("lines", book, rule, settings={"lines": 1}).solution["lines"]["1"][0] == first


def test_greedy_and_the_published_methods_plan_a_feasible_may():
    results = {method: solve("lines", "may", method) for method in ("greedy", "weekly-anneal")}
    assert all(result.feasible for result in results.values())
    assert results["greedy"].objective <= 70282


def test_the_size_rule_derives_the_papers_roles_and_threshold():
    book, lines = (
        make_problem("lines", "may").instance,
        solve("lines", "may", "size-rule").solution["lines"],
    )
    index = {name: order for order, name in enumerate(book.order_names)}
    minutes = {line: [book.time[index[name], 0] for name in names] for line, names in lines.items()}
    assert len(lines["19"]) == 13  # the orders with special gear
    assert min(minutes["22"]) == 83
    assert 79 in minutes["17"]


@needs_data
@pytest.mark.parametrize("orders", [20, 30, 50, 100, 200, 500, 1000])
@pytest.mark.parametrize(("rule", "chosen"), [("atc", {}), ("atcs", JIT)])
def test_greedy_beats_chens_rules(orders, rule, chosen):
    greedy, rival = (
        solve("lines", f"assembly/orders-{orders}", method, settings=chosen).objective
        for method in ("greedy", rule)
    )
    assert greedy < rival


@pytest.mark.parametrize("objective", ["late-orders", "changeover-cost"])
def test_greedy_is_the_strongest_rule_on_plastics(objective):
    def mean(method):
        chosen = {"objective": objective}
        return fmean(
            solve("lines", f"plastics:{n}", method, settings=chosen).objective for n in range(8)
        )

    assert mean("greedy") < min(map(mean, ["edd", "wspt", "slack", "atc", "atcs"]))


@pytest.mark.parametrize(
    ("instance", "method", "reason"),
    [
        ("unrelated", "atc", "needs due dates"),
        ("assembly-20", "size-rule", "needs lines that differ"),
        ("assembly-20", "weekly-anneal", "needs weeks with deadlines"),
        ("may", "vtr-tabu", "are for the objectives"),
        ("workshop", "cyc-tabu", "may run on any line"),
    ],
)
def test_a_method_that_does_not_fit_says_why(instance, method, reason):
    with pytest.raises(InputError, match=reason):
        solve("lines", instance, method)


def fits(method, problem):
    """What the manual says that each method needs."""
    book, able = problem.instance, problem.model.times >= 0
    objective = problem.settings.objective
    dated = (np.minimum(book.due, book.deadline) < NO_LIMIT).any()
    if method in ("edd", "slack", "atc", "atcs"):
        return dated
    if method in ("cyc-atc", "cyc-atcs", "cyc-tabu", "vtr-tabu", "vvt"):
        free = (
            able.all() and np.ptp(book.week) == 0 and problem.model.orders["needs_lead"].max() < 0
        )
        return dated and free and objective in ("weighted-tardiness", "just-in-time")
    comparable = able.shape[1] > 1 and problem.model.times[able.all(axis=1)].any()
    return {
        "size-rule": book.changeovers is not None and comparable,
        "weekly-anneal": (book.deadline < NO_LIMIT).any(),
        "exact": objective != "just-in-time" and (book.availability == 1).all(),
    }.get(method, True)


def small_books():
    """With every feature, and then the same without what Chen's searches cannot take."""
    for seed in range(18):
        book = random_book(seed, 8, 3)
        yield book, OBJECTIVE_NAMES[seed % len(OBJECTIVE_NAMES)]
        free = replace(book, time=abs(book.time), week=None, compounding=None)
        yield free, ("weighted-tardiness", "just-in-time")[seed % 2]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_plans_each_book_that_fits_it_and_declines_the_others(method):
    planned = 0
    for book, objective in small_books():
        chosen = {"objective": objective}
        if fits(method, make_problem("lines", book, **chosen)):
            result = solve("lines", book, method, settings=chosen, iterations=3)
            scheduled = sum(map(len, result.solution["lines"].values()))
            assert scheduled + result.components["unscheduled_orders"] == len(book.time)
            planned += 1
        else:
            with pytest.raises(InputError, match=r"needs?|are for|no model"):
                solve("lines", book, method, settings=chosen, iterations=3)
    assert planned >= 5


def test_exact_keeps_to_releases_on_identical_lines():
    book = OrderBook([[2], [3]], release=[4, 0], due=[2, 9], objective="weighted-tardiness")
    result = solve("lines", book, "exact", settings={"lines": 1, "due_weight": 1})
    assert (result.objective, result.proven) == (4, True)


def test_exact_takes_decimal_times():
    book = OrderBook([[1.5], [0.25], [1.25], [0.1]])
    result = solve("lines", book, "exact", settings={"lines": 2})
    assert (result.objective, result.proven) == (pytest.approx(1.6), True)


@pytest.mark.parametrize("weight", [10**6, 10**12])
def test_exact_declines_times_and_weights_that_would_overflow(weight):
    large = {"due": 10**9, "due_weight": weight, "deadline": 10**11}
    book = OrderBook(10**9 + np.arange(6)[:, None], **{k: [v] * 6 for k, v in large.items()})
    with pytest.raises(InputError, match="this large"):
        solve("lines", book, "exact", settings={"lines": 2, "objective": "weighted-tardiness"})
