"""The page in Chromium. Without one these tests are skipped, unless LOCOOPT_NEEDS_BROWSER is set."""

import os
import shutil
from dataclasses import replace
from itertools import pairwise

import pytest

import locoopt
from tests.report.conftest import KINDS, STATION, TRAIN, timetable
from tests.support.small_fleet import planned_example

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("LOCOOPT_NEEDS_BROWSER"), reason="no chromium")

RECORD_TEXT = """
const draw = CanvasRenderingContext2D.prototype.fillText, scale = CanvasRenderingContext2D.prototype.scale;
CanvasRenderingContext2D.prototype.scale = function (...given) { this.canvas.texts = []; scale.apply(this, given); };
CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
  this.canvas.texts.push({ text, x, y, width: this.measureText(text).width });
  draw.call(this, text, x, y);
};
"""
RED, REPLANNED = [192, 57, 43], [214, 36, 159]


def drawn(page, chart="Locomotive diagram"):
    """The texts on a chart, with their places."""
    return page.get_by_role("img", name=chart).evaluate("c => c.texts")


def words(page, chart="Locomotive diagram"):
    return [one["text"] for one in drawn(page, chart)]


def has_colour(page, colour):
    script = """(c, [r, g, b]) => c.getContext('2d').getImageData(0, 0, c.width, c.height).data
        .some((value, at, all) => at % 4 == 0 && value == r && all[at + 1] == g && all[at + 2] == b)"""
    return page.get_by_role("img", name="Locomotive diagram").evaluate(script, colour)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    assert CHROMIUM, "install chromium"
    with sync_playwright() as playwright:
        # Chromium hangs if it inherits the sanitizers.
        yield playwright.chromium.launch(executable_path=CHROMIUM, env=os.environ | {"LD_PRELOAD": ""})


@pytest.fixture
def opened(browser, results, tmp_path):
    """Opens a kind's report, and afterwards checks that it asked for nothing and complained of nothing."""
    page, trouble, address = browser.new_page(), [], (tmp_path / "report.html").as_uri()
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.stack))
    page.on("request", lambda request: request.url == address or trouble.append(request.url))

    page.add_init_script(RECORD_TEXT)

    def show(kind):
        given = results[kind] if isinstance(kind, str) else kind
        locoopt.save_report(locoopt.make_report(*given, title=STATION), tmp_path)
        page.goto(address)
        return page

    yield show
    page.close()
    assert trouble == []


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_drawn_and_names_stay_text(opened, kind):
    page = opened(kind)
    assert page.inner_text("h1") == page.title() == STATION
    assert page.locator("img").count() == 0
    assert page.locator("tbody tr").count() > 0
    for canvas in page.locator("canvas").all():
        assert canvas.evaluate("c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)")
        canvas.hover()


def test_the_locomotive_diagram_zooms_searches_and_gives_details(opened):
    page = opened("dated")
    chart = page.locator("section", has_text="Locomotive diagram")
    whole = chart.locator(".view").inner_text()
    chart.get_by_label("Zoom in").click()
    assert chart.locator(".view").inner_text() != whole
    chart.get_by_label("Show the whole plan").click()
    assert chart.locator(".view").inner_text() == whole == "Mon 2 Mar 06:00 to Wed 4 Mar 01:30"
    chart.get_by_label("Search").fill("no such train")
    assert chart.locator(".found").inner_text() == "0 of 2 locomotives"
    chart.get_by_label("Search").fill(TRAIN)
    assert chart.locator(".found").inner_text() == "1 of 2 locomotives"
    chart.locator("canvas").hover(position={"x": 195, "y": 65})
    assert f"Hauling: train {TRAIN}\n" in page.inner_text("#tip")
    assert f"Port → {STATION}" in page.inner_text("#tip")


def test_a_table_sorts_both_ways(opened):
    table = opened("dated").locator("table", has_text="Hauling hours")
    orders = []
    for _ in range(2):
        table.get_by_text("Hauling hours").click()
        orders.append([float(text) for text in table.locator("td:nth-child(4)").all_inner_texts()])
    assert orders[0] == sorted(set(orders[0])) == orders[1][::-1]


@pytest.mark.parametrize("kind", ["dated", "cyclic"])
def test_a_deleted_haul_shows(opened, results, kind):
    result, scenario = results[kind]
    page = opened(kind)
    assert page.inner_text(".status") == "Proven optimal in fleet"
    assert not {"!", "Uncovered"} & set(words(page))
    gone = result.allocation["activity"].to_pylist().index("haul")
    rest = result.allocation.take([row for row in range(len(result.allocation)) if row != gone])
    violations = locoopt.verify(scenario, edited := replace(result, allocation=rest))
    page = opened((edited, scenario))
    assert page.inner_text(".status").startswith(f"{len(violations)} broken rule")
    assert f"{result.summary.trains - 1} of {result.summary.trains} trains" in page.inner_text(".verdict")
    assert not any(claim in page.inner_text("body") for claim in ("Proven", "ower bound"))
    page.get_by_label("Show the whole plan").first.click()
    assert (words(page).count("!"), "Uncovered" in words(page), has_colour(page, RED)) == (len(violations), True, True)
    page.get_by_text("Next broken rule").click()
    assert violations[0].message in page.inner_text(".broken")


def test_every_number_of_a_week_is_readable(opened):
    rows = [(f"{40100 + n}", *("AB", "BA")[n % 2], f"{5 + 2 * n:02}:00", f"{6 + 2 * n:02}:00") for n in range(8)]
    fleet = [{"locomotive": name, "station": "A", "available": "00:00", "type": "EU07"} for name in ("one", "spare")]
    settings = {"horizon": {"first_day": "2030-01-07", "days": 7}}
    scenario = locoopt.load({"trains": timetable(*rows), "locomotives": fleet}, settings)
    page = opened((locoopt.solve(scenario), scenario))
    assert {"EU07", "Idle at A", "07:00", "B"} <= set(words(page))
    page.get_by_label("Show the whole plan").first.click()
    numbers = sorted((one["y"], one["x"], one["width"]) for one in drawn(page) if one["text"].startswith("401"))
    assert len(numbers) == 56
    assert all(one[0] + 10 < other[0] or one[1] + one[2] < other[1] for one, other in pairwise(numbers))


def test_a_weekly_plan_has_weekdays_and_a_replan_marks_its_changes(opened):
    assert {"Mon", "Wed", "Sun"} <= set(words(page := opened("cyclic")))
    assert not has_colour(page, REPLANNED)
    assert has_colour(opened("replan"), REPLANNED)


@pytest.mark.parametrize("linked", [False, True])
def test_the_train_graph_has_through_trains_and_stations_in_line_order(opened, linked):
    place = {"West": 0, "Mill": 1, "Fen": 2, "East": 3}
    runs = [("thru", "West", "East"), ("a", "West", "Fen"), ("b", "Mill", "East"), ("c", "West", "Mill")]
    runs += [] if linked else [("d", "Fen", "East")]
    rows = [
        (name, one, other, f"2030-01-07 {3 * n + 1:02}:00", f"2030-01-07 {3 * n + 1 + place[other] - place[one]:02}:00")
        for n, (name, one, other) in enumerate(runs)
    ]
    links = [{"from": one, "to": other, "minutes": 50} for one, other in pairwise(place)]
    scenario = locoopt.load({"trains": timetable(*rows), "links": links if linked else None}, {"light_moves": "none"})
    page = opened((locoopt.solve(scenario), scenario))
    order = [text for text in words(page, "Train graph") if text in place]
    assert order in (list(place), list(place)[::-1])
    page.get_by_label("From", exact=True).select_option(label="Mill")
    page.get_by_label("To", exact=True).select_option(label="Fen")
    page.get_by_label("Show the whole plan").last.click()
    assert {"thru", "a", "b", "c"} & set(words(page, "Train graph")) == {"thru", "a", "b"}


def test_kinds_appointments_and_closed_hours_are_on_the_diagram(opened):
    page = opened(planned_example())
    chart = page.locator("section", has_text="Locomotive diagram")
    chart.get_by_label("Show the whole plan").click()
    assert {"fuel", "inspection", "overhaul", "Appointment", "Depot closed"} <= set(
        chart.locator(".legend span").all_inner_texts()
    )
    for text, right, down, told in (
        ("overhaul", 0, 0, "Appointment for overhaul at Works, Wed 9 Jan 12:00 to Fri 11 Jan 12:00"),
        ("closed hours", 1000, -13, "Port is closed for maintenance, Fri 11 Jan 22:00"),
    ):
        place = next(one for one in reversed(drawn(page)) if one["text"] == text)
        chart.locator("canvas").hover(position={"x": place["x"] + right, "y": place["y"] + down})
        assert told in page.inner_text("#tip")
    chart.get_by_label("Search").fill("fuel")
    assert chart.locator(".found").inner_text() == "1 of 4 locomotives"
