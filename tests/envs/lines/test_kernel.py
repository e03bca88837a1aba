import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import LINES
from dispatchgym import InputError, solve
from dispatchgym.envs.lines import AssemblyOrders, Changeovers, OrderBook, PlasticsOrders
from dispatchgym.envs.lines.instance import ANY
from dispatchgym.envs.lines.settings import OBJECTIVE_NAMES
from strategies import books
from support import every_plan, make_problem, play_out, reachable_scores

every_objective = pytest.mark.parametrize("objective", OBJECTIVE_NAMES)
options = st.fixed_dictionaries(
    {},
    optional={
        "due_weight": st.sampled_from([0, 0.4, 1]),
        "lateness": st.just("days"),
        "ratio": st.just("15:3:1"),
        "grace": st.just(3),
    },
)


@every_objective
@given(books(), options, st.sampled_from([None, "all"]), st.integers(0, 99))
def test_any_legal_play_ends_and_the_checker_agrees(objective, book, chosen, width, seed):
    problem = make_problem("lines", book, objective=objective, **chosen)
    env = gym.make(LINES, instance=book, candidates=width, objective=objective, **chosen)
    try:
        env.reset()
    except InputError:
        assert next(every_plan(problem)).components["processing"] == 0
        return
    observations, rewards, info = play_out(env, np.random.default_rng(seed))
    score = problem.plant.check(book, problem.settings, env.schedule())
    assert (info["objective"], info["feasible"]) == (pytest.approx(score.objective), score.feasible)
    assert info["components"] == pytest.approx(score.components, abs=1e-9)
    assert sum(rewards) == pytest.approx(-problem.cost(score), abs=1e-9)
    assert np.isfinite(observations).all()


@every_objective
@settings(max_examples=25)
@given(books(most_orders=4, most_lines=2))
def test_exactly_the_plans_that_the_checker_accepts_are_reachable(objective, book):
    problem = make_problem("lines", book, objective=objective)
    reached, possible = (
        sorted({round(problem.cost(score), 6) for score in scores})
        for scores in (reachable_scores(problem), every_plan(problem))
    )
    assert reached == pytest.approx(possible, abs=2e-6)


def test_changeovers_by_attribute_take_no_room_for_each_pair_of_orders():
    rules = Changeovers.from_rules({"family": np.arange(10_000)}, [(0, ANY, ANY, ANY, 5, 0)])
    model = make_problem("lines", OrderBook(np.ones((10_000, 3)), changeovers=rules)).model
    assert sum(array.nbytes for array in model) < 10_000 * 200


def test_identical_lines_come_in_any_number_and_named_ones_do_not():
    assert list(solve("lines", "assembly-20", settings={"lines": 7}).solution["lines"]) == [
        *"1234567"
    ]
    with pytest.raises(InputError, match="its own 3 lines"):
        solve("lines", "may", settings={"lines": 5})


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"time": [[-1, -1]]}, "every order needs a line"),
        ({"time": [[np.nan]]}, "time"),
        ({"time": [[1]], "due": [1, 2]}, "due must have the shape"),
        ({"time": [[1]], "release": [-1]}, "release must be from 0"),
        ({"time": [[1], [1]], "order_names": ("a", "a")}, "must differ"),
        ({"time": [[1]], "availability": [0]}, "availability"),
    ],
)
def test_impossible_books_are_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        OrderBook(**fields)


def test_assembly_orders_are_drawn_as_chen_describes():
    book = AssemblyOrders(orders=2000)(np.random.default_rng(0))
    process = book.time[:, 0]
    assert 24 < process.mean() < 30
    assert (abs(book.due - book.release - 2 * process) <= process / 3).all()
    assert book.release.max() == pytest.approx(6000, rel=0.05)
    assert [a.max() for a in (book.setup, book.due_weight, book.completion_weight)] == [9, 15, 11]


def test_a_plastics_week_has_the_plants_size():
    book = PlasticsOrders(orders=65)(np.random.default_rng(0))
    assert ((book.quantity < 2000).sum(), book.due.max()) == (29, 185)
    assert book.compounding.resin_score.shape == (17, 17)


@pytest.mark.parametrize("generator", ["assembly", "monthly", "plastics", "unrelated"])
def test_generated_instances_have_feasible_plans(generator):
    assert all(solve("lines", f"{generator}:{number}").feasible for number in range(30))
