"""What a result says about itself holds for the problem that it is checked against."""

import json
import warnings
from pathlib import Path

import pytest

import dispatchgym
from dispatchgym import Comparison, InputError, Result, check, solve
from dispatchgym.baselines.budget import Budget, Log
from dispatchgym.baselines.method import Method, follow_ranking
from dispatchgym.config.tasks import Task
from dispatchgym.envs.jobshop import JobShop
from dispatchgym.solving.solve import solve_task
from support import make_problem, needs_data

ORDERS = """order,hours,release,due,completion_weight
a,2,2026-05-04,2026-05-04,1
b,3,2026-05-06,2026-05-07,1
"""


@pytest.fixture(scope="module")
def proven():
    shop = JobShop.from_jobs([[{"A": 10}], [{"B": 1}]])
    result = solve("jobshop", shop, "tabu", iterations=5)
    assert (result.proven, result.bound) == (True, 10)
    return result


def claims(result):
    return result.proven, result.bound, result.best_known


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
def test_claims_stay_while_the_problem_is_the_same(proven, tmp_path, name):
    proven.save(tmp_path / name)
    assert claims(check(tmp_path / name, settings={"rush": None})) == (True, 10, None)


def test_another_instance_or_other_settings_drop_them(proven):
    faster = JobShop.from_jobs([[{"A": 10, "B": 2}], [{"B": 1}]])
    assert claims(check(proven, faster)) == (False, None, None)
    assert claims(check(proven, settings={"rush": 2})) == (False, None, None)


def test_editing_the_problem_in_the_file_drops_them(proven, tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(proven.model_dump(mode="json") | {"settings": {"rush": 2}}))
    assert claims(check(path)) == (False, None, None)


def test_a_large_objective_one_above_its_bound_is_not_proven():
    task = Task("long", make_problem("jobshop", JobShop.from_jobs([[{"A": 10**7}]])))
    for bound in 10**7 - 1, 10**7:
        result = solve_task(task, "", Method("", follow_ranking), Budget(log=Log(bound=bound)))
        assert result.proven == (bound == 10**7)


@needs_data
def test_a_published_value_holds_only_for_the_published_objective():
    name, makespan = "cicirello/wt_sds_1", {"objective": "makespan"}
    own = solve("lines", name, settings={"objective": "weighted-tardiness"})
    assert solve("lines", name).best_known == check(own).best_known == own.best_known == 453
    assert check(own, settings=makespan).gap is None
    assert check(own.model_copy(update={"format": 1})).best_known == 453
    other = solve("lines", name, settings=makespan)
    assert other.gap is None
    as_released = {"format": 1, "best_known": 453, "claims_for": None}
    assert check(other.model_copy(update=as_released)).gap is None


def test_a_result_of_format_1_keeps_the_rules_of_its_time(tmp_path):
    """Then, b ran at once and a was due at 00:00: 0.6 * 2 + 0.4 * (2 + 5)."""
    (orders := tmp_path / "orders.csv").write_text(ORDERS)
    stored = {
        "format": 1,
        "plant": "lines",
        "instance": str(orders),
        "settings": {"lines": 1, "objective": "weighted-tardiness"},
        "solution": {"lines": {"1": ["a", "b"]}},
    }
    (path := tmp_path / "plan.json").write_text(json.dumps(stored))
    assert check(path).objective == pytest.approx(4)
    check(path, orders).save(tmp_path / "again.json")
    assert check(tmp_path / "again.json").objective == pytest.approx(4)
    path.write_text(json.dumps(stored | {"format": 2}))
    assert check(path).objective == pytest.approx(0.4 * (2 + 51))
    path.write_text(json.dumps(stored | {"format": 3}))
    with pytest.raises(InputError, match="newer than this release"):
        check(path)


def test_a_config_names_its_own_headers_and_the_result_says_what_was_read(cli):
    Path("orders.csv").write_text("order,hours,Versand,mood\na,2,1,fine\n")
    Path("c.yaml").write_text(
        "plant: lines\nsettings: {columns.due: Versand}\nrun: {instances: orders.csv, episodes: 2}"
    )
    assert cli("run", "c.yaml").err.count("mood") == 1
    result = Result.load(next(Path("runs/c/runs").iterdir()))
    assert result.components["late_orders"] == 1
    assert ("Versand", "due") in [(note.header, note.column) for note in result.reading.read]
    assert [note.header for note in result.reading.ignored] == ["mood"]


def test_illegal_actions_are_counted_in_results_and_tables_with_a_warning(tmp_path):
    illegal = []

    def last_row(observation, env):
        illegal.append(not env.action_masks()[-1])
        return env.action_space.n - 1

    with pytest.warns(UserWarning, match="last_row chose .* illegal actions"):
        count = solve("jobshop", "cnc:1", last_row).illegal_actions
    assert count == sum(illegal) > 0
    with warnings.catch_warnings(action="error"):
        assert solve("jobshop", "cnc:1", lambda observation, env: 0).illegal_actions == 0
    config = {"plant": "jobshop", "compare": {"instances": "cnc:1", "methods": "mwkr"}}
    config["compare"]["pictures"] = 0
    with pytest.warns(UserWarning, match=f"mine chose {count} illegal"):
        dispatchgym.compare(config, output=tmp_path, methods={"mine": last_row})
    assert Comparison.load(tmp_path)["mine"].illegal_actions == count
    assert (tmp_path / "results.csv").read_text().endswith(f",{count}\n")
    for name in "summary.md", "report.html":
        assert "illegal actions" in (tmp_path / name).read_text("utf-8")
