import numpy as np
import pytest
from scipy.signal import lfilter

from engine.models.mcmc_diagnostics import Convergence, effective_size, intervals, split_rhat


def autoregression(rho, shape, seed=0):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(shape), axis=-2)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
@pytest.mark.parametrize("shape", [(20_000, 8), (4, 5000, 8)])
def test_the_effective_size_of_an_autoregression(rho, shape):
    found = effective_size(autoregression(rho, shape))
    assert found.mean() == pytest.approx(20_000 * (1 - rho) / (1 + rho), rel=0.1)


def test_rhat_measures_the_gap_between_the_halves():
    draws = autoregression(0, (20_000, 2))
    draws[10_000:, 1] += 2
    assert split_rhat(draws) == pytest.approx([1, np.sqrt(1 + 2**2 / 2)], abs=0.02)


def test_a_fixed_parameter_is_no_failure_but_a_stuck_chain_is():
    assert Convergence.of(["a"], np.full((400, 1), 0.1)).converged
    stuck = Convergence.of(["a"], np.repeat([[[0.0]], [[1.0]]], 400, axis=1))
    assert "disagree about a" in stuck.cautions()[0]
    assert np.isfinite([stuck.rhat, stuck.effective]).all()


def test_the_verdict_names_the_slowest_parameter():
    draws = np.hstack([autoregression(0, (1000, 1)), autoregression(0.9, (1000, 1))])
    assert Convergence.of(["quick"], draws[:, :1]).cautions() == []
    assert "too briefly: for slow" in Convergence.of(["quick", "slow"], draws).verdict


def test_intervals_hold_four_fifths():
    found = intervals(["a"], np.linspace(0, 1, 1001)[:, None])
    assert found["a"] == pytest.approx({"median": 0.5, "low": 0.1, "high": 0.9})
