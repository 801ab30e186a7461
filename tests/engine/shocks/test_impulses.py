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
from engine.shocks.impulses import (
    Impulse,
    banded,
    by_state,
    draws_through_time,
    from_history,
    through_time,
)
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
    oracle = sm.OLS(y[2:-h], both[2:-h]).fit(cov_type="HC3")
    found = local_projection(values[:, 0], values[:, 1], lagged(values, 2), state, h + 1)
    assert (found.effect[h], found.error[h]) == pytest.approx((oracle.params[1], oracle.bse[1]))


@pytest.mark.parametrize("lags", [4, 8])
def test_a_short_states_bands_cover_zero_on_white_noise(lags):
    rng, held = np.random.default_rng(0), []
    for _ in range(150):
        values = rng.standard_normal((60, 2))
        state = np.isin(np.arange(60), range(15, 43))
        low, high = local_projection(*values.T, lagged(values, lags), state, 6).band(0.95)
        held.append((low < 0) & (high > 0))
    assert np.mean(held, axis=0).min() > 0.92


def test_a_projection_ignores_units_and_withholds_what_one_date_decides(data):
    values, state = data.values, np.ones(len(data.values), bool)
    moved = values * [1, 1e-6] + [0, 100]
    plain, odd = (local_projection(*v.T, lagged(v, 2), state, 3) for v in (values, moved))
    assert odd.band()[0] * 1e-6 == pytest.approx(plain.band()[0], rel=1e-4)
    for shock in (1.0 * (np.arange(len(state)) == 50), np.ones(len(state))):
        assert np.isnan(local_projection(values[:, 0], shock, values[:, 1], state, 2).effect).all()


def declared(data, column, values, **changes):
    variables, table = list(data.variables), data.values.copy()
    variables[column], table[:, column] = replace(variables[column], **changes), values
    return replace(data, values=table, variables=tuple(variables))


def test_the_same_growth_at_each_rate_has_the_same_projected_level():
    rng = np.random.default_rng(0)
    shock = rng.standard_normal(3000)
    growth = np.convolve(shock, [0, -4, -2], "full")[:3000] + rng.standard_normal(3000)
    dates = pd.period_range("1500Q1", periods=3000, freq="Q")
    data = replace(engine.load("us"), periods=dates, values=np.column_stack([growth, shock]))
    level = [0, -1, -1.5, -1.5, -1.5, -1.5, -1.5]
    for rate, values, truth in (
        ("annualised", growth, level),
        ("period", growth / 4, level),
        ("yoy", np.convolve(growth, [0.25] * 4)[:3000], level),
        ("none", growth / 4, np.diff(level, prepend=0)),
    ):
        model = engine.fit(declared(data, 0, values, rate=rate), "rbf", centroids=2, starts=1)
        assert check_by_projection(model, 1, 7)[0].effect == pytest.approx(truth, abs=0.12)


def test_a_bounded_variable_is_shocked_and_answers_in_its_own_units(data):
    stress = declared(data, 1, norm.cdf(data.values[:, 1] - 0.5), bounds=(0, 1))
    model = engine.fit(stress, "bvar", lags=1)
    forecast = model.forecast("2005Q2", 3)
    small, huge = (
        from_history(model, forecast.history, Impulse("nfci", size, True), 3).centre[:, 1]
        for size in (0.2, -5)
    )
    assert small[0] == pytest.approx(0.2)
    assert -huge[0] == pytest.approx(forecast[1].marginal("nfci").mean, abs=0.01)
    shift = {"shocks": [{"variable": "nfci", "kind": "shift", "size": 0.2}]}
    moved = forecast.shock(shift).to_frame(False).loc[("nfci", "mean"), "response"]
    assert small == pytest.approx(moved.to_numpy(), abs=0.03)


def test_the_band_at_every_date_is_that_of_each_date_alone(threshold):
    impulse = Impulse("nfci", 0.3, True)
    rows, draws = draws_through_time(threshold, impulse, 3)
    curves = banded(threshold, draws)
    for place in (30, 140):
        alone = from_history(threshold, threshold.data.values[: rows[place] + 1], impulse, 3)
        width = (alone.high - alone.low)[1:]
        assert (np.abs(curves.low[place] - alone.low)[1:] < width / 2).all()
        assert (np.abs(curves.high[place] - alone.high)[1:] < width / 2).all()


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
