"""Correct a forecast's centre and spread by the errors of the forecasts before it.

If past PITs u were right, z = Φ⁻¹(u) would be standard normal. Where z has had a mean m and a
deviation s instead, a forecast's quantiles at Φ(±1) belong where it has put those at Φ(m ± s). A
straight line through those two points moves the whole variable, which keeps its skew, its tails
and its dependence on the other variables.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from engine.core.arrays import Floats
from engine.core.maps import Map
from engine.density.distribution import Pair
from engine.density.grid import Grid
from engine.density.marginal import GaussianMarginal, Marginal
from engine.density.warped import Warped, WarpedMarginal

DISCOUNT = 0.98  # of a PIT's weight, for each quarter of its age
PRIOR = 35.0  # independent forecasts that are taken to have been calibrated
CLIP = 1e-4


def biases(pits: Floats, ages: Floats, overlaps: Floats) -> tuple[Floats, Floats]:
    """The mean m and the deviation s of past PITs' normal scores, shrunk towards 0 and 1.

    Parameters
    ----------
    pits : (origins, horizons, variables)
        NaN where the outcome is not known, or does not count.
    ages : (origins, horizons)
        Quarters since each outcome.
    overlaps : (horizons,)
        How many successive forecasts share an outcome's periods, and so count as one.

    Returns
    -------
    m, s : (horizons, variables)

    Examples
    --------
    >>> m, s = biases(np.full((35, 1, 1), ndtr(-1)), np.zeros((35, 1)), np.ones(1))
    >>> round(m.item(), 3)
    -0.5
    """
    known = np.isfinite(pits)
    z = ndtri(np.where(known, pits, 0.5).clip(CLIP, 1 - CLIP))
    weights = known * (DISCOUNT ** np.maximum(ages, 0) / overlaps)[..., None]
    total = weights.sum(axis=0) + PRIOR
    mean = (weights * z).sum(axis=0) / total
    return mean, np.sqrt(((weights * (z - mean) ** 2).sum(axis=0) + PRIOR) / total)


@dataclass(frozen=True)
class Line(Map):
    intercept: float
    slope: float

    @classmethod
    def correcting(cls, marginal: Marginal, m: float, s: float) -> "Line":
        """The correction of a forecast whose like have had normal scores of mean m and spread s."""
        low, high, new_low, new_high = marginal.quantiles(ndtr([-1, 1, m - s, m + s])).tolist()
        # Between two modes a quantile leaps, and the line must not follow it far.
        slope = float(min(max((new_high - new_low) / (high - low), s / 1.5), 1.5 * s))
        return cls((new_low + new_high - slope * (low + high)) / 2, slope)

    def forward(self, z: ArrayLike) -> Floats:
        return self.intercept + self.slope * np.asarray(z, dtype=float)

    def inverse(self, x: ArrayLike) -> Floats:
        return (np.asarray(x, dtype=float) - self.intercept) / self.slope

    def log_slope(self, z: ArrayLike) -> Floats:
        return np.full(np.shape(z), np.log(self.slope))

    def moved(self, marginal: Marginal) -> Marginal:
        if isinstance(marginal, GaussianMarginal):
            centres, scale = self.forward(marginal.centres), self.slope * marginal.scale
            return GaussianMarginal(marginal.weights, centres, scale)
        return WarpedMarginal(marginal, self)


class Recalibrated(Warped):
    """A distribution moved by a `Line` in each variable, so its moments and grids are exact."""

    @property
    def lines(self) -> Sequence[Line]:
        return cast(Sequence[Line], self.maps)

    def plane(self, pair: Pair) -> Warped:
        plane = super().plane(pair)
        return self if plane is self else Recalibrated(plane.inner, plane.maps)

    def marginal(self, column: int) -> Marginal:
        if column not in self._marginals:
            self._marginals[column] = self.lines[column].moved(self.inner.marginal(column))
        return self._marginals[column]

    def outline(self, column: int) -> Marginal:
        outline = self.inner.outline(column)
        same = outline is self.inner.marginal(column)
        return self.marginal(column) if same else self.lines[column].moved(outline)

    @property
    def covariance(self) -> Floats:
        slopes = [line.slope for line in self.lines]
        return self.inner.covariance * np.outer(slopes, slopes)

    def density(self, x: Floats, y: Floats) -> Grid:
        across, up, *_ = self.lines
        inner = self.inner.density(across.inverse(x), up.inverse(y))
        return Grid(x, y, inner.z / (across.slope * up.slope))
