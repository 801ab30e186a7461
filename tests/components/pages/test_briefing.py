import io
import re
from xml.etree import ElementTree

import openpyxl
import pytest
from PIL import Image
from playwright.sync_api import expect
from pptx import Presentation

from components.text.words import number
from tests.components.briefing import masters

AWKWARD = "<b>Zürich</b> 中国 </script>"


def start(tab):
    """A new briefing with the outlook of 2008 Q3, under a cap."""
    tab.open("briefing")
    if tab.page.locator("summary", has_text="New").count():
        tab.page.locator("summary", has_text="New").click()
    tab.page.get_by_role("button", name=re.compile("^Blank")).click()
    tab.page.wait_for_url(re.compile("briefing="))
    key = tab.params["briefing"]
    tab.open(f"?origin=2008Q3&cap=1&briefing={key}").press("Add to briefing")
    expect(tab.slot("notice")).to_contain_text("as slide 2")
    return tab.open(f"briefing?briefing={key}")


def box(tab, name):
    return tab.page.get_by_role("textbox", name=name)


def write(tab, name, words):
    with tab.page.expect_response(re.compile("reword_slide")):
        box(tab, name).fill(words)


def export(tab, name):
    tab.page.locator("summary", has_text="Export").click()
    return tab.download(tab.page.get_by_role("button", name=re.compile(f"^{name}")))


@pytest.mark.thorough
def test_typing_survives_a_restart_and_a_second_tab(new_tab, serving, tmp_path):
    with serving(tmp_path) as url:
        first = start(new_tab(url))
        second = new_tab(url).open("briefing")
        write(first, "Title of slide 2", AWKWARD)
        write(second, "Notes of slide 2", "Speak up")
        write(second, "Title of slide 2", "Mine")
        expect(second.page.locator(".question")).to_contain_text(AWKWARD)
        second.press("Take theirs")
        expect(second.slot("saving")).to_have_text("Saved")

        first.page.locator("input[accept='.json']").set_input_files(
            {"name": "a.json", "mimeType": "application/json", "buffer": b'{"format": 9}'}
        )
        expect(first.slot("error")).to_contain_text("newer Macroscape")
        first.page.close(), second.page.close()
    with serving(tmp_path) as url:
        again = new_tab(url).open("briefing")
        expect(box(again, "Title of slide 2")).to_have_value(AWKWARD)
        expect(box(again, "Notes of slide 2")).to_have_value("Speak up")


@pytest.mark.thorough
def test_reorder_remove_and_export(tab):
    key = start(tab).params["briefing"]
    tab.open(f"?origin=1974Q3&briefing={key}").press("Add to briefing")
    expect(tab.slot("notice")).to_contain_text("as slide 3")
    tab.open(f"briefing?briefing={key}").press("Raise slide 3")
    expect(box(tab, "Title of slide 2")).to_have_value(re.compile("1974 Q3"))
    tab.press("Remove slide 3")
    expect(tab.page.locator(".sheet")).to_have_count(2)
    book = openpyxl.load_workbook(io.BytesIO(export(tab, "Workbook")))
    assert book.sheetnames == ["Contents", "1 cover", "2 outlook", "Data 1"]
    tab.press("Restore")
    expect(box(tab, "Title of slide 3")).to_have_value(re.compile("capped at 1"))


def test_presenting_is_live_and_returns(tab):
    write(start(tab), "Title of slide 2", AWKWARD)
    write(tab, "Notes of slide 2", "Speak up")
    tab.press("Present")
    tab.page.wait_for_selector(".slide.cover")
    for key in ("PageDown", "n"):
        tab.page.keyboard.press(key)
        tab.settle()
    title = tab.page.locator(".stage h1")
    expect(title).to_have_text(AWKWARD)
    expect(tab.page.locator(".stage .caption")).to_have_text("2008 Q4, one quarter ahead")
    expect(tab.page.locator(".stage .notes")).to_have_text("Speak up")
    tab.page.get_by_role("slider", name="Forecast date").press("ArrowRight")
    expect(title).to_contain_text("in 2009 Q1")
    tab.page.get_by_role("slider").last.press("ArrowRight")
    expect(title).not_to_contain_text("capped at 1:")
    tab.page.keyboard.press("r")
    expect(title).to_have_text(AWKWARD)
    tab.page.keyboard.press("Escape")
    expect(box(tab, "Title of slide 2")).to_have_value(AWKWARD)


def test_the_web_page_works_offline(tab, tmp_path, model):
    write(start(tab), "Title of slide 2", AWKWARD)
    (path := tmp_path / "briefing.html").write_bytes(export(tab, "Web page"))
    page, asked = tab.page, []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(path.as_uri())
    page.keyboard.press("ArrowRight")
    title = page.locator(".slide:visible h1")
    expect(title).to_have_text(AWKWARD)
    page.get_by_role("slider").press("ArrowLeft")
    expect(page.locator("#date")).to_have_text("2008 Q2")
    expect(title).to_contain_text(number(model.forecast("2008Q2")[1].growth_at_risk()))
    assert page.locator(".slide:visible .scatterlayer path").count() > 5
    assert [url for url in asked if not url.startswith(("file:", "data:", "blob:"))] == []


@pytest.mark.parametrize("chart", ["outlook", "modes"])
def test_one_chart_as_a_picture(tab, chart, crisis):
    card = tab.open("?origin=2008Q3").page.locator(f'.card:has([data-chart="{chart}"])')

    def download(name):
        card.locator("summary", has_text="Download").click()
        return tab.download(card.get_by_role("button", name=name))

    words = " ".join(ElementTree.fromstring(download("SVG")).itertext())
    assert f"{crisis.modes(1)[0].mass:.0%}" in words and "Source: BEA" in words
    picture = Image.open(io.BytesIO(download("PNG"))).convert("L")
    assert picture.width == 2400 and picture.getextrema()[0] < 60


@pytest.mark.thorough
def test_export_in_an_uploaded_master(new_tab, serving, tmp_path):
    def upload(content):
        file = {"name": "<b>Bank.potx", "mimeType": "application/zip", "buffer": content}
        tab.page.locator("input[accept*=potx]").set_input_files(file)

    def width():
        return Presentation(io.BytesIO(export(tab, "PowerPoint"))).slide_width.inches

    with serving(tmp_path) as url:
        tab = start(new_tab(url))
        upload(masters.classic())
        expect(tab.slot("notice")).to_contain_text("<b>Bank.potx")
        upload(masters.without_layouts("blank"))
        expect(tab.slot("error")).to_contain_text("no usable layout")
        assert width() == 10
        tab.page.locator("summary", has_text="Export").click()
        tab.press("Remove your master")
        expect(tab.slot("notice")).to_contain_text("Removed")
        assert width() > 13
