import numpy as np
import pytest
from scipy import stats
from statsmodels.nonparametric.kernel_density import KDEMultivariate
from statsmodels.tsa.api import VAR

import engine
from engine import MacroscapeError


@pytest.fixture(params=["pair", "three"])
def sample(request, data, three):
    return data if request.param == "pair" else three


def mean_responses(forecast, **shock):
    responses = forecast.shock({"shocks": [shock]}).to_frame(modes=False)["response"]
    return np.column_stack([responses[name, "mean"] for name in forecast.data.names])


def test_estimates_match_statsmodels(sample):
    oracle = VAR(sample.values).fit(2)
    summary = engine.fit(sample, "var", lags=2).summary()
    rows = [p for name, p in summary["parameters"].items() if not name.endswith("sd")]
    margins = stats.t.ppf(0.9, oracle.df_resid) * oracle.stderr
    assert [row["median"] for row in rows] == pytest.approx(oracle.params.T.ravel())
    assert [row["high"] - row["median"] for row in rows] == pytest.approx(margins.T.ravel())
    assert summary["diagnostics"]["largest_root"] == pytest.approx(1 / abs(oracle.roots).min())


def test_forecasts_are_the_exact_gaussians(sample):
    forecast = engine.fit(sample, "var", lags=2).forecast(sample.dates[142])
    oracle = VAR(sample.values).fit(2)
    means, covariances = oracle.forecast(sample.values[141:143], 8), oracle.mse(8)
    for outlook, mean, covariance in zip(forecast, means, covariances, strict=True):
        assert outlook.distribution.covariance == pytest.approx(covariance)
        expected = stats.multivariate_normal.logpdf(outlook.outcome, mean, covariance)
        assert outlook.log_score == pytest.approx(expected)
        assert len(outlook.modes) == 1
    box = dict.fromkeys(sample.names, (None, 0.5))
    below = stats.multivariate_normal.cdf(np.full(len(box), 0.5), means[1], covariances[1])
    assert forecast[2].probability(box) == pytest.approx(below, abs=1e-3)


@pytest.mark.parametrize("deviations", [1, -8])
@pytest.mark.parametrize(("name", "order"), [("var", "first"), ("var", "last"), ("var-np", "last")])
def test_a_mean_shift_gives_the_cholesky_response(sample, name, order, deviations):
    others = [column for column in range(len(sample.names)) if column != 1]
    ordering = [1, *others] if order == "first" else [*others, 1]
    place = ordering.index(1)
    textbook = deviations * VAR(sample.values[:, ordering]).fit(2).irf(7).orth_irfs[:, :, place]
    forecast = engine.fit(sample, name, lags=2).forecast()
    size = textbook[0, place]
    ours = mean_responses(forecast, variable="nfci", kind="shift", size=size, order=order)
    assert ours[:, ordering] == pytest.approx(textbook, abs=0.004 * abs(deviations))


def test_a_held_shift_adds_up_the_responses(sample):
    forecast = engine.fit(sample, "var", lags=2).forecast()
    once, held = (
        mean_responses(forecast, variable="nfci", kind="shift", size=0.5, hold=n) for n in (1, 2)
    )
    assert held[1:] == pytest.approx(once[1:] + once[:-1], abs=0.005)


def test_a_known_value_gives_the_conditional_gaussian(sample):
    forecast = engine.fit(sample, "var").forecast()
    c, value = forecast[1].distribution.covariance, forecast[1].marginal("nfci").mean + 1.5
    known = forecast.shock({"shocks": [{"variable": "nfci", "kind": "known", "value": value}]})
    growth = known.counterfactual[1].growth
    assert growth.mean == pytest.approx(forecast[1].growth.mean + 1.5 * c[0, 1] / c[1, 1], abs=0.02)
    assert growth.sd == pytest.approx(np.sqrt(c[0, 0] - c[0, 1] ** 2 / c[1, 1]), rel=0.01)


def test_kernel_errors_match_statsmodels(sample):
    forecast = engine.fit(sample, "var-np").forecast(sample.dates[100])
    oracle = VAR(sample.values).fit(1)
    means, widths = oracle.forecast(sample.values[100:101], 8), 0.5 * oracle.resid.std(0, ddof=1)
    errors = KDEMultivariate(oracle.resid, "c" * widths.size, widths)
    assert forecast[1].log_score == pytest.approx(np.log(errors.pdf(sample.values[101] - means[0])))
    one = np.cov(oracle.resid.T, ddof=0) + np.diag(widths**2)
    variance = sum(ma @ one @ ma.T for ma in oracle.ma_rep(7)).diagonal()
    for name, mean, sd in zip(sample.names, means[7], np.sqrt(variance), strict=True):
        assert forecast[8].marginal(name).mean == pytest.approx(mean, abs=0.02 * sd)
        assert forecast[8].marginal(name).sd == pytest.approx(sd, rel=0.04)


def test_too_many_lags_are_refused(data):
    with pytest.raises(MacroscapeError, match="Use fewer lags") as raised:
        engine.fit(engine.load(data, sample="2000Q1:2012Q4"), "var", lags=16)
    assert raised.value.field == "lags"


def test_collinear_variables_are_named(dataset, gaussian_var):
    values = gaussian_var(100, 4)
    values[:, 3] = values[:, 0] - 2 * values[:, 2]
    with pytest.raises(MacroscapeError, match="'a', 'c' and 'd' are collinear"):
        engine.fit(dataset(values), "var")
    values[:, 3] = np.arange(100)
    with pytest.raises(MacroscapeError, match="'d' is collinear with its own lags"):
        engine.fit(dataset(values), "var")


def test_an_explosive_system_is_reported(dataset, gaussian_var):
    values = gaussian_var(100)
    values[:, 0] += 1.08 ** np.arange(100)
    assert "explosive" in engine.fit(dataset(values), "var").forecast().warnings[0]
