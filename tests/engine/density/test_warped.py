"""A bounded variable's distribution, against scipy's logit-normal and quadrature."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import engine
from engine.core.maps import IDENTITY
from engine.data.scales import Logistic, scale_of
from engine.density.gaussians import FullMixture
from engine.density.warped import Warped

COVARIANCE = np.array([[4.0, -0.6], [-0.6, 0.64]])
GAUSSIAN = FullMixture(np.ones(1), np.array([[2.0, -1.0]]), COVARIANCE[None])
WARPED = Warped(GAUSSIAN, [IDENTITY, Logistic(0, 1, 1e-6, 0, 1)])
REFERENCE = stats.johnsonsb(1 / 0.8, 1 / 0.8)


def test_the_marginal_is_logit_normal():
    marginal, at = WARPED.marginal(1), np.array([-1, 0.02, 0.3, 0.9, 2])
    assert marginal.cdf(at) == pytest.approx(REFERENCE.cdf(at))
    assert marginal.pdf(at) == pytest.approx(REFERENCE.pdf(at))
    moments = (marginal.mean, marginal.sd**2, marginal.skewness, marginal.kurtosis - 3)
    assert moments == pytest.approx(REFERENCE.stats("mvsk"), abs=2e-3)
    tail = REFERENCE.expect(lb=REFERENCE.ppf(0.95), conditional=True)
    assert marginal.longrise() == pytest.approx(tail, abs=1e-3)


def test_the_joint_density_has_its_jacobian():
    def density(y, x):
        return np.exp(WARPED.log_density(np.array([x, y])))

    box = integrate.dblquad(density, 0, 3, 0.1, 0.5, epsabs=1e-4)[0]
    assert WARPED.probability(np.array([0, 0.1]), np.array([3, 0.5])) == pytest.approx(
        box, abs=1e-4
    )
    grid = WARPED.surface()
    assert grid.z[40, 70] == pytest.approx(density(grid.y[40], grid.x[70]), rel=0.01)
    assert WARPED.log_density(np.array([2, 1.01])) == -np.inf


@given(st.sampled_from([(0, 1), (0, None), (None, 1), (-5, 3)]), st.floats(0, 1))
def test_a_scale_is_increasing_invertible_and_finite_on_its_bounds(bounds, x):
    scale = scale_of(engine.Variable("x", "x", bounds=bounds), np.array([0, 0.1, 0.2, 1]))
    z = scale.inverse(scale.inside(x))
    assert scale.forward(z) == pytest.approx(x, abs=0.005)
    slope = (scale.forward(z + 1e-6) - scale.forward(z - 1e-6)) / 2e-6
    assert np.exp(scale.log_slope(z)) == pytest.approx(slope, rel=1e-4)
    assert scale.bounds[0] <= scale.forward(-1e6) < scale.forward(1e6) <= scale.bounds[1]


def test_a_state_or_a_known_value_beyond_a_bound_is_refused():
    model = engine.fit(engine.load("us-unemployment"))
    with pytest.raises(engine.MacroscapeError, match="from 0 to 100"):
        model.forecast(state={"unemployment": -1})
    known = {"variable": "unemployment", "kind": "known", "value": -1.0}
    with pytest.raises(engine.MacroscapeError, match="within its bounds"):
        model.forecast(horizons=2).shock({"shocks": [known]})
    assert model.forecast(state={"unemployment": 7}).state["unemployment"] == pytest.approx(7)
