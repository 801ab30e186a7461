"""The pool, its volatility member, and the kernel's choice of bandwidth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import engine
from engine import MacroscapeError
from engine.density.shapes import Shape
from engine.evaluation.backtest import compare
from engine.evaluation.model_spec import model_specs
from engine.evaluation.replay import Replay
from engine.evaluation.scores import joint_scores
from engine.models.kernel.bandwidth import CANDIDATES, bandwidth_scores
from engine.models.volatility.filter import run
from engine.pooling.pool import optimal_weights

QUICK = {"members": "var,kernel", "memory": 5, "paths": 256}


@pytest.mark.thorough
def test_the_pool_beats_the_papers_kernel(data):
    field, rows = model_specs(data, "kernel,pool:paths=512"), range(data.row("1982Q3"), 184)
    result = compare(Replay(data, 8, scorer=joint_scores, workers=1), field, rows)
    gains = [np.nanmean(result.gains("pool:paths=512", "kernel", h)) for h in (1, 2, 4, 8)]
    assert np.greater(gains, [0.8, 0.6, 0.35, 0.2]).all(), gains


def test_the_weights_maximise_the_past_score():
    scores = np.random.default_rng(0).normal([0, -1], [0.5, 2], (80, 1, 2))

    def loss(w):
        return -special.logsumexp(scores[:, 0], 1, [w, 1 - w]).sum() - np.log(w * (1 - w))

    best = optimize.minimize_scalar(loss, bounds=(0.001, 0.999)).x
    assert optimal_weights(scores)[0] == pytest.approx([best, 1 - best], abs=1e-4)
    assert optimal_weights(scores[:0]).tolist() == [[0.5, 0.5]]


def test_the_weights_rest_on_the_scores_known_at_the_origin(data):
    live = engine.fit(data, "pool", **QUICK).forecast("2008Q3", 4, real_time=True)
    known = engine.load(data, sample="1973Q1:2008Q3")
    members = engine.backtest(known, QUICK["members"], "2003Q3", 4)
    scores = np.stack([own["log_score"] for own in members.scores.values()], axis=2)
    assert [d.shares for d in live.distributions] == pytest.approx(
        optimal_weights(scores), abs=1e-4
    )
    parts = [engine.fit(known, name).forecast()[4].distribution for name in ("var", "kernel")]
    densities = np.exp([part.log_density(live[4].outcome) for part in parts])
    assert np.exp(live[4].log_score) == pytest.approx(live.distributions[3].shares @ densities)


def test_excluded_periods_earn_no_weight():
    data = engine.load("us", sample="1973Q1:2022Q4")
    values = data.values.copy()
    values[data.row("2020Q2")] = 0
    first, second = (engine.fit(d, "pool", **QUICK) for d in (data, replace(data, values=values)))
    assert np.array_equal(first.weights, second.weights)


def test_a_held_shock_keeps_each_horizons_weights(data):
    model = engine.fit(data, "pool", **QUICK)
    shock = {"variable": "nfci", "kind": "shift", "size": 0.3, "hold": 2}
    after = model.forecast("2008Q3", 10).shock({"shocks": [shock]}).counterfactual
    assert np.array_equal([d.shares for d in after.distributions], model.weights[[*range(8), 7, 7]])


@pytest.mark.parametrize("members", ["kernel", "kernel,pool", "kernel,threshold", "kernel,vra"])
def test_unsuitable_members_are_refused(data, members):
    with pytest.raises(MacroscapeError, match=r"quick models|Did you mean") as refusal:
        engine.fit(data, "pool", members=members)
    assert refusal.value.field == "members"


def test_the_volatility_filter_has_the_right_likelihood_and_slopes():
    rng = np.random.default_rng(0)
    y, f, x = rng.standard_t(4, 60), rng.standard_normal(60), rng.standard_normal((60, 2))
    offsets, scores = np.empty(61), np.empty((60, 7))

    def likelihood(theta):
        return run(y, x, f, theta[:2], *theta[2:], offsets, scores)

    theta = np.array([0.2, -0.1, 0.1, 0.3, 0.8, 0.15, 5])
    slopes = optimize.approx_fprime(theta, likelihood, 1e-7)
    total = likelihood(theta) + 60 * stats.t.logpdf(0, 5)
    scales = np.exp(0.1 + 0.3 * f + offsets[:-1])
    assert total == pytest.approx(stats.t.logpdf(y, 5, x @ theta[:2], scales).sum())
    assert scores.sum(axis=0) == pytest.approx(slopes, abs=1e-4)


def test_the_volatility_model_recovers_a_known_process(dataset):
    rng, values, offset = np.random.default_rng(0), np.zeros((3000, 2)), 0.0
    for t, (error, other) in enumerate(rng.standard_t(5, (2999, 2)), 1):
        values[t] = [0.5, 0.8] * values[t - 1] + [np.exp(offset) * error, other]
        offset = 0.9 * offset + 0.1 * (6 * error**2 / (5 + error**2) - 1)
    model = engine.fit(dataset(values, "M"), "volatility", lags=1)
    found = {name: p["median"] for name, p in model.parameters().items()}
    truth = {"a: a(-1)": 0.5, "b: b(-1)": 0.8, "a: persistence": 0.9, "a: reaction": 0.1}
    assert {name: found[name] for name in truth} == pytest.approx(truth, abs=0.03)
    assert found["a: degrees of freedom"] == pytest.approx(5, abs=1)
    true = stats.t(5, 0.5 * values[-1, 0], np.exp(offset))
    miss = model.forecast(horizons=1)[1].growth_at_risk() - true.ppf(0.05)
    assert abs(miss) < 0.15 * true.std()


@pytest.mark.parametrize("kernel", ["gaussian", "student"])
def test_a_bandwidths_score_is_that_of_forecasts_from_earlier_transitions(data, kernel):
    short = engine.load(data, sample="1973Q1:1987Q4")
    model = engine.fit(short, bandwidth=CANDIDATES[5], kernel=kernel, paths=256)
    sample, logs = model.sample, []
    for t in range(29, 59):
        past = replace(sample, before=sample.before[:t], after=sample.after[:t])
        step = model.refit(past).step(sample.before[t : t + 1])
        logs.append(step.log_density(sample.after[t]) + np.log(sample.sd).sum())
    assert bandwidth_scores(sample, model.settings.shape)[5] == pytest.approx(np.mean(logs))


def test_an_automatic_bandwidth_is_chosen_in_real_time(data):
    model = engine.fit(data, bandwidth="auto")
    then = model.forecast("1990Q1", real_time=True).model
    known = engine.fit(engine.load(data, sample="1973Q1:1990Q1"))
    assert then.bandwidth == CANDIDATES[bandwidth_scores(known.sample, Shape()).argmax()]
    assert then.bandwidth != model.diagnostics()["bandwidth"]
    with pytest.raises(MacroscapeError, match="number or auto"):
        engine.fit(data, bandwidth="wide")


def test_a_pool_with_no_record_yet_says_so(data):
    model = engine.fit(data, "pool", **QUICK)
    first, last = (model.origins(real_time=True)[k] for k in (0, -1))
    early, late = (model.forecast(date, 1, real_time=True).warnings for date in (first, last))
    assert any("only its starting ones" in warning for warning in early)
    assert not any("starting ones" in warning for warning in late)
