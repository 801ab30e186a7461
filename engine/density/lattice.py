"""A joint distribution held as the probability of each cell of an uneven grid.

A shock gives the impact period edges that no mixture of Gaussians has. Here the cells' edges can
be put exactly where the shock cuts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.core.lazy import lazy
from engine.density.distribution import Distribution, Draws, Pair, pick
from engine.density.grid import Grid
from engine.density.marginal import Histogram, Marginal
from engine.density.mixture import Components, Mixture
from engine.density.shapes import normal_pdf

CELLS = 224


def centres(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


@lru_cache(maxsize=2)
def _cut(parts: Components) -> tuple[list[Floats], list[Floats]]:
    """Each variable's edges, and each kernel's share between them. A drag asks again and again."""
    bounds = parts.support + np.outer(parts.scales, [-1.5, 1.5])
    edges = [np.linspace(low, high, CELLS) for low, high in bounds]
    return edges, [parts.cells(column, cuts) for column, cuts in enumerate(edges)]


@dataclass(frozen=True, eq=False)
class Lattice(Distribution):
    """`mass[i, j]` is spread evenly over cell i of the first variable and cell j of the second.

    `exact` holds the smooth marginals that no shock has touched, so that they stay exactly as
    they were, without the lattice's rounding. If it is `linear`, then where a shock takes one
    variable beyond its own tails, the other follows along their regression line.
    """

    edges: tuple[Floats, Floats]
    mass: Floats
    exact: Mapping[int, Marginal] = field(default_factory=dict)
    linear: bool = False
    draws: Draws | None = None
    resolution: int = CELLS

    @classmethod
    def of(cls, mixture: Mixture) -> "Lattice":
        edges, shares = _cut(mixture.components)
        mass = (shares[0] * mixture.weights[:, None]).T @ shares[1]
        exact = {column: mixture.marginal(column) for column in (0, 1)}
        return cls((edges[0], edges[1]), mass / mass.sum(), exact)

    def coordinates(self, column: int) -> Floats:
        """A variable's value in each cell, as an array that broadcasts against `mass`."""
        return np.expand_dims(centres(self.edges[column]), 1 - column)

    def rows(self, column: int, of: Floats | None = None) -> Floats:
        """The mass, or `of`, with one variable's cells across and a row for each of the other's."""
        cells = self.mass if of is None else of
        return cells.T if column == 0 else cells

    def with_rows(self, column: int, rows: Floats, edges: Floats, others_fixed: bool) -> "Lattice":
        """The lattice after a change to `rows(column)`, which may have kept each row's total."""
        exact = {i: marginal for i, marginal in self.exact.items() if others_fixed and i != column}
        both = (edges, self.edges[1]) if column == 0 else (self.edges[0], edges)
        mass = self.rows(column, rows) / rows.sum()
        return replace(self, edges=both, mass=mass, exact=exact, linear=False)

    def plane(self, pair: Pair) -> "Lattice":
        return self if pair == (0, 1) else Lattice(self.edges[::-1], self.mass.T)

    @lazy
    def _histograms(self) -> list[Histogram]:
        return [Histogram(self.mass.sum(axis=1 - i), self.edges[i]) for i in (0, 1)]

    def marginal(self, column: int) -> Marginal:
        return self.exact.get(column) or self._histograms[column]

    @property
    def covariance(self) -> Floats:
        x, y = self._histograms
        across = (x.centres - x.mean) @ self.mass @ (y.centres - y.mean)
        return np.array([[x.sd**2, across], [across, y.sd**2]])

    @property
    def support(self) -> Floats:
        """The cells that hold probability, with a margin."""
        bounds = []
        for histogram in self._histograms:
            low, high = histogram.quantile(1e-7), histogram.quantile(1 - 1e-7)
            margin = 0.02 * np.ptp(histogram.edges)
            bounds.append((low - margin, high + margin))
        return np.array(bounds)

    def density(self, x: Floats, y: Floats) -> Grid:
        """The mean density over each grid cell."""
        mass = self.mass
        for edges, axis in ((self.edges[1], y), (self.edges[0], x)):
            step = axis[1] - axis[0]
            mass = rebin(mass, edges, np.append(axis - step / 2, axis[-1] + step / 2)).T / step
        return Grid(x, y, np.ascontiguousarray(mass.T))

    def probability(self, lower: Floats, upper: Floats) -> float:
        x, y = (
            np.diff(np.clip(edges, low, high)) / np.diff(edges)
            for edges, low, high in zip(self.edges, lower, upper, strict=True)
        )
        return float(x @ self.mass @ y)

    def log_density(self, point: Floats) -> float:
        i, j = (int(np.searchsorted(self.edges[k], point[k])) - 1 for k in (0, 1))
        if not (0 <= i < self.mass.shape[0] and 0 <= j < self.mass.shape[1] and self.mass[i, j]):
            return -np.inf
        return float(
            np.log(self.mass[i, j] / np.diff(self.edges[0])[i] / np.diff(self.edges[1])[j])
        )

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        cells = np.unravel_index(pick(self.mass.ravel(), size, rng), self.mass.shape)
        within = ndtr(rng.standard_normal((size, 2)))
        pairs = zip(self.edges, cells, within.T, strict=True)
        return np.column_stack([edges[i] + u * np.diff(edges)[i] for edges, i, u in pairs])


def cut_at(rows: Floats, edges: Floats, value: float) -> tuple[Floats, Floats]:
    """The same distribution, with an edge at `value` if that lies inside."""
    if not edges[0] < value < edges[-1] or np.abs(edges - value).min() < 1e-12 * np.ptp(edges):
        return rows, edges
    finer = np.union1d(edges, [value])
    return rebin(rows, edges, finer), finer


def blur(edges: Floats, width: float) -> Floats:
    """The matrix that spreads each cell's probability by a Gaussian kernel."""
    middles = centres(edges)
    if not width:
        return np.eye(middles.size)
    kernel = normal_pdf((middles[:, None] - middles) / width) * np.diff(edges)[:, None]
    return kernel / kernel.sum(axis=0)


def rebin(rows: Floats, edges: Floats, new_edges: Floats) -> Floats:
    """Share out each row's cells among new ones. `edges` is one array, or one for each row."""
    each = np.ascontiguousarray(np.atleast_2d(edges))
    return _rebin(np.ascontiguousarray(rows), each, new_edges)


@compiled
def _rebin(rows: Floats, edges: Floats, new: Floats) -> Floats:
    out = np.zeros((rows.shape[0], new.size - 1))
    for r in range(rows.shape[0]):
        old = edges[r % edges.shape[0]]
        i = k = 0
        while i < old.size - 1 and k < new.size - 1:
            overlap = min(old[i + 1], new[k + 1]) - max(old[i], new[k])
            if overlap > 0:
                out[r, k] += rows[r, i] * (overlap / (old[i + 1] - old[i]))
            if old[i + 1] < new[k + 1]:
                i += 1
            else:
                k += 1
    return out
