"""A joint distribution of more than two variables that a shock has given edges.

No lattice over eight variables fits in memory. So only the shocked variables have cells, and the
others are simulated: each draw of them has one layer of the stack, which holds the distribution
of the shocked variables given that draw.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr

from engine.core.arrays import Floats, Integers
from engine.core.lazy import lazy
from engine.density.distribution import Distribution, Draws, Pair, pick
from engine.density.lattice import Lattice, blur, centres
from engine.density.marginal import Histogram, Marginal

BINS = 160
WIDTH = 0.28  # of the kernel that smooths a simulated variable, in its standard deviations
LEVELS = ndtr(np.linspace(-5, 5, 401))


@dataclass(frozen=True, eq=False)
class LayeredGrid(Distribution):
    """`mass[n, i, j]` lies in layer n and in cells i and j of the variables that have `edges`.

    There may be two such variables, one or none. Any other is `points[n]` plus `slopes` times
    those. `exact` is as in a `Lattice`. `before` is the unshocked stack.
    """

    edges: Mapping[int, Floats]
    mass: Floats
    points: Floats
    slopes: Floats
    exact: Mapping[int, Marginal] = field(default_factory=dict)
    before: "LayeredGrid | None" = None
    draws: Draws | None = None
    resolution: int = BINS

    @classmethod
    def of_draws(cls, points: Floats) -> "LayeredGrid":
        """Equally likely points, with no cells."""
        count, size = points.shape
        return cls({}, np.full(count, 1 / count), points, np.zeros((size, size)))

    def _axis(self, column: int) -> int:
        return list(self.edges).index(column) + 1

    def _along(self, values: Floats, axis: int) -> Floats:
        return values.reshape([-1 if a == axis else 1 for a in range(self.mass.ndim)])

    def _total(self, axis: int) -> Floats:
        return np.asarray(self.mass.sum(axis=tuple(set(range(self.mass.ndim)) - {axis})))

    def coordinates(self, column: int) -> Floats:
        """A variable's value in each cell, as an array that broadcasts against `mass`."""
        if column in self.edges:
            return self._along(centres(self.edges[column]), self._axis(column))
        values = self._along(self.points[:, column], 0)
        for other in np.flatnonzero(self.slopes[column]).tolist():
            values = values + self.slopes[column, other] * self.coordinates(other)
        return values

    def rows(self, column: int, of: Floats | None = None) -> Floats:
        cells = self.mass if of is None else np.broadcast_to(of, self.mass.shape)
        return cells.swapaxes(self._axis(column), -1).reshape(-1, self.edges[column].size - 1)

    def with_rows(
        self, column: int, rows: Floats, edges: Floats, others_fixed: bool
    ) -> "LayeredGrid":
        axis = self._axis(column)
        shape = self.mass.swapaxes(axis, -1).shape[:-1]
        return replace(
            self,
            edges={**self.edges, column: edges},
            mass=(rows / rows.sum()).reshape(*shape, -1).swapaxes(axis, -1),
            exact={
                i: marginal for i, marginal in self.exact.items() if others_fixed and i != column
            },
            before=self.before or self,
        )

    def _binned(self, column: int) -> tuple[Floats, Integers, float]:
        """Edges for a variable, each cell's bin, and the width of the kernel to smooth it with."""
        values = self.coordinates(column)
        if column in self.edges:
            edges = self.edges[column]
            return edges, np.searchsorted(edges, values) - 1, 0.0
        mean = (self.mass * values).sum()
        sd = np.sqrt((self.mass * (values - mean) ** 2).sum()) + 1e-9 * np.ptp(values)
        z = np.clip((values - mean) / sd, -12, 12) * np.sqrt(1 - WIDTH**2)
        step = (np.ptp(z) + 9 * WIDTH) / BINS
        bins = np.floor(z / step).astype(int)
        margin = int(4.5 * WIDTH / step) + 1
        cuts = np.arange(bins.min() - margin, bins.max() + margin + 2)
        return mean + sd * step * cuts, bins - cuts[0], WIDTH * sd

    def _count(self, bins: Integers, size: int) -> Floats:
        places = np.broadcast_to(bins, self.mass.shape).ravel()
        return np.bincount(places, self.mass.ravel(), size).astype(float)

    def _smoothed(self, column: int) -> Histogram:
        edges, bins, width = self._binned(column)
        return Histogram(blur(edges, width) @ self._count(bins, edges.size - 1), edges)

    @lazy
    def _marginals(self) -> dict[int, Marginal]:
        return dict(self.exact)

    def marginal(self, column: int) -> Marginal:
        if column not in self._marginals:
            self._marginals[column] = self._marginal(column)
        return self._marginals[column]

    def _marginal(self, column: int) -> Marginal:
        """A simulated variable's is its exact baseline, moved as the draws' quantiles have moved.

        That cancels the error of the simulation and of the smoothing.
        """
        if column in self.edges:
            return Histogram(self._total(self._axis(column)), self.edges[column])
        if self.before is None:
            return self._smoothed(column)
        exact = self.before.exact[column]
        at = exact.mean + exact.sd * np.sinh(np.linspace(-3.5, 3.5, 1200))
        new, old = (stack._smoothed(column).quantiles(LEVELS) for stack in (self, self.before))
        edges = np.sort(np.interp(LEVELS, exact.cdf(at), at) + new - old)
        edges += 1e-12 * exact.sd * np.arange(edges.size)
        weights = np.diff(LEVELS) / np.ptp(LEVELS)
        moved = (self.mass * self.coordinates(column)).sum()
        moved -= (self.before.mass * self.before.coordinates(column)).sum()
        return Histogram(weights, edges + exact.mean + moved - weights @ centres(edges))

    @lazy
    def _covariance(self) -> Floats:
        gaps = [self.coordinates(column) for column in range(self.points.shape[1])]
        gaps = [values - (self.mass * values).sum() for values in gaps]
        covariance = np.array([[(self.mass * (a * b)).sum() for a in gaps] for b in gaps])
        for column in self.edges:
            covariance[column, column] = self.marginal(column).sd ** 2
        return covariance

    @property
    def covariance(self) -> Floats:
        return self._covariance

    def plane(self, pair: Pair) -> Lattice:
        (x, i, across), (y, j, up) = map(self._binned, pair)
        shape = (x.size - 1, y.size - 1)
        mass = self._count(i * shape[1] + j, shape[0] * shape[1]).reshape(shape)
        return Lattice((x, y), blur(x, across) @ mass @ blur(y, up).T)

    def probability(self, lower: Floats, upper: Floats) -> float:
        bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        if bounded.size == 1:
            below = self.marginal(bounded[0]).cdf([lower[bounded[0]], upper[bounded[0]]])
            return float(below[1] - below[0])
        inside = self.mass
        for column in bounded.tolist():
            low, high = lower[column], upper[column]
            if (edges := self.edges.get(column)) is not None:
                share = np.diff(np.clip(edges, low, high)) / np.diff(edges)
                inside = inside * self._along(share, self._axis(column))
            else:
                values = self.coordinates(column)
                inside = inside * ((low <= values) & (values <= high))
        return float(inside.sum())

    def log_density(self, point: Floats) -> float:
        """Draws have no density."""
        return np.nan

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        layers = pick(self._total(0), size, rng)
        below = np.cumsum(self.mass.ravel())
        top = below.reshape(len(self.mass), -1)[layers, -1]
        drawn = np.searchsorted(below, top - rng.random(size) * self._total(0)[layers])
        _, *cells = np.unravel_index(drawn, self.mass.shape)
        points = self.points[layers]
        for (column, edges), i in zip(self.edges.items(), cells, strict=True):
            points[:, column] = edges[i] + rng.random(size) * np.diff(edges)[i]
        return points + points @ self.slopes.T
