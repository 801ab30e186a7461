"""Tail scores and tests, against other libraries and by simulation."""

from dataclasses import replace

import numpy as np
import pytest
import scoringrules
import statsmodels.api as sm
from scipy import signal, stats
from scipy.special import ndtr, ndtri

import engine
from engine.density.marginal import GaussianMarginal
from engine.evaluation.scores import weighted_crps
from engine.evaluation.tails import dq_statistics, dynamic_quantile, exact_coverage

MODELS = "historical,quantile"


@pytest.mark.parametrize("adverse", [-1, 1])
@pytest.mark.parametrize("outcome", [-300.0, -6.0, 0.3, 2.0, 9.0])
def test_the_weighted_crps_integrates_the_tick_loss(outcome, adverse):
    marginal = GaussianMarginal(np.array([0.2, 0.8]), np.array([-3.0, 2.0]), np.array([3.0, 1.0]))
    levels = (np.arange(1000) + 0.5) / 1000
    losses = scoringrules.quantile_score(
        outcome, np.array([*map(marginal.quantile, levels)]), levels
    )
    expected = 2 * np.mean(losses * (levels if adverse > 0 else 1 - levels) ** 2)
    assert weighted_crps(marginal, outcome, adverse) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("found", [0, 3, 7, 15])
def test_coverage_is_the_binomial_test(found):
    sides = [stats.binomtest(found, 150, 0.05, side).pvalue for side in ("less", "greater")]
    assert exact_coverage(np.arange(150) < found, 1) == pytest.approx(min(1, 2 * min(sides)))


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_dynamic_statistic_is_that_of_a_regression(horizon):
    rng = np.random.default_rng(0)
    hits, quantiles = rng.random(150) < 0.1, rng.normal(size=150)
    known = [hits[max(0, t - horizon - 3) : max(0, t - horizon + 1)].sum() for t in range(150)]
    fit = sm.OLS(hits - 0.05, np.column_stack([np.ones(150), quantiles, known])).fit()
    expected = (fit.fittedvalues**2).sum() / (0.05 * 0.95)
    assert dq_statistics(hits[None], quantiles, horizon) == pytest.approx([expected])


def test_without_hits_or_history_there_is_no_dynamic_test():
    pits = np.linspace(0.1, 0.9, 100)
    assert dynamic_quantile(pits < 0.05, pits, pits, 1) is None
    assert dynamic_quantile(pits[:10] < 0.12, pits[:10], pits[:10], 1) is None


def rejections(horizon, slope, informed, draws):
    """Of each test, for forecasts of an autoregression that use its state or ignore it."""
    rng, found = np.random.default_rng(1), []
    sd = np.linalg.norm(slope ** np.arange(horizon if informed else 200))
    for _ in range(draws):
        y = signal.lfilter([1], [1, -slope], rng.normal(size=200 + horizon))[50:]
        means = informed * slope**horizon * y[:-horizon]
        pits = ndtr((y[horizon:] - means) / sd)
        timing = dynamic_quantile(pits < 0.05, means + sd * ndtri(0.05), pits, horizon)
        found.append([exact_coverage(pits < 0.05, horizon), 1 if timing is None else timing])
    return (np.array(found) < 0.05).mean(axis=0)


@pytest.mark.thorough
@pytest.mark.parametrize(("horizon", "slope"), [(1, 0.5), (4, 0.4), (4, 0.9), (8, 0.9)])
def test_true_forecasts_are_seldom_rejected(horizon, slope):
    coverage, timing = rejections(horizon, slope, True, 400)
    assert coverage < 0.06 and 0.01 < timing < 0.09


def test_hits_that_could_be_foreseen_are_found():
    assert rejections(1, 0.9, False, 30)[1] > 0.6


def test_a_backtest_follows_the_bad_side(data):
    growth, conditions = data.variables
    turned = replace(
        data, values=data.values * [-1, 1], variables=(replace(growth, bad="high"), conditions)
    )
    low, high = (engine.backtest(d, MODELS, "2008Q1", 2) for d in (data, turned))
    ours, theirs = (result.tail("quantile", "gdp", 2) for result in (low, high))
    assert (ours.level, theirs.level) == (0.05, 0.95)
    assert vars(theirs) == pytest.approx(vars(ours) | {"level": 0.95}, rel=1e-4)
    table = low.at_risk("quantile", "gdp", 2)
    losses = scoringrules.quantile_score(table["outcome"].values, table["quantile"].values, 0.05)
    benchmark = low.tail("historical", "gdp", 2)
    assert ours.tick_gain == pytest.approx(1 - losses.mean() / benchmark.tick_loss, abs=1e-5)
    assert (benchmark.tick_gain, benchmark.gain_p) == (0, 1)
    assert low.to_dict()["models"]["quantile"]["2"]["tail"]["gdp"] == vars(ours)
