import base64
import csv
import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import gymnasium as gym
import numpy as np
import openpyxl
import pytest
from PIL import Image

import dispatchgym
from cases import CASES
from dispatchgym.envs.drawing.figures import _font_families, pixels
from dispatchgym.envs.lines import OrderBook
from dispatchgym.envs.pbs import Day
from dispatchgym.envs.pbs.pictures.tracks import film
from dispatchgym.envs.pbs.schedule import trips_of
from dispatchgym.envs.pbs.tables.matrix import positions

NAMES = ("<script>alert(1)</script>", "=1+1", "$x^$")
DAY = Day.from_letters("HHFQHFFHHQFHHHFF")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def book(names=NAMES):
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
    assert orders == {NAMES[0], "'=1+1", NAMES[2]}
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx")["schedule"]["B"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in NAMES}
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


@pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the path")
def test_the_report_plays_in_a_browser_without_errors_or_requests(cli):
    from playwright.sync_api import sync_playwright

    dispatchgym.template("pbs", "day.csv")
    Path("<img src=x>.csv").write_text(f"order,time,due\n{NAMES[0]},10,5\n=1+1,12,5\n")
    methods = ["greedy", {"name": "random", "label": NAMES[0]}]
    for plant, instances in ("pbs", ["day.csv", "day-1"]), ("lines", ["<img src=x>.csv"]):
        content = {"plant": plant, "compare": {"instances": instances, "methods": methods}}
        Path(f"{plant}.yaml").write_text(json.dumps(content))
    assert cli("compare", "pbs.yaml", "lines.yaml").code == 0
    report, complaints, requests = Path("runs/report.html").resolve(), [], []
    with sync_playwright() as playwright:
        offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=offline).new_page()
        for event in "console", "pageerror", "dialog":
            page.on(event, lambda complaint: complaints.append(complaint))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        replay = page.locator(".replay").first
        before = replay.locator("canvas").screenshot()
        replay.get_by_text("Play").click()
        replay.get_by_text(re.compile(r"Second [1-9]\d ")).wait_for()
        replay.get_by_text("Pause").click()
        assert replay.locator("canvas").screenshot() != before
        replay.locator("input").press("End")
        assert "28 of 28 bodies delivered" in replay.locator("output").inner_text()
        page.locator("summary", has_text="day-1").click()
        page.get_by_text("0 of 318 bodies delivered").wait_for()
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert NAMES[0] in page.inner_text("body")
        assert "<img src=x>.csv" in page.inner_text("body")
        chart = base64.b64decode(page.locator("img").last.get_attribute("src").partition(",")[2])
    assert b">=1+1<" in chart
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
