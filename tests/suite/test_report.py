import csv
from pathlib import Path
from xml.etree import ElementTree

import gymnasium as gym
import numpy as np
import openpyxl
import pytest
from PIL import Image

import dispatchgym
from cases import CASES
from dispatchgym.comparison.folder import Comparison, Index
from dispatchgym.comparison.runs import Run
from dispatchgym.envs.drawing.chart import Bar, Chart
from dispatchgym.envs.drawing.figures import _font_families, pixels
from dispatchgym.envs.drawing.gantt import gantt
from dispatchgym.envs.drawing.plants import plan_of
from dispatchgym.envs.lines import OrderBook
from dispatchgym.envs.pbs import Day
from dispatchgym.envs.pbs.instance import LETTERS
from dispatchgym.envs.pbs.pictures.tracks import film
from dispatchgym.envs.pbs.schedule import trips_of
from dispatchgym.envs.pbs.tables.matrix import positions
from dispatchgym.report.styles import without_outliers
from dispatchgym.report.trends import trend_plot
from dispatchgym.report.work_in_process import mean_in_process
from plans import AWKWARD, checked, flow_shop, two_jobs

DAY = Day.from_letters("HHFQHFFHHQFHHHFF")


def book(names=AWKWARD):
    return OrderBook(np.full((len(names), 1), 10.0), order_names=names, due=[5] * len(names))


def test_names_stay_text_in_every_kind_of_file(tmp_path):
    result = dispatchgym.solve("lines", book(), settings={"lines": 1})
    for kind in "html", "csv", "xlsx", "svg", "png":
        result.save(tmp_path / f"plan.{kind}")
    page = (tmp_path / "plan.html").read_text()
    assert "&lt;script&gt;alert(1)" in page
    assert "<script>alert" not in page
    orders = {
        row["order"] for row in csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    }
    assert orders == {AWKWARD[0], "'=1+1", AWKWARD[2]}
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx")["schedule"]["B"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in AWKWARD}
    texts = {element.text for element in ElementTree.parse(tmp_path / "plan.svg").iter()}
    assert {"=1+1", "$x^$"} <= texts


def test_chinese_names_are_drawn_where_a_font_exists():
    if len(_font_families()) == 2:
        pytest.skip("no Chinese font is installed")
    results = [
        dispatchgym.solve("lines", book((name,))) for name in ("\u8f66\u8eab", "\u8ba2\u5355")
    ]
    one, other = (
        pixels(r.problem().plant.drawing.figure(r.problem(), r.solution, "")) for r in results
    )
    assert not np.array_equal(one, other)  # missing glyphs would be the same boxes


def test_a_chart_shows_the_checked_changeovers_and_late_orders():
    result = dispatchgym.solve("lines", "plastics-sample")
    chart, parts = (
        result.problem().plant.drawing.chart(result.problem(), result.solution),
        result.components,
    )
    assert sum(bar.late for bar in chart.bars) == parts["late_orders"] - parts["unscheduled_orders"]
    assert sum(bar.end - bar.start for bar in chart.changeovers) == parts["changeover_time"]
    assert chart.horizon == parts["makespan"]


def test_the_film_keeps_each_body_within_a_slot_of_the_position_matrix():
    result = dispatchgym.solve("pbs", DAY, "random", settings={"rules": "free"})
    settings = result.problem().settings
    matrix = positions(DAY, settings, trips_of(settings, result.solution))
    made = film(result.problem(), result.solution)
    assert result.components["returns"] < 100
    for body, track in enumerate(made.bodies):
        seconds, xs, ys = zip(*track, strict=True)
        assert list(seconds) == sorted(seconds)
        for second in np.flatnonzero(matrix[body] > 3):
            code, (x, y) = (
                str(matrix[body, second]),
                (np.interp(second, seconds, v) for v in (xs, ys)),
            )
            lane, slot = int(code[0]), int(code[1:])
            assert made.rows[int(y)] == ("return" if lane == 7 else lane)
            assert abs(x - (10 - slot)) < 1


def test_solve_writes_a_gif_of_the_store_and_refuses_one_of_the_shop(cli):
    dispatchgym.template("pbs", "day.csv")
    assert (
        cli("solve", "pbs", "day.csv", "--out", "a.gif", "--out", "a.png", "--out", "a.csv").code
        == 0
    )
    assert Image.open("a.gif").n_frames > 100
    assert Path("a.csv").read_text().startswith("start,from,to,body,kind\n0,paint,")
    assert "is written as .json" in cli("solve", "jobshop", "cnc", "--out", "b.gif").err


@pytest.mark.parametrize("case", ["pbs-free", "jobshop", "lines-late-orders"])
def test_record_video_films_an_episode(case, tmp_path):
    pytest.importorskip("moviepy")
    env_id, keywords = CASES[case]
    env = gym.wrappers.RecordVideo(
        gym.make(env_id, render_mode="rgb_array", **keywords), tmp_path / "v"
    )
    env.reset(seed=0)
    for _ in range(3):
        env.step(0)
    first, *_, last = env.recorded_frames
    assert first.shape == last.shape
    assert (first != last).any()
    env.close()
    assert next(tmp_path.glob("v/*.mp4")).stat().st_size > 1000


def test_a_picture_says_what_it_shows_and_keeps_labels_off_closed_time(tmp_path):
    result = two_jobs()
    result.save(tmp_path / "plan.svg")
    texts = {element.text for element in ElementTree.parse(tmp_path / "plan.svg").iter()}
    assert "orders, planned by hand: weighted tardiness 36" in texts
    assert "All done Wed 6 May 2026 10:00 \u00b7 1 of 2 jobs late" in texts
    assert {"closed", "changeover", "late", "Tue 5 May"} <= texts
    problem = result.problem()
    labels = problem.plant.drawing.figure(problem, result.solution, "").axes[0].texts
    assert {label.get_text(): label.get_position()[0] for label in labels} == {"A": 10, "B": 57}


def test_a_label_avoids_hatching_or_gets_a_backing():
    bars = [Bar(0, 0, 10, "clear"), Bar(0, 10, 20, "covered")]
    chart = Chart(["M"], bars, outages=[Bar(0, 0, 6), Bar(0, 10.1, 20)])
    clear, covered = gantt(chart, "").axes[0].texts
    assert (clear.get_position()[0], clear.get_bbox_patch()) == (8, None)
    assert covered.get_bbox_patch() is not None


def test_the_stores_frames_show_the_latest_deliveries():
    env = gym.make("DispatchGym/PBS-v0", instance=DAY, render_mode="ansi")
    env.reset(seed=0)
    while not env.step(0)[2]:
        pass
    made = film(checked("pbs", DAY, env.schedule()).problem(), env.schedule())
    latest = "".join(LETTERS[made.kinds[body]] for body in made.sequence[:-6:-1])
    assert f"last to assembly: {latest}\n" in env.render()


@pytest.mark.parametrize(
    ("values", "maximises", "kept"),
    [
        ([100, 105, 108, 160], False, 3),
        ([100, 101, 102, 150, 155], False, 3),
        ([10, 50, 51, 52], False, 4),  # a clear winner is no outlier
        ([10, 50, 51, 52], True, 3),
        ([100, 100, 130], False, 3),
        ([1, 900], False, 2),
    ],
)
def test_only_far_and_bad_values_leave_a_scale(values, maximises, kept):
    assert without_outliers(values, maximises) == sorted(values, reverse=maximises)[:kept]


def test_work_in_process_is_the_mean_count_of_released_and_unfinished_jobs():
    result = flow_shop(4, 2, releases=[0, 0, 1, 3])  # they end at 2, 3, 4 and 5
    plan = plan_of(result.problem(), result.solution)
    assert mean_in_process(plan, np.array([0, 2, 4, 5])).tolist() == [2.5, 2, 1]


def test_a_report_shows_trends_work_in_process_and_illegal_actions(tmp_path):
    arrivals = flow_shop(24, 1, releases=range(24))
    runs = [
        Run(method, f"{name} [load={load}]", 0, result, point={"load": load})
        for load in (0.8, 0.9)
        for name, luck in (("a", 0), ("b", 2))
        for method, cost, illegal in (("greedy", 100, 0), ("mine", 80 + luck, 3))
        if (
            result := arrivals.model_copy(
                update={"method": method, "objective": cost * load, "illegal_actions": illegal}
            )
        )
    ]
    index = Index(name="n", plant="jobshop", reference="greedy", config={}, environment={}, runs=[])
    comparison = Comparison(tmp_path, index, runs)
    means, differences = trend_plot(comparison, "load", comparison.trends["load"], "cost").axes
    assert means.lines[0].get_xydata() == pytest.approx(np.array([[0.8, 64.8], [0.9, 72.9]]))
    assert differences.lines[0].get_ydata() == pytest.approx([-15.2, -17.1])
    dispatchgym.write_report(comparison, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for part in "weighted tardiness against load", "Work in process", "3 illegal actions":
        assert part in page
