"""The Models page's track record, against the engine's own numbers."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

import engine
from components.text import trust

ADDRESS = "models?section=record&models=kernel,var&first_origin=2012Q1"


def test_the_track_record_from_leaderboard_to_briefing(tab, data):
    result = engine.backtest(data, "kernel,var", "2012Q1")
    page = tab.open(ADDRESS).page
    expect(tab.slot("headline")).to_have_text(trust.headline(result, 1))
    expect(tab.slot("answer-1")).to_have_text(trust.tail(result, 1))
    expect(tab.slot("title:leaderboard")).to_have_text(f"One quarter ahead, {result.verdict(1)}")
    leader = result.at_risk(result.leaderboard(1)[0].name, "gdp", 1)
    assert tab.traces("tail-record")[0]["y"] == pytest.approx(leader["quantile"].tolist(), abs=1e-3)
    tab.press("A closer look")
    expect(page.locator('[data-chart="tail-scores"]')).to_contain_text(
        f"{result.tail('var', 'gdp', 1).tick_loss:.3f}"
    )
    expect(tab.slot("caution")).to_contain_text("revised data")
    board = page.locator('[data-chart="leaderboard"]')
    expect(board).to_contain_text(f"{-result.mean('var', 'log_score', 1):.2f}")

    tab.choose("Horizon", "4")
    expect(tab.slot("caption:bayes-factors")).to_contain_text("four quarters ahead")
    card = page.locator(".card", has=page.locator('[data-chart="bayes-factors"]'))
    card.get_by_text("Download").click()
    table = pd.read_csv(io.BytesIO(tab.download(card.get_by_text("CSV"))))
    assert table["Linear VAR"].tolist() == pytest.approx(
        result.bayes_factor("var", "kernel", 4).tolist()
    )
    for name in ("setting-scores", "real-time-quantiles"):
        expect(tab.slot(f"title:{name}")).to_contain_text("indsight", timeout=120_000)

    page.locator(".card", has=board).get_by_text("Add to briefing").click()
    expect(tab.slot("notice")).to_contain_text("Added")
    tab.open("briefing")
    expect(page.locator(".slide table").last).to_contain_text("Leads")


def test_too_early_a_first_origin_is_refused_with_the_earliest(tab):
    tab.open(ADDRESS)
    tab.page.evaluate("macroscape.go({first_origin: '1974Q1'})")
    expect(tab.slot("error")).to_contain_text("earliest first origin that works is 1978Q1")
    assert tab.settle().params["first_origin"] == "2012Q1"
