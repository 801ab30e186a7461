"""One variable's whole distribution given some regressors: F(y | x) = Λ(x'θ(y)), equation 2.

F is estimated at thresholds, sorted so that it rises (the monotone rearrangement), and joined by
straight lines. Beyond the outer thresholds it decays exponentially, at the sample's mean excess.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, log_ndtr, ndtr, ndtri

from engine.core.arrays import Floats
from engine.density.marginal import Histogram
from engine.models.distributional.binary import fit_thresholds

TAIL = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6])  # the edges of a tail's cells, in mean excesses
BEYOND = np.append(np.exp(-TAIL[:-1]), 0.0)


@dataclass(frozen=True, eq=False)
class Regression:
    """`thetas[k]` belongs to `thresholds[k]`, for a constant and the standardised regressors."""

    thresholds: Floats
    thetas: Floats
    edges: Floats
    middle: Floats
    sd: Floats
    probit: bool
    ridge: float
    lasso: float
    bic: float

    @classmethod
    def fit(
        cls, x: Floats, y: Floats, count: int, probit: bool, ridge: float, lasso: float = 0.0
    ) -> "Regression":
        """At up to `count` evenly spaced quantiles of `y`, which must not be constant."""
        levels = np.quantile(y, np.arange(1, count + 1) / (count + 1), method="lower")
        thresholds = np.unique(np.minimum(levels, y[y < y.max()].max()))
        middle, sd = x.mean(axis=0), x.std(axis=0)
        sd = np.where(sd > 1e-12 * np.abs(middle), sd, np.inf)
        design = np.ones((x.shape[1] + 1, len(x)))
        design[1:] = ((x - middle) / sd).T
        thetas, losses = fit_thresholds(design, y.copy(), thresholds, probit, ridge, lasso)
        low, high, least = thresholds[0], thresholds[-1], 1e-3 * np.ptp(y)
        down, up = max(low - y[y <= low].mean(), least), max(y[y > high].mean() - high, least)
        edges = np.concatenate([low - down * TAIL[::-1], thresholds, high + up * TAIL])
        bic = 2 * losses.sum() + np.count_nonzero(thetas) * np.log(len(y))
        return cls(thresholds, thetas, edges, middle, sd, probit, ridge, lasso, float(bic))

    def mirrored(self) -> "Regression":
        """The same regression, for the variable with its sign reversed."""
        turned = {name: -getattr(self, name)[::-1] for name in ("thresholds", "thetas", "edges")}
        return replace(self, **turned)

    def _design(self, x: Floats) -> Floats:
        return np.column_stack([np.ones(len(x)), (x - self.middle) / self.sd])

    def cdf(self, x: Floats) -> Floats:
        """F at the `edges`, with a row for each row of `x`."""
        index = np.sort(self._design(x) @ self.thetas.T, axis=1)
        inner = ndtr(index) if self.probit else 1 / (1 + np.exp(-index.clip(-100, 100)))
        return np.hstack([inner[:, :1] * BEYOND[::-1], inner, 1 - (1 - inner[:, -1:]) * BEYOND])

    def draw(self, x: Floats, weights: Floats, uniforms: Floats) -> tuple[Floats, Histogram]:
        """A draw for each row of `x` (Algorithm 1), and the exact mixture that they come from."""
        cdf, rows = self.cdf(x), np.arange(len(x))
        cell = (cdf >= uniforms[:, None]).argmax(axis=1) - 1
        below, above = cdf[rows, cell], cdf[rows, cell + 1]
        values = self.edges[cell] + np.diff(self.edges)[cell] * (uniforms - below) / (above - below)
        return values, Histogram(np.maximum(np.diff(weights @ cdf), 0), self.edges)

    def coefficients(self, x: Floats, k: int) -> tuple[Floats, Floats]:
        """θ at threshold k in the units of the sample `x`, and the margins of 80% Wald intervals.

        Those that the lasso has removed are taken as known.
        """
        kept = self.thetas[k] != 0
        kept[0] = True
        design = self._design(x)[:, kept]
        z = design @ self.thetas[k, kept]
        if self.probit:
            information = np.exp(-(z**2) - log_ndtr(z) - log_ndtr(-z)) / (2 * np.pi)
        else:
            information = expit(z) * expit(-z)
        penalty = np.diag(self.ridge * (np.arange(kept.sum()) > 0) + 1e-10)
        covariance = np.linalg.inv((design.T * information) @ design + penalty)
        units = np.diag(np.append(1, 1 / self.sd))
        units[0, 1:] = -self.middle / self.sd
        variances = ((units[:, kept] @ covariance) * units[:, kept]).sum(axis=1)
        return units @ self.thetas[k], ndtri(0.9) * np.sqrt(variances)
