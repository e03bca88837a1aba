"""Order books as ERP systems and spreadsheets give them."""

import io
from datetime import date, datetime, time, timedelta

import pytest
import xlsxwriter
from inputs import folder, read, workbook

from dispatchgym import InputError, solve


def book_of(tmp_path, text, **settings):
    return read("lines", folder(tmp_path, orders=text), **settings)


@pytest.mark.parametrize(
    ("header", "cell", "hours"),
    [
        ("Run Time (min)", "90", 1.5),
        ("ProcessingTimeMinutes", "90", 1.5),
        ("duration_in_s", "5400", 1.5),
        ("Planned Hours", "1.5", 1.5),
        ("Est. Hrs", "1.5", 1.5),
        ("Dauer [Std]", "1.5", 1.5),
        ("加工时间\uff08分钟\uff09", "90", 1.5),
        ("Time/min", "90", 1.5),
        ("Duration (h:mm)", "1:30", 1.5),
        ("Duration (mm:ss)", "90:00", 1.5),
        ("duration", "1h 30m", 1.5),
        ("duration", "PT1H30M", 1.5),
        ("duration", "1 days 01:30:00", 25.5),
        ("Cycle Time (s)", "54", 1.5),
        ("Run time (min/pc)", "0.9", 1.5),
        ("Minutes per piece", "0.9", 1.5),
        ("Pcs/Hour", "50", 2),
        ("Rate (units/min)", "0.5", 10 / 3),
    ],
)
def test_a_time_in_any_unit(tmp_path, header, cell, hours):
    book, _ = book_of(tmp_path, f"WO #,Qty,{header}|A,100,{cell}", time_unit="hours")
    assert (book.order_names, book.time[0, 0]) == (("A",), pytest.approx(hours))


@pytest.mark.parametrize(
    "header",
    ["Weight (kg)", "Setup cost", "Setup ($)", "Min Qty", "Setup (min/100 pcs)", "Priority"],
)
def test_a_header_that_only_resembles_a_column_is_named_as_ignored(tmp_path, header):
    book, told = book_of(tmp_path, f"order,hours,{header}|A,1,7")
    assert (book.due_weight[0], book.setup[0], book.quantity[0]) == (1, 0, 1)
    assert f"ignored orders.csv: the column {header}" in told


def test_the_result_holds_the_account_as_data(tmp_path):
    path = folder(tmp_path, orders="SO,Mins,Needed,Buyer|A,5,2026-05-05,Ann")
    settings = {"columns": {"due": "needed"}, "start": date(2026, 5, 4)}
    reading = solve("lines", path, settings=settings).reading
    assert [(note.header, note.column, note.unit) for note in reading.read] == [
        ("SO", "order", ""),
        ("Mins", "time", "minutes"),
        ("Needed", "due", "dates"),
    ]
    assert [note.header for note in reading.ignored] == ["Buyer"]
    assert {note.topic for note in reading.assumed} == {"objective", "lines", "dates"}


@pytest.mark.parametrize(
    ("cells", "settings", "hours"),
    [
        (("2026-05-05", "2026-05-05 12:00"), {}, [48, 36]),
        (("2026-05-05 00:00", "2026-05-05 12:00"), {}, [24, 36]),
        (("2026-05-05T00:00:00", "2026-05-06T00:00:00"), {}, [48, 72]),
        (("2026-05-05", "2026-05-06"), {"due_at": "start-of-day"}, [24, 48]),
        (("5/6/2026", "5/13/2026"), {}, [72, 240]),
        (("06.05.2026", "07.05.2026"), {}, [72, 96]),
        (("06/05/26", "13/05/26"), {}, [72, 240]),
        (("26/05/06", "26/05/13"), {}, [72, 240]),
        (("06-MAY-26", "Wed 13 May 2026"), {}, [72, 240]),
        (("20260506", "202605061230"), {}, [72, 60.5]),
        (("06052026", "13052026"), {}, [72, 240]),
        (("260506", "260513"), {"date_order": "year-first"}, [72, 240]),
        (("46148", "46148.5"), {}, [72, 60]),
        (("2026-05-05", "9999-12-31"), {}, [48, 1e18]),
        (("16", "40"), {}, [16, 40]),
    ],
)
def test_due_dates_in_any_form(tmp_path, cells, settings, hours):
    text = "order,hours,due|A,1,{}|B,1,{}".format(*cells)
    assert book_of(tmp_path, text, start="2026-05-04", **settings)[0].due.tolist() == hours


def test_large_times_are_not_taken_for_dates(tmp_path):
    for header, dues in ("due", [43200, 50400]), ("due (min)", [46147, 46148]):
        book, _ = book_of(tmp_path, "order,minutes,{}|A,1,{}|B,1,{}".format(header, *dues))
        assert book.due.tolist() == dues


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("order,hours,due|A,1,2026-05-05", {}, "row 2: due is a date, .* --set start="),
        ("order,hours,due|A,1,260505", {}, "row 2: due 260505 looks like a date"),
        ("order,hours,release|A,1,20260231", {}, "row 2: release must be a number or a date"),
        ("order,hours,release|A,1,25-05-26", {}, "could have the day or the year first"),
        ("order,hours,release,due|A,1,2026-05-04,7", {}, "row 2: due must be a date like"),
        ("order,hours|A,1", {"start": "soon"}, "the setting start must be a date"),
        ("Nr,Aufwand|A,1", {}, 'headers are: Nr, Aufwand. .* --set columns.time="HEADER"'),
        (
            "order,hours|A,1",
            {"columns": {"due": "Ship"}},
            "no header 'Ship'. The headers are: order",
        ),
        ("order,hours|A,1", {"columns": {"dew": "x"}}, "unknown column 'dew'"),
        ("order,hours|A,1", {"sheets": {"orders": "Backlog"}}, "there is no 'Backlog'"),
        ("order,hours,Due (a),Due (b)|A,1,2,3", {}, r"due stands twice \(Due \(a\), Due \(b\)\)"),
        ("order,hours|A,1|B,", {}, "row 3: the order has no time"),
        ("order,power,drive|1,fuel,2WD", {}, "try `dispatchgym solve pbs "),
        ("Job,Step,Work Center,Hours|A,1,saw,2|A,2,mill,3", {}, "try `dispatchgym solve jobshop "),
    ],
)
def test_what_is_unclear_is_refused_with_the_way_out(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        book_of(tmp_path, text, **settings)


def test_other_numbers_or_a_setting_tell_thousands_from_decimals(tmp_path):
    assert book_of(tmp_path, 'qty,hours|"1,200",2.5')[0].quantity[0] == 1200
    assert book_of(tmp_path, "qty;hours|1.200;2,5")[0].quantity[0] == 1200
    assert book_of(tmp_path, 'qty,hours|"1,200",2', decimal_mark="comma")[0].quantity[0] == 1.2


@pytest.mark.parametrize(
    ("rows", "left_out"),
    [
        ("Total,,9|A,oil,2|B,oil,3|C,gel,4", "row 2 (totals)"),
        ("A,oil,2|B,oil,3|,Total for oil,5|C,gel,4|,,9", "rows 4, 6 (totals)"),
        ("A,oil,2|B,oil,3|oil Total,,5|C,gel,4|Page 1 of 2,,", "row 6 (footers)"),
        ("---,---,---|A,oil,2|B,oil,3|order,product,hours|C,gel,4", "row 5 (the header again)"),
        ("A,Total,2|B,Sub total,3|C,Colgate Total,4", None),
    ],
)
def test_totals_and_footers_are_no_orders(tmp_path, rows, left_out):
    book, told = book_of(tmp_path, f"order,product,hours|{rows}")
    assert book.time[:, 0].tolist() == [2, 3, 4]
    assert left_out in told if left_out else "ignored" not in told


def test_the_lines_of_an_order_share_what_its_first_row_says(tmp_path):
    book, _ = book_of(tmp_path, "Order,Line,Item,Hours,Due|7,10,a,1,5|,20,a,2,|8,10,b,3,9")
    assert (book.order_names, book.due.tolist()) == (("7-10", "7-20", "8"), [5, 5, 9])


def test_a_report_with_a_merged_title_headings_and_a_row_of_units(tmp_path):
    rows = [["Backlog"], ["Order", "Time", "Setup"], [None, "min", "h"], ["Week 19"], ["A", 30, 1]]

    def merge(sheet):
        for cells in "A1:C1", "A4:C4", "A5:A6", "B5:B6", "C5:C6":
            sheet.merge_cells(cells)

    book, told = read("lines", workbook(tmp_path, merge, Sheet1=[*rows, [], ["B", 45, 0.5]]))
    assert (book.time[:, 0].tolist(), book.setup.tolist()) == ([30, 45], [60, 30])
    assert "row 4 (headings)" in told


def test_a_workbooks_own_dates_and_durations(tmp_path):
    rows = [
        ["order", "time", "due"],
        ["A", time(1, 30), date(2026, 5, 5)],
        ["B", timedelta(hours=26), datetime(2026, 5, 5, 12)],
    ]
    book, _ = read("lines", workbook(tmp_path, orders=rows), start="2026-05-04")
    assert (book.time[:, 0].tolist(), book.due.tolist()) == ([1.5, 26], [48, 36])


@pytest.mark.parametrize("saved", [2, None])
def test_a_formula_counts_only_with_its_saved_value(tmp_path, saved):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as made:
        sheet = made.add_worksheet()
        sheet.write_row(0, 0, ["order", "hours", "setup"])
        sheet.write_row(1, 0, ["A", 4])
        sheet.write_formula(1, 2, "=B2/2", None, saved or 0)  # 0 is what it stores by itself
    (path := tmp_path / "book.xlsx").write_bytes(buffer.getvalue())
    if saved:
        assert read("lines", path)[0].setup[0] == 2
    else:
        with pytest.raises(InputError, match="row 2: setup in cell C2 is a formula with no saved"):
            read("lines", path)


def test_a_sheet_is_chosen_where_two_could_hold_the_orders(tmp_path):
    path = workbook(tmp_path, Backlog=[["hours"], [2]], Done=[["hours"], [3]])
    with pytest.raises(InputError, match=r'choose with --set sheets.orders="Backlog"'):
        read("lines", path)
    book, told = read("lines", path, sheets={"orders": "backlog"})
    assert book.time.tolist() == [[2]]
    assert "ignored the sheet Done" in told


def test_what_else_lies_in_a_folder_is_named(tmp_path):
    tables = {"orders": "family,hours|a,1|b,1", "changeovers": "from,to,time|a,b,1|a,z,2"}
    folder(tmp_path, **tables, stock="item,count|a,1")
    (tmp_path / "memo.pdf").touch()
    told = read("lines", tmp_path)[1]
    assert "ignored the files memo.pdf, stock.csv" in told
    assert "changeovers.csv: row 3 (no order has such a family)" in told
    assert "changeovers.csv (name the folder" in read("lines", tmp_path / "orders.csv")[1]


@pytest.mark.parametrize(
    ("name", "encoding", "settings"),
    [
        ("Größe", "cp1252", {}),
        ("ação", "cp1252", {}),
        ("A型", "gbk", {}),
        ("红", "gbk", {}),
        ("Вал", "cp1251", {"encoding": "cp1251"}),
        ("Вал", "utf-8", {"encoding": "cp1251"}),
    ],
)
def test_names_in_any_encoding(tmp_path, name, encoding, settings):
    (path := tmp_path / "orders.csv").write_text(f"order,hours\n{name},1\n", encoding)
    book, told = read("lines", path, **settings)
    assert book.order_names == (name,)
    assert ("the encoding is" in told) == (not settings)


def test_the_lines_have_calendars_too(tmp_path):
    tables = {
        "orders": "order,hours|A,6",
        "lines": "Line|L 1",
        "shifts": "line,days,start,end|l1,Mon-Fri,8:00,12:00",
        "closed": "from,to|2026-05-05,2026-05-05",
    }
    result = solve("lines", folder(tmp_path, **tables), settings={"start": "2026-05-04"})
    assert result.objective == 2 * 24 + 10


def test_a_column_of_distinct_references_names_the_orders(tmp_path):
    assert book_of(tmp_path, "Reference,Hours|MO/1,1|MO/2,1")[0].order_names == ("MO/1", "MO/2")
    assert book_of(tmp_path, "Name,Hours|Ann,1|Ann,1")[0].order_names == (1, 2)


def test_a_unit_on_the_due_times_holds_for_bare_durations(tmp_path):
    book, _ = book_of(tmp_path, "job,time,Due (days)|A,2,3")
    assert (book.time_unit, book.time[0, 0], book.due[0]) == ("days", 2, 3)
    assert book_of(tmp_path, "job,time,Due day|A,2,2026-05-05", start="2026-05-04")[0].due[0] == 48


def test_headers_and_sheets_are_named_on_the_command_line_and_in_a_config(cli, tmp_path):
    rows = [["order", "hours", "Send By", "Weight"], ["A", 5, 3, "heavy"]]
    workbook(tmp_path, Backlog=rows, Done=rows)
    flags = ["--set=columns.due=Send By", "--set=sheets.orders=Backlog", "--set=columns.weight="]
    assert "Send By as due" in cli("solve", "lines", "book.xlsx", *flags).out
    (tmp_path / "run.yaml").write_text(
        "plant: lines\nrun: {instances: [book.xlsx]}\n"
        "settings: {columns: {due: Send By, weight: ''}, sheets: {orders: Backlog}}\n"
    )
    shown = cli("run", "run.yaml")
    assert "Send By as due" in shown.out + shown.err


def test_time_zones_and_settings_that_come_to_nothing_are_named(tmp_path):
    assert "time zones" in book_of(tmp_path, "hours,release|1,2026-05-04T08:00:00+02:00")[1]
    (path := tmp_path / "orders.txt").write_text("5 0 1 2 3 4\n")
    assert "ignored the setting start" in read("lines", path, start="2026-05-04")[1]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("order\tseconds|A\t1.200|B\t2,5", {}),
        ("order;duration|A;1.200 s|B;3 s", {"decimal_mark": "comma"}),
    ],
)
def test_beside_decimal_commas_a_point_sets_off_thousands(tmp_path, text, settings):
    assert book_of(tmp_path, text, time_unit="seconds", **settings)[0].time[0, 0] == 1200


def test_a_changeover_matrix_with_an_unquoted_decimal_comma_is_refused(tmp_path):
    tables = {"orders": "order,family,hours|1,A,1|2,B,1", "changeovers": ",A,B|A,0,1,5|B,2,0"}
    with pytest.raises(InputError, match="row 2: more cells than the header"):
        read("lines", folder(tmp_path, **tables))


@pytest.mark.parametrize("rule", ["atc", "atcs"])
def test_orders_without_a_due_date_still_go_shortest_first(tmp_path, rule):
    book = folder(tmp_path, orders="order,hours,due|A,1,1|B,9,|C,2,|D,5,")
    (sequence,) = solve("lines", book, rule, settings={"lines": 1}).solution["lines"].values()
    assert sequence == ["A", "C", "D", "B"]
