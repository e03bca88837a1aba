import pytest

from dispatchgym import InputError, solve, template
from dispatchgym.envs.formats.datasets import catalog
from dispatchgym.envs.lines.schedule import PlantRules
from dispatchgym.envs.lines.settings import LinesSettings
from dispatchgym.envs.lines.tables.readers import read_book
from support import make_problem, needs_data, reachable_scores


@pytest.fixture
def workshop(tmp_path):
    template("lines", tmp_path / "plant")
    return tmp_path / "plant"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_rates_dates_and_every_kind_of_changeover(workshop):
    book = read_book(workshop)
    assert book.time[[0, 4, 5]].tolist() == [[8, 10], [10, -1], [-1, 10]]
    assert (book.release[[0, 4]].tolist(), book.due[[0, 2]].tolist()) == ([0, 24], [18, 42])
    changeover = PlantRules(book, LinesSettings()).changeover
    assert changeover(0, 0, 1) == changeover(0, None, 1) == (0, 0)
    assert changeover(0, 0, 2) == (0.5 + 0.5, 20)
    assert changeover(0, 2, 3) == (0.5 + 2 + 1, 80)
    assert changeover(1, 5, 0) == (0.75 + 1.5 + 0.25, 60)


def test_a_matrix_for_one_line_overrides_the_shared_one(workshop):
    (workshop / "matrix-material-South.csv").write_text(
        "Set-up hours\n,steel,aluminium,brass\nsteel,,9,9\naluminium,9,,9\nbrass,9,9,\n"
    )
    changeover = PlantRules(read_book(workshop), LinesSettings()).changeover
    assert [changeover(line, 0, 3)[0] for line in (0, 1)] == [0.5 + 1, 0.75 + 9]


@pytest.mark.parametrize(
    "spelling",
    ["2026/5/15", "15.05.2026", "5/15/2026", "15 May 2026", "2026年5月15日", "May 15, 26"],
)
def test_the_usual_spellings_of_a_date(workshop, spelling):
    edit(workshop / "orders.csv", "2026-05-13", f'"{spelling}"')
    assert read_book(workshop).due[-1] == 12 * 24 - 6


def test_an_ambiguous_date_needs_the_setting(workshop):
    edit(workshop / "orders.csv", "2026-05-13", "06/05/2026")
    with pytest.raises(InputError, match=r"row 11: due 06/05/2026 could .*--set date_order"):
        read_book(workshop)
    books = (read_book(workshop, LinesSettings(date_order=f"{o}-first")) for o in ("day", "month"))
    assert [book.due[-1] for book in books] == [66, 786]


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("orders", "A-102", "A-101", "orders.csv, row 3: order 'A-101' is also in row 2"),
        ("orders", "hinge", "hook", "orders.csv, row 4: no line can make this order"),
        ("orders", "2400", "-2400", "orders.csv, row 2: quantity must be from"),
        ("orders", "North", "East", "orders.csv, row 6: there is no line 'East'"),
        ("orders", "2026-05-13", "46149", "orders.csv, row 11: due must be a date"),
        ("orders", "2026-05-13", "May 7", "orders.csv, row 11: due 'May 7' needs a year"),
        ("orders", "brass", "zinc", "matrix-material.csv: the material 'zinc' has no row"),
        ("lines", "0.9", "90", "lines.csv, row 2: availability must be from"),
        ("rates", "South,240", "North,240", "rates.csv, row 3: .* also in row 2"),
        ("changeovers", "colour,,,", "shade,,,", "row 2: the orders have no column 'shade'"),
        ("changeovers", "black,white", "black,", "row 3: give both `from` and `to`"),
        ("matrix-material", "0.25", "soon", "row 3: to steel must be a number"),
    ],
)
def test_faults_in_tables_name_file_row_and_cause(workshop, table, old, new, message):
    edit(workshop / f"{table}.csv", old, new)
    with pytest.raises(InputError, match=message):
        read_book(workshop)


VALLADA = "2 2 1\n2\n0 5 1 7\n0 6 1 3\nSSD\nM0\n0 1\n2 0\nM1\n0 4\n8 0\n"
CICIRELLO = (
    "Problem Instance: 1\nProblem Size: 2\nProcess Times:\n5\n6\nWeights:\n1\n2\nDuedates:\n3\n4\n"
    "Setup Times:\n-1 0 1\n-1 1 2\n0 1 3\n1 0 4\nEnd Problem Specification\n"
)


@pytest.mark.parametrize(
    ("text", "optimum"),
    [("5 0 1 2 3 4\n", 0.6 * 3 * 4 + 0.4 * 4 * 6), (VALLADA, 5), (CICIRELLO, 2 * 4 + 14)],
)
def test_benchmark_formats_are_told_apart(tmp_path, text, optimum):
    (tmp_path / "book.txt").write_text(text)
    scores = reachable_scores(make_problem("lines", tmp_path / "book.txt"))
    assert min(score.objective for score in scores) == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5 0 1 2 3 4\n5 0 1 2 3\n", "line 2: the line ends where the completion weight"),
        ("5 0 1 2 3 4\n-5 0 1 2 3 4\n", "line 2: the process must be from 0"),
        (VALLADA[:-4], "line 10: the file ends where a setup time should follow"),
        (VALLADA.replace("M1", "M7"), "line 9: `M1` should stand here"),
        ("1000000000 2 1\n", "line 1: the number of orders must be from 1 to 100000"),
        (CICIRELLO.replace("1 0 4\n", ""), "line 16: 3 setup times, but 2 orders need 4"),
        (CICIRELLO[:-26], "line 16: the file ends"),
    ],
)
def test_faults_in_text_name_file_line_and_cause(tmp_path, text, message):
    (tmp_path / "book.txt").write_text(text)
    with pytest.raises(InputError, match=rf"book\.txt, {message}"):
        read_book(tmp_path / "book.txt")


@needs_data
def test_no_plan_for_a_public_file_beats_its_optimum():
    for name, data in catalog().items():
        if data.plant == "lines":
            assert solve("lines", name).objective >= (data.best_known or 1)
