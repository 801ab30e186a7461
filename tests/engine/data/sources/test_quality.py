"""The size and the power of the test for interpolated growth, on simulated series."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

from engine.data.sources.quality import interpolated_before

QUARTERS = pd.period_range("1970Q1", periods=200, freq="Q")
DRAWS = 200


def measured(rng, persistence):
    return 0.5 + lfilter([0.6], [1, -persistence], rng.standard_normal(len(QUARTERS)))


@pytest.mark.parametrize("persistence", [0, 0.5, 0.95])
def test_measured_growth_is_seldom_taken_for_interpolated(persistence):
    rng = np.random.default_rng(1)
    series = (pd.Series(measured(rng, persistence), QUARTERS) for _ in range(DRAWS))
    assert np.mean([interpolated_before(one) is not None for one in series]) <= 0.02


@pytest.mark.parametrize("curve", [lambda t, x, y: CubicSpline(x, y)(t), np.interp])
def test_six_interpolated_years_are_found_and_dated(curve):
    rng, time, ends = np.random.default_rng(2), np.arange(len(QUARTERS) + 1), []
    for _ in range(DRAWS):
        growth = measured(rng, 0.3)
        level = np.r_[0, growth.cumsum()]
        growth[:24] = np.diff(curve(time, time[::4], level[::4]))[:24]
        ends.append(interpolated_before(pd.Series(growth, QUARTERS)))
    assert np.mean([end is not None for end in ends]) >= 0.95
    assert np.mean([end is not None and abs(end.year - 1976) <= 1 for end in ends]) >= 0.8


@pytest.mark.parametrize("count", [0, 1, 3, 8])
def test_a_short_series_shows_nothing(count):
    assert interpolated_before(pd.Series(np.arange(count), QUARTERS[:count], float)) is None
