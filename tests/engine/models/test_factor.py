"""The factor model: recovery of known parameters, forecasts, the bound, and bad input."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import engine
from engine import MacroscapeError
from engine.data import refresh
from engine.models.factor import readings
from engine.models.factor.process import Process
from engine.replication import guerron_khazanov_zhong, replicate

BRIEF = {"draws": 60, "burn": 60, "particles": 200}


def simulate(process, loadings, errors, periods, seed=0):
    rng = np.random.default_rng(seed)
    factor = process.simulate(0.0, 0.0, rng.standard_normal(periods)).sum(axis=0)
    return factor, np.outer(factor, loadings) + errors * rng.standard_normal((periods, len(errors)))


def medians(model, *names):
    return [model.parameters()[name]["median"] for name in names]


def of_each(model, term):
    return medians(model, *(f"{name}: {term}" for name in model.data.names))


@pytest.fixture(scope="module")
def cycle(dataset):
    return dataset(simulate(Process(0.7, -1.2, 0.4), [1, 0.8, -0.5], [0.4, 0.5, 0.6], 150)[1])


@pytest.fixture(scope="module")
def nonlinear(cycle):
    return engine.fit(cycle, "factor", standardize=False, draws=1200, burn=300, particles=300)


@pytest.fixture(scope="module")
def linear(cycle):
    return engine.fit(cycle, "factor", standardize=False, order=1, draws=1000, burn=200)


def test_the_parameters_of_appendix_b_are_recovered(dataset):
    loadings, errors = [1, 0.17, 1.5, 2.21, 0.56], [0.54, 0.06, 0.79, 1.08, 0.39]
    factor, y = simulate(Process(0.85, 2.15, 0.18), loadings, errors, 1000)
    data = dataset(y + 0.84 * np.array(loadings), "M")  # their c is 0, so the factor's mean is not
    fit = partial(engine.fit, data, "factor", standardize=False, draws=200, burn=200, particles=100)
    model, linear = fit(), fit(order=1)
    assert medians(model, "h_x") == pytest.approx([0.85], abs=0.03)
    assert medians(model, "sigma") == pytest.approx([0.18], rel=0.15)
    assert medians(model, "h_xx") == pytest.approx([2.15], rel=0.35)
    assert of_each(model, "loading") == pytest.approx(loadings, rel=0.08)
    assert of_each(model, "error sd") == pytest.approx(errors, rel=0.08)
    assert np.corrcoef(readings.cycle(model)[1, 0], factor)[0, 1] > 0.97
    assert model.evidence.log > linear.evidence.log + 30
    assert medians(linear, "h_x")[0] > 0.9


def test_both_samplers_recover_the_parameters_and_agree(cycle, nonlinear):
    changes = {"sampler": "metropolis", "draws": 1200, "particles": 150}
    other = engine.fit(cycle, "factor", **nonlinear.settings.model_dump() | changes)
    truth = {"h_x": 0.7, "h_xx": -1.2, "sigma": 0.4, "b: loading": 0.8, "c: error sd": 0.6}
    for name, ours in nonlinear.parameters().items():
        theirs, width = other.parameters()[name], ours["high"] - ours["low"]
        assert theirs["median"] == pytest.approx(ours["median"], abs=0.25 * width)
        for found in (ours, theirs) if name in truth else ():
            assert found["median"] == pytest.approx(truth[name], abs=width)
    assert other.evidence.log == pytest.approx(nonlinear.evidence.log, abs=0.7)


def test_the_evidence_finds_the_true_order(dataset, nonlinear, linear):
    assert nonlinear.evidence.log > linear.evidence.log + 1
    data = dataset(simulate(Process(0.7, 0.0, 0.5), [1, 0.8], [0.4, 0.5], 200)[1])
    first, second = (engine.fit(data, "factor", order=n, draws=400, burn=200) for n in (1, 2))
    assert first.evidence.log > second.evidence.log
    assert first.diagnostics()["likelihood"] == "Kalman filter"


@pytest.mark.parametrize("state", [None, {"a": 1.5}])
def test_a_linear_forecast_starts_from_the_kalman_filters_state(linear, state):
    forecast = linear.forecast(linear.data.dates[90], 3, state=state)
    means, variances = [], []
    for theta in linear.filtered.thetas:
        oracle = KalmanFilter(
            3, 1, design=theta[3:6, None], obs_cov=np.diag(theta[6:9]), obs_intercept=theta[9:],
            transition=[[theta[0]]], selection=[[1]], state_cov=[[theta[2]]],
        )  # fmt: skip
        oracle.bind(np.vstack([forecast.history, np.full((3, 3), np.nan)]))
        oracle.initialize_stationary()
        result = oracle.filter()
        means.append(result.forecasts[1, -3:])
        variances.append(result.forecasts_error_cov[1, 1, -3:])
    marginals = [outlook.marginal("b") for outlook in forecast]
    sd = np.sqrt(np.mean(variances, axis=0) + np.var(means, axis=0))
    assert [m.mean for m in marginals] == pytest.approx(np.mean(means, axis=0), abs=0.02)
    assert [m.sd for m in marginals] == pytest.approx(sd, rel=0.02)


def test_a_nonlinear_forecast_has_the_analytical_moments(nonlinear):
    crunch = readings.extremes(nonlinear)[1]
    thetas, clouds = nonlinear.filtered.thetas[..., None], nonlinear.filtered.clouds[:, crunch + 1]
    process = Process(thetas[:, 0], thetas[:, 1], np.sqrt(thetas[:, 2]))
    mean, variance = process.moments(clouds[:, 0], clouds[:, 1], 6)
    mean, variance = mean + thetas[:, 9], variance + thetas[:, 6]
    forecast = nonlinear.forecast(nonlinear.data.dates[crunch], 6)
    sd = np.sqrt(variance.mean(axis=(1, 2)) + mean.var(axis=(1, 2)))
    assert [o.growth.mean for o in forecast] == pytest.approx(mean.mean(axis=(1, 2)), abs=0.04)
    assert [o.growth.sd for o in forecast] == pytest.approx(sd, rel=0.05)


def test_shocks_bite_harder_in_a_crunch(nonlinear, linear):
    def effects(model):
        scenario = {"shocks": [{"variable": "a", "kind": "shift", "size": -0.5, "order": "first"}]}
        places = readings.boom_and_crunch(nonlinear)
        shocked = [model.forecast(model.data.dates[p], 4).shock(scenario) for p in places]
        factor = [np.median(readings.responses(model, p, -1, 4)[:, 0, 3]) for p in places]
        return [
            r.counterfactual[4].growth.mean - r.baseline[4].growth.mean for r in shocked
        ], factor

    for boom, crunch in effects(nonlinear):
        assert crunch < min(boom, 0) - 0.05
    for boom, crunch in effects(linear):
        assert crunch == pytest.approx(boom, rel=0.05)


@pytest.fixture(scope="module")
def rates(dataset):
    """Three rates, the first of which has a long spell at zero, and its shadow."""
    factor = simulate(Process(0.2, 0.0, 0.15), [1], [0], 160)[0]
    factor += np.repeat([0, -0.15, 0.15, 0], 40) - factor.mean()
    first, changes = np.array([3, 8, 9]), np.outer(factor, [1, 0.8, 0.5])
    shadows = first + changes.cumsum(axis=0)
    noise = np.random.default_rng(1).normal(0, 0.03, changes.shape)
    return dataset(first + (changes * (shadows >= 0) + noise).cumsum(axis=0), "M"), shadows[1:, 0]


def test_the_shadow_rate_is_recovered_and_holds_the_forecast_at_the_bound(rates):
    data, shadow = rates
    fit = partial(engine.fit, data, "factor", standardize=False, order=1, draws=200, burn=200)
    model = fit(measurement="bounded", bound=0, particles=200)
    assert shadow.min() < -1.5 < -0.5 < data.values[:, 0].min()
    assert readings.implied(model, 0)[1] == pytest.approx(shadow, abs=0.6)
    assert model.evidence.log > fit(measurement="changes", particles=200).evidence.log + 20

    stuck, free = (model.forecast(data.dates[row], 2) for row in (shadow.argmin(), 150))
    assert stuck[2].marginal("a").mean == pytest.approx(stuck.state["a"], abs=0.01)
    assert stuck[2].marginal("a").sd < 0.4 * free[2].marginal("a").sd
    lifted = free.shock({"shocks": [{"variable": "b", "kind": "shift", "size": 0.1}]})
    assert 0.1 < lifted.counterfactual[2].marginal("b").mean - free[2].marginal("b").mean < 0.15


def test_missing_and_excluded_values_are_skipped(cycle):
    values = cycle.values.copy()
    values[20:60, 2] = values[70] = np.nan
    span = f"{cycle.dates[100]}:{cycle.dates[102]}"
    model = engine.fit(engine.load(replace(cycle, values=values), exclude=span), "factor", **BRIEF)
    assert model.diagnostics()["observations"] == 146
    values = values.copy()
    values[100:103] = 40
    wild = engine.fit(engine.load(replace(cycle, values=values), exclude=span), "factor", **BRIEF)
    assert wild.parameters() == model.parameters()
    inside, after = (wild.forecast(cycle.dates[row], 2)[1].growth.mean for row in (101, 103))
    assert np.isfinite(inside) and abs(inside) > 3 > abs(after)


@pytest.mark.parametrize("standardize", [True, False])
def test_units_do_not_matter(cycle, linear, standardize):
    data = replace(cycle, values=cycle.values * [1e7, 1e-6, 1] + [0, 0, 5000])
    model = engine.fit(data, "factor", standardize=standardize, order=1, draws=200, burn=100)
    for name, scale in (("a", 1e7), ("b", 1e-6)):
        ours, expected = (m.forecast(horizons=1)[1].marginal(name) for m in (model, linear))
        assert ours.mean / scale == pytest.approx(expected.mean, abs=0.15 * expected.sd)


def test_a_fit_on_the_past_filters_on_through_later_data(cycle, linear):
    past = engine.load(cycle, sample=f"{cycle.dates[0]}:{cycle.dates[139]}")
    held = engine.fit(past, "factor", order=1, **BRIEF)
    ours, expected = held.project(cycle.values, 1, None)[1].growth, linear.forecast()[1].growth
    assert ours.mean == pytest.approx(expected.mean, abs=0.15 * expected.sd)


def test_a_poor_run_warns_and_stays_finite(cycle):
    for sampler in ("gibbs", "metropolis"):
        poor = {"draws": 20, "burn": 20, "particles": 10, "proposal": "bootstrap"}
        forecast = engine.fit(cycle, "factor", sampler=sampler, **poor).forecast(horizons=2)
        json.dumps([forecast.to_dict(), forecast.model.summary()], allow_nan=False)
        unsettled, collapse = forecast.model.cautions(forecast.history)
        assert "raise the number of draws" in unsettled
        assert "particle weights collapse in 17" in collapse


def test_the_growth_variable_sets_the_scale_wherever_it_stands(cycle):
    first, moved = (
        engine.fit(d, "factor", **BRIEF) for d in (cycle, cycle.select(["b", "c", "a"]))
    )
    assert moved.parameters() == first.parameters()
    assert readings.implied(moved, 0) == pytest.approx(readings.implied(first, 1))
    assert readings.explained(moved, 2) == readings.explained(first, 0)
    for name in cycle.names:
        one, other = (model.forecast(horizons=3)[3].marginal(name) for model in (first, moved))
        assert (other.mean, other.sd) == pytest.approx((one.mean, one.sd), abs=0.05 * one.sd)


def test_priors_for_percent_warn_in_other_units(cycle):
    for factor, warned in ((1, False), (100, True)):
        data = replace(cycle, values=factor * cycle.values)
        how = {"measurement": "changes", "standardize": False, "order": 1}
        model = engine.fit(data, "factor", **how, **BRIEF)
        assert ("standardize=true" in " ".join(model.cautions(data.values))) == warned


def test_progress_rises_and_can_cancel(cycle):
    steps = []
    engine.fit(cycle, "factor", progress=lambda *step: steps.append(step), **BRIEF)
    assert steps == sorted(steps) and steps[-1][0] == pytest.approx(steps[-1][1], abs=1)

    def cancel(done, total):
        if done > 2000:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        engine.fit(cycle, "factor", draws=1_000_000, burn=20, progress=cancel)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--variables", "gdp"], "two"),
        (["--set", "particles=500001"], "500000"),
        (["--set", "measurement=bounded", "--set", "bound=50"], "below the lower bound"),
    ],
)
def test_mistakes(run, words, message):
    assert message in run("fit", "--model", "factor", *words, status=2).err


def test_an_absurd_state_is_refused(nonlinear):
    with pytest.raises(MacroscapeError, match="nearer the data"):
        nonlinear.forecast(state={"a": 1e9})


def test_a_trend_has_no_changes_to_explain(cycle):
    trend = replace(cycle, values=np.column_stack([cycle.values[:, :2], np.arange(150.0)]))
    with pytest.raises(MacroscapeError, match="'c' changes by the same amount"):
        engine.fit(trend, "factor", measurement="changes")


@pytest.mark.thorough
def test_the_command_and_the_replications(run, publisher, tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))
    assert "data refresh us-credit" in replicate(["credit-cycle"])[0].skipped
    assert all(result.ok for result in refresh(["us-credit", "us-forwards", "frb:WUXIA"]))
    words = ("--data", "us-credit", "--set", "order=1", "--set", "draws=500", "--set", "burn=100")
    linear = json.loads(run("fit", "--model", "factor", "--json", *words).out)["parameters"]
    assert linear["h_x"]["median"] == pytest.approx(0.91, abs=0.015)
    loadings = [found["median"] for name, found in linear.items() if name.endswith("loading")]
    assert loadings == pytest.approx([1, 0.6, 0.5, -0.3], abs=0.05)

    brief = partial(engine.fit, draws=100, burn=100, particles=100)
    monkeypatch.setattr(guerron_khazanov_zhong, "fit", brief)
    credit, shadow = replicate(["credit-cycle", "shadow-rate"])
    json.dumps([credit.to_dict(), shadow.to_dict()], allow_nan=False)
    assert (len(credit.findings), len(shadow.findings)) == (28, 75)
    assert all(f.agrees for f in credit.findings[:2] + credit.findings[-5:] + shadow.findings[:1])
