"""The manual in a browser. Any request that leaves the machine fails a test, as on every page."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from benchmarks.serving import DASHBOARD, serving
from components.manual import site


def search(page, words):
    page.keyboard.press("/")
    page.keyboard.type(words)
    return page.locator("#found a")


def faults(page):
    found = Axe().run(page).response["violations"]
    return [(fault["id"], node["html"][:120]) for fault in found for node in fault["nodes"]]


def test_search_finds_a_page_by_keyboard_and_its_equations_are_drawn(tab):
    page = tab.page
    page.goto(tab.url + "manual")
    expect(search(page, "scenario weight").first).to_contain_text("› Scenario weights")
    assert faults(page) == []
    page.keyboard.press("Enter")
    page.wait_for_url("**/manual/explanation/judgement.html#scenario-weights")
    above, below = (part.bounding_box() for part in page.locator("mfrac > *").all()[:2])
    assert above["y"] + above["height"] <= below["y"]

    search(page, "<b>(zzz")
    expect(page.get_by_role("status")).to_contain_text("No section")
    page.keyboard.press("Escape")
    expect(page.locator("#found")).to_be_hidden()


def test_an_address_that_is_no_page_of_the_manual_is_refused(context, server):
    for name in ("nothing.html", "index.md", "site.py", "tutorials/"):
        reply = context.request.get(f"{server}manual/{name}")
        assert reply.status == 404 and "no such page" in reply.text()


@pytest.mark.thorough
def test_help_opens_the_manual_behind_a_prefix(new_tab, tmp_path):
    environment = {"MACROSCAPE_HOME": str(tmp_path), "MACROSCAPE_PREFIX": "/tools/risk"}
    with serving(*DASHBOARD, **environment) as (url, _):
        dashboard = new_tab(url).open("data").page
        with dashboard.expect_popup() as opened:
            dashboard.get_by_role("link", name="Help").click()
        with opened.value as page:
            page.wait_for_url("**/tools/risk/manual/index.html")
            search(page, "reading a contour").first.click()
            page.wait_for_url("**/tools/risk/manual/explanation/contours.html*")
            assert page.locator("main img").evaluate("picture => picture.naturalWidth") > 0


@pytest.mark.thorough
def test_the_written_site_is_searched_from_the_disk(new_tab, tmp_path):
    site.write(tmp_path)
    page = new_tab("").page
    page.goto((tmp_path / "reference/limits.html").as_uri())
    search(page, "guerron").first.click()
    expect(page.locator("main")).to_contain_text("Guerrón")
    assert "limits" not in page.url
    expect(page.locator("body")).to_have_css("display", "grid")


@pytest.mark.thorough
@pytest.mark.parametrize("width", [1366, 390])
def test_each_kind_of_page_passes_axe_and_fits_the_screen(tab, width):
    tab.page.set_viewport_size({"width": width, "height": 768})
    for name in ("tutorials/forecast-round", "how-to/python", "explanation/forecasters"):
        tab.page.goto(f"{tab.url}manual/{name}.html")
        assert faults(tab.page) == []
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= width
