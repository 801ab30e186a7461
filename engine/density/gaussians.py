"""A mixture in which every Gaussian has a full covariance of its own, such as one for each path."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import ndtr, ndtri

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled
from engine.core.lazy import lazy
from engine.density.distribution import Distribution, Draws, Pair, pick
from engine.density.gaussian_sums import log_sum
from engine.density.grid import Grid
from engine.density.marginal import GaussianMarginal, Marginal
from engine.density.shapes import decay

REACH = 5.0


@dataclass(frozen=True, eq=False)
class FullMixture(Distribution):
    """Gaussians with `means` (k, d) and `covariances` (k, d, d)."""

    weights: Floats
    means: Floats
    covariances: Floats
    draws: Draws | None = None

    @staticmethod
    def of(
        weights: Floats, means: Floats, covariances: Floats, least: float = 0.0
    ) -> "FullMixture":
        """The mixture, with no Gaussian narrower than `least` deviations of the centres.

        Narrower ones would show their sampling noise as modes. The centres are drawn in as the
        Gaussians widen, so the mean and the covariance stay exactly as they were.
        """
        count, size = means.shape
        distinct = _plain(_distinct(covariances))
        centres, widened = _widen(_plain(weights), _plain(means), distinct, float(least))
        shared = len(widened) < count
        return FullMixture(
            weights, centres, np.broadcast_to(widened, (count, size, size)) if shared else widened
        )

    @lazy
    def scales(self) -> Floats:
        return np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2).T.copy()).T

    @lazy
    def _marginals(self) -> list[Marginal]:
        return [
            GaussianMarginal(self.weights, means.copy(), scales)
            for means, scales in zip(self.means.T, self.scales.T, strict=True)
        ]

    def marginal(self, column: int) -> Marginal:
        return self._marginals[column]

    @property
    def covariance(self) -> Floats:
        gaps = self.means - self.weights @ self.means
        return (gaps.T * self.weights) @ gaps + np.tensordot(self.weights, self.covariances, 1)

    @lazy
    def support(self) -> Floats:
        """Each Gaussian counts as far out as its own tail holds a millionth of the whole."""
        tail = np.minimum(1e-6 / np.sqrt(np.maximum(self.weights, 1e-300)), 0.5)
        reach = -ndtri(tail)[:, None] * self.scales
        return np.column_stack([(self.means - reach).min(axis=0), (self.means + reach).max(axis=0)])

    def plane(self, pair: Pair) -> "FullMixture":
        both = list(pair)
        return FullMixture(self.weights, self.means[:, both], self.covariances[:, both][:, :, both])

    @lazy
    def _merged(self) -> tuple[Floats, Floats]:
        """For drawing: nearly equal Gaussians of the first two variables as one, same moments."""
        middle = self.weights @ self.means[:, :2]
        (x, y), c = (self.means[:, :2] - middle).T, self.covariances
        typical = np.exp(np.round(3 * np.log(self.scales[:, :2])) / 3)
        slant = np.arctanh(np.clip(c[:, 0, 1] / self.scales[:, :2].prod(axis=1), -0.999, 0.999))
        across = x / typical[:, 0]
        up = (y / typical[:, 1] - np.tanh(slant) * across) * np.cosh(slant)
        key = np.zeros(x.size, np.int64)
        for part in (*(3 * np.log(typical.T)), 3 * slant, 1.5 * across, 1.5 * up):
            key = key * 4096 + np.round(part).astype(np.int64) % 4096
        group = np.unique(key, return_inverse=True)[1]
        weights = np.maximum(self.weights, 1e-100)
        total = np.bincount(group, weights)
        moments = (x, y, c[:, 0, 0] + x * x, c[:, 0, 1] + x * y, c[:, 1, 1] + y * y)
        x, y, xx, xy, yy = (np.bincount(group, weights * moment) / total for moment in moments)
        table = (x + middle[0], y + middle[1], xx - x * x, xy - x * y, yy - y * y)
        return total.astype(float), np.column_stack(table)

    def density(self, x: Floats, y: Floats) -> Grid:
        return Grid(x, y, _paint(*self._merged, x, y))

    def probability(self, lower: Floats, upper: Floats) -> float:
        """By Genz's conditioning on one bounded variable after another, at quasi-random points."""
        bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        if bounded.size == 1:
            below = self.marginal(bounded[0]).cdf([lower[bounded[0]], upper[bounded[0]]])
            return float(below[1] - below[0])
        roots = np.linalg.cholesky(self.covariances[:, bounded][:, :, bounded])
        count, each = self.weights.size, max(4, 2**14 // self.weights.size)
        points = scipy.stats.qmc.Halton(max(bounded.size, 1), rng=0).random(count * each)
        points = points.reshape(count, each, -1)
        inside, normals = np.ones((count, each)), np.zeros((count, each, bounded.size))
        for i, column in enumerate(bounded):
            centre = self.means[:, column, None] + (normals * roots[:, None, i]).sum(axis=2)
            low, high = (ndtr((b[column] - centre) / roots[:, i, i, None]) for b in (lower, upper))
            inside *= high - low
            normals[..., i] = np.clip(ndtri(low + points[..., i] * (high - low)), -9, 9)
        return float(self.weights @ inside.mean(axis=1))

    def log_density(self, point: Floats) -> float:
        costs, heights = _costs(_plain(self.means), self._roots, _plain(point))
        return float(log_sum(self.weights * heights, costs))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        drawn = pick(self.weights, size, rng)
        normals = rng.standard_normal((size, self.means.shape[1]))
        return _draw(_plain(self.means), self._roots, drawn, normals)

    @lazy
    def _roots(self) -> Floats:
        """The Cholesky factors, (d, d, k), or (d, d, 1) if all share one."""
        return _cholesky(_plain(_distinct(self.covariances)))


def _plain(values: Floats) -> Floats:
    """The one kind of array that the kernels are compiled for."""
    ready = values.flags.carray and values.dtype == float
    return values if ready else np.array(values, float, order="C")


def _distinct(covariances: Floats) -> Floats:
    """(k, d, d), or (1, d, d) if all share one."""
    if covariances.ndim == 2:
        return covariances[None]
    return covariances if covariances.strides[0] else covariances[:1]


# The kernels' innermost loops run over the Gaussians, of which there are many, and not over d.
@compiled(fastmath={"reassoc", "contract"}, error_model="numpy")
def _widen(
    weights: Floats, means: Floats, covariances: Floats, least: float
) -> tuple[Floats, Floats]:
    count, size = means.shape
    middle, between, gaps = np.zeros(size), np.empty((size, size)), np.empty((size, count))
    shares = np.full(len(covariances), least**2)
    for i in range(size):
        total = 0.0
        for k in range(count):
            total += weights[k] * means[k, i]
        middle[i] = total
        for k in range(count):
            gaps[i, k] = means[k, i] - total
        for j in range(i + 1):
            total = 0.0
            for k in range(count):
                total += weights[k] * gaps[i, k] * gaps[j, k]
            between[i, j] = between[j, i] = total
        for k in range(shares.size):
            within = covariances[k, i, i]
            shares[k] = min(shares[k], within / max(total, 1e-12 * within + 1e-300))
    added = least**2 - shares
    shrink = np.sqrt(1 - (weights * added).sum())
    centres, widened = np.empty_like(means), np.empty_like(covariances)
    for i in range(size):
        for k in range(count):
            centres[k, i] = middle[i] + shrink * gaps[i, k]
        for j in range(size):
            for k in range(added.size):
                widened[k, i, j] = covariances[k, i, j] + added[k] * between[i, j]
    return centres, widened


@compiled(error_model="numpy")
def _cholesky(covariances: Floats) -> Floats:
    count, size, _ = covariances.shape
    roots = np.zeros((size, size, count))
    for i in range(size):
        for j in range(i + 1):
            own = roots[i, j]
            for k in range(count):
                own[k] = covariances[k, i, j]
            for m in range(j):
                for k in range(count):
                    own[k] -= roots[i, m, k] * roots[j, m, k]
            for k in range(count):
                if i == j and not own[k] > 0:
                    raise np.linalg.LinAlgError("Matrix is not positive definite")
                own[k] = np.sqrt(own[k]) if i == j else own[k] / roots[j, j, k]
    return roots


@compiled(error_model="numpy")
def _costs(means: Floats, roots: Floats, point: Floats) -> tuple[Floats, Floats]:
    """Half the squared distance of a point from each Gaussian, and the height of each peak."""
    (count, size), each = means.shape, roots.shape[2] > 1
    z, costs, heights = np.empty((size, count)), np.zeros(count), np.ones(count)
    for i in range(size):
        for k in range(count):
            z[i, k] = point[i] - means[k, i]
        for j in range(i):
            for k in range(count):
                z[i, k] -= roots[i, j, k * each] * z[j, k]
        for k in range(count):
            inverse = 1 / roots[i, i, k * each]
            z[i, k] *= inverse
            costs[k] += z[i, k] ** 2 / 2
            heights[k] *= inverse * (2 * np.pi) ** -0.5
    return costs, heights


@compiled
def _draw(means: Floats, roots: Floats, drawn: Integers, normals: Floats) -> Floats:
    values, each = np.empty_like(normals), roots.shape[2] > 1
    for i in range(means.shape[1]):
        for n in range(drawn.size):
            values[n, i] = means[drawn[n], i]
        for j in range(i + 1):
            for n in range(drawn.size):
                values[n, i] += roots[i, j, drawn[n] * each] * normals[n, j]
    return values


@compiled(fastmath=True)
def _paint(weights: Floats, gaussians: Floats, x: Floats, y: Floats) -> Floats:
    """Add each Gaussian (mean x, mean y, xx, xy, yy) to the grid, within its reach only.

    One that could fall between two grid points is widened until it cannot.
    """
    z = np.zeros((y.size, x.size))
    dx, dy = x[1] - x[0], y[1] - y[0]
    for k in range(weights.size):
        mx, my, xx, xy, yy = gaussians[k]
        slope = xy / yy
        sx, sy = np.sqrt(max(xx - slope * xy, 0.45 * dx**2)), np.sqrt(max(yy, 0.45 * dy**2))
        height, scale = weights[k] / (2 * np.pi * sx * sy), 0.5 / sx**2
        for j in range(y.size):
            spent = ((y[j] - my) / sy) ** 2
            if spent < REACH**2:
                centre, half = mx + slope * (y[j] - my), sx * np.sqrt(REACH**2 - spent)
                first = max(0, int((centre - half - x[0]) / dx))
                end = max(0, int((centre + half - x[0]) / dx) + 2)
                row, at = z[j, first:end], x[first:end]
                for i in range(row.size):
                    row[i] += height * decay(0.5 * spent + scale * (at[i] - centre) ** 2)
    return z
