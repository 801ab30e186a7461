"""The Models page's section "Is the split real?", against the engine's own numbers."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

import engine


@pytest.mark.thorough
def test_the_verdict_leads_and_goes_into_a_briefing(tab):
    found = engine.evidence(engine.load("us", sample="1995Q1:2012Q4"))
    verdict = found.verdict.removesuffix(".")
    page = tab.open("models?section=evidence&sample=1995Q1:2012Q4&model=var").page
    expect(tab.slot("headline")).to_have_text(verdict, timeout=120_000)
    expect(tab.slot("title:evidence-splits")).to_contain_text(f"split in {found.split_share:.0%}")

    card = page.locator(".card", has=page.locator('[data-chart="evidence-test"]'))
    card.get_by_text("Download").click()
    table = pd.read_csv(io.BytesIO(tab.download(card.get_by_text("CSV"))))
    assert table["log_points"][:4].tolist() == pytest.approx(
        [found.statistic, *found.one_mode.statistics[:3]]
    )
    card.get_by_text("Add to briefing").click()
    expect(tab.slot("notice")).to_contain_text("Added")
    tab.open("briefing")
    expect(page.locator(".slide").last).to_contain_text(verdict)


def test_a_short_sample_gets_a_refusal_and_no_p_value(tab):
    page = tab.open("models?section=evidence&sample=2000Q1:2009Q4").page
    expect(page.locator("body")).to_contain_text("too short to tell a split from chance")
    expect(page.locator("body")).not_to_contain_text("p = ")
