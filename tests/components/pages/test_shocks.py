import json
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from components.pages.shock_forms import FORMS
from components.pages.shocks import TABS

SAMPLE = Path(__file__).parents[2] / "samples" / "scenario-1.json"


def shocks(tab, scenario=0):
    return json.loads(tab.params["scenarios"])[scenario]["shocks"]


def said(value):
    return f"{value:.1f}%".replace("-", "−")


def test_dragging_the_cap_moves_the_overlay_and_can_be_undone(tab, crisis):
    tab.open("shocks")
    before = tab.slot("headline").inner_text()
    assert "No severe tightening" in before
    expect(tab.page.locator(".shock")).to_contain_text("does not respond until the quarter after")
    tab.page.get_by_role("slider", name="Cap handle").fill("0.2")
    after = crisis.shock({"shocks": shocks(tab.settle())}).counterfactual
    assert shocks(tab)[0]["upper"] == 0.2
    expect(tab.slot("headline")).to_contain_text(f"to {said(after[2].growth_at_risk())}")
    expect(tab.page.locator(".shock")).to_contain_text("s.d.")
    expect(tab.press("Undo").slot("headline")).to_have_text(before)


@pytest.mark.thorough
def test_every_kind_of_shock_starts_from_a_working_form(tab):
    tab.open("shocks")
    for kind in list(FORMS)[1:]:
        assert shocks(tab.choose("Kind of shock", kind))[0]["kind"] == kind
        expect(tab.slot("error")).to_be_hidden()


def test_a_density_is_drawn_by_dragging(tab):
    tab.open("shocks").choose("Kind of shock", "drawn")
    before, handle = (
        shocks(tab)[0]["points"],
        tab.page.get_by_role("slider", name="Control point 8"),
    )
    drawn = tab.traces("impact")
    handle.drag_to(tab.page.locator(".sketch"), target_position={"x": 240, "y": 12})
    assert shocks(tab.settle())[0]["points"][7][1] > before[7][1] + 0.3
    assert tab.traces("impact") != drawn


@pytest.mark.thorough
def test_three_scenarios_show_on_every_tab(tab):
    tab.open("shocks").press("+ Compare").choose("Presets", "adverse")
    tab.press("+ Compare").choose("Presets", "Growth as in an expansion")
    assert [shocks(tab, i)[0]["kind"] for i in range(3)] == ["cap", "shift", "gamma"]
    for name in list(TABS.values())[1:]:
        tab.press(name)
        expect(tab.page.locator("#body .empty")).to_have_count(0)
    traces = tab.press("Side by side").traces("scenarios")
    assert "Adverse stress" in [trace.get("name") for trace in traces]


def test_a_mistake_shows_beside_its_field_and_the_scenario_is_kept(tab):
    drawn = tab.open("shocks").traces("outlook")
    tab.type("Cap", "-9")
    expect(tab.page.locator(".shock .error:visible")).to_contain_text("Raise it")
    expect(tab.page.get_by_role("textbox", name="Cap", exact=True)).to_have_value("-9")
    assert tab.traces("outlook") == drawn
    tab.type("Cap", "0.5")
    expect(tab.page.locator(".shock .error:visible")).to_have_count(0)


def test_a_scenario_is_saved_downloaded_uploaded_and_shared(tab, new_tab, server):
    name = "<b>Réserve</b> ../安定"
    tab.open("shocks").type("Scenario name", name).page.get_by_text("Save and share").click()
    expect(tab.slot("headline")).to_contain_text(name)
    tab.press("Save")
    document = json.loads(tab.download(tab.page.locator(".fold").get_by_role("link")))
    assert (document["format"], document["name"], document["shocks"]) == (1, name, shocks(tab))

    upload = tab.page.locator(".fold input[type=file]")
    newer = {"name": "x.json", "mimeType": "application/json", "buffer": b'{"format": 3}'}
    upload.set_input_files(newer)
    expect(tab.slot("error:scenario-file")).to_contain_text("newer Macroscape")
    assert shocks(tab) == document["shocks"]
    upload.set_input_files(SAMPLE)
    expect(tab.slot("divergence")).to_contain_text("Kullback")

    colleague = new_tab(server).open(tab.settle().page.url.removeprefix(server))
    assert colleague.traces("outlook") == tab.traces("outlook")
    assert shocks(tab.press(name)) == document["shocks"]


def test_the_solver_meets_a_target_or_says_that_nothing_does(tab):
    tab.open("shocks").page.get_by_text("Solve for a target").click()
    for target, answer in (("9", "No cap does it"), ("-4", "from −5.6% to −4.0%")):
        tab.page.get_by_role("textbox", name="Target", exact=True).fill(target)
        expect(tab.press("Solve, and replace this scenario").slot("solution")).to_contain_text(
            answer
        )
    expect(tab.slot("headline")).to_contain_text("Smallest cap on NFCI: in 2009 Q3")


@pytest.mark.thorough
def test_bands_come_with_progress_and_can_be_cancelled(tab):
    scenario = {"format": 1, "shocks": [{"variable": "nfci", "kind": "shift", "size": -0.5}]}
    view = {"sample": "2000Q1:2010Q4", "origin": "2008Q3", "tab": "responses"}
    tab.open("shocks?" + urlencode(view | {"scenarios": json.dumps([scenario])}))
    tab.page.get_by_role("button", name="Add 95% bands").click()
    expect(tab.page.get_by_role("progressbar")).to_have_attribute("max", "500")
    expect(tab.press("Cancel").slot("notice")).to_have_text("Cancelled.")
    tab.page.wait_for_url(lambda url: "bands=" not in url)
    legend = tab.press("Add 95% bands").page.locator('[data-chart="responses"] .legend')
    expect(legend).to_contain_text("95% band", timeout=120_000)
    band = next(trace for trace in tab.traces("responses") if trace.get("name") == "95% band")
    assert band["y"][0] == pytest.approx(0, abs=1e-6)  # ordered last: growth waits a quarter
    assert band["y"][1] < band["y"][-2]


def test_a_handle_in_reach_is_dragged_with_no_server(tab):
    handle = tab.open("shocks?sample=2001Q1:2012Q4").page.get_by_role("slider", name="Cap handle")
    handle.evaluate("input => macroscape.preloadNow(input)")
    before = tab.slot("headline").inner_text()
    tab.page.route("**/api/frame/**", lambda route: route.abort())
    tab.page.route("**/_dash-update-component", lambda route: route.abort())
    handle.fill("2.5")
    expect(tab.slot("headline")).not_to_have_text(before)
    assert tab.page.locator('[data-chart="outlook"] canvas').is_visible()


def test_the_page_opens_with_no_scenario_while_its_model_is_fitted(tab):
    tab.open("shocks?model=switching&draws=100000&seed=7")
    expect(tab.page.locator(".job")).to_contain_text("Fitting")
    expect(tab.page.get_by_role("slider", name="Cap handle")).to_be_visible()
    tab.page.get_by_role("button", name="Cancel").click()
    expect(tab.page.locator(".job")).to_have_count(0)
