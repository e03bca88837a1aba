"""Small inputs as planners bring them. `cases/index.csv` has each one's right result."""

import csv
from pathlib import Path

import pytest

from dispatchgym import InputError
from support import make_problem, reachable_scores

CASES = Path(__file__).with_name("cases")
with (CASES / "index.csv").open(encoding="utf-8", newline="") as index:
    ROWS = list(csv.DictReader(index))


def optimum(plant, path, settings):
    problem = make_problem(plant, path, **settings)
    return min(reachable_scores(problem), key=problem.rank).objective


@pytest.mark.parametrize("case", ROWS, ids=[f"{row['file']}-{row['expect']}" for row in ROWS])
def test_a_case_has_its_right_result(cli, case):
    """Where `|` separates several results, each is right."""
    path, words = CASES / case["file"], case["settings"].split()
    right = list(zip(case["expect"].split("|"), case["value"].split("|"), strict=True))
    try:
        best = optimum(case["plant"], path, dict(word.split("=") for word in words))
    except InputError as error:
        cause = str(error).replace(str(path), "")
        assert any(kind == "refusal" and value in cause for kind, value in right), cause
        return
    if right[0][0] == "objective":
        assert best == pytest.approx(float(right[0][1]))
    else:
        shown = cli("solve", case["plant"], path, *(f"--set={word}" for word in words)).out
        told = " ".join(shown.split()).replace(path.name, "")
        assert any(kind == "mentions" and value in told for kind, value in right), told


def test_every_case_is_in_the_index():
    assert {path.name for path in CASES.iterdir()} == {"index.csv", *(row["file"] for row in ROWS)}
