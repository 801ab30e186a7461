"""The branching model, against its equations written out with SciPy's densities."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

import engine
from engine.models.branching.equation import CONDITIONS, Equation
from engine.models.branching.filter import NARROWEST, natural, run

# A constant and a slope, then the TERMS.
TRUTH = np.array(
    [0.1, 0.6, -1.0, 0.4, -1.9, 0.3, logit(0.8), *np.log([0.07, 0.003, 0.02]), 0.7, 2.4, 0.4, 2.4]
)


def simulated(periods, seed=0):
    """The series y, its regressors, conditions, and the true log density of each y."""
    rng, y, logs = np.random.default_rng(seed), np.zeros(periods + 1), np.empty(periods)
    f = np.tanh(rng.normal(size=periods))
    const, slope, omega, gamma, a, b, phi, kappa, delta, gain, c, m, r, nu = natural(TRUTH)
    mu = burst = lasting = eta = 0.0
    constant, step = stats.t.logpdf(0, nu), 1e-5
    for t in range(periods):
        scale, p = (
            NARROWEST + np.exp(omega + gamma * f[t] + burst + lasting),
            expit(a + b * f[t] + eta),
        )
        z = m + r * rng.standard_t(nu) if rng.random() < p else rng.standard_t(nu)
        y[t + 1] = const + slope * y[t] + mu + scale * z
        own = np.array([z, (z - m) / r])
        calm, stress = np.exp(constant) * (1 + own**2 / nu) ** (-(nu + 1) / 2) * [1 - p, p / r]
        shares, logs[t] = (
            np.array([calm, stress]) / (calm + stress),
            np.log((calm + stress) / scale),
        )
        pulls = (
            (nu + 1) / 2 * np.log((nu + (own + step) ** 2) / (nu + (own - step) ** 2)) / (2 * step)
        )
        spread = shares @ (pulls * own) - 1
        mu += gain * scale * shares @ (pulls / [1, r])
        burst, lasting = phi * burst + kappa * spread, lasting + delta * spread
        eta = eta / 2 + c * (shares[1] - p)
    return y[1:], np.column_stack([np.ones(periods), y[:-1]]), f, logs


def test_the_likelihood_and_its_slopes():
    y, x, f, logs = simulated(120)
    weights = np.linspace(0.2, 1, 120)
    total, scores, _, slopes = run(natural(TRUTH), y, x, f, weights)
    assert total == pytest.approx(weights @ logs, abs=1e-6)
    for j, step in enumerate(1e-6 * np.eye(TRUTH.size)):
        up, down = (run(natural(TRUTH + d), y, x, f, weights) for d in (step, -step))
        assert weights @ scores[:, j] == pytest.approx((up[0] - down[0]) / 2e-6, abs=1e-4)
        assert slopes[:, j] == pytest.approx((up[2] - down[2]) / 2e-6, abs=1e-5)


def test_it_recovers_a_process_simulated_from_itself():
    y, x, f, logs = simulated(4000, seed=1)
    prior = CONDITIONS.table(0, 1, 1, 4)
    prior[1] *= 3  # so that the data decide
    fitted = Equation.fit(y, x, f, np.ones(y.size), prior)
    errors = np.linalg.norm(fitted.root, axis=1)
    assert fitted.converged
    assert (np.abs(fitted.theta - TRUTH) < 3 * errors).all()
    assert (errors[[1, 3, 11]] < [0.02, 0.05, 0.6]).all()  # the slope, the scale's, and the shift
    assert run(natural(fitted.theta), y, x, f, np.ones(y.size))[0] > logs.sum()


def test_paths_follow_the_filter(data, monkeypatch):
    """Given its first period, a path's second is the forecast from a history that includes it."""
    monkeypatch.setattr("engine.models.branching.model.DOUBT", 0.0)
    model, history = (
        engine.fit(data, "branching", paths=8192),
        data.values[: data.row("2008Q3") + 1],
    )
    first, outcome = model.step(history), np.array([-6.0, 2.5])
    recent = first.draws.recent.copy()
    recent[:, -1] = outcome
    (carried,) = model.carry(history, replace(first, draws=replace(first.draws, recent=recent)), 1)
    direct = model.step(np.vstack([history, outcome]))
    for column in (0, 1):
        ours, theirs = (d.marginal(column) for d in (carried, direct))
        for level in (0.05, 0.5, 0.95):
            assert ours.quantile(level) == pytest.approx(theirs.quantile(level), abs=0.02 * ours.sd)
    series = model._series(*(np.array([v]) for v in (history[:-3:-1].ravel(), outcome)))
    past = model._series(model.sample.before[: len(history) - 2], history[2:])
    expected = -np.log(np.abs(model.units)).sum()
    for fitted, old, new in zip(model.equations, past, series, strict=True):
        y, x, f = (np.concatenate(pair) for pair in zip(old, new, strict=True))
        last = np.append(np.full(y.size - 1, 1e-300), 1)
        expected += run(natural(fitted.theta), y, x, f, last)[0]
    assert first.log_density(outcome) == pytest.approx(expected, abs=0.15)


def test_risk_is_skewed_to_the_bad_side_and_rises_with_stress(data):
    model = engine.fit(data, "branching")
    calm, tight = (model.forecast(origin, 1)[1] for origin in ("2005Q2", "2008Q4"))
    assert calm.marginal("nfci").skewness > 0.5 and calm.growth.skewness < 0
    assert tight.growth.sd > 1.5 * calm.growth.sd


def test_an_excluded_pandemic_leaves_no_lasting_mark():
    data = engine.load("us", sample="1973Q1:2025Q4")
    values = data.values.copy()
    values[~data.usable] = values[data.row("2019Q4")]
    real, quiet = (engine.fit(d, "branching") for d in (data, replace(data, values=values)))
    assert real.forecast()[4].growth.sd == pytest.approx(quiet.forecast()[4].growth.sd, rel=0.03)
    assert real.forecast("2020Q3")[1].growth.sd > 1.5 * quiet.forecast("2020Q3")[1].growth.sd


def test_clear_data_overrule_the_priors_on_slopes(dataset):
    values = np.random.default_rng(0).normal(size=(200, 2))
    for t in range(2, 200):
        values[t, 0] += 1.5 * values[t - 1, 0] - 0.65 * values[t - 2, 0]
    found = engine.fit(dataset(values), "branching").parameters()
    slopes = [found[term]["median"] for term in ("a: a(-1)", "a: a(-2)", "b: b(-1)")]
    assert slopes == pytest.approx([1.5, -0.65, 0], abs=0.2)
