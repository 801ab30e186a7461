"""A weighted mixture of whole distributions: the forecast of a pool of models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from engine.core.arrays import Floats
from engine.core.lazy import lazy
from engine.density.distribution import Distribution, Pair, pick
from engine.density.grid import Grid
from engine.density.marginal import GaussianMarginal, Marginal
from engine.density.shapes import log_mean

POINTS = 192  # a side of the surface, which must hold the widest part and resolve the narrowest


class BlendedMarginal(Marginal):
    def __init__(self, shares: Floats, parts: Sequence[Marginal]) -> None:
        self._parts = list(zip(shares, parts, strict=True))
        self.weights = np.concatenate([share * part.weights for share, part in self._parts])
        self.centres = np.concatenate([part.centres for part in parts])

    def pdf(self, x: ArrayLike) -> Floats:
        return np.asarray(sum(share * part.pdf(x) for share, part in self._parts))

    def log_pdf(self, x: float) -> float:
        return float(np.logaddexp.reduce([np.log(s) + part.log_pdf(x) for s, part in self._parts]))

    def cdf(self, x: ArrayLike) -> Floats:
        return np.minimum(sum(share * part.cdf(x) for share, part in self._parts), 1.0)

    def _quantile(self, level: float) -> float:
        own = [part.quantile(level) for _, part in self._parts]
        low, high = min(own) - self.sd, max(own) + self.sd
        return float(
            scipy.optimize.brentq(lambda x: self.cdf(x) - level, low, high, xtol=1e-10 * self.sd)
        )

    def _partial_mean(self, upper: float) -> float:
        return float(sum(share * part._partial_mean(upper) for share, part in self._parts))

    def _piece_moments(self) -> tuple[Floats, Floats]:
        each = [
            np.broadcast_arrays(*part._piece_moments(), part.weights) for _, part in self._parts
        ]
        second, fourth, _ = np.hstack(each)
        return second, fourth


def blended(shares: Floats, parts: Sequence[Marginal]) -> Marginal:
    """Gaussian mixtures blend into another, whose quantiles are far quicker."""
    whole = BlendedMarginal(shares, parts)
    scales = [np.full(p.weights.size, p.scale) for p in parts if isinstance(p, GaussianMarginal)]
    if len(scales) < len(parts):
        return whole
    return GaussianMarginal(whole.weights, whole.centres, np.concatenate(scales))


@dataclass(frozen=True, eq=False)
class Blend(Distribution):
    """A shock applies to each of the `parts`, and leaves their `shares` as they are."""

    shares: Floats
    parts: tuple[Distribution, ...]
    draws: None = None

    def plane(self, pair: Pair) -> "Blend":
        return Blend(self.shares, tuple(part.plane(pair) for part in self.parts))

    @lazy
    def _marginals(self) -> dict[int, Marginal]:
        return {}

    def marginal(self, column: int) -> Marginal:
        if column not in self._marginals:
            parts = [part.marginal(column) for part in self.parts]
            self._marginals[column] = blended(self.shares, parts)
        return self._marginals[column]

    def outline(self, column: int) -> Marginal:
        outlines = [part.outline(column) for part in self.parts]
        same = all(o is part.marginal(column) for o, part in zip(outlines, self.parts, strict=True))
        return self.marginal(column) if same else blended(self.shares, outlines)

    @property
    def covariance(self) -> Floats:
        within = np.tensordot(self.shares, [part.covariance for part in self.parts], 1)
        means = np.array([[p.marginal(i).mean for i in range(len(within))] for p in self.parts])
        gaps = means - self.shares @ means
        return within + (gaps.T * self.shares) @ gaps

    @property
    def support(self) -> Floats:
        """Of the plotted pair only, since that is all that a part's plane may know."""
        bounds = np.hstack([part.support[:2] for part in self.parts])
        return np.column_stack([bounds.min(axis=1), bounds.max(axis=1)])

    def density(self, x: Floats, y: Floats) -> Grid:
        return Grid(x, y, np.tensordot(self.shares, [p.density(x, y).z for p in self.parts], 1))

    def surface(self) -> Grid:
        return self.grid(POINTS)

    def probability(self, lower: Floats, upper: Floats) -> float:
        return float(self.shares @ [part.probability(lower, upper) for part in self.parts])

    def log_density(self, point: Floats) -> float:
        return log_mean(np.array([part.log_density(point) for part in self.parts]), self.shares)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        counts = np.bincount(pick(self.shares, size, rng))
        return np.vstack([p.sample(n, rng) for p, n in zip(self.parts, counts, strict=False) if n])
