import io

import pandas as pd
import pytest
from playwright.sync_api import expect


def test_the_first_screen_shows_the_engines_numbers(tab):
    tab.open("?origin=2008Q3")
    expect(tab.slot("headline")).to_contain_text("1-in-20 growth in 2008 Q4 is −9.3%")
    expect(tab.slot("title:standing")).to_contain_text(
        "four modes; an economy with one", timeout=60_000
    )
    expect(tab.slot("text:standing")).to_contain_text("other models, ", timeout=60_000)
    assert [tab.slot(name).inner_text() for name in ("at_risk", "analogues")] == ["−9.3%", "10"]
    expect(tab.slot("title:standing")).to_contain_text("four modes")
    expect(tab.slot("caution")).to_contain_text("2008 Q4 itself")
    expect(tab.page.locator('[data-chart="outlook"]')).to_contain_text(
        "deep contraction(hindsight)"
    )
    dock = tab.page.locator("#dock").bounding_box()
    chart = tab.page.locator('[data-chart="outlook"]').bounding_box()
    assert chart["y"] + chart["height"] <= dock["y"] < dock["y"] + dock["height"] <= 769

    tab.press("Real time")
    expect(tab.slot("at_risk")).to_have_text("−2.9%")


def test_the_view_lives_in_the_url(tab):
    tab.open().press("2008")
    tab.page.keyboard.press("ArrowRight")
    expect(tab.settle().slot("date")).to_have_text("2008 Q4")
    tab.press("Pin this date").press("Volcker").press("Cumulative")
    assert tab.params == {"v": "1", "origin": "1980Q1", "pin": "2008Q4", "cumulative": "1"}
    drawn = tab.traces("outlook")
    assert "As of 2008 Q4" in [trace.get("name") for trace in drawn]
    tab.page.reload()
    assert tab.settle().traces("outlook") == drawn
    tab.page.go_back()
    tab.page.go_back()
    expect(tab.slot("date")).to_have_text("2008 Q4")


def test_fast_dragging_ends_on_the_date_under_the_handle(tab):
    tab.open()
    box, mouse = tab.page.get_by_role("slider", name="Forecast date").bounding_box(), tab.page.mouse
    mouse.move(box["x"] + box["width"] - 6, box["y"] + 20)
    mouse.down()
    for share in (0.1, 0.9, 0.3, 0.77):
        mouse.move(box["x"] + share * box["width"], box["y"] + 20, steps=12)
    date = tab.page.evaluate("macroscape.read('origin')")
    spoken = date.replace("Q", " Q")
    expect(tab.slot("headline")).to_contain_text(f"As of {spoken}")
    assert tab.page.locator('[data-chart="outlook"] canvas').is_visible()
    mouse.up()
    dragged = tab.settle().traces("outlook")
    assert tab.params["origin"] == date
    assert tab.open(f"?origin={date}").traces("outlook") == dragged


def test_preloaded_dates_need_no_server(tab):
    tab.open("?sample=2003Q1:2009Q4&origin=2008Q2").page.evaluate(
        "macroscape.preloadNow(null, true)"
    )
    tab.page.route("**/api/frame/**", lambda route: route.abort())
    tab.page.evaluate("macroscape.preview({ origin: '2008Q3', state: null })")
    expect(tab.slot("headline")).to_contain_text("As of 2008 Q3")


def test_play_moves_on_until_paused(tab):
    tab.open("?origin=2008Q1").page.locator("#play").click()
    tab.page.wait_for_function("macroscape.read('origin') > '2008Q2'")
    tab.page.locator("#play").click()
    date = tab.settle().params["origin"]
    expect(tab.slot("date")).to_have_text(date.replace("Q", " Q"))


def test_the_cap_draws_a_counterfactual_at_every_horizon(tab):
    tab.open("?origin=2008Q3&horizon=2")
    plain = len(tab.traces("horizons"))
    tab.page.get_by_role("slider", name="Cap NFCI next quarter").fill("1")
    expect(tab.settle().slot("headline")).to_contain_text("NFCI capped at 1: in 2009 Q1")
    assert "Counterfactual" in [trace.get("name") for trace in tab.traces("outlook")]
    assert len(tab.traces("horizons")) == plain + 2


def test_a_hypothetical_state_brings_the_grid_of_nine(tab):
    tab.open().page.get_by_role("switch", name="Hypothetical state").click()
    tab.settle().type("NFCI", "40")
    expect(tab.slot("caution")).to_contain_text("far outside")
    expect(tab.page.locator('[data-chart="states"]')).to_contain_text("5th, NFCI 95th")


def test_the_download_holds_the_numbers_drawn(tab, crisis):
    tab.open("?origin=2008Q3")
    card = tab.page.locator(".card", has=tab.page.locator('[data-chart="outlook"]'))
    card.get_by_text("Download").click()
    table = pd.read_csv(io.BytesIO(tab.download(card.get_by_role("link", name="CSV"))))
    masses = table[table["element"].str.endswith("mode")]["probability"]
    assert masses.tolist() == pytest.approx([mode.mass for mode in crisis.modes(1)])
    widest = table.query("element == 'region' and probability == 0.95")["gdp"]
    drawn = [x for x in tab.traces("outlook")[0]["x"] if x is not None]
    assert drawn == pytest.approx(widest.tolist(), abs=0.01)


def test_a_bad_setting_is_explained_and_the_last_good_view_stays(tab):
    drawn = tab.open("?origin=2008Q3").traces("outlook")
    tab.page.get_by_text("Settings", exact=True).click()
    tab.type("Bandwidth", "0")
    expect(tab.slot("error:bandwidth")).to_contain_text("Try 0.5")
    assert tab.traces("outlook") == drawn
    tab.type("Bandwidth", "0.3")
    expect(tab.slot("error:bandwidth")).to_be_hidden()
    assert tab.traces("outlook") != drawn


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("?origin=2051Q1", "Choose a quarter from 1973Q1 to 2019Q1"),
        ("?horizon=%E0%A4&state=[1,", "should be a valid integer"),
        ("?v=9", "newer Macroscape"),
        ("histroy", "Did you mean 'history'"),
    ],
)
def test_a_mangled_link_says_so_and_shows_the_latest(tab, address, message):
    expect(tab.open(address).slot("error")).to_contain_text(message)
    expect(tab.slot("headline")).to_contain_text("As of 2019 Q1")


@pytest.mark.thorough
def test_a_stopped_server_is_reported_and_the_chart_stays(new_tab, serving, home):
    with serving(home) as url:
        tab = new_tab(url).open("?origin=2008Q3")
    tab.page.get_by_role("button", name="Real time").click()
    expect(tab.slot("error")).to_contain_text("does not answer")
    assert tab.traces("outlook")


@pytest.mark.thorough
def test_a_click_in_history_opens_that_date(tab):
    tab.open("history")
    assert all(map(tab.traces, ("growth-at-risk", "bad-mass", "correlation", "through-time")))
    (heat,) = tab.traces("multimodality")
    assert heat["z"][0][heat["x"].index(2008.625)] == pytest.approx(0.41, abs=0.01)
    plot = tab.page.locator('[data-chart="multimodality"] .nsewdrag')
    plot.scroll_into_view_if_needed()
    area = plot.bounding_box()
    x = area["x"] + area["width"] * (2008.625 - 1973) / (2019.25 - 1973)
    tab.page.mouse.move(x, area["y"] + area["height"] * 13 / 16)
    expect(tab.page.locator(".hovertext")).to_be_visible()
    tab.page.mouse.down()
    tab.page.mouse.up()
    expect(tab.slot("headline")).to_contain_text("As of 2008 Q3, 1-in-20 growth in 2009 Q1")
