import contextlib
from itertools import islice
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatchgym import InputError, solve
from dispatchgym.baselines.lines import METHODS
from dispatchgym.baselines.lines.cyclic import exchanges
from dispatchgym.baselines.lines.rules import Priority
from dispatchgym.envs.lines import OrderBook
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from strategies import books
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
def test_the_thesis_figures(instance, atc, atcs, last):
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
def test_greedy_beats_the_thesis_rules(orders, rule, chosen):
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


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=40)
@given(books(), st.sampled_from(OBJECTIVE_NAMES))
def test_every_method_passes_the_checker_or_declines(method, book, objective):
    with contextlib.suppress(InputError):
        result = solve("lines", book, method, settings={"objective": objective}, iterations=3)
        scheduled = sum(map(len, result.solution["lines"].values()))
        assert scheduled + result.components["unscheduled_orders"] == len(book.time)
