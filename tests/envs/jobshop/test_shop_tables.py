"""A planner's shop, and the layouts that courses and benchmarks use."""

import json
from datetime import time

import pytest
from inputs import folder, read, routes, workbook

from dispatchgym import InputError, solve
from dispatchgym.envs.core.open_hours import OpenHours
from support import make_problem, needs_data, reachable_scores

WEEK = {
    "operations": "job,operation,machine,time|A,1,M,6|B,1,M,3",
    "jobs": "job,family,due,weight|A,x,16,|B,y,40,2",
    "changeovers": "machine,from,to,time|,,,1",
    "shifts": "machine,days,start,end|,Mon-Fri,08:00,12:00|,Mon-Fri,13:00,17:00",
    "closed": "machine,from,to|,2026-05-05,2026-05-05",
    "plant": "start,time_unit|2026-05-04 00:00,hours",
}
TWO_BY_TWO = {"J1": [{"M1": 3}, {"M2": 4}], "J2": [{"M2": 5}, {"M1": 6}]}


def test_a_week_with_a_break_a_holiday_and_a_changeover(tmp_path):
    scores = reachable_scores(make_problem("jobshop", folder(tmp_path, **WEEK)))
    assert sorted(score.objective for score in scores) == [36, 42]


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("shifts", "machine,days,start,end|M,,8:00,9:00", "row 2: .* machine 'M' is never open"),
        ("shifts", "days,start,end|Mon-Fry,8:00,9:00", "row 2: days must be days such as"),
        ("shifts", "days,start,end|Mon,8:00,25:00", "row 2: end must be a time of day"),
        ("closed", "machine,from,to|M,2026-01-01,2099-01-01", "row 2: machine 'M' is never open"),
        (
            "closed",
            "machine,from,to|M,2026-01-01,9999-12-31",
            "row 2: to 9999-12-31 is in the year",
        ),
        ("closed", "from,to|2026-05-06,2026-05-04", "row 2: to 2026-05-04 is not after from"),
        ("machines", "machine,group|M,|,lathes", "row 3: the group 'lathes' has no machines"),
        ("changeovers", "from,to,time|x,y,1|X,Y,2", "row 3: this changeover is also in row 2"),
        ("changeovers", "from,to,time|x,,1", "row 2: give both `from` and `to`"),
        ("transport", "from,to,time|M,M,-1", "row 2: time must be from 0"),
        ("jobs", "job,due|A,1|B,2|C,3", "row 4: job 'C' has no operations"),
        ("jobs", "job,due|A,1|B,2|A,3", "row 4: job 'A' is also in row 2"),
        ("operations", "job,machine,time,due|A,M,1,17|B,M,1,", "row 2: due 17 differs from 16 in"),
        ("plant", "start,objective|2026-05-04,speed", "row 2: objective must be one of makespan"),
    ],
)
def test_bad_input_is_named_with_file_row_and_cause(tmp_path, table, text, message):
    with pytest.raises(InputError, match=rf"{table}\.csv, {message}"):
        read("jobshop", folder(tmp_path, **WEEK | {table: text}))


def test_shifts_need_a_start(tmp_path):
    path = folder(tmp_path, operations=WEEK["operations"], shifts=WEEK["shifts"])
    with pytest.raises(InputError, match=r"row 2: shifts need the date of time 0; .*--set start="):
        read("jobshop", path)


@pytest.mark.parametrize(
    ("tables", "stretches"),
    [
        ({"shifts": "Day,From,To|Monday to Tue,10 PM,6am"}, [(22, 30), (46, 54)]),
        ({"shifts": "星期,开始,结束|周一、周三,0800,12:30:00"}, [(8, 12.5), (56, 60.5)]),
        ({"shifts": "days,start,end|Sun-Mon,0:00,24:00"}, [(0, 24), (144, 192)]),
        ({"holidays": "Date,Name|2026-05-05,May Day"}, [(0, 24), (48, None)]),
        ({"closed": "from,to|2026-05-05 00:00,2026-05-06 00:00"}, [(0, 24), (48, None)]),
        ({"closed": "from,to|2026-05-05 00:00:00,2026-05-06 00:00:00"}, [(0, 24), (72, None)]),
        ({"closed": "from,to|2026-05-04 10:00,2026-05-04"}, [(0, 10), (24, None)]),
        ({"closed": "from,to|3,4.5"}, [(0, 3), (4.5, None)]),
    ],
)
def test_calendars_as_people_write_them(tmp_path, tables, stretches):
    path = folder(tmp_path, operations=WEEK["operations"], **tables)
    shop, _ = read("jobshop", path, start="2026-05-04")
    for (opens, closes), found in zip(
        stretches, OpenHours(shop.calendars, 0).stretches(0), strict=False
    ):
        assert (found[0], found[1] if found[1] < 1e6 else None) == (opens, closes)


def test_orders_with_routings_groups_and_units_in_a_workbook(tmp_path):
    path = workbook(
        tmp_path,
        Work_Orders=[["WO No", "Part No", "Qty"], ["W1", "HUB ", 4], ["W2", "hub", 2]],
        Sheet2=[
            ["Part No", "Seq", "Operation", "Work Center", "Run (min/pc)", "Setup (h)"],
            ["Hub", 20, "turn", "lathes", 1.5, 0.5],
            [None, 10, "cut", "Saw", 0.1, None],
        ],
        Resources=[["Machine", "Group"], ["L1", "Lathes"], ["L2", "Lathes"]],
        Shifts=[["days", "start", "end"], ["daily", time(6), time(14)]],
        Settings=[["Start", "2026-05-04"], ["Objective", "Flow time"]],
    )
    shop, told = read("jobshop", path)
    assert routes(shop) == {
        "W1": [{"Saw": 0.4}, {"L1": 6, "L2": 6}],
        "W2": [{"Saw": 0.2}, {"L1": 3, "L2": 3}],
    }
    assert (shop.time_unit, shop.objective) == ("minutes", "flow-time")
    assert [shop.in_units(setup) for setup in shop.setups[:3]] == [0, 30, 30]
    assert shop.operation_names[:2] == (10, 20)
    assert "sheet Sheet2 as routings" in told


@pytest.mark.parametrize(
    ("jobs", "machines", "message"),
    [
        (
            "job,product,quantity|W1,pin,2",
            "machine|L1",
            "jobs.csv, row 2: .*'pin', which has no routing",
        ),
        (
            "job,product,quantity|W1,hub,",
            "machine,group|L1,lathe",
            "jobs.csv, row 2: quantity is empty",
        ),
        (
            "job,product,quantity|W1,hub,2",
            "machine,group|L1,lathes",
            "row 2: .*did you mean 'lathes'",
        ),
        (
            "job,product,quantity|W1,hub,2",
            "machine|L1",
            "routings.csv, row 2: there is no machine 'lathe'",
        ),
    ],
)
def test_faults_of_routings(tmp_path, jobs, machines, message):
    routings = "product,operation,machine,unit_time|hub,1,lathe,2"
    with pytest.raises(InputError, match=message):
        read("jobshop", folder(tmp_path, jobs=jobs, routings=routings, machines=machines))


def test_a_machines_own_rule_beats_its_groups(tmp_path):
    tables = {
        "operations": "job,operation,machine,time,family|A,1,G,1,x|B,1,G,1,y",
        "machines": "machine,group|M1,G|M2,G",
        "changeovers": "machine,from,to,time|M2,x,y,7|g,x,y,2|,(start),y,50",
    }
    rows = read("jobshop", folder(tmp_path, **tables))[0].changeovers.tolist()
    assert {tuple(row[:3]): row[3] for row in rows} == {(0, 0, 1): 2, (1, 0, 1): 7, (-1, -2, 1): 50}


def test_changeovers_as_a_matrix_waits_and_transport(tmp_path):
    tables = {
        "operations": "job,operation,machine,time,wait|A,1,M,1,2|A,2,N,1,|B,1,N,10,",
        "setup matrix": "minutes,A,B|A,-,30|B,600,-",
        "transport": "from,to,time|m,n,0.5",
        "plant": "time_unit|hours",
    }
    scores = reachable_scores(make_problem("jobshop", folder(tmp_path, **tables)))
    assert {score.objective for score in scores} == {1 + 2 + 0.5 + 1 + 0.5 + 10, 10 + 10 + 1}


@pytest.mark.parametrize(
    "text",
    [
        "Job ID,Op,Machine ID,Duration|J2,OP10,M1,6|J1,OP2,M2,4|J2,OP9,M2,5|J1,OP1,M1,3",
        "Order,Operation,Op No,Resource,Hours|J1,b,2,M2,4|J1,c,1,M1,3|J2,c,1,M2,5|J2,c,2,M1,6",
        "Order,Sequence,Operation,Machine,Time|J1,0,0020,M2,4|J1,0,0010,M1,3|J2,0,1,M2,5|J2,0,2,M1,6",
        "job,task,machine,time|J1,cut,M1,3|j 1,bore,M2,4|J2,cut,M2,5|J2,bore,m1,6",
        "job,due,machine,time|J1,9,,|,,M1,3|,,M2,4|J2,9,,|,,M2,5|,,M1,6",
        "Job,Machine 1,Time 1,Machine 2,Time 2|J1,M1,3,M2,4|J2,M2,5,M1,6",
        "Job,Operation,M1,M2|J1,1,3,-|,2,-,4|J2,1,0,5|,2,6,",
    ],
)
def test_one_shop_in_many_layouts(tmp_path, text):
    assert routes(read("jobshop", folder(tmp_path, shop=text))[0]) == TWO_BY_TWO


def test_the_order_lines_of_one_order_stay_apart(tmp_path):
    text = "order,part,op,machine,time|7,hub,1,A,1|7,hub,2,B,2|7,pin,1,B,3"
    shop, _ = read("jobshop", folder(tmp_path, shop=text))
    assert routes(shop) == {"7-hub": [{"A": 1}, {"B": 2}], "7-pin": [{"B": 3}]}


@pytest.mark.parametrize(
    "times",
    [
        [["job", "O1", "O2"], ["J2", 5, 6], ["J1", 3, 4]],
        [[None, "M2", "M1"], ["J1", 4, 3], ["J2", 5, 6]],
    ],
)
def test_two_matrices_by_operation_or_by_machine(tmp_path, times):
    machines = [["job", "O1", "O2"], ["J1", "M1", "M2"], ["J2", "M2", "M1"]]
    dues = [[None, "Priority", "Due date"], ["J1", 1, 8], ["J2", 2, 9]]
    path = workbook(tmp_path, Times=times, Machines=machines, Priority_and_Due_date=dues)
    shop, _ = read("jobshop", path)
    assert routes(shop) == TWO_BY_TWO
    assert shop.dues.tolist() == [8, 9]


@pytest.mark.parametrize(
    "text",
    [
        "Job,Cut,Weld,Total,Remark|J1,3,4,7,a|J2,5,6,11,b|Total,8,10,18,",
        "Flow shop,,|,J1,J2|Cut,3,5|Weld,4,6",
        "Job,Cut (min),Weld (min),Due|J1,3,4,9|J2,5,6,9",
    ],
)
def test_a_flow_shop_matrix(tmp_path, text):
    shop, told = read("jobshop", folder(tmp_path, shop=text))
    assert routes(shop) == {"J1": [{"Cut": 3}, {"Weld": 4}], "J2": [{"Cut": 5}, {"Weld": 6}]}
    assert "each job visits Cut, Weld in turn" in told


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("order,hours,release,due|A,1,2,3|B,1,2,3", "try `dispatchgym solve lines "),
        ("Los,Folge,Anlage,Aufwand|1,1,2,5|1,2,1,6", "headers are: Los, Folge, Anlage, Aufwand"),
        ("job,op,Anlage,time|1,1,2,5|1,2,1,6", r'--set columns.machine="HEADER"$'),
    ],
)
def test_other_tables_of_numbers_are_no_flow_shops(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read("jobshop", folder(tmp_path, shop=text))


@pytest.mark.parametrize(
    "text",
    [
        "2 2\n3 4\n5 6\n1 2\n2 1\n",
        "Jobs, machines\n2 2 7 7 9 9\nTimes\n3 4\n5 6\nMachines\n1 2\n2 1\n" * 2,
        "Two shops, made up.\n+++\ninstance a\n+++\nA 2x2, easy\n2 2\n1 3 2 4\n2 5 1 6\n+++\nEOF\n",
        json.dumps(
            {"a": {"duration_matrix": [[3, 4], [5, 6]], "machines_matrix": [[1, [2]], [2, 1]]}}
        ),
    ],
)
def test_one_shop_in_many_benchmark_formats(tmp_path, text):
    (path := tmp_path / "shop.txt").write_text(text)
    assert routes(read("jobshop", path)[0]) == {1: [{1: 3}, {2: 4}], 2: [{2: 5}, {1: 6}]}


def test_one_of_several_instances_is_picked(tmp_path):
    (path := tmp_path / "all.txt").write_text("instance a\n1 1\n0 3\ninstance b\n1 1\n0 4\n")
    assert "ignored the instances b (setting pick)" in read("jobshop", path)[1]
    assert routes(read("jobshop", path, pick="B")[0]) == {1: [{0: 4}]}


def test_taillards_flow_shop(tmp_path):
    (path := tmp_path / "shop.txt").write_text(
        "jobs, machines :\n1 2 5 9 9\nprocessing times :\n3\n4\n"
    )
    assert routes(read("jobshop", path)[0]) == {1: [{1: 3}, {2: 4}]}


def test_an_assembly_in_json_is_refused(tmp_path):
    operations = [{"operation": n, "machine": 0, "duration": 1} for n in range(3)]
    joined = [{"before": 0, "after": 2}, {"before": 1, "after": 2}]
    (path := tmp_path / "shop.json").write_text(
        json.dumps({"operations": operations, "precedences": joined})
    )
    with pytest.raises(InputError, match=r"shop\.json: the precedences branch or join"):
        read("jobshop", path)


@needs_data
@pytest.mark.parametrize("number", ["01", "02", "03"])
def test_a_small_shop_with_setups_has_its_published_optimum(number):
    name = f"fattahi-setups/Fattahi_setup_{number}"
    assert (
        min(s.objective for s in reachable_scores(make_problem("jobshop", name)))
        == solve("jobshop", name).best_known
    )


@pytest.mark.parametrize(
    ("machines", "message"),
    [
        (
            [["job", "O1", "O2"], ["J1", 1, 2], ["J2", 2, 1]],
            "row 2: operation 3 has a time, but no",
        ),
        ([["job", "O1", "O2", "O3"], ["J1", 1, "n/a", 2], ["J2", 2, 1, 3]], "names no machine"),
        ([["job", "O1", "O2", "O3"]], "must have a row for each job"),
    ],
)
def test_times_without_their_machines_are_no_flow_shop(tmp_path, machines, message):
    times = [["job", "O1", "O2", "O3"], ["J1", 3, 4, 9], ["J2", 5, 6, 8]]
    with pytest.raises(InputError, match=message):
        read("jobshop", workbook(tmp_path, Machine_sequence=machines, Times=times))


@pytest.mark.parametrize(
    ("text", "first_job"),
    [
        ("job,operation,M1,M2|J1,1,0.0,4.0|J1,2,3.0,0.0", [{"M2": 4}, {"M1": 3}]),
        ("Job,Department 1,Department 2|J1,3,4|J2,5,6", [{"Department 1": 3}, {"Department 2": 4}]),
        ("Job,Production 1,Production 2|J1,3,4|J2,5,6", [{"Production 1": 3}, {"Production 2": 4}]),
        ("job,Saw,Mill|J1,3,4.5e0|J2,5,1.2E+1", [{"Saw": 3}, {"Mill": 4.5}]),
        ("job,Saw,Crank,Paint|J1,1,2,3|J2,2,3,4", [{"Saw": 1}, {"Crank": 2}, {"Paint": 3}]),
        (
            "job,operation,machine,time|J1,1.1,saw,1|J1,1.10,paint,3|J1,1.2,mill,2",
            [{"saw": 1}, {"mill": 2}, {"paint": 3}],
        ),
    ],
)
def test_what_only_resembles_a_keyword_or_a_number_is_not_misread(tmp_path, text, first_job):
    assert routes(read("jobshop", folder(tmp_path, shop=text))[0])["J1"] == first_job


def test_a_matrix_loses_no_row_unannounced(tmp_path):
    _, told = read("jobshop", folder(tmp_path, shop="job,M1,M2|J1,3,4|J2,,|J3,1,2"))
    assert "row 3 (only one cell)" in told
    (both := tmp_path / "both").mkdir()
    folder(both, times="job,1,2|J1,3,4|J2,5,6", sequence="job,1,2|J1,M1,M2|J2,M2,M1|J1,M2,M1")
    with pytest.raises(InputError, match="row 4: the job 'J1' stands twice"):
        read("jobshop", both)
