"""A VAR whose errors have fat tails, and a scale that moves with surprises and with conditions.

Each variable is regressed on the lags and on the variables before it, so the equations' errors are
independent and each is fitted alone (`equation`). Calm periods thus count for more in the
coefficients. A Student error is a Gaussian of random width, which each path draws afresh.
"""

from typing import Any

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from engine.core.arrays import Floats
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.sample import FEWEST_TRANSITIONS, regressors, stacked
from engine.density.distribution import Draws, Latent
from engine.density.gaussians import FullMixture
from engine.density.heavy_tailed import HeavyTailedMixture
from engine.models.base import MOST_VARIABLES, Parameter, parameter
from engine.models.paths import Law, Noise, PathModel, Step
from engine.models.settings import Settings, lags_field, paths_field
from engine.models.volatility.equation import Equation
from engine.models.volatility.filter import NODES, natural, run, widths

SLOPE = 0.5  # the prior deviation of a standardised slope, divided by its lag
LEAST_WIDTH = 0.2
TERMS = ("log scale", "log scale on conditions", "persistence", "reaction", "degrees of freedom")


class VolatilitySettings(Settings):
    lags: int = lags_field(2)
    paths: int = paths_field()


class VolatilityModel(PathModel[VolatilitySettings]):
    """A path's latent state is its last period's expected values, λ and log scales: (3, d)."""

    name = "volatility"
    label = "Volatility VAR"
    description = "Linear dynamics with fat tails, and risk that rises with surprises and stress."
    settings_type = VolatilitySettings
    ample = 3.0
    uniforms = MOST_VARIABLES

    @classmethod
    def fewest(cls, data: Dataset, settings: VolatilitySettings) -> int:
        return max(FEWEST_TRANSITIONS, (settings.lags + 1) * len(data.names) + 10)

    def estimate(self, progress: Progress | None) -> None:
        sample, size = self.sample, len(self.data.names)
        sample.require_independent(self.data.names)
        self.middle = sample.after.mean(axis=0)
        x, y = self._regressors(sample.before), self._standard(sample.after)
        conditions = x[:, 1 + self.data.financial]
        self.seen = conditions.min(), conditions.max()
        spread = np.append(1.0, SLOPE / np.repeat(np.arange(1, self.lags + 1), size))
        self.slopes, within = np.empty((x.shape[1], size)), np.eye(size)
        fitted = {}
        for i in self.order:
            earlier = self._earlier(i)
            deviations = np.append(spread, [SLOPE] * len(earlier))
            prior = np.array([np.zeros(deviations.size), deviations])
            prior[0, 1 + i] = 0.5  # halfway between noise and a random walk
            given = np.ascontiguousarray(np.hstack([x, y[:, earlier]]))
            fitted[i] = Equation.fit(y[:, i].copy(), given, conditions.copy(), prior)
            self.slopes[:, i], within[i, earlier] = np.split(fitted[i].theta[:-5], [spread.size])
            within[i, earlier] *= -1
        self.equations = [fitted[i] for i in range(size)]
        self.within, self.impact = within, np.linalg.inv(within)
        self.dynamics = np.array([natural(equation.theta) for equation in self.equations]).T
        nu = self.dynamics[4][:, None]
        self._stretch = np.log(nu / chdtri(nu, ndtr(NODES))) / 2

    @property
    def order(self) -> list[int]:
        """Of the equations: growth, financial conditions, and then the others."""
        ranks = {self.data.growth: -2, self.data.financial: -1}
        return sorted(range(len(self.data.names)), key=lambda column: ranks.get(column, 0))

    def _earlier(self, column: int) -> list[int]:
        return self.order[: self.order.index(column)]

    def _standard(self, values: Floats) -> Floats:
        return (values - self.middle) / self.sample.sd

    def _regressors(self, before: Floats) -> Floats:
        x, size = np.ones((1 + before.shape[1], len(before))), self.middle.size
        for j, column in enumerate(before.T):  # NumPy is slow along rows as short as these
            x[1 + j] = (column - self.middle[j % size]) / self.sample.sd[j % size]
        return x.T

    def _conditions(self, x: Floats) -> Floats:
        """Their effect on the scale is not extrapolated beyond the sample's range."""
        return np.clip(x[:, 1 + self.data.financial], *self.seen)

    def offsets(self, history: Floats) -> Floats:
        """λ for each row of the history after the first `lags`, and for the period after it."""
        rows = np.arange(self.lags, len(history))
        before = history[rows[:, None] - np.arange(1, self.lags + 1)]
        x = self._regressors(before.reshape(rows.size, self.slopes.shape[0] - 1))
        errors = self._standard(history[rows]) @ self.within.T - x @ self.slopes
        offsets, f = np.empty((len(self.equations), rows.size + 1)), self._conditions(x)
        none, scores = np.empty((rows.size, 0)), np.empty((rows.size, 5))
        for y, dynamics, out in zip(errors.T.copy(), self.dynamics.T, offsets, strict=True):
            run(y, none, f, np.empty(0), *dynamics, out, scores)  # type: ignore[call-arg]
        return offsets.T

    def start(self, history: Floats, paths: int, rng: np.random.Generator) -> Latent:
        return np.broadcast_to(self.offsets(history)[-1], (paths, 3, history.shape[1]))

    def advance(self, draws: Draws, noise: Noise) -> Step:
        latent, errors = draws.latent.copy(), np.empty((0, self.middle.size))
        if draws.horizon:  # only now is the last period final, since a shock may have moved it
            errors = self._standard(draws.values) @ self.within.T - latent[:, 0]
        x = self._regressors(stacked(draws.recent))
        latent[:, 0] = expected = x @ self.slopes
        drawn = widths(
            self.dynamics, self._stretch, latent, errors, self._conditions(x), noise.scores
        ).T
        impact = self.sample.sd[:, None] * self.impact
        means = self.middle + expected @ impact.T
        products = impact.T[:, :, None] * impact.T[:, None]
        covariances = (drawn**2 @ products.reshape(len(impact), -1)).reshape(-1, *impact.shape)
        mixture = FullMixture.of(draws.weights, means, covariances, LEAST_WIDTH)
        return Step(
            HeavyTailedMixture(mixture.weights, mixture.means, mixture.covariances),
            means + (drawn * noise.normals) @ impact.T,
            latent,
            Law(means, covariances),
        )

    @property
    def largest_root(self) -> float:
        slopes = self.impact @ self.slopes[1:].T
        size, states = slopes.shape
        companion = np.vstack([slopes, np.eye(states - size, states)])
        return float(np.abs(np.linalg.eigvals(companion)).max())

    def parameters(self) -> dict[str, Parameter]:
        """For standardised variables."""
        names, found = self.data.names, dict[str, Parameter]()
        for i, (name, equation) in enumerate(zip(names, self.equations, strict=True)):
            ends = equation.theta + np.outer([0, -1, 1], ndtri(0.9) * equation.errors)
            table = np.array([[*theta[:-5], *natural(theta)] for theta in ends])
            terms = [*regressors(names, self.lags), *(names[j] for j in self._earlier(i)), *TERMS]
            found |= {f"{name}: {t}": parameter(*v) for t, v in zip(terms, table.T, strict=True)}
        return found

    def diagnostics(self) -> dict[str, Any]:
        converged = all(equation.converged for equation in self.equations)
        return super().diagnostics() | {"largest_root": self.largest_root, "converged": converged}
