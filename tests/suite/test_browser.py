"""The pages, in Chromium. None may complain, or ask for anything but its own file."""

import base64
import json
import re
import shutil
from pathlib import Path

import pytest

import dispatchgym
from plans import AWKWARD, MONDAY, flow_shop, two_jobs

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the path")
PLACE = """([row, time]) => [chart.x(time), chart.y(chart.machines[row]) + chart.rowHeight / 2]"""
PIXEL = "([x, y]) => [...chart.pen.getImageData(x, y, 1, 1).data]"
NO_INK, FIRST_COLOUR, SECOND_COLOUR = [0] * 4, [142, 202, 230, 255], [255, 209, 102, 255]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=offline)


@pytest.fixture
def page(browser):
    page, complaints, requests = browser.new_page(timezone_id="Pacific/Auckland"), [], []
    page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
    for event in "pageerror", "dialog":
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    page.close()


def show(page, result, folder):
    result.save(folder / "plan.html")
    page.goto((folder / "plan.html").as_uri())


def point_at(page, row, time):
    """Returns the colour just above the pointer."""
    (x, y), box = page.evaluate(PLACE, [row, time]), page.locator("#chart").bounding_box()
    page.mouse.move(box["x"] + x, box["y"] + y)
    return page.evaluate(PIXEL, [x, y - 11])


def words(page, selector):
    return " ".join(page.inner_text(selector).split())


def test_the_chart_tells_details_follows_a_job_and_filters_the_late(page, tmp_path):
    show(page, two_jobs(AWKWARD[:2]), tmp_path)
    assert words(page, ".lead") == "All done Wed 6 May 2026 10:00 \u00b7 1 of 2 jobs late"
    assert page.is_checked("#fold")  # since most of the time is closed
    page.get_by_label("Hide closed time").uncheck()
    assert point_at(page, 0, 8.5) == FIRST_COLOUR
    assert words(page, "#tip").startswith(f"job {AWKWARD[0]}, operation 10 machine M")
    assert point_at(page, 0, 31) not in (NO_INK, SECOND_COLOUR)  # closed
    assert point_at(page, 0, 57.5) == SECOND_COLOUR
    assert words(page, "#tip") == (
        "job =1+1, operation 20 machine M changeover 1 h from Mon 4 May 2026 15:00 "
        "start Mon 4 May 2026 16:00 end Wed 6 May 2026 10:00 work 3 h product hinge "
        "quantity 30 due Tue 5 May 2026 16:00 status late by 18 h"
    )
    page.mouse.down()
    page.mouse.up()
    assert words(page, "#chosen").startswith("job =1+1")
    assert point_at(page, 0, 57.5) == SECOND_COLOUR
    assert point_at(page, 0, 8.5)[3] < 100  # the other job fades
    page.keyboard.press("Escape")
    assert point_at(page, 0, 8.5) == FIRST_COLOUR

    page.get_by_label("Only late jobs").check()
    assert point_at(page, 0, 8.5) == NO_INK
    assert page.is_hidden("#tip")
    assert page.locator("#orders tbody tr:visible").count() == 1

    page.get_by_label("Hide closed time").check()
    xs = [page.evaluate(PLACE, [0, time])[0] for time in (16, 17, 56, 58)]
    assert (xs[2], xs[3] - xs[2]) == pytest.approx((xs[1], 2 * (xs[1] - xs[0])))


def test_among_5000_operations_a_planner_zooms_and_finds_one(page, tmp_path):
    show(page, flow_shop(250, 20, time_unit="hours", start=MONDAY), tmp_path)
    whole = "Showing 250 of 250 jobs, from Mon 4 May 2026 00:00 to Fri 15 May 2026 05:00."
    assert words(page, "#showing") == whole
    point_at(page, 3, 100.5)
    before = page.evaluate(PLACE, [3, 100.5])[0]
    page.keyboard.down("Control")
    page.mouse.wheel(0, -120)
    page.keyboard.up("Control")
    page.wait_for_function("() => chart.zoom > 1")
    assert page.evaluate(PLACE, [3, 100.5])[0] == pytest.approx(before, abs=2)
    page.get_by_text("Whole plan").click()
    assert words(page, "#showing") == whole

    page.get_by_label("Find job").fill("wo-200")
    assert "status late by 1 h" in words(page, "#chosen")
    assert "from Mon 11 May 2026 2" in words(page, "#showing")
    point_at(page, 5, 205.5)
    assert words(page, "#tip").startswith("job WO-200, operation 6 machine M5 start Tue 12 May")
    page.get_by_label("Only late jobs").check()
    assert words(page, "#showing").startswith("Showing 25 of 250 jobs")


def test_the_report_plays_in_a_browser_without_errors_or_requests(cli, page):
    dispatchgym.template("pbs", "day.csv")
    Path("<img src=x>.csv").write_text(f"order,time,due\n{AWKWARD[0]},10,5\n=1+1,12,5\n")
    methods = ["greedy", {"name": "random", "label": AWKWARD[0]}]
    for plant, instances in ("pbs", ["day.csv", "day-1"]), ("lines", ["<img src=x>.csv"]):
        content = {"plant": plant, "compare": {"instances": instances, "methods": methods}}
        Path(f"{plant}.yaml").write_text(json.dumps(content))
    assert cli("compare", "pbs.yaml", "lines.yaml").code == 0
    page.goto(Path("runs/report.html").resolve().as_uri())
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
    assert AWKWARD[0] in page.inner_text("body")
    assert "<img src=x>.csv" in page.inner_text("body")
    chart = base64.b64decode(page.locator("img").last.get_attribute("src").partition(",")[2])
    assert b">=1+1<" in chart
