"""Azzalini and Capitanio's (2003) skew-t, fitted to four quantiles.

With shape a and ν degrees of freedom its density is 2 t_ν(x) T_{ν+1}(a x √((ν + 1) / (ν + x²))),
and its CDF is T_ν(x) − (1/π) ∫ (1 + x² / (ν cos² θ))^(−ν/2) dθ, from θ = 0 to arctan a. Standard
quantiles are tabulated over a and ν once, so that a fit is a straight-line regression on each row.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtr

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.core.maps import Map

MATCHED = np.array([0.05, 0.25, 0.75, 0.95])
ANGLES = np.linspace(0, 1.5, 61)  # arctan a, and as many below zero
FREEDOMS = 1 / np.linspace(1 / 30, 1 / 2, 24)
# Normal scores at which quantiles are kept: out to 1 in 10,000, and with the matched levels.
SCORES = np.union1d(np.linspace(-3.72, 3.72, 125), ndtri(MATCHED))


@dataclass(frozen=True, eq=False)
class QuantileFunction(Map):
    """From a standard normal to a variable whose quantiles at the `SCORES` are `values`.

    It is linear between them, and goes on straight beyond them, so that all moments are finite.
    """

    values: Floats

    def forward(self, z: ArrayLike) -> Floats:
        return _through(SCORES, self.values, z)

    def inverse(self, x: ArrayLike) -> Floats:
        return _through(self.values, SCORES, x)

    def log_slope(self, z: ArrayLike) -> Floats:
        i = SCORES[1:-1].searchsorted(np.asarray(z))
        return np.log((self.values[i + 1] - self.values[i]) / (SCORES[i + 1] - SCORES[i]))


def _through(x: Floats, y: Floats, at: ArrayLike) -> Floats:
    at = np.asarray(at, dtype=float)
    return _interpolate(x, y, at.flatten()).reshape(at.shape)


@compiled(error_model="numpy")
def _interpolate(x: Floats, y: Floats, at: Floats) -> Floats:
    """Overwrites `at`. The search has no branch to mispredict."""
    for n in range(at.size):
        i, span = 0, x.size - 1
        while span > 1:
            i += span // 2 * (x[i + span // 2] < at[n])
            span -= span // 2
        at[n] = y[i] + (at[n] - x[i]) * ((y[i + 1] - y[i]) / (x[i + 1] - x[i]))
    return at


@cache
def standard_quantiles() -> Floats:
    """At the `SCORES`, by ν in `FREEDOMS` and by arctan a from −1.5 to 1.5: (24, 121, scores)."""
    u = np.linspace(-5.6, 5.6, 801)
    x, step = np.sinh(u), ANGLES[1]
    nodes = ANGLES[:-1, None] + step * (0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))  # Gauss's
    table = np.empty((FREEDOMS.size, ANGLES.size, SCORES.size))
    for rows, nu in zip(table, FREEDOMS, strict=True):
        slices = ((1 + x**2 / (nu * np.cos(nodes[..., None]) ** 2)) ** (-nu / 2)).mean(axis=1)
        below = stdtr(nu, x) - np.vstack([0 * x, slices.cumsum(axis=0)]) * step / np.pi
        for row, z in zip(rows, ndtri(below.clip(1e-6, 1 - 1e-6)), strict=True):
            row[:] = np.sinh(np.interp(SCORES, z, u))
    return np.concatenate([-table[:, :0:-1, ::-1], table], axis=1)


@cache
def _regressors() -> tuple[Floats, Floats, Floats]:
    """Each row's four matched quantiles: their mean, their direction about it, and its length."""
    matched = standard_quantiles()[..., np.searchsorted(SCORES, ndtri(MATCHED))].reshape(-1, 4)
    gaps = matched - matched.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(gaps, axis=1)
    return matched.mean(axis=1), (gaps.T / lengths).copy(), lengths


def fit_skew_t(quantiles: Floats, least_scale: float) -> QuantileFunction:
    """The skew-t nearest to four quantiles, by least squares.

    Parameters
    ----------
    quantiles : (4,)
        At 5, 25, 75 and 95%, in rising order.
    least_scale : float
        The scale at least, for quantiles that coincide.

    Examples
    --------
    >>> fitted = fit_skew_t(np.array([-4.0, 0.0, 3.0, 4.5]), 1e-6)
    >>> fitted.forward(ndtri(MATCHED)).round(1).tolist() == [-4, 0, 3, 4.5]
    True
    """
    means, directions, lengths = _regressors()
    middle = quantiles.sum() / quantiles.size
    fits = (quantiles - middle) @ directions
    best = int(fits.argmax())
    scale = max(fits[best] / lengths[best], least_scale)
    standard = standard_quantiles().reshape(-1, SCORES.size)[best]
    return QuantileFunction(middle + scale * (standard - means[best]))
