"""The recommended model: its corrections, its blindness to the future, and its record."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import engine
from engine.density.marginal import GaussianMarginal
from engine.density.warped import Warped, unwarped
from engine.pooling import recalibration
from engine.pooling.recalibration import Line, biases

QUICK = {"memory": 4, "paths": 256}
SHIFT = {"shocks": [{"variable": "nfci", "kind": "shift", "size": 0.5, "hold": 2}]}


@pytest.fixture(scope="module")
def fitted(data):
    return engine.fit(data, "recommended", **QUICK)


def test_a_long_record_puts_a_biased_forecast_right():
    outcomes = np.random.default_rng(0).normal(2, 1.5, (20_000, 1, 1))
    m, s = biases(ndtr((outcomes - 3) / 2), np.zeros((20_000, 1)), np.ones(1))
    forecast = GaussianMarginal(np.ones(1), np.array([3.0]), 2.0)
    corrected = Line.correcting(forecast, m.item(), s.item()).moved(forecast)
    assert [corrected.mean, corrected.sd] == pytest.approx([2, 1.5], abs=0.03)


def test_old_and_overlapping_errors_count_for_less():
    m, _ = biases(np.full((1, 3, 1), ndtr(1)), np.array([[0, 10, 0]]), np.array([1, 1, 4]))
    weights = np.array([1, recalibration.DISCOUNT**10, 0.25])
    assert m[:, 0] == pytest.approx(weights / (weights + recalibration.PRIOR))


def test_with_no_record_it_is_its_prior(data, fitted):
    first = fitted.forecast(fitted.origins(real_time=True)[0], 2, real_time=True)
    assert first.model.weights == pytest.approx(np.tile([0.95, 0.05], (8, 1)))
    assert first[2].log_score == pytest.approx(
        unwarped(first[2].distribution).log_density(first[2].outcome)
    )


@pytest.mark.thorough
def test_the_corrections_come_from_the_pools_real_time_pits(data, fitted):
    start, record = fitted.through - 16, fitted.record
    aligned = start - (start - record.rows[0]) % 4
    members = engine.backtest(
        data, "branching,kernel", data.dates[aligned], 8, refit_every=4, paths=512
    )
    pits = np.stack([members.series(name, "pit", 2) for name in members.entrants], axis=2)
    z = stats.norm.ppf(pits[start - aligned : -1] @ fitted.weights[1])
    weights = recalibration.DISCOUNT ** np.arange(len(z))[::-1] / 2
    assert fitted.shifts[1] == pytest.approx(weights @ z / (weights.sum() + recalibration.PRIOR))


def test_the_corrected_density_is_the_general_warped_one(fitted):
    ours = fitted.forecast("2008Q3", 2)[2].distribution
    general, (x, y) = Warped(ours.inner, ours.maps), (np.linspace(*e, 120) for e in ours.support)
    exact = ours.density(x, y).z
    assert np.abs(exact - general.density(x, y).z).max() < 0.05 * exact.max()
    assert ours.marginal(1).quantile(0.9) == pytest.approx(general.marginal(1).quantile(0.9))
    assert ours.covariance.diagonal() == pytest.approx(general.covariance.diagonal(), rel=0.01)


def test_weights_and_corrections_never_see_the_future(data):
    """Not even when the record, and the cache behind it, already hold that future."""
    row, values = data.row("2016Q2"), data.values.copy()
    values[row + 1 :] = 3 * values[:row:-1] + 1
    cut = engine.fit(engine.load(data, sample="1973Q1:2016Q2"), "recommended", **QUICK)
    assert np.abs(cut.shifts).max() > 0.01 and np.ptp(cut.weights[:, 0]) > 0
    for whole in (data, replace(data, values=values)):
        model = engine.fit(whole, "recommended", **QUICK)
        live = model.forecast("2016Q2", 1, real_time=True).model
        for learnt in ("weights", "shifts", "spreads"):
            assert np.array_equal(getattr(live, learnt), getattr(cut, learnt))
            assert not np.array_equal(getattr(model, learnt), getattr(cut, learnt))


def test_a_new_quarter_reuses_the_earlier_fits(data, monkeypatch):
    engine.fit(engine.load(data, sample="1973Q1:2001Q1"), "recommended", **QUICK)
    model_class, fits = engine.MODELS["branching"], []
    estimate = model_class.estimate
    monkeypatch.setattr(model_class, "estimate", lambda *given: fits.append(estimate(*given)))
    monkeypatch.setattr("engine.core.parallel.processes.MOST_WORKERS", 1)
    engine.fit(engine.load(data, sample="1973Q1:2001Q2"), "recommended", **QUICK)
    assert 1 <= len(fits) <= 2  # its own, and at most one for the record


def test_a_scenario_takes_its_baselines_corrections(fitted):
    baseline = fitted.forecast("2008Q3", 10)
    after = baseline.shock(SHIFT).counterfactual
    assert [d.maps for d in after.distributions] == [d.maps for d in baseline.distributions]
    short = fitted.forecast("2008Q3", 2).shock(SHIFT).counterfactual
    (third,) = fitted.carry(short.history, short.distributions[1], 1)
    assert third.maps == baseline.distributions[2].maps


@pytest.mark.parametrize("name", ["pool", "recommended", "branching", "quantile", "historical"])
@pytest.mark.thorough
@pytest.mark.filterwarnings("error")
def test_a_dummy_raises_no_warning_and_a_bounded_index_keeps_its_bounds(data, name):
    frame = data.to_frame().loc["1995Q1":]
    settings = {"memory": 2, "paths": 256} if name in ("pool", "recommended") else {}
    dummy = engine.load(
        frame.assign(nfci=1.0 * (frame["nfci"] > -0.3)), bounds={"nfci": (None, None)}
    )
    assert np.isfinite(engine.fit(dummy, name, **settings).forecast(None, 3)[3].growth.mean)
    index = engine.load(
        frame.assign(nfci=(frame["nfci"] + 0.7).clip(0, 1)), bounds={"nfci": (0, 1)}
    )
    result = engine.backtest(index, name, "2018Q3", 2, **settings)
    quantiles = result.series(name, "quantiles", 1)[:, 1]
    assert not result.failures and ((quantiles >= 0) & (quantiles <= 1)).all()
    assert ("shares" in result.scores[name]) == bool(settings)


@pytest.mark.thorough
def test_it_beats_the_pool_and_is_calibrated_on_us_data(data):
    result = engine.backtest(data, "pool,recommended", "1982Q3", workers=1)
    horizons = (1, 2, 4, 8)
    gains = [np.nanmean(result.gains("recommended", "pool", h)) for h in horizons]
    assert min(gains) > 0.15, gains
    tests = [result.calibration("recommended", name, h) for name in data.names for h in horizons]
    assert sum(test.rejected for test in tests) <= 2


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["recommended", "quantile", "historical"])
def test_order_units_and_signs_change_only_what_they_must(data, name):
    short = engine.load(data, sample="1995Q1:2009Q1")
    growth, conditions = short.variables
    turned = replace(
        short,
        values=(short.values * [0.25, -30] + [0, 100])[:, ::-1].copy(),
        variables=(replace(conditions, bad="low"), growth),
    )
    settings = {"memory": 1, "paths": 512} if name == "recommended" else {}
    ours, theirs = (engine.fit(d, name, **settings).forecast(None, 3)[3] for d in (short, turned))
    assert 4 * theirs.growth_at_risk() == pytest.approx(ours.growth_at_risk(), abs=1e-3)
    tight = ours.marginal("nfci").quantile(0.9)
    assert theirs.marginal("nfci").quantile(0.1) == pytest.approx(100 - 30 * tight, abs=0.03)
