"""Every plant's tables as people save them give what the clean ones give."""

import csv
import io
from datetime import date, datetime

import openpyxl
import pytest
import xlwt

from dispatchgym import InputError
from dispatchgym.envs.core.validation import plain_data
from support import make_problem

TABLES = {
    "jobshop": [
        ["product", "operation", "demand", "trial_cut", "unit_time", "machines"],
        ["007", 1, 3, 10, 5, "A/B"],
        ["007", 2, 3, 20, 1, "B"],
        ["12", 1, 1, 7, 9, "A"],
    ],
    "lines": [
        ["order", "hours", "release", "due"],
        ["007", 2.5, datetime(2026, 5, 4, 7), date(2026, 5, 14)],
        ["12", 3, datetime(2026, 5, 5, 7), datetime(2026, 5, 6, 12, 30)],
        ["B", 0.25, datetime(2026, 5, 5, 7), date(2026, 6, 1)],
    ],
    "pbs": [
        ["order", "power", "drive"],
        [2, "hybrid", "2WD"],
        [1, "fuel", "4WD"],
        [3, "fuel", "2WD"],
    ],
}
CHINESE = {
    "jobshop": ["产品", "工序", "需求量", "试切时间", "单件时间", "机床"],
    "lines": ["订单号", "小时", "到料日期", "交货期"],
    "pbs": ["进车顺序", "动力", "驱动"],
}
WIDE = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


def text(rows, delimiter=",", cell=str):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows([map(cell, row) for row in rows])
    return buffer.getvalue()


def xlsx(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell in book.active["A"]:
        if cell.value == "007":
            cell.value, cell.number_format = 7, "000"
    book.save(buffer)
    return buffer.getvalue()


def xls(rows):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet1")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            shown = "D/M/YY" if isinstance(value, date) else "000" if value == "007" else "0.0"
            sheet.write(r, c, 7 if value == "007" else value, xlwt.easyxf(num_format_str=shown))
    book.save(buffer)
    return buffer.getvalue()


def noted(rows):
    return [[*row, "Größe € " if place else "note"] for place, row in enumerate(rows)]


FORMS = {
    "bom.csv": lambda rows, _: text(rows).encode("utf-8-sig"),
    "utf-16.txt": lambda rows, _: text(rows, "\t").encode("utf-16"),
    "gbk.csv": lambda rows, chinese: text([chinese, *rows[1:]]).encode("gbk"),
    "windows-1252.csv": lambda rows, _: text(noted(rows)).encode("cp1252"),
    "decimal-commas.csv": lambda rows, _: text(rows, ";").replace(".", ",").encode(),
    "title.csv": lambda rows, _: text([["Plan, May"], [], *rows[:2], [], *rows[2:]]).encode(),
    "reordered.csv": lambda rows, _: text([row[::-1] for row in noted(rows)]).encode(),
    "case.csv": lambda rows, _: text(rows, cell=lambda c: f" {str(c).upper()}\u00a0").encode(),
    "wide.csv": lambda rows, _: text(rows, cell=lambda c: str(c).translate(WIDE)).encode(),
    "wide-commas.csv": lambda rows, _: text(rows, "\uff0c").encode(),
    "book.xlsx": lambda rows, chinese: xlsx([["Plan"], [], chinese, *rows[1:]]),
    "book.xls": lambda rows, chinese: xls([["Plan"], [], chinese, *rows[1:]]),
    "renamed.xls": lambda rows, _: xlsx(rows),
    "exported.xls": lambda rows, _: text(rows, "\t").encode(),
}


def read(plant, path, content, **settings):
    path.write_bytes(content)
    return plain_data(make_problem(plant, path, **settings).instance)


@pytest.mark.parametrize("plant", TABLES)
@pytest.mark.parametrize("name", FORMS)
def test_a_table_as_people_save_it(tmp_path, plant, name):
    clean = read(plant, tmp_path / "clean.csv", text(TABLES[plant]).encode())
    assert read(plant, tmp_path / name, FORMS[name](TABLES[plant], CHINESE[plant])) == clean


def test_the_clean_orders_have_the_right_values(tmp_path):
    book = read("lines", tmp_path / "orders.xls", xls(TABLES["lines"]))
    assert book["order_names"] == ["007", "12", "B"]
    assert (book["release"], book["due"]) == ([0, 24, 24], [257, 53.5, 689])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"order,hours,due\nA,1,5\nB,2,6\nC,3", "row 4: the file is cut off after 2 of 3 cells"),
        (b'order,hours\nA,1\n"B,2\nC,3\n', "row 3: a quote opens and never closes"),
        (b"order,hours\nA,1\nA,2\n", "row 3: order 'A' is also in row 2"),
        (b"order,hours\nA,-1\n", "row 2: hours must be from 0"),
        ("order,hours\nGrößé Bär,1\nB".encode() + b"\xff,2\n", "line 3: not text in UTF-8"),
        (b"order,hours,note\nA,1,first\nB\0,2,second\n", "line 3: not text in UTF-8"),
        (b"order,hours,release\nA,1,46146.25\nB,2,46150\n", "row 2: release 46146.25 looks like"),
        (xlsx([["order", "hours"], ["A", 2.125], ["B", "2.400"]]), ".* row 3: hours 2.400 could"),
        (b"<html><table><tr><td>order", "this is a web page"),
        (xlsx(TABLES["lines"])[:-200], "not a readable workbook"),
        (xls(TABLES["lines"])[:900], "not a readable workbook"),
    ],
    ids=range(11),
)
def test_a_faulty_table_is_named_with_its_row(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"orders\.xls[,:] {message}"):
        read("lines", tmp_path / "orders.xls", content)


def test_a_date_that_contradicts_the_setting_is_refused(tmp_path):
    content = b"order,hours,release\nA,1,06/05/2026\nB,1,05/13/2026\n"
    with pytest.raises(
        InputError, match="row 3: release 05/13/2026 is no date with date_order=day"
    ):
        read("lines", tmp_path / "orders.csv", content, date_order="day-first")


@pytest.mark.parametrize(("hours", "names"), [(3.5, ["A", "B"]), (4, ["A", "B", "Total"])])
def test_a_last_row_is_left_out_if_it_is_a_total(tmp_path, hours, names):
    content = f"order,hours\nA,1.5\nB,2\nTotal,{hours}\n".encode()
    assert read("lines", tmp_path / "orders.csv", content)["order_names"] == names


def test_a_product_is_not_split_by_its_letter_case(tmp_path):
    header, first, *_ = TABLES["jobshop"]
    content = text([header, ["Axle", *first[1:]], ["AXLE", 2, *first[2:]]]).encode()
    shop = read("jobshop", tmp_path / "lots.csv", content)
    assert (shop["job_names"], shop["operation_job"]) == (["Axle"], [0, 0])
