"""The linear benchmarks of Adrian, Boyarchenko and Giannone (2019), section 6.2.

y_t = c + A_1 y_{t-1} + ... + A_p y_{t-p} + e_t, by least squares. The errors are Gaussian in `var`,
and follow a kernel estimate of the residuals' density in `var-np`.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from pydantic import Field
from scipy.special import chdtri, stdtrit

from engine.core.arrays import Floats
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.sample import FEWEST_TRANSITIONS, regressors, stacked
from engine.density.distribution import Distribution, Draws, Latent
from engine.density.gaussians import FullMixture
from engine.models.base import Parameter, parameter
from engine.models.paths import LEAST_WIDTH, GaussianPathModel, Law
from engine.models.settings import Settings, lags_field, paths_field

SPARE = 10  # transitions beyond those that the coefficients and the covariance use up


class VarSettings(Settings):
    lags: int = lags_field(1)
    paths: int = paths_field()


class KernelVarSettings(VarSettings):
    bandwidth: float = Field(
        0.5,
        ge=0.05,
        le=5,
        title="Bandwidth",
        description="Width of the errors' kernel, in standard deviations of the residuals.",
    )


S = TypeVar("S", bound=VarSettings)


class LinearModel(GaussianPathModel[S]):
    """`slopes` is (lags * d, d), for `stacked` histories."""

    @classmethod
    def fewest(cls, data: Dataset, settings: S) -> int:
        return max(FEWEST_TRANSITIONS, (settings.lags + 1) * len(data.names) + 1 + SPARE)

    def estimate(self, progress: Progress | None) -> None:
        sample = self.sample
        sample.require_independent(self.data.names)
        middle, sd = sample.before.mean(axis=0), np.tile(sample.sd, self.lags)
        inverse = np.linalg.pinv((sample.before - middle) / sd) / sd[:, None]
        self.slopes = inverse @ (sample.after - sample.after.mean(axis=0))
        self.intercept = sample.after.mean(axis=0) - middle @ self.slopes
        self.residuals = sample.after - self.intercept - sample.before @ self.slopes
        self.freedom = len(self.residuals) - len(self.slopes) - 1
        self.covariance = self.residuals.T @ self.residuals / self.freedom
        constant = 1 / len(self.residuals) + ((middle @ inverse) ** 2).sum()
        self._leverage = np.append(constant, (inverse**2).sum(axis=1))  # the diagonal of (X'X)^-1

    def expected(self, recent: Floats) -> Floats:
        return self.intercept + stacked(recent) @ self.slopes

    @property
    def companion(self) -> Floats:
        """Takes a stacked history to the next, less the intercept and the error."""
        states, size = self.slopes.shape
        return np.vstack([self.slopes.T, np.eye(states - size, states)])

    @property
    def largest_root(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.companion)).max())

    def parameters(self) -> dict[str, Parameter]:
        names, sd = self.data.names, np.sqrt(self.covariance.diagonal())
        margins = stdtrit(self.freedom, 0.9) * np.outer(np.sqrt(self._leverage), sd)
        coefficients = np.vstack([self.intercept, self.slopes])
        spread = np.sqrt(self.freedom / chdtri(self.freedom, [0.1, 0.9]))
        found = {}
        for j, name in enumerate(names):
            for i, term in enumerate(regressors(names, self.lags)):
                value, margin = coefficients[i, j], margins[i, j]
                found[f"{name}: {term}"] = parameter(value, value - margin, value + margin)
            found[f"{name}: error sd"] = parameter(sd[j], *(sd[j] * spread))
        return found

    def diagnostics(self) -> dict[str, Any]:
        return super().diagnostics() | {"largest_root": self.largest_root}

    def cautions(self, history: Floats) -> list[str]:
        if (root := self.largest_root) <= 1:
            return []
        return [
            f"The estimated system is explosive (largest root {root:.3f}), so distant horizons are "
            "not reliable. Use growth rates for trending series, or a longer sample."
        ]


class VarModel(LinearModel[VarSettings]):
    name = "var"
    label = "Linear VAR"
    description = "The textbook benchmark: one Gaussian hill, of the same shape at every date."
    settings_type = VarSettings

    def law(self, recent: Floats, latent: Latent, uniforms: Floats) -> Law:
        return Law(self.expected(recent), self.covariance)

    def step(self, history: Floats) -> Distribution:
        mean = self.expected(history[None, -self.lags :])
        bare = self.single_use and not self.data.day  # published values move the paths
        draws = None if bare else super().step(history).draws
        return FullMixture(np.ones(1), mean, self.covariance[None], draws)

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        """Later errors are integrated out, so without a shock each horizon is one exact Gaussian.

        The simulated paths come along, for a held shock to move. A backtest has no use for them.
        """
        start, size = impact.draws, len(self.covariance)
        paths = (
            [d.draws for d in super().carry(history, impact, steps)] if start else [None] * steps
        )
        companion, spread = self.companion, np.zeros((len(self.slopes),) * 2)
        first = start is None or start.horizon == 1
        if first and isinstance(impact, FullMixture) and impact.weights.size == 1:
            start = Draws(1, np.vstack([history, impact.means])[None, -self.lags :], np.ones(1))
            spread[:size, :size] = impact.covariances[0]
        assert start is not None
        recent, later = start.recent, []
        for draws in paths:
            means = self.expected(recent)
            recent = np.concatenate([recent[:, 1:], means[:, None]], axis=1)
            spread = companion @ spread @ companion.T
            spread[:size, :size] += self.covariance
            mixture = FullMixture.of(start.weights, means, spread[:size, :size], LEAST_WIDTH)
            later.append(replace(mixture, draws=draws))
        return list(later)


class KernelVarModel(LinearModel[KernelVarSettings]):
    name = "var-np"
    label = "Kernel-error VAR"
    description = "Linear dynamics, with errors as skewed and fat-tailed as the past residuals."
    settings_type = KernelVarSettings

    def estimate(self, progress: Progress | None) -> None:
        super().estimate(progress)
        self.kernel = np.diag((self.settings.bandwidth * self.residuals.std(axis=0, ddof=1)) ** 2)

    def law(self, recent: Floats, latent: Latent, uniforms: Floats) -> Law:
        drawn = (uniforms[:, 0] * len(self.residuals)).astype(int)
        return Law(self.expected(recent) + self.residuals[drawn], self.kernel)

    def step(self, history: Floats) -> Distribution:
        """Exact: a kernel at each residual."""
        means = self.expected(history[None, -self.lags :]) + self.residuals
        mixture = FullMixture.of(np.full(len(means), 1 / len(means)), means, self.kernel)
        return replace(mixture, draws=super().step(history).draws)
