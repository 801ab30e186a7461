"""The Bayesian and threshold VARs, against closed forms and known processes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag
from scipy.special import multigammaln
from threadpoolctl import threadpool_limits

import engine
from benchmarks.plain_samplers import gibbs
from engine import MacroscapeError
from engine.models.bayesian.conjugate import evidence
from engine.models.bayesian.linear import largest_roots
from engine.models.bayesian.threshold_sampler import Splits


def augmented(sample, lags, tau=0.1):
    """The data over the dummies of equations 7 and 8, as printed: the constant comes last."""
    y, size = sample.after, sample.after.shape[1]
    lines = [np.polyfit(sample.before[:, j], y[:, j], 1, full=True) for j in range(size)]
    gamma = np.array([line[0][0] for line in lines])
    sigma = np.sqrt([line[1][0] / (len(y) - 2) for line in lines])
    sums = np.diag(gamma * y.mean(axis=0)) / (10 * tau)
    minnesota = np.kron(np.diag(np.arange(1, lags + 1)), np.diag(sigma)) / tau
    x_dummies = np.vstack([minnesota, np.zeros((size, lags * size)), np.tile(sums, lags)])
    y_dummies = [np.diag(gamma * sigma) / tau, np.zeros(((lags - 1) * size, size)), np.diag(sigma)]
    return (
        np.vstack([np.column_stack([sample.before, np.ones(len(y))]), block_diag(x_dummies, 1e-4)]),
        np.vstack([y, *y_dummies, sums, np.zeros(size)]),
    )


def closed_form(x, y):
    precision = x.T @ x
    mean = np.linalg.solve(precision, x.T @ y)
    return mean, precision, (y - x @ mean).T @ (y - x @ mean), len(y) - len(precision)


@pytest.fixture(scope="module")
def short():
    """So few observations that the prior and the doubt about the parameters both matter."""
    return engine.fit(engine.load("us", sample="1980Q1:1986Q4"), "bvar", lags=2, tightness=0.3)


def test_the_posterior_matches_its_closed_form(short):
    mean, precision, scatter, freedom = closed_form(*augmented(short.sample, 2, 0.3))
    coefficients, covariances = short.regression().posterior(100_000, np.random.default_rng(0))
    wishart = stats.invwishart(freedom, scatter)
    assert covariances.mean(axis=0) == pytest.approx(wishart.mean(), rel=0.02)
    assert covariances.var(axis=0) == pytest.approx(wishart.var(), rel=0.05)
    drawn = np.roll(coefficients, -1, axis=2).reshape(len(coefficients), -1)
    expected = np.kron(wishart.mean(), np.linalg.inv(precision))
    sd = np.sqrt(expected.diagonal())
    assert (drawn.mean(axis=0) - mean.T.ravel()) / sd == pytest.approx(0, abs=0.02)
    assert (np.cov(drawn.T) - expected) / np.outer(sd, sd) == pytest.approx(0, abs=0.02)


def test_the_forecast_is_the_student_t_of_a_conjugate_var(short):
    mean, precision, scatter, freedom = closed_form(*augmented(short.sample, 2, 0.3))
    forecast = short.forecast("1982Q1", 1)
    x = np.append(forecast.history[:-3:-1], 1)
    inflation = 1 + x @ np.linalg.solve(precision, x)
    exact = stats.multivariate_t(x @ mean, scatter * inflation / (freedom - 1), freedom - 1)
    assert inflation > 1.1
    assert forecast[1].log_score == pytest.approx(exact.logpdf(forecast[1].outcome), abs=0.04)
    at_risk = stats.t(freedom - 1, exact.loc[0], np.sqrt(exact.shape[0, 0])).ppf(0.05)
    assert forecast[1].growth_at_risk() == pytest.approx(at_risk, abs=0.2)


def test_the_evidence_matches_its_closed_form(short):
    regression, expected = short.regression(), []
    for count in range(1, len(regression.rows) + 1):
        table = np.vstack([regression.rows[:count], regression.dummies])
        _, precision, scatter, freedom = closed_form(table[:, :-2], table[:, -2:])
        logs = np.linalg.slogdet(precision)[1] + freedom / 2 * np.linalg.slogdet(scatter)[1]
        expected.append(multigammaln(freedom / 2, 2) - logs)
    found = evidence(regression.prior, regression.freedom, regression.rows, 2)[1:]
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=1e-8)


def test_the_bvar_recovers_a_known_var(dataset, gaussian_var):
    found = engine.fit(dataset(gaussian_var(2000) + np.array([5, -3])), "bvar", lags=2).parameters()
    truth = {"a: a(-1)": 0.6, "a: b(-1)": -0.2, "b: a(-1)": 0, "b: b(-2)": 0, "a: shock sd": 1}
    truth["b: shock sd"] = np.sqrt(1 - 0.3**2)
    assert {name: found[name]["median"] for name in truth} == pytest.approx(truth, abs=0.05)


def test_largest_roots_against_eigenvalues(three):
    coefficients = engine.fit(three, "bvar", tightness=1).coefficients[:30]
    companions = [np.vstack([draw[:, 1:], np.eye(36, 39)]) for draw in coefficients]
    exact = np.abs(np.linalg.eigvals(companions)).max(axis=1)
    assert largest_roots(coefficients) == pytest.approx(exact, abs=0.015)


@pytest.fixture(scope="module")
def two_regimes(dataset):
    """A crisis is b above 0.7 two periods before. Then a is thrice as wild, and b pulls it down."""
    rng = np.random.default_rng(1)
    values = rng.standard_normal((1200, 2))
    for t in range(2, len(values)):
        (a, b), crisis = values[t - 1], values[t - 2, 1] > 0.7
        values[t, 0] = 0.3 * a + (3 * values[t, 0] - 2 * b if crisis else 1 + values[t, 0])
        values[t, 1] = 0.8 * b + 0.6 * values[t, 1]
    return engine.fit(dataset(values), "threshold", lags=1, tightness=1)


def test_the_threshold_var_recovers_a_known_process(two_regimes):
    found = {name: value["median"] for name, value in two_regimes.parameters().items()}
    assert (found["threshold"], found["delay"]) == pytest.approx((0.7, 2), abs=0.02)
    truth = {"calm, a: shock sd": 1, "crisis, a: shock sd": 3, "calm, a: constant": 1}
    truth |= {"calm, a: b(-1)": 0, "crisis, a: b(-1)": -2}
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=0.15, abs=0.1)
    assert 0.2 < two_regimes.acceptance < 0.4
    assert two_regimes.cautions(two_regimes.sample.values) == []


def test_paths_switch_regime_by_themselves(two_regimes):
    """The delay is two, so the state decides the regime of horizon 2, and the paths that of 3."""
    calm = np.flatnonzero(two_regimes.data.values[:, 1] < 0)[5]
    origin = two_regimes.data.dates[calm + 1]
    forecast = two_regimes.forecast(origin, 3, state={"b": 1.0})
    shares = [(outlook.distribution.draws.latent % 2).mean() for outlook in forecast]
    assert shares == pytest.approx([0, 1, stats.norm(0.8, 0.6).sf(0.7)], abs=0.05)


def test_a_crisis_lies_on_the_drivers_bad_side(two_regimes):
    data = two_regimes.data
    flipped = (data.variables[0], replace(data.variables[1], bad="low"))
    mirror = replace(data, values=data.values * [1, -1], variables=flipped)
    model = engine.fit(mirror, "threshold", lags=1, tightness=1)
    assert model.parameters()["threshold"]["median"] == pytest.approx(-0.7, abs=0.02)
    assert model.crisis == pytest.approx(two_regimes.crisis, abs=0.1)


def test_the_metropolis_and_multinomial_steps_keep_the_exact_posterior(dataset, gaussian_var):
    model = engine.fit(dataset(gaussian_var(50)), "threshold", lags=1, delays=3, draws=200)
    splits = Splits.of(model.regression(), 2 * model.lagged, 8)
    chain, _ = splits.chain(1000, 200_000, np.random.default_rng(0))
    visits = np.zeros(splits.posterior.shape)
    np.add.at(visits, tuple(chain[:, 1:].astype(int).T), 1 / len(chain))
    assert splits.posterior.max() < 0.5
    assert np.abs(visits - splits.posterior).sum() / 2 < 0.025


def test_the_posterior_is_that_of_the_papers_own_sampler(dataset, gaussian_var):
    """On so small a problem the uncollapsed chain mixes too."""
    model = engine.fit(dataset(gaussian_var(42)), "threshold", lags=1, delays=2, least_share=0.2)
    middle, scale = model.lagged[0].mean(), model.sample.sd[1]
    with threadpool_limits(1):
        theirs = middle + scale * gibbs(
            model.regression(), (model.lagged - middle) / scale, 9, 3000
        )
    assert stats.ks_2samp(theirs, model.chain[:, 0]).statistic < 0.1


def test_units_do_not_matter(data):
    scaled = replace(data, values=data.values * [1e-6, 1e6])
    ours, theirs = (engine.fit(one, "threshold", draws=2000) for one in (data, scaled))
    assert theirs.thresholds == pytest.approx(1e6 * ours.thresholds, rel=1e-6)


def test_any_variable_can_drive_the_regime(data):
    model = engine.fit(data, "threshold", driver="gdp", draws=2000)
    assert np.corrcoef(model.crisis, model.lagged[int(np.median(model.delays)) - 1])[0, 1] < -0.5
    with pytest.raises(MacroscapeError, match="gdp") as caught:
        engine.fit(data, "threshold", driver="gpd")
    assert caught.value.field == "driver"


def test_a_regime_with_too_few_observations(dataset, gaussian_var):
    values = gaussian_var(200)
    wild = np.flatnonzero(values[:-1, 1] >= np.sort(values[:, 1])[-5]) + 1
    values[wild, 0] *= 100
    model = engine.fit(dataset(values), "threshold", lags=1, delays=1)
    assert "held at its least size, 20 quarters" in " ".join(model.forecast().warnings)
    values[:, 1] = np.arange(200) % 50 == 7
    with pytest.raises(MacroscapeError, match="No threshold leaves 20 observations"):
        engine.fit(dataset(values), "threshold", lags=1)


def test_explosive_draws_are_set_aside_and_reported(dataset, gaussian_var):
    values = gaussian_var(24)
    for t in range(1, 24):
        values[t, 0] += 1.4 * values[t - 1, 0]
    model = engine.fit(dataset(values), "bvar", lags=1, sums=1000)
    assert model.diagnostics()["explosive_share"] > 0.5
    assert model.versions == 512
    forecast = model.forecast()
    assert "explosive" in " ".join(forecast.warnings)
    assert np.isfinite(forecast[8].growth.sd)


def test_a_short_chain_is_reported(data):
    assert "The sampler has" in engine.fit(data, "threshold", draws=200).forecast().warnings[0]


def test_a_short_gap_is_bridged_and_a_long_one_is_not(data):
    values = data.values.copy()
    values[-3, 0] = np.nan
    forecast = engine.fit(replace(data, values=values), "bvar").forecast()
    assert "Real GDP growth is missing in 2018 Q3" in forecast.warnings[0]
    values[-6:-2, 0] = np.nan
    with pytest.raises(MacroscapeError, match="missing in 2018Q3"):
        engine.fit(replace(data, values=values), "bvar").forecast()
