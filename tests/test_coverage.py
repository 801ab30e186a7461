"""The checks behind docs/reference/coverage.md, on a few samples each."""

import pytest

from benchmarks.coverage import CHECKS, measure


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "samples"), [("var-forecasts", 30), ("threshold-responses", 8)])
def test_a_true_models_bands_are_near_their_nominal_coverage(name, samples):
    for (band, nominal), (share, error) in measure(CHECKS[name][0], samples).items():
        assert share == pytest.approx(nominal, abs=0.05 + 3 * error + (error == 0) * 0.2), band
