import os
import signal
import threading
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatchgym import InputError, rush_report, solve
from dispatchgym.baselines import budget as budgets
from dispatchgym.baselines.budget import Budget
from dispatchgym.baselines.jobshop.searches import ShopSpace, lower_bound
from dispatchgym.baselines.lines import single_line
from dispatchgym.baselines.lines.searches import LinesSpace
from dispatchgym.baselines.method import follow_ranking
from dispatchgym.baselines.pbs.searches import StoreSpace
from dispatchgym.baselines.search.walks import annealing
from dispatchgym.envs.core.compiling import off_the_clock
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.jobshop import CncShops
from dispatchgym.envs.lines import AssemblyOrders, PlasticsOrders, SequencedOrders
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from dispatchgym.envs.pbs import Day
from strategies import books, build_shop, shops
from support import DATA, every_plan, make_problem, needs_data, reachable_scores

SEARCHES = ["sa", "tabu", "ga", "beam", "auto"]
TASKS = {
    "jobshop": ("jobshop", "random:2", {}),
    "stages-and-rush": ("jobshop", CncShops(products=14)(np.random.default_rng(2)), {"rush": 3}),
    "strict": ("pbs", "day-1", {}),
    "free": ("pbs", "day-1", {"rules": "free"}),
    "running-time": ("lines", "may", {}),
    "weighted-tardiness": ("lines", "assembly-20", {}),
    "just-in-time": ("lines", "assembly-20", {"objective": "just-in-time"}),
    "late-orders": ("lines", "plastics:1", {}),
    "changeover-cost": ("lines", "plastics:1", {"objective": "changeover-cost"}),
    "makespan": ("lines", "unrelated:1", {}),
}
every_task = pytest.mark.parametrize(("plant", "instance", "chosen"), TASKS.values(), ids=TASKS)


def rank(result):
    problem = result.problem()
    return problem.rank(problem.plant.check(problem.instance, problem.settings, result.solution))


@every_task
@pytest.mark.parametrize("method", SEARCHES)
def test_each_search_beats_greedy_and_traces_its_way(plant, instance, chosen, method):
    result = solve(plant, instance, method, settings=chosen, iterations=300)
    assert rank(result) < rank(solve(plant, instance, settings=chosen))
    sign = -1 if plant == "pbs" else 1
    for earlier, later in pairwise(result.trace):
        assert earlier[0] <= later[0]
        assert sign * later[1] <= sign * earlier[1] + 1e-6
    assert result.trace[-1] == (result.seconds, result.objective)


@pytest.mark.parametrize("task", ["jobshop", "strict", "running-time"])
@pytest.mark.parametrize("method", SEARCHES)
def test_with_an_iteration_budget_a_seed_repeats_exactly(task, method):
    plant, instance, _ = TASKS[task]
    one, same = (solve(plant, instance, method, iterations=40, seed=3) for _ in range(2))
    assert one.solution == same.solution


def test_a_time_limit_ends_the_steps(monkeypatch):
    ticks = iter(range(100))
    monkeypatch.setattr(budgets, "work_clock", lambda: next(ticks))
    assert list(Budget(time_limit=4, began=-1).steps(1000)) == [0, 0.25, 0.5, 0.75]


def test_a_trace_keeps_its_order_while_compilation_stops_the_clock():
    with off_the_clock():
        result = solve("jobshop", "random:2", "sa", iterations=300)
    costs = [cost for _, cost in result.trace]
    assert len(set(costs)) > 1
    assert costs == sorted(costs, reverse=True)


def test_a_worker_cannot_note_a_cost_between_the_test_and_the_note_of_another(monkeypatch):
    budget = Budget()
    other = threading.Thread(target=budget.found, args=(1,))

    def clock_that_lets_the_other_in():
        if other.ident is None:
            other.start()
            other.join(0.1)
        return 0.0

    monkeypatch.setattr(budgets, "work_clock", clock_that_lets_the_other_in)
    budget.found(2)
    other.join()
    assert [cost for _, cost in budget.log.trace] == [2, 1]


@pytest.mark.parametrize(
    ("plant", "instance", "method"),
    [("pbs", "day-1", "auto"), ("lines", "may", "ga"), ("lines", "sequenced", "exact")],
)
def test_ctrl_c_hands_back_the_best_so_far(plant, instance, method):
    solve(plant, instance, method, iterations=1)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    result = solve(plant, instance, method, time_limit=3600)
    assert result.interrupted
    assert rank(result) <= rank(solve(plant, instance))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@every_task
def test_incremental_costs_equal_a_full_replay(plant, instance, chosen):
    problem = make_problem(plant, instance, **chosen)
    space = {"jobshop": ShopSpace, "pbs": StoreSpace, "lines": LinesSpace}[plant](problem, Budget())
    space.load(space.encode(follow_ranking(problem)))
    walk = annealing(space)
    for step in range(40):
        walk(step / 40)
    score = problem.plant.score(problem, replay(problem, space.decode(space.best())).state)
    assert space.best_merit == pytest.approx(problem.rank(score)[1])


@settings(max_examples=25)
@given(shops(jobs=3, operations=2, machines=2), st.sampled_from([{}, {"rush": 1}]))
def test_tiny_shops_are_solved_to_the_optimum(jobs, chosen):
    problem = make_problem("jobshop", build_shop(jobs), **chosen)
    optimum = min(map(problem.rank, reachable_scores(problem)))
    assert lower_bound(problem.model) <= optimum[1]
    for method in "auto", "exact":
        result = solve("jobshop", problem.instance, method, settings=chosen, iterations=60)
        assert rank(result) == optimum
    assert result.proven


@given(
    shops(jobs=6, operations=5),
    st.sampled_from([*SEARCHES, "priority-sampling", "two-string-ga"]),
    st.sampled_from([{}, {"rush": 1}]),
)
def test_shop_searches_cope_with_stages_and_zero_times(jobs, method, chosen):
    result = solve("jobshop", build_shop(jobs), method, settings=chosen, iterations=12)
    assert result.objective >= lower_bound(result.problem().model)


@given(st.text("HFQX", min_size=1, max_size=25), st.sampled_from(SEARCHES), st.integers(0, 3))
def test_store_searches_cope_with_other_layouts(letters, method, variant):
    chosen = [{}, {"rules": "free", "lanes": 2}, {"slots": 2}, {"arrival_interval": 20}][variant]
    day = Day.from_letters(letters)
    result = solve("pbs", day, method, settings=chosen, iterations=10)
    assert result.objective >= solve("pbs", day, settings=chosen).objective


@pytest.mark.parametrize("objective", OBJECTIVE_NAMES)
@settings(max_examples=20)
@given(books(most_orders=5, most_lines=2))
def test_tiny_books_are_solved_to_the_optimum(objective, book):
    problem, chosen = make_problem("lines", book, objective=objective), {"objective": objective}
    optimum = min(map(problem.rank, every_plan(problem)))
    found = solve("lines", book, "auto", settings=chosen, iterations=60)
    if not problem.model.orders["strandable"].any():
        assert rank(found) == pytest.approx(optimum)
    if objective != "just-in-time" and (book.availability == 1).all() and not optimum[0]:
        result = solve("lines", book, "exact", settings=chosen)
        assert result.bound <= optimum[1] + 1e-6
        assert not result.proven or rank(result) == pytest.approx(optimum, abs=1e-5)
        assert result.proven or problem.model.orders["strandable"].any()


@pytest.mark.parametrize("seed", range(3))
def test_one_line_is_solved_to_the_optimum_by_iterated_descent(seed):
    book = SequencedOrders(orders=9, lines=1)(np.random.default_rng(seed))
    assert single_line.fits(make_problem("lines", book))
    proven, found = solve("lines", book, "exact"), solve("lines", book, "auto", iterations=3)
    assert proven.proven
    assert found.objective == found.trace[-2][1] == proven.objective


@pytest.mark.parametrize("objective", ["late-orders", "changeover-cost"])
@pytest.mark.parametrize("seed", range(4))
def test_small_plastics_weeks_are_solved_to_the_optimum(objective, seed):
    book, chosen = (
        PlasticsOrders(orders=5, load=2)(np.random.default_rng(seed)),
        {"objective": objective},
    )
    optimum = min(s.objective for s in reachable_scores(make_problem("lines", book, **chosen)))
    assert solve("lines", book, "auto", settings=chosen, iterations=50).objective == pytest.approx(
        optimum
    )


@pytest.mark.parametrize(
    ("due_weight", "optima"),
    [(0.4, (4529.4, 3779.8, 3377.8)), (0.5, (3895.5, 3185, 2845)), (0.6, (3231.6, 2576.4, 2296.4))],
)
def test_exact_proves_the_known_assembly_optima(due_weight, optima):
    for lines, optimum in enumerate(optima, start=5):
        result = solve(
            "lines", "assembly-20", "exact", settings={"due_weight": due_weight, "lines": lines}
        )
        assert (result.objective, result.proven) == (optimum, True)


@needs_data
def test_exact_proves_a_public_optimum_with_setups():
    result = solve("lines", "vallada-ruiz/I_8_3_S_1-99_1", "exact")
    assert (result.objective, result.bound, result.proven) == (126, 126, True)


@needs_data
def test_the_real_cnc_month_reaches_its_optimum():
    assert solve("jobshop", DATA / "cnc/july.csv", "auto", iterations=3000).objective == 56463


def test_exact_says_what_it_cannot_model():
    large = AssemblyOrders(orders=1000)(np.random.default_rng(0))
    for book, chosen, reason in [
        ("may", {}, "whole numbers"),
        ("assembly-20", {"objective": "just-in-time"}, "no model for just-in-time"),
        (large, {}, "so many orders"),
    ]:
        with pytest.raises(InputError, match=reason):
            solve("lines", book, "exact", settings=chosen)


def test_the_papers_methods_improve_with_their_budget():
    for method in "priority-sampling", "two-string-ga":
        few, many = (solve("jobshop", "cnc", method, iterations=n).objective for n in (50, 3000))
        assert many < few


def test_the_rush_report_lists_each_jobs_gain_and_cost(cli):
    shop = build_shop([[(1, {1: 1}), (2, {2: 9})], [(1, {1: 4})]])
    options = rush_report(shop, iterations=5)
    assert [(option.job, option.gain, option.cost) for option in options] == [
        ("1", 0, 0),
        ("2", 1, 4),
    ]
    assert "sooner by" in cli("rush", "cnc", "--iterations", 5).out
