import openpyxl
import pytest

from dispatchgym import InputError
from dispatchgym.envs.formats.datasets import catalog
from dispatchgym.envs.jobshop.settings import ShopSettings
from dispatchgym.envs.jobshop.tables.readers import read_shop
from support import DATA, needs_data

LOTS = (
    "product,operation,stage,demand,trial_cut,unit_time,machines\n"
    "007,1,1,3,10,5,A/B\n007,2,1,3,20,1,B\nZahnrad ä,1,1,1,7,9,A\n"
)


def options(shop):
    rows = zip(shop.option_operation, shop.option_machine, shop.option_time, strict=True)
    return [(operation, shop.machine_names[machine], time) for operation, machine, time in rows]


def read(tmp_path, content, name="shop.txt", **keywords):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_shop(path, ShopSettings(**keywords))


@pytest.mark.parametrize("header", ["2 3", "2 3 1.33", "2\t3\t9", "# a comment\r\n\r\n2 3"])
def test_fjsplib_with_any_header(tmp_path, header):
    shop = read(tmp_path, f"{header}\r\n2 2 1 4 2 0 1 2 6\r\n\r\n1 1 1 5\r\n")
    assert options(shop) == [(0, 1, 4), (0, 2, 0), (1, 2, 6), (2, 1, 5)]
    assert shop.machine_names == (1, 2, 3)


def test_machines_keep_their_numbers_when_they_count_from_zero(tmp_path):
    assert options(read(tmp_path, "1 2 2\n1 2 0 4 1 5\n")) == [(0, 0, 4), (0, 1, 5)]


def test_classic_text(tmp_path):
    shop = read(tmp_path, "# toy\n2 2\n0 3 1 4\n1 5 0 6\n")
    assert options(shop) == [(0, 0, 3), (1, 1, 4), (2, 1, 5), (3, 0, 6)]


def test_a_file_that_fits_both_formats_needs_the_setting(tmp_path):
    with pytest.raises(InputError, match="set file_format"):
        read(tmp_path, "1 3\n1 1 2 5\n")
    assert options(read(tmp_path, "1 3\n1 1 2 5\n", file_format="fjsplib")) == [(0, 2, 5)]
    assert options(read(tmp_path, "1 3\n1 1 2 5\n", file_format="classic")) == [
        (0, 1, 1),
        (1, 2, 5),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("1000000000 5\n", "line 1: the number of jobs must be from 1 to 200000"),
        ("2 2 1\n1 1 1 5\n", "line 2: the file ends after 1 of its 2 jobs"),
        ("1 2 1\n2 1 1 5 1\n", "line 2: the line ends where a machine should follow"),
        ("1 2 1\n1 1 1 -5\n", "line 2: a time must be from 0"),
        ("1 2 1\n1 1 3 5\n", "line 2: a machine must be from 0 to 2"),
        ("1 2 1\n1 2 0 5 2 5\n", "line 2: machine 2 is one too many"),
        ("1 2 1\n1 2 1 5 1 6\n", "line 2: operation 1 lists machine 1 twice"),
        ("1 2 1\n1 1 1 5 9\n", "line 2: '9' is one number too many"),
        ("1 2 1\n1 1 1 5\n1 1 1 5\n", "line 3: more lines"),
        ("3 2\n0 3 1 4\n0 5 1 6\n0 7\n", "line 4: the file ends after 1 of 2 operations"),
    ],
)
def test_faults_in_text_name_file_line_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"shop\.txt.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "content",
    [
        LOTS,
        LOTS.encode("utf-8-sig"),
        LOTS.encode("utf-16"),
        LOTS.replace("007,2,1,3", "\uff10\uff107,2,1,\uff13"),
        LOTS.encode("cp1252"),
        LOTS.replace(",", ";").replace(";10;", ";10,0;"),
        LOTS.replace(",", "\t"),
        "July, as planned\n\n" + LOTS.replace("unit_time", " Unit Time ").replace("\n0", "\n\n0"),
    ],
)
def test_lot_tables_as_people_save_them(tmp_path, content):
    shop = read(tmp_path, content, "lots.csv")
    assert options(shop) == [(0, "A", 20), (0, "B", 20), (1, "B", 22), (2, "A", 7)]
    assert shop.job_names == ("007", "Zahnrad ä")
    assert shop.operation_stage.tolist() == [1, 1, 1]


def test_a_lot_table_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet()
    sheet.append(["machines", "product", "demand", "trial_cut", "unit_time"])
    sheet.append(["A", 1, 3.0, 10, 5])
    book.save(tmp_path / "lots.xlsx")
    assert options(read_shop(tmp_path / "lots.xlsx")) == [(0, "A", 20)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("007,2", "007,1", "row 3: operation 1 of job '007' is also in row 2, on B too"),
        (",3,20", ",0,20", "row 3: demand must be from 1"),
        (",20,1,", ",20,x,", "row 3: unit_time must be a number, not 'x'"),
        (",20,1,", ',"1,200",1,', "row 3: trial_cut 1,200 could mean 1200 or a decimal"),
        ("007,2", "#REF!,2", "row 3: product holds the spreadsheet error"),
        (",1,B", ",1,", "row 3: machines is empty"),
        ("A/B", "A,B", "row 2: more cells than the header"),
        ("demand", "size", "row 1: a time per piece needs a column quantity"),
        ("unit_time", "each", "row 1: no column time"),
        ("007,2,1", "007,2,", "row 3: stage is empty"),
    ],
)
def test_faults_in_lot_tables_name_file_row_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"lots\.csv, {message}"):
        read(tmp_path, LOTS.replace(old, new), "lots.csv")


@needs_data
def test_every_public_shop_loads_with_no_job_longer_than_the_best_known_makespan():
    for data in catalog().values():
        if data.plant == "jobshop" and (DATA / data.file).exists():
            shop = read_shop(data.path())
            fastest = {}
            for operation, _, time in options(shop):
                fastest[operation] = min(time, fastest.get(operation, time))
            first_job = sum(time for o, time in fastest.items() if shop.operation_job[o] == 0)
            assert 0 < first_job <= data.best_known


@needs_data
@pytest.mark.parametrize(
    ("file", "size"),
    [
        ("brandimarte/mk01.txt", (10, 6, 55)),
        ("brandimarte/mk10.txt", (20, 15, 240)),
        ("taillard/ta41.txt", (30, 20, 600)),
        ("cnc/july.csv", (9, 8, 31)),
    ],
)
def test_public_shops_have_their_published_sizes(file, size):
    shop = read_shop(DATA / file)
    assert (len(shop.job_names), len(shop.machine_names), len(shop.operation_job)) == size
