import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatchgym import InputError, Result, check, solve
from dispatchgym.envs.pbs import Day
from dispatchgym.envs.pbs.tables.readers import read_day
from support import DATA, needs_data

ENGLISH = "order,model,power,drive\n2,A,Fuel,4wd\n1,B,hybrid,2WD\n"
CHINESE = "进车顺序,车型,动力,驱动\n1,B,混动,两驱\n2,A,燃油,四驱\n"


@pytest.mark.parametrize("content", [ENGLISH.encode(), CHINESE.encode(), CHINESE.encode("gbk")])
def test_days_in_either_language_arrive_by_their_order(tmp_path, content):
    (tmp_path / "day.csv").write_bytes(content)
    day = read_day(tmp_path / "day.csv")
    assert (day.hybrid.tolist(), day.four_wheel.tolist()) == ([True, False], [False, True])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("Fuel", "steam", "row 2: power must be one of"), ("1,B", "2,B", "row 3: order 2 is also in")],
)
def test_faults_name_file_row_and_cause(tmp_path, old, new, message):
    (tmp_path / "day.csv").write_text(ENGLISH.replace(old, new))
    with pytest.raises(InputError, match=rf"day\.csv, {message}"):
        read_day(tmp_path / "day.csv")


@needs_data
@pytest.mark.parametrize(("number", "mix"), [(1, [77, 212, 29]), (2, [130, 159, 29])])
def test_the_contests_workbooks(number, mix):
    assert np.bincount(read_day(DATA / f"pbs/contest-{number}.xlsx").kinds).tolist() == mix


@pytest.fixture
def workbook(cli, tmp_path):
    (tmp_path / "day.csv").write_text(ENGLISH)
    assert cli("solve", "pbs", "day.csv", "--method", "straight", "--out", "plan.xlsx").code == 0
    return openpyxl.load_workbook("plan.xlsx")


def test_the_matrix_has_the_contests_codes(workbook):
    header, first, second = workbook.worksheets[0].iter_rows(values_only=True)
    lane = [code for code in (410, 49, 48, 47, 46, 45, 44, 43, 42) for _ in range(9)]
    assert header == (None, *range(91))
    assert first == (1, *lane, *[3] * 10)
    assert second == (2, *[0] * 9, *lane, 3)


def test_a_matrix_from_elsewhere_is_checked_against_a_named_day(cli, workbook):
    del workbook["result"]
    workbook.active["B3"] = None
    workbook.save("theirs.xlsx")
    assert "--instance" in cli("check", "theirs.xlsx").err
    assert cli("check", "theirs.xlsx", "--instance", "day.csv", "--set", "rules=free").code == 0


def test_a_cell_that_the_store_could_not_show_is_named(cli, workbook):
    workbook.active.cell(2, 22, 45)
    workbook.save("plan.xlsx")
    outcome = cli("check", "plan.xlsx")
    assert outcome.code == 1
    assert "second 20, body 1: the matrix shows 45" in outcome.err


@settings(max_examples=12)
@given(
    st.text("HFQ", min_size=1, max_size=12), st.sampled_from(["strict", "free"]), st.integers(0, 9)
)
def test_any_schedule_comes_back_from_its_matrix(tmp_path_factory, letters, rules, seed):
    path = tmp_path_factory.mktemp("matrix") / "plan.xlsx"
    result = solve("pbs", Day.from_letters(letters), "random", settings={"rules": rules}, seed=seed)
    result.save(path)
    assert Result.load(path) == result == check(path)
