"""A VAR's normal-inverse-Wishart posterior, under the dummy observations of equations 7 and 8.

An observation is a row [1, lags, outcome]. With dummies and data stacked as [X Y], everything
follows from the upper triangular `root` of [X Y]'[X Y]: the coefficients are normal about least
squares, and the covariance is inverse Wishart with a degree of freedom for each row beyond X's
columns. That is the distribution to which the paper's Gibbs steps 9 and 10 converge.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled

FLAT = 1e-4  # c, the tightness of the prior on the constant
FIRMEST = 1e4  # deviations of a mean from zero, beyond which a firmer prior only loses precision


@dataclass(frozen=True, eq=False)
class Regression:
    """`rows` and `dummies` are centred on `middle` and divided by `scale`, for precision."""

    rows: Floats
    dummies: Floats
    middle: Floats
    scale: Floats

    @classmethod
    def of(cls, before: Floats, after: Floats, tightness: float, sums: float) -> "Regression":
        """`before` is `stacked`. `tightness` is tau, and `sums` is lambda over tau."""
        size = after.shape[1]
        lags, middle = before.shape[1] // size, after.mean(axis=0)
        now, then = after - middle, before[:, :size] - before[:, :size].mean(axis=0)
        gamma = (now * then).sum(axis=0) / (then**2).sum(axis=0)
        sigma = (now - gamma * then).std(axis=0, ddof=2)

        minnesota = np.zeros((lags * size, (lags + 1) * size))
        np.fill_diagonal(minnesota, np.repeat(np.arange(1, lags + 1), size))
        minnesota[:size, -size:] = np.diag(gamma)
        errors = np.eye(size, (lags + 1) * size, lags * size)
        levels = np.tile(np.diag(np.clip(gamma * middle / sigma, -FIRMEST, FIRMEST)), lags + 1)
        slopes = np.vstack([minnesota / tightness, errors, levels / (sums * tightness)])
        dummies = np.pad(slopes, ((1, 0), (1, 0)))
        dummies[0, 0] = FLAT

        table = (np.hstack([before, after]) - np.tile(middle, lags + 1)) / np.tile(sigma, lags + 1)
        return cls(np.column_stack([np.ones(len(table)), table]), dummies, middle, sigma)

    @property
    def size(self) -> int:
        return self.middle.size

    @property
    def prior(self) -> Floats:
        """The dummies' cross-products."""
        return self.dummies.T @ self.dummies

    @property
    def freedom(self) -> int:
        """The degrees of freedom before any observation."""
        return len(self.dummies) - (self.rows.shape[1] - self.size)

    def natural(self, coefficients: Floats, factors: Floats) -> tuple[Floats, Floats]:
        """Draws (..., equation, regressor), and their covariances, in the data's own units."""
        lags = (coefficients.shape[-1] - 1) // self.size
        result = coefficients * self.scale[:, None] / np.append(1, np.tile(self.scale, lags))
        result[..., 0] += self.middle - result[..., 1:] @ np.tile(self.middle, lags)
        factors = factors * self.scale[:, None]
        return result, factors @ factors.swapaxes(-1, -2)

    def posterior(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Independent draws of the coefficients and the covariance, given every row."""
        ends = np.full(count, len(self.rows))
        return self.natural(*draws(self.prior, self.freedom, self.rows, ends, self.size, rng))


@compiled(fastmath=True, error_model="numpy")
def tally(products: Floats, row: Floats, weight: float) -> None:
    """Add a row to the cross-products, or with a weight of -1 take it out."""
    for i in range(row.size):
        line, times = products[i], weight * row[i]
        for j in range(row.size):
            line[j] += times * row[j]


@compiled(fastmath=True, error_model="numpy")
def factorise(products: Floats) -> Floats:
    """The upper Cholesky root. What lies below the diagonal means nothing."""
    root = products.copy()
    for i in range(len(root)):
        pivot, inverse = root[i, i:], 1 / math.sqrt(root[i, i])
        for j in range(pivot.size):
            pivot[j] *= inverse
        for k in range(1, pivot.size):
            line, rest, times = root[i + k, i + k :], pivot[k:], pivot[k]
            for j in range(line.size):
                line[j] -= times * rest[j]
    return root


@compiled(fastmath=True, error_model="numpy")
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@compiled(fastmath=True, error_model="numpy")
def draw(
    root: Floats, freedom: int, rng: np.random.Generator, coefficients: Floats, factor: Floats
) -> None:
    """Fill in one draw. `factor` is the covariance's lower root, by Bartlett's decomposition."""
    size, width = coefficients.shape
    for j in range(size - 1, -1, -1):
        chi = math.sqrt(2 * rng.standard_gamma((freedom - size + 1 + j) / 2))
        for i in range(size):
            factor[i, j] = root[width + j, width + i] / chi if i >= j else 0.0
        for m in range(j + 1, size):
            normal = rng.standard_normal() / chi
            for i in range(m, size):
                factor[i, j] -= factor[i, m] * normal
    normals = np.empty(size)
    for k in range(width - 1, -1, -1):
        for j in range(size):
            normals[j] = rng.standard_normal()
        for j in range(size):
            known = dot(root[k, k + 1 : width], coefficients[j, k + 1 :])
            coefficients[j, k] = (root[k, width + j] + dot(factor[j], normals) - known) / root[k, k]


@compiled(fastmath=True, error_model="numpy")
def draws(
    prior: Floats, freedom: int, rows: Floats, ends: Integers, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """One draw given `rows[:end]`, for each of the `ends`, which must not fall."""
    coefficients = np.empty((ends.size, size, len(prior) - size))
    factors = np.empty((ends.size, size, size))
    products, root, used = prior.copy(), prior, 0
    for i in range(ends.size):
        if ends[i] > used:
            for t in range(used, ends[i]):
                tally(products, rows[t], 1.0)
            root, used = factorise(products), ends[i]
        draw(root, freedom + used, rng, coefficients[i], factors[i])
    return coefficients, factors


@compiled(fastmath=True, error_model="numpy")
def evidence(prior: Floats, freedom: int, rows: Floats, size: int) -> Floats:
    """The log marginal likelihood of `rows[:n]` for every n, less a constant and n d log(pi) / 2.

    Each row is rotated into the root, at far less cost than a new factorisation.
    """
    root, width = factorise(prior), len(prior) - size
    found, volume = np.full(len(rows) + 1, -1e300), 0.0
    for t in range(len(rows)):
        row, growth = rows[t].copy(), 1.0
        for i in range(row.size):
            line, rest = root[i, i:], row[i:]
            inverse = 1 / math.sqrt(line[0] ** 2 + rest[0] ** 2)
            cosine, sine = line[0] * inverse, rest[0] * inverse
            growth *= cosine if i < width else 1.0
            for j in range(line.size):
                a, b = line[j], rest[j]
                line[j], rest[j] = cosine * a + sine * b, cosine * b - sine * a
        volume -= math.log(growth)
        degrees, total = freedom + t + 1, -size * volume
        for j in range(size):
            total += math.lgamma((degrees - j) / 2) - degrees * math.log(root[width + j, width + j])
        found[t + 1] = total
    return found
