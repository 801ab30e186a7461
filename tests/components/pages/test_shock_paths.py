"""Paths, tables and the staff baseline on the Shocks page."""

import json
import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

PASTE = """(box, text) => { const clipboardData = new DataTransfer(); clipboardData.setData("text", text);
  box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true })) }"""  # noqa: E501


def opened(tab, values=(2.0, 2.0), **params):
    scenario = {"format": 2, "name": "Squeeze", "paths": [{"variable": "nfci", "values": values}]}
    view = {"origin": "2008Q3", "tab": "paths", "scenarios": json.dumps([scenario])}
    return tab.open("shocks?" + urlencode(view | params))


def values(tab):
    return json.loads(tab.settle().params["scenarios"])[0]["paths"][0]["values"]


def box(tab, horizon, label="NFCI"):
    return tab.page.get_by_role("textbox", name=f"{label}, horizon {horizon}", exact=True)


def table(text):
    return {"name": "adverse.csv", "mimeType": "text/csv", "buffer": text.encode()}


def test_dragging_keys_typing_and_pasting_stay_in_step(tab):
    page = opened(tab).page
    handle = page.get_by_role("slider", name="NFCI handle 4")
    handle.hover()
    at = handle.bounding_box()
    page.mouse.down()
    page.mouse.move(at["x"], at["y"] - 40, steps=2)
    page.mouse.up()
    *before, dragged = values(tab)
    assert before == [2, 2, None] and dragged > 1
    expect(box(tab, 4)).to_have_value(f"{dragged:g}")
    handle.press("ArrowUp")
    assert values(tab)[3] == pytest.approx(dragged + 0.05)
    handle.press("Delete")
    assert values(tab) == [2, 2]
    tab.type("NFCI, horizon 1", "1,5")
    expect(page.get_by_role("slider", name="NFCI handle 1")).to_have_attribute(
        "aria-valuenow", "1.5"
    )
    box(tab, 2).evaluate(PASTE, "1\r\n\r\n0.5\r\n")
    assert values(tab) == [1.5, 1, None, 0.5]
    assert values(tab.press("Undo")) == [1.5, 2]
    expect(tab.slot("plausibility")).to_contain_text("The model finds this path")


@pytest.mark.thorough
def test_a_refused_value_stays_in_its_box(tab):
    opened(tab).type("NFCI, horizon 2", "500")
    expect(tab.page.locator(".boxes .error")).to_contain_text("NFCI in 2009 Q1 is 500")
    assert values(tab) == [2, 500]


@pytest.mark.thorough
def test_a_table_in_doubt_is_asked_about(tab):
    text = "period,GDP mild,GDP severe\n2005Q1,1,-3\n2005Q2,1,-2\n"
    opened(tab).page.get_by_label("Open table").set_input_files(table(text))
    tab.press("GDP severe").press("Forecast from 2004 Q4")
    expect(box(tab, 2, "Real GDP growth")).to_have_value("-2")
    expect(tab.slot("table-notes")).to_contain_text("Set aside")
    assert tab.params["origin"] == "2004Q4"


@pytest.mark.thorough
def test_a_baseline_centres_every_page_and_scenarios_are_weighed(tab):
    page = opened(tab).press("Weights").page
    page.get_by_text("Staff baseline", exact=True).click()
    page.get_by_label("Open a table").set_input_files(table("period,gdp\n2008Q4,0.5\n2009Q1,1\n"))
    expect(tab.slot("staff")).to_contain_text("The staff’s view is")
    expect(tab.slot("text:scenario-weights")).to_contain_text("not the chances")
    tab.settle().press("Save baseline").press("Remove baseline").press("adverse")
    expect(box(tab, 1, "Median Real GDP growth")).to_have_value("0.5")
    tab.press("Draft a scenario for the largest gap")
    expect(page.get_by_role("textbox", name="Scenario name")).to_have_value(
        re.compile("^Uncovered")
    )
    page.get_by_role("link", name="Explore").click()
    expect(tab.slot("headline")).to_contain_text("centred on “adverse”")
    expect(tab.slot("headline")).to_contain_text("median of 0.5%")
