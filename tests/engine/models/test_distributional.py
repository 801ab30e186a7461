import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from scipy.stats import norm

import engine
from engine import MacroscapeError
from engine.models.distributional.regression import Regression

CALM = {"kind": "truncated_normal", "mean": 0, "sd": 0.2, "lower": -1.5, "upper": 2}


def fit(data, **settings):
    return engine.fit(data, "distributional", **{"paths": 512} | settings)


def ease(forecast, variable="nfci"):
    return forecast.shock({"shocks": [{"variable": variable, "order": "first", **CALM}]})


@pytest.fixture(scope="module")
def growth(data):
    """Regressors, and the growth that followed them."""
    sample = fit(data).sample
    return sample.before, sample.after[:, 0]


@pytest.fixture(scope="module")
def simulated(dataset, gaussian_var):
    return dataset(gaussian_var(2000))


@pytest.mark.parametrize("oracle", [sm.Logit, sm.Probit])
def test_coefficients_and_intervals_match_statsmodels(growth, oracle):
    x, y = growth
    ours = Regression.fit(x, y, 19, oracle is sm.Probit, ridge=0.0)
    for k, threshold in enumerate(ours.thresholds):
        theirs = oracle(y <= threshold, sm.add_constant(x)).fit(disp=False)
        values, margins = ours.coefficients(x, k)
        assert values == pytest.approx(theirs.params, abs=1e-5)
        # Ours uses the expected information, which is the observed one only in a logit.
        slack = 1e-4 if oracle is sm.Logit else 0.2
        assert margins == pytest.approx(theirs.conf_int(0.2)[:, 1] - theirs.params, rel=slack)


def test_the_lasso_meets_its_optimality_conditions(growth):
    """The score is the penalty, signed, for a slope that is kept, and less for one that is not."""
    x, y = growth
    ours = Regression.fit(x, y, 19, False, ridge=0.0, lasso=4.0)
    design = sm.add_constant((x - x.mean(axis=0)) / x.std(axis=0))
    scores = ((y[:, None] <= ours.thresholds) - expit(design @ ours.thetas.T)).T @ design
    slopes, kept = ours.thetas[:, 1:], ours.thetas[:, 1:] != 0
    assert 0.2 < kept.mean() < 0.8
    assert scores[:, 0] == pytest.approx(0, abs=0.01)
    assert scores[:, 1:][kept] == pytest.approx(4 * np.sign(slopes[kept]), abs=0.01)
    assert np.abs(scores[:, 1:][~kept]).max() <= 4.01


def test_the_lasso_drops_most_lags_that_do_not_matter(simulated):
    model = fit(simulated, lags=3, penalty="lasso", strength=30, thresholds=9)
    kept = model.regressions(1)[0].thetas != 0
    assert kept[:, 2].all()
    assert kept[:, 3:].mean() < 0.25


@pytest.mark.parametrize("probit", [False, True])
@pytest.mark.parametrize(("ridge", "lasso"), [(0.01, 0.0), (0.0, 0.125)])
def test_perfect_separation_gives_a_sharp_and_proper_distribution(probit, ridge, lasso):
    x = np.random.default_rng(0).standard_normal((200, 2))
    regression = Regression.fit(x, x[:, 0], 49, probit, ridge, lasso)
    cdf = regression.cdf(np.array([[0.0, 0.0], [1e9, -1e9], [-1e9, 0.0]]))
    assert (np.diff(cdf) >= 0).all()
    assert cdf[:, [0, -1]].tolist() == [[0, 1]] * 3
    assert np.interp([-0.3, 0.3], regression.edges, cdf[0]) == pytest.approx([0, 1], abs=0.01)


def test_crossing_probabilities_are_rearranged(growth):
    x, y = growth
    regression = Regression.fit(x, y, 49, False, ridge=0.01)
    raw = expit(sm.add_constant((x - x.mean(axis=0)) / x.std(axis=0)) @ regression.thetas.T)
    assert (np.diff(raw) < -0.01).any()
    inner = np.isin(regression.edges, regression.thresholds)
    assert regression.cdf(x)[:, inner] == pytest.approx(np.sort(raw))


@pytest.mark.parametrize("order", ["a,b", "b,a"])
def test_either_order_recovers_a_gaussian_var_and_its_response(simulated, order):
    """A probit is the true model here."""
    model = fit(simulated, lags=1, link="probit", order=order, paths=2048)
    forecast = model.forecast(horizons=3, state={"a": 1.0, "b": -1.0})
    shift = {"variable": "b", "kind": "shift", "size": 1.0, "order": "first"}
    shocked = forecast.shock({"shocks": [shift]}).counterfactual
    slopes, errors = np.array([[0.6, -0.2], [0, 0.6]]), np.array([[1, 0.3], [0.3, 1]])
    mean, covariance, response = np.array([1.0, -1.0]), np.zeros((2, 2)), errors[1]
    for before, after in zip(forecast, shocked, strict=True):
        mean, covariance = slopes @ mean, slopes @ covariance @ slopes.T + errors
        sd = np.sqrt(covariance.diagonal())
        assert before.correlation == pytest.approx(covariance[0, 1] / sd.prod(), abs=0.06)
        for i, name in enumerate("ab"):
            quantiles = [before.marginal(name).quantile(p) for p in (0.05, 0.5, 0.95)]
            assert quantiles == pytest.approx(norm.ppf([0.05, 0.5, 0.95], mean[i], sd[i]), abs=0.25)
            moved = after.marginal(name).mean - before.marginal(name).mean
            assert moved == pytest.approx(response[i], abs=0.08)
        response = slopes @ response


@pytest.mark.parametrize("thresholds", [9, 49, 199])
def test_the_grid_of_thresholds_makes_no_modes(dataset, gaussian_var, thresholds):
    model = fit(dataset(gaussian_var(185, seed=1)), thresholds=thresholds, paths=2048)
    forecasts = [model.forecast(origin, 3) for origin in model.origins()[::20]]
    assert {len(outlook.modes) for forecast in forecasts for outlook in forecast} == {1}


def test_true_modes_survive_the_smoothing(dataset):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((400, 2)) + 6 * (rng.random((400, 1)) < 0.3)
    modes = fit(dataset(values), lags=1).forecast(horizons=1, state={"a": 2, "b": 2}).modes(1)
    assert [mode.mass for mode in modes] == pytest.approx([0.7, 0.3], abs=0.05)


def test_a_projection_never_spans_an_excluded_period(data):
    """What happened within the exclusion can then change nothing."""
    frame = data.to_frame()
    wild = frame.copy()
    wild.loc["1990Q1":"1990Q2"] = 50.0
    honest, tampered = (
        fit(engine.load(table, exclude="1990Q1:1990Q2")).forecast("2008Q3", 4).to_frame()
        for table in (frame, wild)
    )
    assert honest.equals(tampered)


def test_dates_and_shocks_never_refit(data, monkeypatch):
    model = fit(data)
    model.forecast("2005Q2", 3)
    monkeypatch.delattr(Regression, "fit")
    assert ease(model.forecast("2008Q3", 3)).counterfactual[3].growth.sd > 0


def test_the_mixed_frequency_model_runs_through_the_months_in_turn():
    model = fit(engine.load("us-mixed", sample="1973Q1:2008Q3"), penalty="lasso", thresholds=19)
    diagnostics = model.diagnostics()
    assert diagnostics["order"] == ["nfci1", "nfci2", "nfci3", "gdp"]
    assert max(diagnostics["share_of_slopes_kept"].values()) < 0.7
    means = ease(model.forecast("2008Q3", 2), "nfci1").to_frame(False)["response"][:, "mean"]
    assert means["nfci2", 1] < -1
    assert means["nfci3", 1] < -1
    assert means["gdp", 2] > 0.5


def test_bands_are_reproducible_and_find_that_easing_lasts(data):
    response = ease(fit(data, thresholds=19).forecast("2008Q3", 2))
    counted = []
    bands = engine.bootstrap(response, draws=20, progress=lambda done, _: counted.append(done))
    low, high = bands.table.loc["nfci", "mean", 2]
    assert low < response.to_frame(False)["response"]["nfci", "mean", 2] < high < 0
    assert counted[-1] == 20
    assert engine.bootstrap(response, draws=20).table.equals(bands.table)


def test_a_held_shock_is_refused_with_the_reason(data):
    held = {"variable": "nfci", "kind": "cap", "upper": 1.0, "hold": 2}
    with pytest.raises(MacroscapeError, match=r"projects each horizon directly.*another model"):
        fit(data).forecast("2008Q3", 2).shock({"shocks": [held]})


@pytest.mark.parametrize(
    ("settings", "remedy", "field"),
    [
        ({"lags": 24}, "Use fewer lags", "lags"),
        ({"order": "gdp"}, "every variable once, as in gdp,nfci", "order"),
        ({"order": "gdp,nfic"}, "Did you mean 'nfci'", "order"),
    ],
)
def test_a_bad_setting_says_what_to_change(settings, remedy, field):
    with pytest.raises(MacroscapeError, match=remedy) as raised:
        fit(engine.load("us", sample="1990Q1:2008Q4"), **settings)
    assert raised.value.field == field


def test_a_horizon_too_far_for_the_sample_is_refused():
    with pytest.raises(MacroscapeError, match="Use fewer horizons"):
        fit(engine.load("us", sample="2000Q1:2008Q4")).forecast(horizons=24)


def test_collinear_variables_are_named(dataset, gaussian_var):
    values = gaussian_var(100, size=3)
    values[:, 2] = 2 * values[:, 0] + 1
    with pytest.raises(MacroscapeError, match=r"'a' and 'c' are collinear.*Leave one"):
        fit(dataset(values))
