"""The page in Chromium. Without one these tests are skipped, unless LOCOOPT_NEEDS_BROWSER is set."""

import os
import shutil

import pytest

import locoopt
from tests.report.conftest import KINDS, STATION, TRAIN

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("LOCOOPT_NEEDS_BROWSER"), reason="no chromium")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    assert CHROMIUM, "install chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def opened(browser, results, tmp_path):
    """Opens a kind's report, and afterwards checks that it asked for nothing and complained of nothing."""
    page, trouble, address = browser.new_page(), [], (tmp_path / "report.html").as_uri()
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.stack))
    page.on("request", lambda request: request.url == address or trouble.append(request.url))

    def show(kind):
        locoopt.save_report(locoopt.make_report(*results[kind], title=STATION), tmp_path)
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


def test_the_turnover_chart_zooms_searches_and_gives_details(opened):
    page = opened("dated")
    chart = page.locator("section", has_text="Turnover chart")
    whole = chart.locator(".view").inner_text()
    chart.get_by_label("Zoom in").click()
    assert chart.locator(".view").inner_text() != whole
    chart.get_by_label("Show the whole plan").click()
    assert chart.locator(".view").inner_text() == whole == "Mon 2 Mar 06:00 to Wed 4 Mar 01:30"
    chart.get_by_label("Search").fill("no such train")
    assert chart.locator(".found").inner_text() == "0 of 2 locomotives"
    chart.get_by_label("Search").fill(TRAIN)
    assert chart.locator(".found").inner_text() == "1 of 2 locomotives"
    chart.locator("canvas").hover(position={"x": 75, "y": 60})
    assert f"Hauling: train {TRAIN}\n" in page.inner_text("#tip")
    assert f"Port → {STATION}" in page.inner_text("#tip")


def test_a_table_sorts_both_ways(opened):
    table = opened("dated").locator("table", has_text="Hauling hours")
    orders = []
    for _ in range(2):
        table.get_by_text("Hauling hours").click()
        orders.append([float(text) for text in table.locator("td:nth-child(4)").all_inner_texts()])
    assert orders[0] == sorted(set(orders[0])) == orders[1][::-1]
