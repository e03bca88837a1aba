import csv

import numpy as np
import pytest

import dispatchgym
from dispatchgym import Comparison, InputError
from dispatchgym.comparison.standings import paired_interval
from dispatchgym.config import Config
from dispatchgym.config.sweeps import compared_cases
from support import outcomes


def config(sweep, instances=None, **section):
    instances = instances or {"generator": "assembly", "count": 4}
    section |= {"instances": instances, "methods": ["edd", "greedy"], "sweep": sweep, "pictures": 0}
    return {"plant": "lines", "compare": section}


def cases(*arguments):
    return compared_cases(Config.load(config(*arguments)))


def test_each_point_is_the_comparison_that_its_values_would_give(tmp_path):
    swept = config({"lines": [2, 3], "orders": [8, 12]})
    comparison = dispatchgym.compare(swept, output=tmp_path)
    assert [level.label for level in comparison.points] == [
        f"lines={lines}, orders={orders}" for lines in (2, 3) for orders in (8, 12)
    ]
    plain = Config.load(
        config(None, {"generator": "assembly", "options": {"orders": 8}, "count": 4})
    )
    books = [case.task.problem.instance for case in compared_cases(plain)]
    alone = [dispatchgym.solve("lines", book, "edd", settings={"lines": 3}) for book in books]
    mean = np.mean([result.objective for result in alone])
    assert comparison.points[2]["edd"].objective == pytest.approx(mean)
    rows = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    by_point = {(row["sweep.lines"], row["sweep.orders"], row["method"]): row for row in rows}
    row = by_point["3", "8", "edd"]
    assert float(row["objective_low"]) < float(row["objective"]) < float(row["objective_high"])
    assert float(row["objective"]) == pytest.approx(mean)

    # Four order books stand behind each interval, not the 16 runs of a method.
    objectives = np.reshape([result.objective for result in comparison.results], (2, 2, 2, 4))
    differences = objectives[0] - objectives[1]
    assert comparison["edd"].interval == pytest.approx(paired_interval(differences.mean((0, 1))))
    three_lines = comparison.trends["lines"][1]
    assert three_lines.values == {"lines": 3}
    assert three_lines["edd"].interval == pytest.approx(paired_interval(differences[1].mean(0)))

    stored = Comparison.load(tmp_path)
    assert (stored.trends, outcomes(stored)) == (comparison.trends, outcomes(comparison))
    again = compared_cases(Config.load(stored.index.config))
    assert [case.name for case in again] == [run.instance for run in stored.runs[:16]]


@pytest.mark.parametrize(
    "sweep", [{"lines": [2, 4]}, {"options.lines": range(2, 5, 2)}, {"options": {"lines": (2, 4)}}]
)
def test_a_name_that_the_generator_has_is_its_option(sweep):
    found = cases(sweep, {"generator": "unrelated"})
    assert [len(case.task.problem.instance.line_names) for case in found] == [2, 4]
    assert {case.origin for case in found} == {"unrelated:0"}


def test_an_option_of_a_group_of_settings_can_be_swept():
    found = cases({"disruptions.mtbf": [5, 9]}, "assembly-20")
    assert [case.task.problem.settings.disruptions.mtbf for case in found] == [5, 9]


@pytest.mark.parametrize(
    ("sweep", "instances", "message"),
    [
        ({"due_wieght": [0.5]}, None, "did you mean 'due_weight'"),
        ({"due_weight": [0.5, 7]}, None, "at due_weight=7: setting due_weight"),
        ({"orders": [5]}, "assembly-20", "generator option 'orders'.*assembly-20 is not"),
        ({"lines": []}, None, "compare.sweep.lines"),
        ({"lines": [2], "settings.lines": [3]}, None, "vary the same thing"),
        (dict.fromkeys("abc", range(100)), None, "1000000 combinations"),
    ],
)
def test_a_faulty_sweep_is_refused_before_anything_runs(tmp_path, sweep, instances, message):
    with pytest.raises(InputError, match=message):
        dispatchgym.compare(config(sweep, instances), output=tmp_path / "out")
    assert not (tmp_path / "out").exists()
