"""The regime and network models from the command line, with `us-supply` from loopback."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import engine

MANUAL = (Path(__file__).parents[3] / "docs/reference/replication.md").read_text("utf-8")


@pytest.fixture(autouse=True)
def fresh_home(tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))


def findings(run, name):
    rows = json.loads(run("replicate", name, "--json").out)["studies"][name]["findings"]
    return {row["subject"]: row for row in rows}


def test_fit_prints_the_threshold_and_a_verdict_on_the_sampler(run):
    document = json.loads(run("fit", "--model", "threshold", "--json").out)
    assert document["diagnostics"]["converged"]
    assert document["settings"]["driver"] == "nfci"
    printed = run("fit", "--model", "threshold")
    assert re.search(
        rf"threshold +{document['parameters']['threshold']['median']:.4g}", printed.out
    )
    assert "The sampler has converged" in printed.out
    assert (
        "raise the number of draws" in run("fit", "--model", "threshold", "--set", "draws=200").err
    )


@pytest.mark.parametrize(
    ("model", "setting", "remedy"),
    [
        ("threshold", "draws=1000000000", "400"),
        ("threshold", "delays=13", "12"),
        ("switching", "driver=vix", "gdp"),
        ("rbf", "starts=1000000", "2000"),
    ],
)
def test_a_mistake_is_refused_at_once(run, model, setting, remedy):
    assert remedy in run("fit", "--model", model, "--set", setting, status=2).err.replace(",", "")


@pytest.mark.thorough
def test_the_threshold_papers_findings_are_those_of_the_manual(run):
    found = findings(run, "threshold")
    for subject in (
        "Share of 1974–75 in crisis",
        "Share of 1980–82 in crisis",
        "Share of 2008–09 in crisis",
        "Its size in a crisis, over that in calm",
        "Trough after a shock of 0.1, crisis over calm",
        "Peak chance of a 20% fall, threshold VAR",
    ):
        assert found[subject]["agrees"]
    mean = found["The threshold's posterior mean"]["computed"]
    assert f"| The threshold | 0.25 | {mean:.2f} | differs |" in MANUAL


@pytest.mark.thorough
def test_us_supply_by_hand_and_the_papers_findings(run, publisher, published):
    assert "macroscape data refresh us-supply" in run("replicate", "rbf").err
    assert not publisher.asked
    run("data", "refresh", "us-supply")
    data = engine.load("us-supply")
    assert str(data.dates[0]) == "1978Q1"
    assert not data.gaps
    assert engine.fit(data, "rbf", starts=1).states[1] == "Federal funds rate in its lowest fifth"

    def mean(name, quarter="2009Q1"):
        series = pd.read_csv(published / f"{name}.csv", index_col=0, parse_dates=True)[name]
        return series[series.index.to_period("Q") == quarter].mean()

    def growth(name):
        return 400 * np.log(mean(name) / mean(name, "2008Q4"))

    sheet = pd.read_excel(
        published / "quarterly_tfp.xlsx", "quarterly", header=1, index_col=0, engine="openpyxl"
    )
    expected = {
        "gdp": growth("GDPC1") - growth("CNP16OV"),
        "rate": mean("FEDFUNDS"),
        "consumption": growth("PCEC") - growth("GDPDEF") - growth("CNP16OV"),
        "investment": growth("FPI") - growth("GDPDEF") - growth("CNP16OV"),
        "hours": 100 * np.log(mean("CE16OV") * mean("PRS85006023") / 100 / mean("CNP16OV")),
        "expected": mean("MICH"),
        "tfp": sheet.loc["2009:Q1", "dtfp_util"],
    }
    assert data.to_frame().loc["2009Q1"].to_dict() == pytest.approx(expected)

    found = findings(run, "rbf")
    assert found["GDP's response: the lower bound, and usual"]["agrees"]
    usual, bound = (row["computed"] for subject, row in found.items() if "Projected" in subject)
    assert f"| 0.2, and weaker | {usual:.2f}, and {bound:.2f} | agrees |" in MANUAL
