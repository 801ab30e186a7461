"""The distribution of one variable, and its risk measures."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.core.jit import compiled
from engine.core.lazy import lazy
from engine.density.gaussian_sums import log_pdf, mean_distance, rough_cdfs, rough_quantiles
from engine.density.shapes import Shape, normal_pdf

CELLS = 400


class Marginal(ABC):
    """One variable's distribution, in its own units: a mixture of symmetric pieces.

    Examples
    --------
    >>> growth = forecast[1].marginal("gdp")
    >>> round(float(growth.cdf(growth.quantile(0.05))), 2), growth.shortfall() < growth.mean
    (0.05, True)
    """

    weights: Floats
    centres: Floats

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Floats:
        """The density at each `x`."""

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats:
        """The probability below each `x`."""

    @abstractmethod
    def _quantile(self, level: float) -> float: ...

    @abstractmethod
    def _partial_mean(self, upper: float) -> float:
        """The integral of x p(x) up to `upper`."""

    @abstractmethod
    def _piece_moments(self) -> tuple[Floats | float, Floats | float]:
        """The second and fourth moments of each piece about its own centre."""

    def log_pdf(self, x: float) -> float:
        """The log of the density at one value."""
        density = float(self.pdf(x))
        return math.log(density) if density > 0 else -math.inf

    def quick_cdf(self, x: Floats) -> Floats:
        """The `cdf` at a row of points, to nine decimals."""
        return self.cdf(x)

    def rough_cdf(self, x: Floats) -> Floats:
        """The `cdf` at a row of points, to five decimals: enough for a quadrature rule."""
        return self.quick_cdf(x)

    @lazy
    def histogram(self) -> "Histogram":
        """Cells that are narrow in the middle, and reach far into both tails."""
        return self._cells()

    def _cells(self) -> "Histogram":
        low, middle, high = map(self.quantile, (0.1, 0.5, 0.9))
        width = max(high - low, 1e-3 * self.sd) / 2
        first, last = (math.asinh((self.quantile(p) - middle) / width) for p in (1e-8, 1 - 1e-8))
        edges = middle + width * np.sinh(np.linspace(first, last, CELLS))
        weights = np.maximum(np.diff(self.quick_cdf(edges)), 0)
        cells = Histogram(weights / weights.sum(), edges)
        return Histogram(cells.weights, edges + self.mean - cells.mean)

    def distance(self, x: float) -> float:
        """The mean absolute difference from `x`."""
        return float(x * (2 * self.cdf(x) - 1) + self.mean - 2 * self._partial_mean(x))

    def quantile(self, level: float) -> float:
        """The value below which some share of the probability lies.

        Parameters
        ----------
        level : float
            That share, between 0 and 1.

        Returns
        -------
        float
        """
        if not 0 < level < 1:
            raise MacroscapeError(f"A quantile's level lies between 0 and 1, not at {level}.")
        if level not in self._quantiles:
            self._quantiles[level] = self._quantile(float(level))
        return self._quantiles[level]

    def quantiles(self, levels: Floats) -> Floats:
        """The `quantile` at each of a row of levels."""
        return np.array([*map(self.quantile, levels.tolist())])

    @lazy
    def _quantiles(self) -> dict[float, float]:
        return {}

    def shortfall(self, level: float = 0.05) -> float:
        """The mean of the lowest `level` of outcomes."""
        return self._partial_mean(self.quantile(level)) / level

    def longrise(self, level: float = 0.05) -> float:
        """The mean of the highest `level` of outcomes."""
        return (self.mean - self._partial_mean(self.quantile(1 - level))) / level

    @lazy
    def mean(self) -> float:
        """The expected value."""
        return float(self.weights @ self.centres)

    @lazy
    def sd(self) -> float:
        """The standard deviation."""
        second, _ = self._piece_moments()
        return math.sqrt(self.weights @ ((self.centres - self.mean) ** 2 + second))

    @property
    def skewness(self) -> float:
        """The third standardised moment: negative if the lower tail is the longer."""
        second, _ = self._piece_moments()
        gap = self.centres - self.mean
        return float(self.weights @ (gap * (gap**2 + 3 * second))) / self.sd**3

    @property
    def kurtosis(self) -> float:
        """Three for a Gaussian."""
        second, fourth = self._piece_moments()
        square = (self.centres - self.mean) ** 2
        return float(self.weights @ (square * (square + 6 * second) + fourth)) / self.sd**4


@dataclass(eq=False)
class GaussianMarginal(Marginal):
    """Gaussians of one width, or each of its own."""

    weights: Floats
    centres: Floats
    scale: Floats | float

    @lazy
    def _pieces(self) -> tuple[Floats, Floats, Floats]:
        return self.weights, self.centres, np.full(self.weights.size, self.scale)

    def _z(self, x: ArrayLike) -> Floats:
        return (np.asarray(x, dtype=float)[..., None] - self.centres) / self.scale

    def pdf(self, x: ArrayLike) -> Floats:
        return normal_pdf(self._z(x)) @ (self.weights / self.scale)

    def log_pdf(self, x: float) -> float:
        """Exact even where `pdf` underflows."""
        return float(log_pdf(*self._pieces, float(x)))

    def cdf(self, x: ArrayLike) -> Floats:
        return np.minimum(ndtr(self._z(x)) @ self.weights, 1.0)

    def quick_cdf(self, x: Floats) -> Floats:
        return _cdfs(*self._pieces, x)

    def rough_cdf(self, x: Floats) -> Floats:
        return rough_cdfs(*self._pieces, x)

    def distance(self, x: float) -> float:
        return float(mean_distance(*self._pieces, float(x)))

    def _cells(self) -> "Histogram":
        if self.weights.size > 1:
            return super()._cells()
        return Histogram(_normal_cells().weights, self.mean + self.sd * _normal_cells().edges)

    def _quantile(self, level: float) -> float:
        guess = self.mean + self.sd * float(ndtri(level))
        return guess if self.weights.size == 1 else float(_invert_cdf(*self._pieces, level, guess))

    def quantiles(self, levels: Floats) -> Floats:
        guesses = self.mean + self.sd * ndtri(levels)
        if self.weights.size == 1:
            return np.asarray(guesses)
        return _invert_cdfs(*self._pieces, levels, guesses)

    def _partial_mean(self, upper: float) -> float:
        z = self._z(upper)
        return float(self.weights @ (self.centres * ndtr(z) - self.scale * normal_pdf(z)))

    def _piece_moments(self) -> tuple[Floats | float, Floats | float]:
        second = self.scale * self.scale
        return second, 3 * second * second


@dataclass(eq=False)
class StudentMarginal(Marginal):
    """Student kernels of one width."""

    weights: Floats
    centres: Floats
    scale: float
    shape: Shape

    def _z(self, x: ArrayLike) -> Floats:
        return (np.asarray(x, dtype=float)[..., None] - self.centres) / self.scale

    def pdf(self, x: ArrayLike) -> Floats:
        return self.shape.pdf(self._z(x)) @ self.weights / self.scale

    def cdf(self, x: ArrayLike) -> Floats:
        return np.minimum(self.shape.cdf(self._z(x)) @ self.weights, 1.0)

    def _quantile(self, level: float) -> float:
        reach = self.sd / math.sqrt(min(level, 1 - level))  # Chebyshev's bound
        low, high = self.mean - reach, self.mean + reach
        return float(
            scipy.optimize.brentq(lambda x: self.cdf(x) - level, low, high, xtol=1e-10 * self.sd)
        )

    def _partial_mean(self, upper: float) -> float:
        z, dof = self._z(upper), self.shape.dof
        tail = self.scale * (dof + z**2) / (dof - 1) * self.shape.pdf(z)
        return float(self.weights @ (self.centres * self.shape.cdf(z) - tail))

    def _piece_moments(self) -> tuple[float, float]:
        second, dof = self.scale**2 * self.shape.variance, self.shape.dof
        return second, 3 * second**2 * (dof - 2) / (dof - 4)


class Histogram(Marginal):
    """Probability spread evenly within each cell between `edges`."""

    def __init__(self, weights: Floats, edges: Floats) -> None:
        self.weights, self.edges = weights, edges
        self.centres = (edges[1:] + edges[:-1]) / 2
        self._widths = np.maximum(np.diff(edges), 1e-300)
        self._below = np.concatenate([[0.0], np.cumsum(weights)])

    def pdf(self, x: ArrayLike) -> Floats:
        heights = np.pad(self.weights / self._widths, 1)
        return np.asarray(heights[np.searchsorted(self.edges, np.asarray(x))])

    def cdf(self, x: ArrayLike) -> Floats:
        return np.minimum(np.interp(np.asarray(x, dtype=float), self.edges, self._below), 1.0)

    def _quantile(self, level: float) -> float:
        return float(np.interp(level, self._below, self.edges))

    @lazy
    def histogram(self) -> "Histogram":
        return self

    def quantiles(self, levels: Floats) -> Floats:
        return np.interp(levels, self._below, self.edges)

    def _partial_mean(self, upper: float) -> float:
        inside = np.clip(upper - self.edges[:-1], 0, self._widths)
        return float(self.weights @ (inside / self._widths * (self.edges[:-1] + inside / 2)))

    def _piece_moments(self) -> tuple[Floats, Floats]:
        return self._widths**2 / 12, self._widths**4 / 80


@cache
def _normal_cells() -> Histogram:
    return Marginal._cells(GaussianMarginal(np.ones(1), np.zeros(1), 1.0))


# The normal CDF as a cubic between each pair of knots: within 1e-10, and far quicker.
_LOWEST, _DENSE = -30.0, 64
_KNOTS = np.arange(_LOWEST, 9, 1 / _DENSE)
_RISE, _SLOPE = np.diff(ndtr(_KNOTS)), np.exp(-0.5 * _KNOTS**2) / math.sqrt(2 * math.pi) / _DENSE
_CUBICS = np.column_stack(
    [
        ndtr(_KNOTS[:-1]),
        _SLOPE[:-1],
        3 * _RISE - 2 * _SLOPE[:-1] - _SLOPE[1:],
        _SLOPE[:-1] + _SLOPE[1:] - 2 * _RISE,
    ]
)


def _exactly(weights: Floats, centres: Floats, scales: Floats, x: float) -> tuple[float, float]:
    z = (x - centres) / scales
    return float(weights @ ndtr(z)), float(weights / scales @ normal_pdf(z))


@compiled(meanwhile=_exactly, fastmath={"reassoc", "contract"}, error_model="numpy")
def _cdf_and_pdf(weights: Floats, centres: Floats, scales: Floats, x: float) -> tuple[float, float]:
    below, density = 0.0, 0.0
    for k in range(weights.size):
        sharpness = _DENSE / scales[k]
        place = min((x - centres[k]) * sharpness - _LOWEST * _DENSE, len(_CUBICS) - 1.0)
        if place > 0:
            i = int(place)
            t, b, c, d = place - i, _CUBICS[i, 1], _CUBICS[i, 2], _CUBICS[i, 3]
            below += weights[k] * (_CUBICS[i, 0] + t * (b + t * (c + t * d)))
            density += weights[k] * sharpness * abs(b + t * (2 * c + 3 * t * d))
    return below, density


@compiled(meanwhile="itself")
def _cdfs(weights: Floats, centres: Floats, scales: Floats, at: Floats) -> Floats:
    return np.array([_cdf_and_pdf(weights, centres, scales, x)[0] for x in at])


@compiled(meanwhile="itself")
def _invert_cdf(weights: Floats, centres: Floats, scales: Floats, level: float, x: float) -> float:
    """Newton's method from `x`, falling back on bisection whenever a step leaves the bracket."""
    reach, scale = 40 * scales.max(), scales.min()
    low, high = min(x, centres.min() - reach), max(x, centres.max() + reach)
    for _ in range(200):
        below, density = _cdf_and_pdf(weights, centres, scales, x)
        excess = below - level
        step = excess / (scale * density + 1e-300)
        if abs(step) < 1e-4:  # the error that is left is about its square
            return x - scale * step
        low, high = (low, x) if excess > 0 else (x, high)
        x -= scale * min(max(step, -1e12), 1e12)
        if not low < x < high:
            x = (low + high) / 2
    return x


@compiled
def _invert_cdfs(
    weights: Floats, centres: Floats, scales: Floats, levels: Floats, guesses: Floats
) -> Floats:
    found = rough_quantiles(weights, centres, scales, levels, guesses)
    for k in range(levels.size):
        found[k] = _invert_cdf(weights, centres, scales, levels[k], found[k])
    return found
