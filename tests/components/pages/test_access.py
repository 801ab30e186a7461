"""Every page passes axe-core, fits a small screen, and works by keyboard alone."""

import io
import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from pptx import Presentation

from benchmarks.round import staff_files
from benchmarks.serving import complete
from components.pages import PAGES


def faults(tab):
    found = Axe().run(tab.page).response["violations"]
    return [
        (fault["id"], node["html"][:120])
        for fault in found
        if fault["impact"] in ("serious", "critical")
        for node in fault["nodes"]
    ]


def tab_to(tab, name):
    """Press Tab until the control of this name has the focus."""
    for _ in range(150):
        tab.page.keyboard.press("Tab")
        label = tab.page.evaluate(
            "(e => e.ariaLabel ?? (e.labels?.[0] ?? e).textContent)(document.activeElement)"
        )
        if label.startswith(name):
            return
    pytest.fail(f"Tab never reaches {name}")


def key(tab, name):
    tab.page.keyboard.press(name)
    tab.settle()


OTHER_VIEWS = (
    "explore?then_and_now=1",
    "shocks?tab=paths",
    "history?countries=all",
    "models?section=record&models=kernel,var&first_origin=2015Q1&focus=var",
    "data?country=italy",
)


@pytest.mark.parametrize(
    "address", [*(f"{name}?v=1" for name, page in PAGES.items() if page.listed), *OTHER_VIEWS]
)
def test_a_page_has_no_serious_fault(tab, address):
    tab.open(f"{address}&origin=2008Q3")
    expect(tab.page.locator(".standing-in")).to_have_count(0, timeout=180_000)  # dimmed in a fit
    tab.settle().page.locator("summary", has_text="Settings").click()
    assert faults(tab) == []
    assert tab.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert tab.page.locator("#header").bounding_box()["height"] < 60  # on one line


@pytest.mark.thorough
def test_from_a_date_to_the_projector_by_keyboard(new_tab, serving, tmp_path):
    with serving(tmp_path) as url:
        tab = new_tab(url).open("?origin=2008Q2")
        key(tab, "ArrowRight")
        expect(tab.slot("headline")).to_contain_text("2008 Q3")
        tab_to(tab, "Shocks")
        key(tab, "Enter")
        before = tab.slot("headline").inner_text()
        tab_to(tab, "Cap handle")
        key(tab, "PageDown")
        expect(tab.slot("headline")).not_to_have_text(before)
        for _ in range(2):
            tab_to(tab, "Add to briefing")
            key(tab, "Enter")
        expect(tab.slot("notice")).to_contain_text("as slide 3")
        tab_to(tab, "Briefing")
        key(tab, "Enter")
        assert faults(tab) == []
        tab_to(tab, "Title of slide 2")
        tab.page.keyboard.type("By keyboard ")
        tab_to(tab, "Present")
        key(tab, "Enter")
        expect(tab.page.locator(".stage h1")).to_have_text(re.compile("By keyboard"))
        assert faults(tab) == []


@pytest.mark.thorough
def test_a_whole_round_by_keyboard(new_tab, serving, tmp_path):
    files = staff_files(tmp_path)
    with serving(tmp_path / "home") as url:
        tab = new_tab(url).open()
        page = tab.page
        tab_to(tab, "Round")
        key(tab, "Enter")
        page.wait_for_selector(".source:has-text('Recommended model')", timeout=180_000)
        for label, name in (("Load a baseline", "Staff baseline"), ("Add scenarios", "Boom")):
            complete(page)
            tab_to(tab, label)
            with page.expect_file_chooser() as dialog:
                page.keyboard.press("Space")
            dialog.value.set_files(files[name])
            expect(page.get_by_role("button", name=f"Remove {name}")).to_be_visible()
        complete(page)
        assert faults(tab) == []
        weights = tab.slot("title:scenario-weights").inner_text()
        tab_to(tab, "Make the briefing")
        key(tab, "Enter")
        expect(page.locator("summary", has_text="Export")).to_be_visible(timeout=120_000)
        tab_to(tab.settle(), "Export")
        key(tab, "Enter")
        tab_to(tab, "PowerPoint")
        with page.expect_download(timeout=180_000) as download:
            page.keyboard.press("Enter")
        deck = Presentation(io.BytesIO(download.value.path().read_bytes()))
    assert weights in [slide.shapes.title.text for slide in deck.slides]
