import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dispatchgym import BrokenRuleError, check, solve
from dispatchgym.baselines.lines.plans import decisions_of
from dispatchgym.envs.core.play import replay
from dispatchgym.envs.lines.instance import Changeovers, Compounding, OrderBook
from support import DATA, make_problem, needs_data


def score(instance, lines, **settings):
    """The checker's score of a plan, once the kernel has been seen to agree."""
    problem = make_problem("lines", instance, **settings)
    book, names = problem.instance, problem.instance.names_of_lines(problem.settings)
    if isinstance(lines, str):
        lines = dict(zip(names, map(str.split, lines.split("/")), strict=True))
    checked = problem.plant.check(book, problem.settings, {"lines": lines})
    index = {str(name): order for order, name in enumerate(book.order_names)}
    decisions = decisions_of(problem, [[index[name] for name in lines[line]] for line in names])
    simulated = problem.plant.score(problem, replay(problem, decisions).state)
    assert problem.rank(simulated) == pytest.approx(problem.rank(checked))
    return checked


def may_plan(name):
    return json.loads(Path(__file__).with_name(f"may-{name}.json").read_text())["lines"]


def test_the_papers_best_month_is_feasible():
    result = score("may", may_plan("annealed"))
    assert (round(result.objective, 2), result.feasible) == (70282.25, True)


def test_the_papers_rule_misses_deadlines_and_ranks_below_any_feasible_plan():
    result, problem = score("may", may_plan("size-rule")), make_problem("lines", "may")
    assert (round(result.objective, 2), result.feasible) == (71160.84, False)
    assert result.components["line_22_time"] > 44640
    assert result.penalty == 10 * result.components["deadline_miss"]
    assert problem.rank(result) > problem.rank(replace(result, objective=1e9, first_criterion=0))


BEST = "10 20 18 2 / 7 11 14 / 9 13 16 15 6 / 4 8 3 12 / 5 19 1 17"


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("10 18 14 6 / 11 7 2 / 16 15 13 9 / 4 8 17 12 20 / 5 1 3 19", 3978.8),
        ("10 6 18 14 / 7 11 20 2 / 9 13 16 15 / 4 8 17 12 / 5 19 1 3", 3478.8),
        (BEST, 3329.2),
    ],
)
def test_chens_plans(lines, value):
    assert score("assembly-20", lines).objective == value


def test_chens_plan_just_in_time():
    result = score("assembly-20", BEST, objective="just-in-time")
    assert (round(result.objective, 4), round(result.components["balance"], 5)) == (
        4895.2693,
        0.89939,
    )


@needs_data
def test_the_six_optimal_cicirello_sequences():
    rows = list(csv.DictReader((DATA / "cicirello/optima.csv").read_text().splitlines()))
    assert len(rows) == 6
    for row in rows:
        sequence = " ".join(str(int(order) + 1) for order in row["sequence_0_based"].split())
        assert score(f"cicirello/wt_sds_{row['instance']}", sequence).objective == int(
            row["optimum"]
        )


# Lines: big, big for light colours, small. Orders: large, small of its recipe, small, white.
PLASTICS = OrderBook(
    np.array([[10, 10, 30], [2, 2, 4], [2, 2, 4], [3, 3, 3]]),
    release=[0, 0, 0, 13],
    due=[10, 0, 0, 15],
    quantity=[6000, 500, 500, 3000],
    changeovers=Changeovers.from_rules({"product": [0, 0, 1, 2]}, []),
    compounding=Compounding(
        resin=[0, 0, 1, 0],
        colour=[2, 2, 1, 0],
        light=[False, False, False, True],
        filler=[0, 0, 1, 0],
        filler_share=[0, 0, 30, 0],
        resin_score=[[100, 80], [40, 100]],
        big_line=[True, True, False],
        light_line=[False, True, False],
    ),
    objective="late-orders",
)


def test_wash_release_and_grace():
    result = score(PLASTICS, "/ 1 2 4 / 3")
    assert result.components["line_2_time"] == 10 + 2 + 2 + 3  # no wash within one product
    assert result.objective == 1  # the small orders end within their grace day
    assert score(PLASTICS, "1 2 / 4 / 3").components["line_2_time"] == 13 + 3
    assert score(PLASTICS, "/ 1 2 4 / 3", grace=11).objective == 2


def test_changeover_costs_are_halved_in_the_preferred_direction():
    mean, cost = (20 + 60) / 2, {"objective": "changeover-cost"}
    rising = score(PLASTICS, "1 / 4 / 2 3", **cost)
    assert rising.components["changeover_cost"] == 20 + mean / 2 + mean / 4 / 2
    falling = score(PLASTICS, "1 / 4 / 3 2", **cost)
    assert falling.components["changeover_cost"] == 60 + mean / 2 / 2 + mean / 4
    assert falling.objective == pytest.approx(80 / (4 * mean) + 3000 / 10_000)
    in_days = score(PLASTICS, "1 / 4 / 3 2", lateness="days", **cost)
    assert in_days.objective == pytest.approx(80 / (4 * mean) + 1 / 24 / 4)


@pytest.mark.parametrize(
    ("lines", "rule"),
    [
        ("/ 4 / 1 2 3", "order 1 on line 3: a large order runs on a big line"),
        ("2 1 / 4 / 3", "order 2 on line 1: a small order runs on a big line only after"),
        ("1 3 / 4 / 2", "order 3 on line 1: a small order"),
        ("1 4 / / 2 3", "order 4 on line 1: a natural or white order"),
        ("1 / 4 / 2", "order 3 is not scheduled, though line 3 could take it"),
        ("1 / 4 / 2 3 2", "order 2 is scheduled twice"),
        ("1 / 4 / 2 3 9", "there is no order 9"),
        ({"8": []}, "there is no line 8"),
    ],
)
def test_each_broken_rule_is_named(lines, rule):
    with pytest.raises(BrokenRuleError, match=rule):
        score(PLASTICS, lines)


def test_eligibility_and_week_order_are_checked():
    plan = may_plan("annealed")
    with pytest.raises(BrokenRuleError, match="earlier week"):
        score("may", plan | {"22": plan["22"][::-1]})
    with pytest.raises(BrokenRuleError, match="w1-p22 on line 19: the line cannot make it"):
        score("may", plan | {"17": plan["17"][1:], "19": ["w1-p22", *plan["19"]]})


def test_an_order_with_no_legal_line_is_listed_with_the_reason_and_counts_as_late():
    time = PLASTICS.time.copy()
    time[2, 2] = -1
    result = solve("lines", replace(PLASTICS, time=time, due=[99] * 4))
    reason = "a small order runs on a big line only after a large one of its recipe"
    assert result.solution["unscheduled"] == [{"order": 3, "reason": reason}]
    assert (result.objective, result.feasible) == (1, True)
    assert not solve(
        "lines", replace(PLASTICS, time=time), settings={"objective": "makespan"}
    ).feasible


LATE_MATERIAL = OrderBook([[2], [3]], release=[4, 0], due=[2, 9], objective="weighted-tardiness")


@pytest.mark.parametrize(
    ("chens", "chosen", "makespan"),
    [
        (False, {}, 9),
        (False, {"ignore_releases": True}, 5),
        (False, {"ignore_releases": True, "objective": "makespan"}, 5),
        (False, {"ignore_releases": "weighted-tardiness"}, 5),
        (True, {}, 5),
        (True, {"ignore_releases": False}, 9),
        (True, {"objective": "just-in-time"}, 9),
    ],
)
def test_releases_count_unless_a_setting_or_chens_rule_says_otherwise(chens, chosen, makespan):
    book = replace(LATE_MATERIAL, ignores_releases=chens, line_names=("L",))
    assert score(book, "1 2", **chosen).components["makespan"] == makespan


def test_a_result_from_before_releases_counted_keeps_its_rule():
    result = solve("lines", LATE_MATERIAL, "edd", settings={"lines": 1})
    data = {key: value for key, value in result.instance_data.items() if key != "ignores_releases"}
    stored = result.model_copy(update={"instance_data": data, "format": 1})
    assert (check(result).objective, check(stored).objective) == (2.4, 0)
    assert check(stored, settings={"ignore_releases": False}).objective == 2.4
    assert check(stored, settings={"objective": "makespan"}).objective == 9


def test_an_order_right_at_a_size_limit_is_neither_large_nor_small():
    book = replace(PLASTICS, quantity=[5000, 2000, 500, 3000])
    result = score(book, "2 / 4 / 3 1")
    assert result.objective == 3  # all but the small order, which alone has grace
