"""The compiled sums over a mixture's Gaussians, against SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from engine.density.marginal import GaussianMarginal


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(2, 300), st.sampled_from([1e-4, 1.0, 1e5]))
def test_the_sums_hold_their_stated_accuracy_in_any_units(seed, count, unit):
    rng = np.random.default_rng(seed)
    weights, centres = rng.dirichlet(np.ones(count)), unit * rng.normal(50, 3, count)
    scales, at = unit * rng.uniform(0.2, 2, count), unit * rng.normal(50, 6, 9)
    marginal, pieces = GaussianMarginal(weights, centres, scales), stats.norm(centres, scales)
    below = pieces.cdf(at[:, None]) @ weights
    assert marginal.quick_cdf(at) == pytest.approx(below, abs=1e-9)
    assert marginal.rough_cdf(at) == pytest.approx(below, abs=1e-5)
    levels = np.array([0.001, 0.05, 0.5, 0.95])
    found = pieces.cdf(marginal.quantiles(levels)[:, None]) @ weights
    assert found == pytest.approx(levels, abs=1e-7)
    folded = stats.foldnorm(np.abs(centres - at[0]) / scales, scale=scales).mean()
    assert marginal.distance(at[0]) == pytest.approx(folded @ weights, rel=1e-5)
    far = 500 * unit
    logs = special.logsumexp(pieces.logpdf(far), b=weights)
    assert marginal.log_pdf(far) == pytest.approx(logs, rel=1e-6)
