"""Was the 1-in-20 quantile right? Tests on its hits: the outcomes that fell beyond it.

A forecast made `horizon` periods ahead overlaps those made up to `horizon` − 1 periods before it,
so even perfect forecasts have hits in clusters. Both tests allow for that.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from scipy.special import bdtr, bdtrc, ndtri

from engine.core.arrays import Booleans, Floats
from engine.evaluation.calibration import SIZE
from engine.evaluation.comparison import FEWEST

RISK = 0.05
DRAWS = 999
RECENT = 4  # known hits, whose count is a regressor of the dynamic quantile test


@dataclass(frozen=True)
class TailRecord:
    """How a model's quantile on a variable's bad side has done, at one horizon.

    Parameters
    ----------
    level : float
        Of the quantile: 0.05, or 0.95 if high values are bad.
    tick_loss, historical_tick_loss : float
        The mean pinball loss, of the model and of the quantile of all the outcomes then known.
    tick_gain, gain_p : float
        The share of the historical loss that the model saved, and the p-value of no difference.
    weighted_crps : float
        Gneiting and Ranjan's quantile-weighted CRPS, with its weight on the bad side.
    hits, expected_hits : int, float
        The outcomes beyond the quantile, and one in twenty of all the outcomes.
    coverage_p, dynamic_p : float
        From `exact_coverage` and `dynamic_quantile`. None means too little to test.
    """

    level: float
    tick_loss: float
    historical_tick_loss: float
    tick_gain: float
    gain_p: float | None
    weighted_crps: float
    hits: int
    expected_hits: float
    coverage_p: float
    dynamic_p: float | None

    @property
    def rejected(self) -> bool:
        """Whether either test of the hits fails."""
        return any(p is not None and p < SIZE for p in (self.coverage_p, self.dynamic_p))


def exact_coverage(hits: Booleans, horizon: int) -> float:
    """The p-value of "one outcome in twenty is a hit", from the binomial distribution.

    It is twice the smaller tail. Forecasts `horizon` periods apart do not overlap, so each such
    series is tested alone, and the least p-value is multiplied by their number (Diebold, Gunther
    and Tay, 1998). That keeps the size, at some cost in power.

    Examples
    --------
    >>> round(exact_coverage(np.arange(100) < 11, 1), 3)
    0.023
    """
    series = [hits[start::horizon] for start in range(min(horizon, hits.size))]
    found, counts = np.array([(own.sum(), own.size) for own in series]).T
    tails = np.minimum(bdtr(found, counts, RISK), bdtrc(found - 1, counts, RISK))
    return min(1.0, 2 * len(series) * float(tails.min()))


def dynamic_quantile(
    hits: Booleans, quantiles: Floats, pits: Floats, horizon: int, seed: int = 0
) -> float | None:
    """The p-value of "hits cannot be foreseen" (Engle and Manganelli, 2004), by simulation.

    Hits are regressed on a constant, the forecast quantile, and the count of the latest four hits
    that were known when it was made. So few hits are far from the statistic's χ² limit. It is
    compared instead with those of perfect forecasts whose errors overlap as much as these did.

    Parameters
    ----------
    hits, quantiles, pits : (origins,)
        Whether each outcome was a hit, the quantile that was forecast, and the outcome's PIT.
    horizon : int
    seed : int

    Returns
    -------
    float or None
        None if there are no hits, or too few forecasts.
    """
    if not hits.any() or hits.size < max(FEWEST, 3 * horizon):
        return None
    weights = _overlap(ndtri(pits.clip(1e-4, 1 - 1e-4)), horizon)
    normals = _normals(hits.size + horizon - 1, seed)
    errors = np.lib.stride_tricks.sliding_window_view(normals, horizon, axis=1) @ weights
    own, *null = dq_statistics(np.vstack([hits, errors < ndtri(RISK)]), quantiles, horizon)
    return float((1 + (np.array(null) >= own - 1e-9).sum()) / (DRAWS + 1))


def dq_statistics(hits: Booleans, quantiles: Floats, horizon: int) -> Floats:
    """The regression's explained sum of squares over the hits' variance, for each row of `hits`."""
    count, excess = quantiles.size, hits - RISK
    fixed = scipy.linalg.orth(np.column_stack([np.ones(count), _standard(quantiles)]))
    so_far = np.zeros((len(hits), horizon + RECENT + count))
    np.cumsum(hits, axis=1, out=so_far[:, horizon + RECENT :])
    recent = so_far[:, RECENT : RECENT + count] - so_far[:, :count]
    recent -= recent @ fixed @ fixed.T
    added = np.einsum("ij,ij->i", excess, recent) ** 2
    added /= np.einsum("ij,ij->i", recent, recent) + 1e-12
    return np.asarray((((excess @ fixed) ** 2).sum(axis=1) + added) / (RISK * (1 - RISK)))


def _standard(values: Floats) -> Floats:
    varies = np.ptp(values) > 1e-9 * np.abs(values).max()
    return (values - values.mean()) / values.std() if varies else 0 * values


@lru_cache(maxsize=8)
def _normals(count: int, seed: int) -> Floats:
    return np.random.default_rng(seed).standard_normal((DRAWS, count))


def _overlap(errors: Floats, horizon: int) -> Floats:
    """The geometric weights of a moving average with the errors' first autocorrelation."""
    z = _standard(errors)
    weights = np.linspace(0, 1, 101)[:, None] ** np.arange(horizon)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    implied = (weights[:, 1:] * weights[:, :-1]).sum(axis=1)
    return np.asarray(weights[np.abs(implied - z[1:] @ z[:-1] / (z.size - 1)).argmin()])
