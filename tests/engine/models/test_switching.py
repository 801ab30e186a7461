"""The Markov-switching VAR, against a known process and a filter written out by hand."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import engine
from engine.models.bayesian.switching_sampler import _above, _filter, _metropolis, _path

PROBIT = (-0.8, -1.0, 2.5)


@pytest.fixture(scope="module")
def known(dataset):
    """The fit, and the true regimes. In a crisis a is lower and twice as wild."""
    rng = np.random.default_rng(0)
    values, calm = rng.standard_normal((1200, 2)), np.ones(1200, bool)
    for t in range(1, len(values)):
        a, b = values[t - 1]
        calm[t] = np.dot(PROBIT, [1, b, calm[t - 1]]) + rng.standard_normal() >= 0
        values[t, 0] = 0.3 * a + (2 + values[t, 0] if calm[t] else -2 + 2 * values[t, 0])
        values[t, 1] = 0.8 * b + 0.6 * values[t, 1]
    return engine.fit(dataset(values), "switching", lags=1, tightness=1, draws=2000), calm[1:]


def test_it_recovers_a_known_process(known):
    model, calm = known
    found = {name: value["median"] for name, value in model.parameters().items()}
    truth = dict(zip(["lambda_0", "gamma_1", "lambda_1"], PROBIT, strict=True))
    truth |= {"calm, a: constant": 2, "crisis, a: constant": -2, "calm, a: a(-1)": 0.3}
    truth |= {"calm, a: shock sd": 1, "crisis, a: shock sd": 2, "crisis, b: b(-1)": 0.8}
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=0.25, abs=0.1)
    assert "calm, a: b(-1)" not in found
    assert ((model.crisis < 0.5) == calm).mean() > 0.95


def test_the_multi_move_draw_against_enumeration():
    odds, driver = np.array([2, 0.3, 1.5, 0.6]), np.array([0, 1, -0.5, 0.3])
    follows, probit = np.array([False, True, False, True]), np.array(PROBIT)
    paths = np.array(list(itertools.product([0, 1], repeat=4)))
    index = probit[0] + probit[1] * driver + probit[2] * np.roll(paths, 1, axis=1)
    exact = (stats.norm.cdf(index * follows * (2 * paths - 1)) * odds**paths).prod(axis=1)
    rng = np.random.default_rng(0)
    joint, _ = _filter(odds, driver, follows, probit)
    drawn = [_path(joint, rng) @ [8, 4, 2, 1] for _ in range(10_000)]
    assert np.bincount(drawn) / 10_000 == pytest.approx(exact / exact.sum(), abs=0.012)


def test_without_information_the_metropolis_step_keeps_the_prior():
    rng, nothing = np.random.default_rng(0), (np.ones(2), np.zeros(2), np.ones(2, bool))
    drawn = rng.normal([-2, 0, 4], np.sqrt(10), (1500, 3))
    for probit in drawn:
        for _ in range(10):
            probit[:] = _metropolis(*nothing, probit, rng)[0]
    assert drawn.mean(axis=0) == pytest.approx([-2, 0, 4], abs=0.25)
    assert drawn.var(axis=0) == pytest.approx(10, rel=0.12)


@pytest.mark.parametrize("low", [-1.0, 0.0, 2.0, 30.0])
def test_truncated_normal_draws(low):
    rng = np.random.default_rng(0)
    drawn = [_above(low, rng) for _ in range(2000)]
    assert stats.kstest(drawn, stats.truncnorm(low, np.inf).cdf).pvalue > 0.01


def test_the_filter_by_hand(known):
    model, crisis = known[0], 0.5
    (constant, pull, persistence), values = model.probits[7], model.data.values
    for t in range(1, 60):
        index = constant + pull * values[t - 1, 1]
        prior = crisis * stats.norm.sf(index) + (1 - crisis) * stats.norm.sf(index + persistence)
        means = model.coefficients[14:16, 0] @ np.append(1, values[t - 1])
        fit = stats.norm.pdf(values[t, 0], means, np.sqrt(model.covariances[14:16, 0, 0]))
        crisis = prior * fit[1] / (fit @ [1 - prior, prior])
        assert model.filtered[t, 7] == pytest.approx(crisis, abs=1e-5)


def test_forecasts_start_from_filtered_and_not_smoothed_probabilities(known):
    model = known[0]
    filtered = model.filtered.mean(axis=1)[model.sample.rows]
    t = np.abs(filtered - model.crisis).argmax()
    assert abs(filtered[t] - model.crisis[t]) > 0.3
    history = model.data.values[: model.sample.rows[t] + 1].copy()
    rng = np.random.default_rng(0)
    assert (model.start(history, 4096, rng) % 2).mean() == pytest.approx(filtered[t], abs=0.02)
    history[-1, 0] = -9
    assert (model.start(history, 4096, rng) % 2).all()


def test_the_crisis_keeps_its_name_from_a_start_that_has_it_backwards(known):
    model, calm = known
    data = model.data
    backwards = replace(data, variables=(data.variables[0], replace(data.variables[1], bad="low")))
    turned = engine.fit(backwards, "switching", lags=1, tightness=1, draws=600)
    assert ((turned.crisis < 0.5) == calm).mean() > 0.95
    assert np.median(turned.probits, axis=0) == pytest.approx(PROBIT, abs=0.3)


def test_the_driver_can_switch_too(data):
    found = engine.fit(data, "switching", joint=True, draws=600).parameters()
    assert found["crisis, nfci: shock sd"]["low"] > 3 * found["calm, nfci: shock sd"]["high"]


def test_a_regime_with_too_few_observations(dataset, gaussian_var):
    values = gaussian_var(200)
    values[100:104, 0] *= 100
    model = engine.fit(dataset(values), "switching", lags=1, least_share=0.3, draws=400)
    assert any("least size, 60 quarters" in warning for warning in model.forecast().warnings)
    assert np.isfinite(model.forecast()[8].growth.sd)


def test_progress_is_reported_and_cancels(data):
    def cancel(done, total):
        assert (done, total) == (100, 400_000)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        engine.fit(data, "switching", draws=400_000, progress=cancel)
