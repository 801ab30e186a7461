"""Quantile regression, the skew-t and the historical benchmark, against independent references."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from scipy.special import ndtri
from statsmodels.regression.quantile_regression import QuantReg

import engine
from engine import MacroscapeError
from engine.models.quantile import skew_t
from engine.models.quantile.model import LEVELS
from engine.models.quantile.regression import quantile_regression

# Adrian, Boyarchenko and Giannone's data: the constant, growth and the NFCI at 5, 50 and 95%.
REFERENCE = {
    (1, False): [[-2.845, 0.416, -2.521], [2.274, 0.129, -1.055], [5.685, 0.362, 0.028]],
    (4, True): [[-0.985, 0.238, -1.981], [2.509, 0.078, -0.745], [5.715, 0.178, 1.378]],
}


@pytest.fixture(scope="module")
def fitted(data):
    return engine.fit(data, "quantile")


def tick_loss(errors, level):
    return (errors * (level - (errors < 0))).sum()


def test_the_papers_coefficients(published):
    data = engine.load(published / "DataVulnerability.xls", sample="1973Q1:2015Q4")
    model = engine.fit(data, "quantile")
    for regression, expected in REFERENCE.items():
        found = model.projection(*regression).coefficients[0, [0, 9, 18]]
        assert found == pytest.approx(np.array(expected), abs=0.01)


def test_coefficients_are_statsmodels(data, fitted):
    x = np.column_stack([np.ones(len(data.values) - 4), data.values[:-4]])
    oracle = QuantReg(data.values[4:, 0], x)
    for k in (0, 4, 9, 14, 18):
        expected = oracle.fit(LEVELS[k], p_tol=1e-10, max_iter=20_000).params
        assert fitted.projection(4).coefficients[0, k] == pytest.approx(expected, abs=1e-4)


@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([0, 1, 6]), st.floats(0.02, 0.98))
def test_the_loss_is_that_of_a_linear_programme_even_with_ties(seed, size, digits, level):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(30, size)).round(digits), rng.standard_t(3, 30).round(digits)
    x[:, -1] *= seed % 5 > 0  # now and then a regressor is constant
    beta = quantile_regression(x, y, np.array([0.5, level]))[1]
    table = np.column_stack([np.ones(30), x])
    dual = optimize.linprog(-y, A_eq=table.T, b_eq=np.zeros(size + 1), bounds=(level - 1, level))
    assert tick_loss(y - table @ beta, level) == pytest.approx(-dual.fun, abs=1e-6)


@pytest.mark.parametrize(("row", "column"), [(0, 60), (10, 25), (23, 120), (23, 0)])
def test_the_table_holds_the_quantiles_of_the_skew_t_density(row, column):
    nu, shape = skew_t.FREEDOMS[row], np.tan(0.025 * (column - 60))

    def density(x):
        return (
            2
            * stats.t.pdf(x, nu)
            * stats.t.cdf(shape * x * np.sqrt((nu + 1) / (nu + x**2)), nu + 1)
        )

    standard = skew_t.QuantileFunction(skew_t.standard_quantiles()[row, column])
    ends = standard.forward(ndtri([0.01, 0.25, 0.95]))
    between = [integrate.quad(density, *ends[i : i + 2])[0] for i in (0, 1)]
    assert between == pytest.approx([0.24, 0.7], abs=1e-3)


@pytest.mark.parametrize("averaged", [False, True])
def test_a_forecast_has_the_quantiles_of_its_regressions(data, fitted, averaged):
    forecast = fitted.forecast("2008Q3", 4)
    forecast = forecast.cumulative() if averaged else forecast
    growth = pd.Series(data.values[:, 0]).rolling(4 if averaged else 1).mean().to_numpy()
    lines = quantile_regression(data.values[:-4], growth[4:], LEVELS)
    expected = np.sort(lines @ np.append(1, data.values[forecast.row]))[[0, 4, 14, 18]]
    found = [forecast[4].growth.quantile(level) for level in skew_t.MATCHED]
    assert found == pytest.approx(expected, abs=0.04 * np.ptp(expected))


def test_quantiles_that_would_cross_are_sorted_with_a_warning(fitted):
    forecast = fitted.forecast("2008Q3", 2, state={"nfci": -8.0})
    assert (np.diff([forecast[1].growth.quantile(level) for level in LEVELS]) > 0).all()
    assert any("cross" in warning for warning in forecast.warnings)
    assert not fitted.forecast("2008Q3", 2).warnings


def test_a_shift_moves_later_quantiles_as_the_true_process_does(dataset, gaussian_var):
    forecast = engine.fit(dataset(gaussian_var(2000)), "quantile").forecast(horizons=3)
    response = forecast.shock({"shocks": [{"variable": "b", "kind": "shift", "size": 1.0}]})
    assert response.mean_effect == pytest.approx([0, -0.2, -0.24], abs=0.05)
    averages = [f.cumulative()[3].growth.mean for f in (forecast, response.counterfactual)]
    assert averages[1] - averages[0] == pytest.approx(-0.44 / 3, abs=0.04)


def test_paths_keep_each_horizons_quantiles_and_persist(fitted):
    forecast = fitted.forecast("2008Q3", 3)
    paths = forecast.simulate()
    below = [(paths[:, o.horizon - 1, 0] < o.growth_at_risk()).mean() for o in forecast]
    assert below == pytest.approx([0.05] * 3, abs=0.006)
    assert stats.spearmanr(paths[:, 1, 1], paths[:, 2, 1]).statistic > 0.6


def test_too_far_a_horizon_is_refused(data):
    with pytest.raises(MacroscapeError, match="too few"):
        engine.fit(engine.load(data, sample="2010Q1:2019Q1"), "quantile").forecast(horizons=30)


@pytest.mark.thorough
@pytest.mark.parametrize(("horizon", "slope"), [(1, -0.2), (4, -0.2 * 4 * 0.6**3)])
def test_the_bands_cover_the_true_coefficients(dataset, gaussian_var, horizon, slope):
    covered = []
    for seed in range(60):
        model = engine.fit(dataset(gaussian_var(180, seed=seed)), "quantile")
        estimates, errors = model.coefficients("a", horizon)
        covered.append(np.abs(estimates[:, 2] - slope) < ndtri(0.95) * errors[:, 2])
    assert 0.84 < np.mean(covered) < 0.96


def test_historical_quantiles_are_the_samples_less_excluded_periods():
    data = engine.load("us")
    forecast = engine.fit(data, "historical").forecast("2008Q3", 3, real_time=True)
    latest = engine.fit(data, "historical").forecast()
    samples = data.values[: forecast.row + 1], data.values[data.usable]
    for outlook, seen in zip((forecast[3], latest[1]), samples, strict=True):
        for name, values in zip(data.names, seen.T, strict=True):
            found = [outlook.marginal(name).quantile(level) for level in LEVELS]
            assert found == pytest.approx(np.quantile(values, LEVELS), abs=1e-5)


def test_historical_averages_are_those_of_past_years(data):
    found = engine.fit(data, "historical").forecast(horizons=4).cumulative()[4].growth.sd
    assert found == pytest.approx(data.to_frame()["gdp"].rolling(4).mean().std(), rel=0.05)
