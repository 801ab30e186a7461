"""Forecasts as of a day."""

import numpy as np
import pytest

import engine
from engine.data.ragged_edge import Published
from engine.shocks.update import update

SLOW = pytest.mark.thorough


def forecast_on(day, model="var", name="us"):
    return engine.fit(engine.load(name, as_of=day), model).forecast()


@pytest.fixture(scope="module")
def october():
    return forecast_on("2008-10-24", "kernel")


def test_a_var_is_updated_as_the_gaussian_formula_says(data):
    model = engine.fit(data, "var")
    plain = model.forecast("2008Q2", 2)
    updated = update(plain, [Published(1, 1, 1.0, 0.2)])
    c, mean = model.covariance, np.array([plain[1].marginal(n).mean for n in data.names])
    gain = c[:, 1] / c[1, 1]
    mean += gain * (1.0 - mean[1])
    spread = c - np.outer(gain, gain) * (c[1, 1] - 0.2**2)
    later = model.slopes.T @ spread @ model.slopes + c
    for j, name in enumerate(data.names):
        first, second = (updated[h].marginal(name) for h in (1, 2))
        assert (first.mean, first.sd) == pytest.approx((mean[j], spread[j, j] ** 0.5), rel=0.02)
        expected = (model.intercept + mean @ model.slopes)[j], later[j, j] ** 0.5
        assert (second.mean, second.sd) == pytest.approx(expected, rel=0.02)


def test_october_2008_is_no_calm_summer(october):
    august = forecast_on("2008-08-22", "kernel")
    assert october[2].marginal("nfci").mean > august[2].marginal("nfci").mean + 1.5
    assert october[2].growth_at_risk() < august[2].growth_at_risk()
    assert october[3].growth_at_risk() < august[3].growth_at_risk() - 2
    assert october.to_dict()["as_of"]["knew"] == "NFCI to 17 October; GDP to Q2"


def test_a_scenario_keeps_what_is_published(october):
    nudge = october.shock({"shocks": [{"variable": "gdp", "kind": "shift", "size": 1e-4}]})
    assert np.abs(nudge.mean_effect).max() < 0.01
    eased = october.shock({"shocks": [{"variable": "nfci", "kind": "shift", "size": -1.0}]})
    pairs = zip(october, eased.counterfactual, strict=True)
    moves = [b.marginal("nfci").mean - a.marginal("nfci").mean for a, b in pairs]
    assert moves[:2] == pytest.approx([0, -1], abs=0.01)
    assert "already published" in eased.notes[0]


@SLOW
def test_a_baseline_and_cumulative_growth(october):
    medians = [{"variable": "gdp", "values": [1.0, 0.0]}, {"variable": "nfci", "values": [0.0]}]
    centred = engine.centre(october, {"medians": medians})
    assert centred[2].growth.quantile(0.5) == pytest.approx(0, abs=0.01)
    assert centred[1].marginal("nfci").mean == pytest.approx(0.933, abs=0.01)
    mean = np.mean([october[h].growth.mean for h in (1, 2, 3, 4)])
    assert october.cumulative(2000)[4].growth.mean == pytest.approx(mean, abs=0.05)


def test_data_that_stop_short_of_the_day_are_pointed_out():
    assert any("should have been out" in one for one in forecast_on("2199-01-01").warnings)


@SLOW
@pytest.mark.parametrize("model", sorted({*engine.MODELS} - {"factor", "switching", "threshold"}))
def test_each_model_holds_the_published_values_and_takes_a_shock(model):
    forecast = forecast_on("2008-10-24", model)
    for one in forecast.published:
        marginal = forecast[one.horizon].marginal("nfci")
        assert (marginal.mean, marginal.sd) == pytest.approx((one.value, one.sd), abs=0.1)
    slump = forecast.shock({"shocks": [{"variable": "gdp", "kind": "shift", "size": -1.0}]})
    assert slump.mean_effect[0] == pytest.approx(-1, abs=0.1)
    direct = any("projects each horizon directly" in one for one in forecast.warnings)
    assert direct != forecast.model.abilities.held_shocks
    assert np.isfinite(forecast.to_frame()["growth_at_risk"]).all()


@SLOW
@pytest.mark.parametrize("model", ["var", "kernel", "quantile"])
@pytest.mark.parametrize("name", ["us-monthly", "us-unemployment", "us-mixed"])
def test_more_variables_and_bounds(name, model):
    forecast = forecast_on("2008-10-06", model, name)
    assert forecast.published
    for one in forecast.published:
        median = forecast[one.horizon].distribution.marginal(one.column).quantile(0.5)
        assert median == pytest.approx(one.value, abs=0.1)
    assert forecast.to_dict()["as_of"]["day"] == "2008-10-06"


def test_a_backtest_takes_no_account_of_the_day():
    """Pools learn from one, so the edge of today's data must not reach its origins."""
    known = engine.load("us", as_of="1990-10-24")
    whole = engine.load("us", sample=f"{known.dates[0]}:{known.dates[-1]}")
    first, second = (
        engine.backtest(data, ["var"], "1988Q1", horizons=2, cache=False) for data in (known, whole)
    )
    assert not first.failures
    assert first.to_frame().equals(second.to_frame())


def test_every_origin_of_data_with_a_day_can_be_forecast_from():
    model = engine.fit(engine.load("us", as_of="1990-10-24"), "var")
    assert model.forecast(model.origins()[0], 1).origin == model.origins(real_time=True)[0]
