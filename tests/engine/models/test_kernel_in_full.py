"""The kernel model beyond one lag of two Gaussian variables."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.nonparametric.kernel_density import KDEMultivariateConditional

import engine
from engine import MacroscapeError


def test_two_lags_of_three_variables_match_statsmodels(three):
    forecast = engine.fit(three, lags=2, bandwidth=0.8).forecast("2007-08", 1)
    y, widths = three.values, 0.8 * three.values.std(axis=0, ddof=1)
    oracle = KDEMultivariateConditional(
        y[2:], np.hstack([y[1:-1], y[:-2]]), "ccc", "cccccc", bw=np.tile(widths, 3)
    )
    row = forecast.row
    expected = oracle.pdf(y[row + 1], np.append(y[row], y[row - 1]))
    assert forecast[1].log_score == pytest.approx(np.log(expected), abs=1e-8)


def test_student_kernels_match_the_formula(data):
    forecast = engine.fit(data, kernel="student", degrees=6).forecast("2008Q3", 1)
    y, widths = data.values, 0.5 * data.values.std(axis=0, ddof=1)
    weights = stats.t.pdf(y[forecast.row], 6, y[:-1], widths).prod(axis=1)
    weights /= weights.sum()
    density = weights @ stats.t.pdf(y[forecast.row + 1], 6, y[1:], widths).prod(axis=1)
    assert forecast[1].log_score == pytest.approx(np.log(density))
    growth, x = forecast[1].growth, np.linspace(-150, 150, 30_001)
    pdf = stats.t.pdf(x[:, None], 6, y[1:, 0], widths[0]) @ weights
    assert growth.sd**2 == pytest.approx(np.trapezoid((x - growth.mean) ** 2 * pdf, x), rel=1e-4)
    tail = x < growth.quantile(0.05)
    assert growth.shortfall() == pytest.approx(np.average(x[tail], weights=pdf[tail]), abs=0.01)


def test_the_gibbs_sampler_agrees_with_the_exact_recursion(data, crisis):
    sampled = engine.fit(data, sampler="gibbs").forecast("2008Q3", 4)
    for exact, outlook in zip(crisis, sampled, strict=False):
        for name in data.names:
            marginal = exact.marginal(name)
            at = [marginal.quantile(p) for p in (0.05, 0.25, 0.5, 0.75, 0.95)]
            assert outlook.marginal(name).cdf(at) == pytest.approx(marginal.cdf(at), abs=0.03)


def test_gibbs_draws_follow_the_one_step_distribution(three):
    forecast = engine.fit(three, sampler="gibbs", bandwidth=0.7).forecast("2007-08", 1)
    draws = forecast[1].distribution.draws.values
    for column, name in enumerate(three.names):
        assert stats.kstest(draws[:, column], forecast[1].marginal(name).cdf).pvalue > 0.01


def test_two_lags_match_a_plain_simulation(data):
    forecast = engine.fit(data, lags=2).forecast("2008Q3", 3)
    rng, widths = np.random.default_rng(1), 0.5 * data.values.std(axis=0, ddof=1)
    y = data.values / widths
    x, state = np.hstack([y[1:-1], y[:-2]]), np.append(y[forecast.row], y[forecast.row - 1])
    states = np.tile(state, (10_000, 1))
    for outlook in forecast:
        logs = states @ x.T - (x**2).sum(axis=1) / 2
        drawn = y[2:][(logs + rng.gumbel(size=logs.shape)).argmax(axis=1)]
        states = np.hstack([drawn + rng.standard_normal(drawn.shape), states[:, :2]])
        assert stats.kstest(states[:, 0] * widths[0], outlook.growth.cdf).statistic < 0.025


def test_eight_variables_take_shocks_and_nine_are_refused(dataset, gaussian_var):
    forecast = engine.fit(dataset(gaussian_var(300, 8)), bandwidth=1, paths=512).forecast(None, 3)
    response = forecast.shock({"shocks": [{"variable": "h", "kind": "shift", "size": 2}]})
    means = response.to_frame()["response"]["h", "mean"]
    assert means[1] == pytest.approx(2, abs=0.01)
    assert 0 < means[3] < means[2] < 2
    with pytest.raises(MacroscapeError, match="two to 8 variables"):
        engine.fit(dataset(gaussian_var(100, 9)))


def with_gaps(data, rows, column=0):
    values = data.values.copy()
    values[rows, column] = np.nan
    return replace(data, values=values)


def test_a_gap_is_never_bridged(data):
    model = engine.fit(with_gaps(data, [50]), lags=2)
    assert set(range(2, len(data.values))) - set(model.sample.rows) == {50, 51, 52}
    assert data.dates[51] not in model.origins()
    with pytest.raises(MacroscapeError, match=f"missing in {data.dates[50]}"):
        model.forecast(data.dates[51])


def test_drawn_gaps_follow_the_rest_of_their_period(dataset, gaussian_var):
    values = gaussian_var(400)
    values[:, 0] = values[:, 1] + 0.2 * values[:, 0]
    gaps = np.arange(10, 390, 10)
    model = engine.fit(with_gaps(dataset(values), gaps), missing="draw", bandwidth=0.2)
    filled = model.sample.values
    assert model.sample.rows.size == 399
    assert np.corrcoef(filled[gaps, 0], values[gaps, 0])[0, 1] > 0.8
    assert (np.delete(filled, gaps, axis=0) == np.delete(values, gaps, axis=0)).all()
    assert np.isfinite(model.forecast(model.data.dates[10])[1].growth.mean)


def test_gaps_are_drawn_without_looking_ahead(data):
    holed = with_gaps(data, [60, 100, 150])
    cut = engine.load(holed, sample=f"{data.dates[0]}:{data.dates[120]}")
    whole, short = (
        engine.fit(d, missing="draw").forecast(data.dates[120], 1, real_time=True)
        for d in (holed, cut)
    )
    assert whole[1].growth.mean == short[1].growth.mean


@pytest.mark.parametrize("size", [2, 4])
def test_two_thousand_observations_need_little_memory(dataset, gaussian_var, size):
    data = dataset(gaussian_var(2000, size), "M")
    tracemalloc.start()
    try:
        forecast = engine.fit(data).forecast(None, 24)
        response = forecast.shock({"shocks": [{"variable": "b", "kind": "shift", "size": 1}]})
        assert all(len(outlook.modes) == 1 for outlook in list(response.counterfactual)[2:])
        assert tracemalloc.get_traced_memory()[1] < 400e6
    finally:
        tracemalloc.stop()
