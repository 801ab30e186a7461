"""Scores against scoringrules, and tests against statsmodels and known processes."""

import numpy as np
import pytest
import scoringrules
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

import engine
from engine.density.blend import BlendedMarginal
from engine.density.marginal import GaussianMarginal, Histogram, StudentMarginal
from engine.density.shapes import Shape
from engine.evaluation import comparison
from engine.evaluation.calibration import calibration
from engine.evaluation.scores import all_scores, crps, quantile_score
from engine.forecasting.outlook import LEVELS


@pytest.mark.parametrize("name", ["kernel", "var", "volatility"])
@pytest.mark.parametrize("origin", ["2005Q2", "2008Q3"])
def test_every_score_matches_scoringrules(data, name, origin):
    forecast = engine.fit(data, name, paths=256).forecast(origin, 2, real_time=True)
    outcomes = np.array([outlook.outcome for outlook in forecast])
    scores, known = all_scores(forecast, outcomes), data.values[: forecast.row + 1]
    for h, (distribution, outcome) in enumerate(zip(forecast.distributions, outcomes, strict=True)):
        draws = distribution.sample(2000, np.random.default_rng(1))
        energy = scoringrules.es_ensemble(outcome, draws, backend="numpy")
        assert scores["energy_score"][h] == pytest.approx(energy, rel=0.1)
        for i, y in enumerate(outcome):
            m = distribution.marginal(i)
            mixture = (y, m.centres, np.full(m.centres.size, m.scale), m.weights)
            ranked = scoringrules.crps_mixnorm(*mixture, backend="numpy")
            log = -scoringrules.logs_mixnorm(*mixture, backend="numpy")
            z = (y - known[:, i].mean()) / known[:, i].std(ddof=1)
            assert scores["crps"][h, i] == pytest.approx(ranked, rel=0.003)
            assert scores["marginal_log_score"][h, i] == pytest.approx(log)
            assert scores["left_tail"][h, i] == pytest.approx(stats.norm.sf(z) * log)
            both = 1 - stats.norm.pdf(z) / stats.norm.pdf(0)
            assert scores["both_tails"][h, i] == pytest.approx(both * log)
            quantiles = scores["quantiles"][h, i]
            pinball = scoringrules.quantile_score(y, quantiles, np.array(LEVELS), backend="numpy")
            assert quantile_score(quantiles, y) == pytest.approx(pinball)


@given(st.floats(-30, 30), st.floats(0.01, 10))
def test_the_crps_of_each_kind_of_marginal(y, scale):
    one, zero = np.ones(1), np.zeros(1)
    student = StudentMarginal(one, zero, scale, Shape(5))
    exact = scoringrules.crps_t(y, 5, 0, scale, backend="numpy")
    assert crps(student, y) == pytest.approx(exact, rel=1e-3)
    twice = BlendedMarginal(np.array([0.3, 0.7]), [student, student])
    assert crps(twice, y) == pytest.approx(exact, rel=1e-3)
    assert twice.log_pdf(y) == pytest.approx(stats.t.logpdf(y, 5, 0, scale))
    uniform = scoringrules.crps_uniform(y, 0, scale, backend="numpy")
    assert crps(Histogram(one, np.array([0, scale])), y) == pytest.approx(uniform, rel=0.02)


@given(st.floats(-25, 5))
def test_the_tabulated_normal_holds_far_into_the_tail(z):
    marginal, level = GaussianMarginal(np.ones(1), np.ones(1), 2.0), stats.norm.cdf(z)
    assert marginal.quick_cdf(np.array([1 + 2 * z])) == pytest.approx(level, abs=1e-9)
    assert marginal.quantile(level) == pytest.approx(1 + 2 * z, abs=1e-5)


def test_a_log_score_is_exact_where_the_density_underflows():
    marginal = GaussianMarginal(np.array([1.0, 0.0]), np.array([0.0, 60.0]), 1.0)
    assert marginal.log_pdf(60) == pytest.approx(stats.norm.logpdf(60))


def overlapping(rng, horizon, count=150):
    """The standardised errors of a true forecast, `horizon` steps ahead."""
    shocks = rng.standard_normal(count + horizon - 1)
    return np.convolve(shocks, np.ones(horizon), "valid") / np.sqrt(horizon)


def test_one_step_pits_get_kolmogorovs_test():
    pits = np.random.default_rng(0).beta(1.3, 1, 150)
    found, exact = calibration(pits, 1), stats.kstest(pits, "uniform", method="asymp")
    assert (found.gap, found.p_value) == pytest.approx((exact.statistic, exact.pvalue))
    assert found.band == pytest.approx(1.358 / np.sqrt(150), rel=1e-3)
    assert found.coverage[0.25] == (pits <= 0.25).mean()


def test_bootstrapped_bands_allow_for_overlap_and_still_catch_bias(monkeypatch):
    monkeypatch.setattr("engine.evaluation.calibration.DRAWS", 200)
    rng = np.random.default_rng(0)
    errors = [overlapping(rng, 4) for _ in range(250)]

    def rejected(horizon, bias=0.0):
        with threadpool_limits(1):
            return np.mean([calibration(ndtr(e + bias), horizon).rejected for e in errors])

    assert 0.02 < rejected(4) < 0.15 < 0.2 < rejected(1)
    assert rejected(4, bias=0.6) > 0.85


def test_the_unconditional_test_is_a_regression_on_a_constant():
    gains = overlapping(np.random.default_rng(1), 4) + 0.2
    robust = {"maxlags": 7, "use_correction": False}
    fitted = sm.OLS(gains, np.ones(150)).fit(cov_type="HAC", cov_kwds=robust)
    assert comparison.unconditional(gains, 4) == pytest.approx(fitted.pvalues[0])
    assert comparison.unconditional(gains[:10], 1) is None
    assert comparison.unconditional(0 * gains, 1) == 1


def test_the_conditional_test_is_n_times_an_uncentred_r_squared():
    gains = np.random.default_rng(2).standard_normal(150) + 0.1
    moments = np.column_stack([gains[1:], gains[1:] * gains[:-1]])
    statistic = 149 * sm.OLS(np.ones(149), moments).fit().rsquared
    assert comparison.conditional(gains, 1) == pytest.approx(stats.chi2.sf(statistic, 2))


def test_gains_that_come_in_spells_are_foreseen_from_the_past_alone():
    gains = np.sin(np.arange(150) * np.pi / 25) + np.random.default_rng(3).normal(0, 0.3, 150)
    assert comparison.conditional(gains, 2) < 0.001 < 0.5 < comparison.unconditional(gains, 2)
    expected = comparison.expected_gains(gains, 2)
    assert gains[expected > 0].mean() > 0.3
    gains[99:] = 50  # at origin 100, the latest gain that is known is that of origin 98
    assert np.array_equal(comparison.expected_gains(gains, 2)[:101], expected[:101], True)
