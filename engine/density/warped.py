"""A distribution seen through an increasing map of each variable, which keeps its copula.

That is how a bounded variable's forecast returns from the model's scale to its own units.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.core.arrays import Booleans, Floats
from engine.core.lazy import lazy
from engine.core.maps import IDENTITY, Map, Translation
from engine.density.blend import Blend
from engine.density.distribution import Distribution, Draws, Pair
from engine.density.grid import Grid
from engine.density.lattice import Lattice, rebin
from engine.density.marginal import Histogram, Marginal
from engine.density.mixture import Mixture

POINTS, INNER_POINTS = 160, 224  # a side of the surface, and of the inner grid that it is read from
TAIL = 3e-4  # of a mapped variable, which the surface leaves out so as to resolve the rest


class WarpedMarginal(Marginal):
    """Probabilities and quantiles are exact. Moments are those of a fine histogram."""

    def __init__(self, inner: Marginal, scale: Map) -> None:
        self.inner, self.scale = inner, scale

    @lazy
    def histogram(self) -> Histogram:
        cells = self.inner.histogram
        return Histogram(cells.weights, self.scale.forward(cells.edges))

    @property
    def _pieces(self) -> Marginal:
        """A translation keeps the shape of each piece, so its moments are exact too."""
        return self.inner if isinstance(self.scale, Translation) else self.histogram

    @property
    def weights(self) -> Floats:  # type: ignore[override]
        return self._pieces.weights

    @property
    def centres(self) -> Floats:  # type: ignore[override]
        pieces = self._pieces
        return self.scale.forward(pieces.centres) if pieces is self.inner else pieces.centres

    def _inverse(self, x: ArrayLike) -> Floats:
        return np.maximum(np.minimum(self.scale.inverse(x), 1e100), -1e100)

    def pdf(self, x: ArrayLike) -> Floats:
        z, (low, high) = self._inverse(self.scale.inside(x)), self.scale.bounds
        within = (low <= np.asarray(x)) & (np.asarray(x) <= high)
        return within * self.inner.pdf(z) * np.exp(np.minimum(-self.scale.log_slope(z), 300))

    def log_pdf(self, x: float) -> float:
        z, (low, high) = self._inverse(self.scale.inside(x)), self.scale.bounds
        inner = self.inner.log_pdf(float(z)) if low <= x <= high else -np.inf
        return inner - float(self.scale.log_slope(z))

    def cdf(self, x: ArrayLike) -> Floats:
        return self.inner.cdf(self._inverse(x))

    def quick_cdf(self, x: Floats) -> Floats:
        return self.inner.quick_cdf(self._inverse(x))

    def rough_cdf(self, x: Floats) -> Floats:
        return self.inner.rough_cdf(self._inverse(x))

    def quantiles(self, levels: Floats) -> Floats:
        return self.scale.forward(self.inner.quantiles(levels))

    def _quantile(self, level: float) -> float:
        return float(self.scale.forward(self.inner.quantile(level)))

    def _partial_mean(self, upper: float) -> float:
        cells = self.histogram
        return cells._partial_mean(upper) + upper * float(self.cdf(upper) - cells.cdf(upper))

    def _piece_moments(self) -> tuple[Floats | float, Floats | float]:
        return self._pieces._piece_moments()


def warp_marginal(inner: Marginal, scale: Map) -> Marginal:
    return inner if scale == IDENTITY else WarpedMarginal(inner, scale)


@dataclass(frozen=True, eq=False)
class Warped(Distribution):
    """`maps` has one for each variable, from the scale of `inner` to the units shown."""

    inner: Distribution
    maps: Sequence[Map]

    @property
    def draws(self) -> Draws | None:  # type: ignore[override]
        return self.inner.draws

    def plane(self, pair: Pair) -> "Warped":
        if pair == (0, 1) and len(self.maps) == 2:
            return self
        return Warped(self.inner.plane(pair), [self.maps[column] for column in pair])

    @lazy
    def _marginals(self) -> dict[int, Marginal]:
        return {}

    def marginal(self, column: int) -> Marginal:
        if column not in self._marginals:
            self._marginals[column] = warp_marginal(self.inner.marginal(column), self.maps[column])
        return self._marginals[column]

    def outline(self, column: int) -> Marginal:
        outline = self.inner.outline(column)
        same = outline is self.inner.marginal(column)
        return self.marginal(column) if same else warp_marginal(outline, self.maps[column])

    @lazy
    def _covariance(self) -> Floats:
        sd = np.array([self.marginal(column).sd for column in range(len(self.maps))])
        with np.errstate(invalid="ignore"):  # a value that is known has no correlation
            correlation = np.corrcoef(self.sample(8192, np.random.default_rng(0)).T)
        return np.where(np.eye(sd.size), 1, np.nan_to_num(correlation)) * np.outer(sd, sd)

    @property
    def covariance(self) -> Floats:
        return self._covariance

    @lazy
    def _inner_support(self) -> Floats:
        return self.inner.support[:2]

    @lazy
    def _support(self) -> Floats:
        ends = []
        for column, (scale, own) in enumerate(zip(self.maps, self._inner_support, strict=False)):
            low, high = map(self.inner.outline(column).quantile, (TAIL, 1 - TAIL))
            low, high = scale.forward([low, high])
            room = 0.03 * (high - low) + 1e-3 * np.ptp(scale.forward(own))
            ends.append(
                own if scale == IDENTITY else np.clip([low - room, high + room], *scale.bounds)
            )
        return np.array(ends)

    @property
    def support(self) -> Floats:
        """Of the plotted pair only."""
        return self._support

    def _edges(self, column: int, axis: Floats) -> Floats:
        """The edges of an axis's cells, on the inner scale. None lies beyond a bound."""
        scale, step = self.maps[column], axis[1] - axis[0]
        low, high = scale.bounds
        edges = np.append(axis - step / 2, axis[-1] + step / 2)
        edges[1:][axis < low], edges[:-1][axis > high] = low, high
        return np.clip(scale.inverse(edges), -1e100, 1e100)

    def density(self, x: Floats, y: Floats) -> Grid:
        """The mean density over each cell. A smooth inner one is interpolated linearly."""
        if isinstance(self.inner, Blend):
            each = [Warped(part, self.maps).density(x, y).z for part in self.inner.parts]
            return Grid(x, y, np.tensordot(self.inner.shares, each, 1))
        if isinstance(self.inner, Lattice):
            mass = self.inner.mass
            for column, axis in ((1, y), (0, x)):
                edges = self._edges(column, axis)
                mass = rebin(mass, self.inner.edges[column], edges).T / (axis[1] - axis[0])
            return Grid(x, y, np.ascontiguousarray(mass.T))
        nodes, weights = [], []
        for column, axis in enumerate((x, y)):
            if self.maps[column] == IDENTITY:
                nodes.append(axis)
                weights.append(np.eye(axis.size))
                continue
            low, high = self._inner_support[column]
            z, step = np.linspace(low, high, INNER_POINTS, retstep=True)
            u = np.clip((self._edges(column, axis)[:, None] - z) / step, -1, 1)
            nodes.append(z)
            weights.append(np.diff(u - u * np.abs(u) / 2, axis=0) * step / (axis[1] - axis[0]))
        return Grid(x, y, weights[1] @ self.inner.density(*nodes).z @ weights[0].T)

    def surface(self) -> Grid:
        return self.grid(POINTS)

    def shares(self, area: Booleans) -> Floats:
        """As `Mixture.shares`, if the inner distribution is one."""
        assert isinstance(self.inner, Mixture)
        across, up = (
            self.inner.components.cells(column, self._edges(column, np.linspace(a, b, POINTS)))
            for column, (a, b) in enumerate(self.support)
        )
        inside = self.inner.weights * ((up @ area.astype(float)) * across).sum(axis=1)
        return np.asarray(inside / inside.sum())

    def _inverse(self, point: Floats) -> Floats:
        return np.array([scale.inverse(x) for scale, x in zip(self.maps, point, strict=True)])

    def probability(self, lower: Floats, upper: Floats) -> float:
        lower, upper = self._inverse(lower), self._inverse(upper)
        return self.inner.probability(lower, upper) if (lower < upper).all() else 0.0

    def log_density(self, point: Floats) -> float:
        """An outcome on a bound is scored just inside it, where estimation would have put it."""
        pairs = list(zip(self.maps, point, strict=True))
        if not all(scale.bounds[0] <= x <= scale.bounds[1] for scale, x in pairs):
            return -np.inf
        z = self._inverse(np.array([scale.inside(x) for scale, x in pairs]))
        slopes = (scale.log_slope(at) for scale, at in zip(self.maps, z, strict=True))
        return self.inner.log_density(z) - float(sum(slopes))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        drawn = self.inner.sample(size, rng).T
        return np.column_stack([s.forward(z) for s, z in zip(self.maps, drawn, strict=True)])


def unwarped(distribution: Distribution) -> Distribution:
    """What lies under every map."""
    return unwarped(distribution.inner) if isinstance(distribution, Warped) else distribution
