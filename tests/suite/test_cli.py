import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
import yaml

import dispatchgym
from dispatchgym.config import shipped_configs
from plans import flow_shop, two_jobs


def edit(path, change):
    content = json.loads(Path(path).read_text())
    change(content)
    Path(path).write_text(json.dumps(content))


def test_solve_writes_a_result_that_check_accepts(cli):
    assert cli("solve", "jobshop", "cnc:3", "--set", "rush=4", "--out", "a/r.json").code == 0
    result = json.loads(Path("a/r.json").read_text())
    keys = "format plant instance settings method seed seconds objective components solution"
    assert result.keys() >= set(keys.split())
    assert result["objective"] == max(placed["end"] for placed in result["solution"]["operations"])
    checked = cli("check", "a/r.json")
    assert checked.code == 0
    assert str(result["objective"]) in checked.out


def test_check_names_the_rule_that_an_edit_broke(cli):
    cli("solve", "jobshop", "cnc", "--out", "r.json")
    edit("r.json", lambda result: result["solution"]["operations"].pop(0))
    checked = cli("check", "r.json")
    assert (checked.code, checked.err) == (1, "broken rule: job 1 operation 1 is not scheduled\n")


def test_check_rescores_an_edit_without_the_instance_file(cli):
    Path("shop.txt").write_text("1 1 1\n1 1 1 5\n")
    cli("solve", "jobshop", "shop.txt", "--out", "r.json")
    Path("shop.txt").unlink()
    edit("r.json", lambda result: result["solution"]["operations"][0].update(start=2, end=7))
    checked = cli("check", "r.json")
    assert checked.code == 0
    assert checked.out.startswith("All done at time 7.\n")
    assert "states another objective: 5" in checked.out


def test_check_finds_the_instance_by_name_or_takes_another(cli):
    cli("solve", "jobshop", "cnc:1", "--out", "r.json")
    edit("r.json", lambda result: result.pop("instance_data"))
    assert cli("check", "r.json").code == 0
    assert cli("check", "r.json", "--instance", "cnc:2").code == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve jobshp cnc", "did you mean 'jobshop'"),
        ("solve jobshop missing.txt", "missing.txt: no such file"),
        ("solve jobshop brandimarte/mk1", "did you mean 'brandimarte/mk10'"),
        ("solve jobshop cnc --method gredy", "did you mean 'greedy'"),
        ("solve jobshop cnc --method ppo:nowhere", "nowhere: no such file"),
        ("solve jobshop cnc --set rsh=4", "did you mean 'rush'"),
        ("solve jobshop cnc --set rush=44", "there is no job '44'"),
        ("solve jobshop cnc --set rush", "KEY=VALUE"),
        ("solve jobshop cnc --seed -1", "seed"),
        ("solve jobshop cnc --time-limit 0", "time_limit"),
        ("solve jobshop cnc --out r.doc", "r.doc"),
        ("solve jobshop .", "it holds no table"),
        ("check missing.json", "missing.json: no such file"),
        ("train jobshop-dem", "did you mean 'jobshop-demo'"),
        ("compare jobshop-run", "no `compare` section"),
        ("list settings line", "did you mean 'lines'"),
        ("list method", "did you mean 'methods'"),
    ],
)
def test_a_mistake_exits_2_with_one_line(cli, arguments, message):
    outcome = cli(*arguments.split())
    assert outcome.code == 2
    assert message in outcome.err
    assert outcome.err.count("\n") == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "line 1: not JSON"),
        ("[]", "format"),
        ('{"format": 9}', "newer than this release"),
        ('{"format": 1, "plant": "jobshop", "instance": "cnc", "solution": {}}', "operations"),
    ],
)
def test_check_refuses_what_is_no_result(cli, content, message):
    Path("r.json").write_text(content)
    outcome = cli("check", "r.json")
    assert outcome.code == 2
    assert "r.json" in outcome.err
    assert message in outcome.err


def test_names_cannot_steer_the_terminal(cli):
    Path("[red]\x1b[2J.txt").write_text("1 1 1\n1 1 1 5\n")
    assert "[red]\\x1b[2J.txt" in cli("solve", "jobshop", "[red]\x1b[2J.txt").out


def test_list_shows_every_kind(cli):
    shown = cli("list").out
    for name in ("FlexibleJobShop-v0", "mwkr", "brandimarte/mk01", "jobshop-demo", "policies"):
        assert name in shown


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import dispatchgym.cli", {"numba", "pydantic", "torch"}),
        (
            "import dispatchgym; dispatchgym.solve('jobshop', 'cnc')",
            {"torch", "matplotlib", "ortools"},
        ),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, unwanted):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert unwanted.isdisjoint(loaded)


@pytest.mark.parametrize(("plant", "instance"), [("jobshop", "cnc"), ("lines", "plastics-sample")])
def test_a_workbook_holds_the_whole_result(cli, plant, instance):
    result = dispatchgym.solve(plant, instance)
    result.save("plan.xlsx")
    assert dispatchgym.check("plan.xlsx") == result


def test_a_planner_moves_an_order_in_the_workbook_and_names_stay_text(cli):
    Path("orders.csv").write_text("order,hours\n=1+1,3\nB,4\n")
    cli("solve", "lines", "orders.csv", "--set", "lines=2", "--out", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert {(cell.value, cell.data_type) for cell in book.active["B"][1:]} == {
        ("=1+1", "s"),
        ("B", "s"),
    }
    book.active["A3"] = 1
    book.save("plan.xlsx")
    assert dispatchgym.check("plan.xlsx").objective == 7


def test_the_summary_leads_with_the_end_and_the_late_orders(cli):
    two_jobs().save("plan.json")
    assert cli("check", "plan.json").out.splitlines()[:3] == [
        "All done Wed 6 May 2026 10:00; 1 of 2 jobs late:",
        "  job  product  due                   ends                  late by",
        "  B    hinge    Tue 5 May 2026 16:00  Wed 6 May 2026 10:00  18 h",
    ]
    flow_shop(150, 1).save("plan.json")
    assert "and 3 more" in cli("check", "plan.json").out


def test_solve_says_what_it_read_and_that_a_search_does_better(cli):
    Path("orders.csv").write_text("order,hours,Ship By,remark\nA,3,2,x\nB,4,9,y\n")
    shown = cli("solve", "lines", "orders.csv", "--set", "columns.due=Ship By").out
    lines = {line.split()[0]: line for line in reversed(shown.splitlines()) if line}
    assert "Ship By" in lines["read"]
    assert "remark" in lines["ignored"]
    assert {"assumed", "--method"} <= lines.keys()
    assert "--method auto" not in cli("solve", "lines", "orders.csv", "--method", "beam").out


def test_version(cli):
    assert cli("--version").out == f"dispatchgym {dispatchgym.__version__}\n"


@pytest.mark.parametrize("kind", ["settings", "options", "keys", "features"])
def test_everything_listed_has_a_meaning(kind):
    rows = dispatchgym.available()[kind]
    assert len(rows) > 20
    assert [row["name"] for row in rows if not row["meaning"]] == []


def test_list_shows_one_plants_settings_with_those_in_groups(cli):
    shown = cli("list", "settings", "jobshop").out
    assert "disruptions.mtbf" in shown
    assert "One of pause, unbroken." in " ".join(shown.split())
    assert "lanes" not in shown


def test_the_schema_takes_the_shipped_configs_and_refuses_mistakes(cli):
    validators = pytest.importorskip("jsonschema")
    validator = validators.Draft202012Validator(json.loads(cli("schema").out))
    for name, path in shipped_configs().items():
        faults = validator.iter_errors(yaml.safe_load(path.read_text("utf-8")))
        assert [fault.message for fault in faults] == [], name
    short = {"settings": {"disruptions": "on", "rush": 4, "columns.due": "Ship By"}}
    assert validator.is_valid({"plant": "jobshop", "run": {"instances": "cnc"}} | short)
    for mistake in (
        {"setings": {}},
        {"settings": {"lanes": 3}},
        {"settings": {"calendar": "broken"}},
        {"run": {"instances": {"generator": "random", "options": {"jbos": 3}}}},
    ):
        assert not validator.is_valid({"plant": "jobshop"} | mistake)
