"""Generalised impulse responses, local projections, and the probability of a fall in output."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm

import engine
from engine import MacroscapeError
from engine.evaluation.early_warning import year_ahead
from engine.shocks.impulses import Impulse, by_state, from_history, through_time
from engine.shocks.local_projections import check_by_projection, lagged, local_projection


@pytest.fixture(scope="module")
def threshold(data):
    return engine.fit(data, "threshold", lags=1, delays=1, draws=2000)


def test_a_linear_model_gives_its_cholesky_response_with_the_financial_variable_last():
    data = engine.load("us-monthly", variables="output,nfci,rate", sample="1980-01:1999-12")
    model, order = engine.fit(data, "bvar", lags=1), [0, 2, 1]
    drawn = np.arange(100) * model.versions // 100
    slopes, covariances = model.coefficients[drawn, :, 1:], model.covariances[drawn]
    impact = np.linalg.cholesky(covariances[:, order][:, :, order])[:, order, 1, None]
    each = np.stack([np.linalg.matrix_power(slopes, h) @ impact for h in range(4)], axis=1)[..., 0]
    found = by_state(model, [Impulse("rate", -2)], 4)
    expected = np.quantile(-2 * each, [0.1, 0.5, 0.9], axis=0)
    assert np.array([found.low, found.centre, found.high])[:, 0, 0] == pytest.approx(expected)


def test_sizes_in_units_and_in_each_regimes_deviations(threshold):
    impulses = [Impulse("nfci", 0.25, True), Impulse("nfci", 1), Impulse("nfci", 0)]
    curves, found = by_state(threshold, impulses, 3).centre, threshold.parameters()
    assert curves[:, 0, 0] == pytest.approx(np.array([[0, 0.25]] * 2))
    sizes = [found[f"{regime}, nfci: shock sd"]["median"] for regime in ("calm", "crisis")]
    assert curves[:, 1, 0, 1] == pytest.approx(sizes, rel=0.04)
    assert not curves[:, 2].any()


def test_a_response_across_the_threshold_against_its_closed_form(threshold):
    """One period on, it is a mixture of two linear means, each over a truncated normal."""
    row = np.abs(threshold.data.values[:, 1] - np.median(threshold.thresholds) + 0.1).argmin()
    history, each = threshold.data.values[: row + 1], []
    for v, level in enumerate(threshold.thresholds):
        own, now = threshold.coefficients[2 * v : 2 * v + 2], int(history[-1, 1] > level)
        spread, means = threshold.covariances[2 * v + now], []
        for size in (0, 0.3):
            mean = own[now] @ np.append(1, history[-1]) + np.array([0, size])
            z = (level - mean[1]) / np.sqrt(spread[1, 1])
            tilt = np.append(0, spread[1] / np.sqrt(spread[1, 1]) * norm.pdf(z))
            calm = np.append(1, mean) * norm.cdf(z) - tilt
            means.append(own[0] @ calm + own[1] @ (np.append(1, mean) - calm))
        each.append(means[1] - means[0])
    impulse = Impulse("nfci", 0.3, True)
    found = from_history(threshold, history, impulse, 2).centre[1]
    assert found == pytest.approx(np.median(each, axis=0), abs=0.06)
    rows, responses = through_time(threshold, impulse, 2)
    assert responses[rows == row][0, 1] == pytest.approx(np.mean(each, axis=0), abs=0.06)


@pytest.mark.parametrize(
    ("impulse", "periods", "message"),
    [
        (Impulse("ncfi"), 4, "Did you mean 'nfci'"),
        (Impulse("nfci", np.nan), 4, "Choose a shock from"),
        (Impulse("nfci", 1e9, True), 4, "Choose a shock from"),
        (Impulse("nfci"), 41, "1 to 40 periods"),
    ],
)
def test_mistakes_are_named(threshold, impulse, periods, message):
    with pytest.raises(MacroscapeError, match=message):
        by_state(threshold, [impulse], periods)


def test_a_model_without_named_shocks_says_so(model):
    with pytest.raises(MacroscapeError, match="Use a scenario"):
        by_state(model, [Impulse("nfci")], 4)


def test_local_projections_against_the_interacted_regression_of_statsmodels(data):
    values, h = data.values, 3
    state = np.append(False, values[:-1, 1] > 0)
    frame = pd.DataFrame(values)
    x = sm.add_constant(pd.concat([frame[1], frame.shift(1), frame.shift(2)], axis=1)).to_numpy()
    y = frame[0].rolling(h + 1).sum().shift(-h).to_numpy()
    both = np.hstack([x * state[:, None], x * ~state[:, None]])
    oracle = sm.OLS(y[2:-h], both[2:-h]).fit(cov_type="HAC", cov_kwds={"maxlags": h + 1})
    found = local_projection(values[:, 0], values[:, 1], lagged(values, 2), state, h + 1)
    assert (found.effect[h], found.error[h]) == pytest.approx((oracle.params[1], oracle.bse[1]))


def test_a_state_with_too_few_observations_has_no_projection():
    model = engine.fit(engine.load("us", sample="1998Q1:2012Q4"), "rbf", starts=2)
    usual, adverse = check_by_projection(model, 1, 4)
    assert usual.effect[0] == pytest.approx(0, abs=1e-9)  # the NFCI is ordered last
    assert np.isfinite(usual.effect).all()
    assert np.isnan(adverse.effect).all()


@pytest.mark.parametrize("name", ["var", "bvar"])
def test_the_chance_of_a_fall_against_the_gaussian_closed_form(data, name):
    linear, origin = engine.fit(data, "var"), pd.Period("2008Q4")
    powers = [np.linalg.matrix_power(linear.slopes.T, h) for h in range(4)]
    loadings = np.cumsum(powers, axis=0)[:, 0] / 4
    sd = np.sqrt(np.einsum("hi,ij,hj", loadings, linear.covariance, loadings))
    mean = np.mean([outlook.growth.mean for outlook in linear.forecast(origin, 4)])
    loose = {"lags": 1, "tightness": 10} if name == "bvar" else {}
    found = year_ahead(engine.fit(data, name, **loose), origins=[origin])
    assert found.probability(2)[origin] == pytest.approx(norm.cdf(-2, mean, sd), abs=0.04)
    assert found.outcomes[0] == data.to_frame().loc["2009Q1":"2009Q4", "gdp"].mean()


def test_real_time_chances_never_look_ahead(data):
    origins = list(pd.period_range("2007Q2", "2008Q3", freq="Q"))
    values = data.values.copy()
    values[data.row("2008Q4") :] *= -3
    honest, tampered = (
        year_ahead(engine.fit(one, "switching", draws=200), True, origins).quantiles
        for one in (data, replace(data, values=values))
    )
    assert (honest == tampered).all()
