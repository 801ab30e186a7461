"""The papers' out-of-sample results. The whole studies take minutes, so these run parts."""

import json
from functools import partial

import numpy as np
import pytest

import engine
from engine.evaluation.backtest import compare, origins
from engine.evaluation.comparison import conditional
from engine.evaluation.model_spec import model_specs
from engine.evaluation.replay import Replay
from engine.replication import adrian_boyarchenko_giannone_forecasts as kernel
from engine.replication import alessandri_mumtaz_forecasts as threshold


def means(forecast, outcomes):
    return {
        "mean": np.array([[d.marginal(i).mean for i in range(4)] for d in forecast.distributions])
    }


def test_the_linear_var_has_table_2s_errors_even_if_refitted_yearly():
    data = engine.load("us-monthly", sample=threshold.SAMPLE)
    replay = Replay(data, 12, refit_every=12, scorer=means, workers=1)
    field = model_specs(data, "bvar", shared={"paths": 256})
    result = compare(replay, field, origins(replay, field, threshold.FIRST))
    published = {1: [5.446, 0.102, 2.067, 0.177], 12: [6.912, 0.386, 3.115, 0.989]}
    for horizon, errors in published.items():
        assert result.mean("bvar", "path_rmse", horizon) == pytest.approx(errors, rel=0.15)


def test_an_average_is_scored_by_its_own_density():
    data = engine.load("us-monthly", sample="1990-01:2005-12")
    forecast = engine.fit(data, "var").forecast("2003-01", 6)
    outcomes = np.array([outlook.outcome for outlook in forecast])
    logs = threshold.their_scores(forecast, outcomes)["log_score"][5]
    average = forecast.cumulative()[6]
    assert logs[0] == pytest.approx(np.log(average.growth.pdf(average.outcome[0])), abs=0.2)
    assert logs[1] == pytest.approx(np.log(forecast[6].marginal("nfci").pdf(outcomes[5, 1])))


def test_every_printed_row_is_reported(run, monkeypatch):
    monkeypatch.setattr(threshold, "SAMPLE", "2000-01:2012-08")
    monkeypatch.setattr(threshold, "FIRST", "2010-01")
    monkeypatch.setattr(threshold, "HORIZONS", (1, 2, 3, 4))
    monkeypatch.setattr(threshold, "PATHS", 256)
    for name, (_, variables, _) in threshold.MODELS.items():
        monkeypatch.setitem(threshold.MODELS, name, ("bvar:paths=256", variables, 24))
    names = "threshold-forecasts", "switching-forecasts"
    studies = json.loads(run("replicate", *names, "--json").out)["studies"]
    assert [len(studies[name]["findings"]) for name in names] == [163, 21]
    same = [f for f in studies[names[0]]["findings"] if f["subject"].startswith("TAR against")]
    assert {f["computed"][0] for f in same} == {1}
    coverage = [
        f["computed"] for f in studies[names[1]]["findings"] if "output: outc" in f["subject"]
    ]
    assert len(coverage) == 5 and (np.diff(coverage, axis=0) >= 0).all()
    assert max(coverage[0]) < 50 < min(coverage[-1])


@pytest.mark.thorough
def test_table_c1_is_reported_once_the_premium_is_downloaded(run, publisher, tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))
    assert "data refresh frb:EBP" in run("replicate", "threshold-ebp").err
    run("data", "refresh", "frb:EBP")
    monkeypatch.setattr(threshold, "PREMIUM_SAMPLE", "2000-01:2010-12")
    monkeypatch.setattr(threshold, "FIRST", "2010-01")
    monkeypatch.setattr(threshold, "HORIZONS", (1, 2, 3, 4))
    monkeypatch.setattr(threshold, "PATHS", 256)
    for name in threshold.MODELS:
        monkeypatch.setitem(threshold.MODELS, name, ("bvar:paths=256", None, 24))
    study = json.loads(run("replicate", "threshold-ebp", "--json").out)["studies"]["threshold-ebp"]
    assert [row["source"] for row in study["findings"]] == ["Annex C"] * 4 + ["Table C.1"] * 22


def test_one_step_ahead_the_two_conditional_tests_are_one():
    gains = np.random.default_rng(0).normal(0.1, 1, 200)
    assert threshold.conditional_at_one_lag(gains, 1) == pytest.approx(conditional(gains, 1))


def test_at_one_lag_overlap_alone_looks_like_predictability():
    """Equally good forecasts, whose errors a year ahead share eleven months."""
    noise = np.random.default_rng(0).standard_normal((40, 361))
    gains = [np.convolve(row, np.ones(12), "valid") for row in noise]
    assert np.mean([threshold.conditional_at_one_lag(one, 12) < 0.05 for one in gains]) > 0.9
    assert np.mean([conditional(one, 12) < 0.05 for one in gains]) < 0.3


@pytest.mark.thorough
def test_section_6_finds_the_split_in_real_time(run, monkeypatch):
    monkeypatch.setattr(kernel, "FIRST", "1989Q3")
    monkeypatch.setattr(kernel, "backtest", partial(engine.backtest, paths=256, workers=1))
    monkeypatch.setattr(kernel, "BANDWIDTHS", (0.3, 0.5))
    study = json.loads(run("replicate", "kernel-forecasts", "--json").out)["studies"]
    found = study["kernel-forecasts"]["findings"]
    assert len(found) == 23
    assert all(f["agrees"] for f in found if f["source"] in ("Figure 11", "Figure 14"))
