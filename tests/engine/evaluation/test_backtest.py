import json
import os
import time
from dataclasses import replace

import diskcache
import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import engine
from engine import MacroscapeError
from engine.core.parallel import completed
from engine.evaluation.backtest import compare, origins
from engine.evaluation.model_spec import model_specs
from engine.evaluation.replay import Replay
from engine.evaluation.scores import joint_scores
from engine.models.var import VarModel

VAR_ONLY = {"models": "var", "paths": 256, "workers": 1}


@pytest.fixture(scope="module")
def result(data):
    field = model_specs(data, "kernel,kernel:bandwidth=0.3,var", shared={"paths": 256})
    replay = Replay(data, 8, scorer=joint_scores, workers=1)
    return compare(replay, field, origins(replay, field, "1982Q3"))


@pytest.fixture
def fits(monkeypatch, tmp_path):
    """The sizes of the samples that the VAR is fitted to, starting from an empty cache."""
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))
    sizes, estimate = [], VarModel.estimate

    def counted(self, progress):
        sizes.append(len(self.sample.values))
        estimate(self, progress)

    monkeypatch.setattr(VarModel, "estimate", counted)
    return sizes


@pytest.mark.parametrize(
    ("model", "reference"),
    [
        ("kernel", [-3.04, -3.19, -3.33, -3.42]),
        ("kernel:bandwidth=0.3", [-2.86, -2.86, -3.03, -3.16]),
        ("var", [-2.95, -3.33, -3.58, -3.74]),
    ],
)
def test_the_reference_log_scores(result, model, reference):
    found = [result.mean(model, "log_score", h) for h in (1, 2, 4, 8)]
    assert found == pytest.approx(reference, abs=0.02)
    assert [result.count(h) for h in (1, 8)] == [146, 139]


@pytest.mark.parametrize("window", [None, 40])
def test_point_errors_match_statsmodels(data, window):
    found = engine.backtest(data, first_origin="2014Q1", horizons=3, window=window, **VAR_ONLY)
    y, errors = data.values, []
    for end in range(data.row("2014Q1") + 1, len(y) - 2):
        past = y[end - window if window else 0 : end]
        errors.append(y[end : end + 3] - VAR(past).fit(1).forecast(past[-1:], 3))
    squares = np.square(errors)
    assert found.mean("var", "rmse", 3) == pytest.approx(np.sqrt(squares[:, 2].mean(axis=0)))
    assert found.mean("var", "path_rmse", 3) == pytest.approx(np.sqrt(squares.mean(1)).mean(0))


def test_the_verdict_says_when_a_lead_is_not_significant(result, data):
    assert result.verdict(4).startswith("Kernel (bandwidth 0.3) scores best, significantly better")
    assert "not significantly better than Linear VAR" in result.verdict(1)
    short = engine.backtest(data, "kernel,var", "2018Q1", 8)
    assert "too few forecasts" in short.verdict(1)
    assert json.loads(json.dumps(short.to_dict(), allow_nan=False))["models"]["var"]["8"] == {
        "origins": 0, "log_score": None, "rmse": None, "path_rmse": None,
    }  # fmt: skip


def test_a_bayes_factor_ends_at_the_total_gain(result):
    factor = result.bayes_factor("var", "kernel", 4)
    gap = result.mean("var", "log_score", 4) - result.mean("kernel", "log_score", 4)
    assert (str(factor.index[0]), str(factor.index[-1])) == ("1983Q3", "2019Q1")
    assert factor.iloc[-1] == pytest.approx(143 * gap)


def test_the_pandemic_is_scored_and_can_be_left_out():
    whole = engine.backtest(engine.load("us", sample="1973Q1:2021Q4"), "kernel", "2019Q1", 2)
    calm = whole.without_pandemic()
    assert np.nanmin(whole.series("kernel", "log_score", 1)) < -90
    assert calm.mean("kernel", "log_score", 1) > -4
    assert [whole.count(h) - calm.count(h) for h in (1, 2)] == [4, 5]
    assert calm.without_pandemic() is calm


def test_a_new_quarter_costs_one_fit_and_changes_nothing_else(data, fits):
    shorter = engine.load(data, sample="1973Q1:2018Q4")
    engine.backtest(shorter, first_origin="2015Q1", **VAR_ONLY)
    fits.clear()
    updated = engine.backtest(data, first_origin="2015Q1", **VAR_ONLY)
    assert fits == [184]
    fresh = engine.backtest(data, first_origin="2015Q1", cache=False, **VAR_ONLY)
    assert updated.to_dict() == fresh.to_dict()


def test_a_revision_is_not_served_from_the_cache(data, fits):
    engine.backtest(data, first_origin="2016Q1", horizons=2, **VAR_ONLY)
    values = data.values.copy()
    values[data.row("2017Q3"), 0] += 1
    runs = [
        engine.backtest(replace(data, values=values), "var", "2016Q1", 2, paths=256, cache=cache)
        for cache in (True, False)
    ]
    assert runs[0].to_dict() == runs[1].to_dict()


def test_an_interrupted_run_resumes_past_a_damaged_entry(data, fits, tmp_path):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        engine.backtest(data, first_origin="2016Q1", horizons=1, progress=interrupt, **VAR_ONLY)
    first = engine.backtest(data, first_origin="2016Q1", horizons=1, **VAR_ONLY)
    assert len(fits) == len(set(fits)) == 12
    with diskcache.Cache(tmp_path / "cache" / "store") as entries:
        for key in entries:
            entries[key] = entries[key][:50]
    again = engine.backtest(data, first_origin="2016Q1", horizons=1, **VAR_ONLY)
    assert len(fits) == 24
    assert again.to_dict() == first.to_dict()


def test_origins_can_share_a_fit(data, fits):
    found = engine.backtest(data, first_origin="2016Q1", horizons=1, refit_every=8, **VAR_ONLY)
    assert sorted(fits) == [173, 181]
    old = VAR(data.values[:173]).fit(1)
    assert found.scores["var"]["mean"][7] == pytest.approx(old.forecast(data.values[179:180], 1))


def test_a_failed_origin_is_reported_and_counts_for_no_model(data):
    values = data.values.copy()
    values[data.row("2016Q4"), 0] = np.nan
    found = engine.backtest(replace(data, values=values), "kernel,var:lags=2", "2015Q1", 1)
    assert {name: list(dates) for name, dates in found.failures.items()} == {
        "kernel": ["2016Q4"],
        "var:lags=2": ["2016Q4", "2017Q1"],
    }
    assert "var:lags=2 failed at 2016Q4, 2017Q1" in found.warnings[1]
    assert found.to_frame().groupby("model").size().tolist() == [13, 13]


def test_a_model_that_never_fits_is_left_out(data):
    twins = engine.load(data.to_frame().assign(nfci=lambda frame: 2 * frame["gdp"]))
    found = engine.backtest(twins, "kernel,var", "2018Q1", 1)
    assert list(found.entrants) == ["kernel"]
    assert "collinear" in found.warnings[0]
    with pytest.raises(MacroscapeError, match="collinear"):
        engine.backtest(twins, "var", "2018Q1", 1)


def test_too_early_an_origin_is_refused_with_one_that_works(data):
    with pytest.raises(MacroscapeError, match="earliest first origin that works is 1982Q1"):
        engine.backtest(data, "kernel,var:lags=8", "1975Q1")
    short = engine.load(data, sample="1973Q1:1983Q1")
    assert not engine.backtest(short, "kernel,var:lags=8", "1982Q1", 1).failures


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--models", "kernal"], "Did you mean 'kernel'"),
        (["--models", ","], "Name from 1"),
        (["--models", "kernel:bandwidth"], "has no value"),
        (["--set", "bandwith=1"], "Did you mean 'bandwidth'"),
        (["--window", 0], "Choose from 21"),
        (["--horizons", 41], "Choose from 1 to 40"),
        (["--refit-every", 0], "between fits"),
        (["--workers", 1000], "workers"),
        (["--first-origin", "2019Q1"], "nothing to score"),
        (["--first-origin", "soon"], "not a date"),
    ],
)
def test_the_command_refuses_a_mistake(run, options, message):
    assert message in run("backtest", "--sample", "1973Q1:2019Q1", *options, status=2).err


def test_the_command(run, tmp_path):
    words = ["backtest", "--sample", "1973Q1:2020Q4", "--first-origin", "2015Q1", "--horizons", 2]
    document = json.loads(run(*words, "--set", "paths=256", "--json").out)
    row = document["models"]["kernel"]["1"]
    assert (row["origins"], list(row["path_rmse"])) == (23, ["gdp", "nfci"])
    assert document["without_pandemic"]["models"]["var"]["1"]["origins"] == 19
    printed = run(*words, "--set", "paths=256", "--series", tmp_path / "scores.csv").out
    assert f"{row['log_score']:.2f}" in printed
    assert document["without_pandemic"]["verdict"]["1"] in printed
    table = pd.read_csv(tmp_path / "scores.csv").query("model == 'kernel' and horizon == 1")
    assert table["log_score"].mean() == pytest.approx(row["log_score"])
    hindsight = (
        engine.fit(engine.load("us", sample="1973Q1:2020Q4")).forecast("2015Q1")[1].growth_at_risk()
    )
    assert table["gdp_in_sample_q05"].iloc[0] == pytest.approx(hindsight)


@pytest.mark.parametrize("threads", [1, 2], ids=["forked", "started"])
def test_helper_processes_share_the_work_and_may_die(tmp_path, monkeypatch, threads):
    monkeypatch.setattr("threading.active_count", lambda: threads)
    home = os.getpid()

    def work(item):
        if os.getpid() == home:
            time.sleep(0 if (tmp_path / "died").exists() else 0.2)
        elif (tmp_path / "helped").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        else:
            (tmp_path / "helped").touch()
        return item, os.getpid()

    results = dict(completed(work, range(500), workers=2, use_processes=True))
    assert [results[i][0] for i in range(500)] == list(range(500))
    assert len({process for _, process in results.values()}) == 2
    assert (tmp_path / "died").exists()
