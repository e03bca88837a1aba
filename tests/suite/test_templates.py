"""A template is the same instance however people save it."""

import csv
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
import xlwt
from inputs import read, workbook

from dispatchgym import solve, template
from dispatchgym.envs.core.validation import plain_data
from dispatchgym.envs.registry import ENV_IDS, get_plant

EXAMPLES = [(plant, name) for plant in ENV_IDS for name in get_plant(plant).files.examples]


def as_csv(delimiter, encoding, date_format, decimal_mark="."):
    def shown(value):
        if isinstance(value, datetime):
            return f"{value:{date_format}}"
        return str(value).replace(".", decimal_mark) if isinstance(value, float) else value

    def save(folder, sheets):
        for name, rows in sheets.items():
            with (folder / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
                csv.writer(file, delimiter=delimiter).writerows(map(shown, row) for row in rows)
        return folder

    return save


def as_xls(folder, sheets):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="D/M/YY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name.upper())
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value, *[dated] * isinstance(value, datetime))
    book.save(folder / "book.xls")
    return folder / "book.xls"


WAYS = {
    "american": as_csv(",", "utf-8-sig", "%m/%d/%Y %I:%M:%S %p"),
    "british": as_csv("\t", "utf-16", "%d/%m/%y %H:%M"),
    "german": as_csv(";", "cp1252", "%d.%m.%Y %H:%M", ","),
    "xls": as_xls,
    "values-only": lambda folder, sheets: workbook(folder, **dict(reversed(sheets.items()))),
}


@pytest.mark.parametrize(("plant", "example"), EXAMPLES)
def test_a_template_is_its_example_however_it_is_saved(tmp_path, plant, example):
    template(plant, path := tmp_path / "mine.xlsx", example)
    original = plain_data(read(plant, get_plant(plant).files.examples[example])[0])
    assert plain_data(read(plant, path)[0]) == original
    sheets = {sheet.title: [*sheet.values] for sheet in openpyxl.load_workbook(path)}
    for way, save in WAYS.items():
        (tmp_path / way).mkdir()
        assert plain_data(read(plant, save(tmp_path / way, sheets))[0]) == original, way


@pytest.mark.parametrize("plant", ["jobshop", "lines"])
def test_all_of_the_usual_template_is_read_and_explained(tmp_path, plant):
    template(plant, path := tmp_path / "mine.xlsx")
    assert [note.text for note in solve(plant, path).reading.ignored] == ["read-me"]
    book = openpyxl.load_workbook(path)
    assert {row[0] for row in book["read-me"].values} >= {*book.sheetnames} - {"read-me"}


@pytest.mark.parametrize("sheet", ["operations", "changeovers", "transport", "shifts", "closed"])
def test_a_sheet_of_the_shops_template_may_be_emptied(tmp_path, sheet):
    template("jobshop", path := tmp_path / "mine.xlsx")
    book = openpyxl.load_workbook(path)
    book[sheet].delete_rows(2, 99)
    book["jobs"].delete_rows(10, sheet == "operations")
    book.save(path)
    assert len(read("jobshop", path)[0].job_names) == 9 - (sheet == "operations")


def test_a_template_replaces_nothing(cli):
    Path("mine.csv").write_text("my work")
    assert cli("template", "pbs", "mine.csv").code == 2
    assert Path("mine.csv").read_text() == "my work"
