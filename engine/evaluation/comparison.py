"""Is one model better than another? Giacomini and White's (2006) tests, and their decision rule.

Each function takes `gains`: one model's score less the other's, at consecutive origins, with NaN
where there is none. The gain of a forecast from origin t is known at t + horizon.
"""

import numpy as np
from scipy.special import chdtrc

from engine.core.arrays import Floats

FEWEST = 16  # gains, for a test or a regression; and at least three for each step ahead


def unconditional(gains: Floats, horizon: int) -> float | None:
    """The p-value of "equally good on average", or None if there are too few gains to say."""
    known = gains[np.isfinite(gains), None]
    lags = horizon - 1 + int(4 * (len(known) / 100) ** (2 / 9))  # the overlap, and Newey and West's
    return _wald(known, lags, horizon, centred=True)


def conditional(gains: Floats, horizon: int) -> float | None:
    """The p-value of "the gain cannot be foreseen", from a constant and the latest known gain."""
    moments = _instruments(gains, horizon) * gains[:, None]
    return _wald(moments[np.isfinite(moments).all(axis=1)], horizon - 1, horizon, centred=False)


def expected_gains(gains: Floats, horizon: int) -> Floats:
    """At each origin, the gain that a regression on what was known by then would have expected."""
    x, expected = _instruments(gains, horizon), np.full(gains.size, np.nan)
    usable = np.flatnonzero(np.isfinite(x[:, 1] + gains))
    for t in np.flatnonzero(np.isfinite(x[:, 1])):
        if (past := usable[usable <= t - horizon]).size >= FEWEST:
            expected[t] = x[t] @ np.linalg.lstsq(x[past], gains[past])[0]
    return expected


def _instruments(gains: Floats, horizon: int) -> Floats:
    latest = np.append(np.full(horizon, np.nan), gains)[: gains.size]
    return np.column_stack([np.ones(gains.size), latest])


def _wald(moments: Floats, lags: int, horizon: int, centred: bool) -> float | None:
    """The chance of so large a mean if it is zero, with a Bartlett estimate of its variance."""
    count, size = moments.shape
    if count < max(FEWEST, 3 * horizon):
        return None
    mean = moments.mean(axis=0)
    z = moments - centred * mean
    variance = z.T @ z / count
    for lag in range(1, lags + 1):
        product = z[lag:].T @ z[:-lag] / count
        variance += (1 - lag / (lags + 1)) * (product + product.T)
    if not variance.any():
        return float(not mean.any())
    return float(chdtrc(size, count * mean @ np.linalg.pinv(variance) @ mean))
