"""`macroscape fit` and `macroscape replicate`."""

import json
import re
from pathlib import Path

import pytest
import statsmodels.api as sm

MANUAL = (Path(__file__).parents[3] / "docs/reference/replication.md").read_text("utf-8")
SAMPLE = ("--sample", "1973Q1:2019Q1")


@pytest.fixture(autouse=True)
def fresh_home(tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))


def findings(run, name):
    return json.loads(run("replicate", name, "--json").out)["studies"][name]["findings"]


def test_fit_gives_estimates_with_80_percent_intervals(run, data):
    oracle = sm.OLS(data.values[1:, 0], sm.add_constant(data.values[:-1])).fit()
    low, high = oracle.conf_int(0.2)[2]
    document = json.loads(run("fit", "--model", "var", *SAMPLE, "--json").out)
    assert document["parameters"]["gdp: nfci(-1)"] == pytest.approx(
        {"median": oracle.params[2], "low": low, "high": high}
    )
    assert document["diagnostics"]["observations"] == 184
    table = run("fit", "--model", "var", *SAMPLE).out
    assert re.search(rf"gdp: nfci\(-1\) +{oracle.params[2]:.4g} +{low:.4g} +{high:.4g}", table)


def test_fit_takes_a_models_settings(run):
    settings = ("--set", "order=gdp,nfci", "--set", "link=probit", "--set", "lags=3")
    table = run("fit", "--model", "distributional", *settings).out
    assert re.search(r"order +gdp, nfci", table)
    assert re.search(r"nfci <= \S+: gdp\(-3\)", table)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["fit", "--model", "distributonal"], "Did you mean 'distributional'"),
        (["fit", "--model", "var", "--set", "lags=24", "--sample", "2000Q1:2012Q4"], "fewer lags"),
        (["fit", "--model", "distributional", "--set", "link=log"], "'logit' or 'probit'"),
        (["replicate", "kernal"], "Did you mean 'kernel'"),
    ],
)
def test_a_mistake_names_its_remedy(run, words, remedy):
    assert remedy in run(*words, status=2).err


def test_differences_are_printed_as_plainly_as_agreements(run):
    table = run("replicate", "kernel").out
    assert re.search(r"Modes at 1-2 as of 2008Q3 +several +4 3 .* agrees", table)
    assert re.search(r"Their number at 1 +2 +4 +equal +differs", table)
    assert re.search(r"(\d+ of \d+) findings agree", table)[1] in MANUAL


def test_the_manual_holds_the_distributional_outcome(run):
    found = findings(run, "distributional")
    for conclusion in found[:8]:
        assert conclusion["agrees"]
        published, computed = (
            " ".join(f"{value:z.2f}" for value in conclusion[key]).replace("-", "−")
            for key in ("published", "computed")
        )
        assert f"| {published} | {computed} |" in MANUAL
    verdicts = {}
    for row in found[8:-10]:
        verdicts.setdefault(row["source"], []).append(row["agrees"])
    assert list(verdicts) == [f"Table {n}" for n in ("1", "2", "B.1", "B.2", "B.3", "B.4")]
    assert {row["source"] for row in found[-10:]} == {"Figure 4"}
    assert [row["source"] for row in found if "misprint" in row["note"]] == ["Table B.4"]
    assert " | ".join(f"{sum(rows)} of {len(rows)}" for rows in verdicts.values()) in MANUAL


def test_the_2008_split_shows_with_the_cfnai_and_the_ciss_once_downloaded(run, publisher):
    assert "macroscape data refresh us-cfnai" in run("replicate", "kernel-appendix").err
    assert not publisher.asked
    run("data", "refresh", "fred:CFNAI", "ecb:CISS-US")
    counts = [finding["computed"] for finding in findings(run, "kernel-appendix")]
    assert counts == [[1], [2], [3], [1], [4], [1]]
