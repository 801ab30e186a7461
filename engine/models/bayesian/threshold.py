"""The threshold VAR of section 5.2: a crisis is when the driver, some periods ago, was beyond a
threshold. Each regime has its own coefficients and covariance, and paths switch by themselves.
"""

from typing import Any

import numpy as np
from pydantic import Field

from engine.core.arrays import Booleans, Floats, Integers
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.forecasting.forecaster import Abilities
from engine.models.base import Parameter
from engine.models.bayesian.linear import KEPT
from engine.models.bayesian.regimes import CHAINS, RegimeModel, RegimeSettings
from engine.models.bayesian.threshold_sampler import Splits
from engine.models.mcmc_diagnostics import Convergence, intervals


class ThresholdSettings(RegimeSettings):
    delays: int = Field(
        4,
        ge=1,
        le=12,
        title="Longest delay",
        description="The most periods that may pass between crossing the threshold and the switch.",
    )


class ThresholdModel(RegimeModel[ThresholdSettings]):
    """`chain` has a row of (threshold, delay) for every draw; the versions' own are kept apart."""

    name = "threshold"
    label = "Threshold VAR"
    description = "Calm and crisis have their own dynamics, and a financial threshold divides them."
    settings_type = ThresholdSettings
    abilities = Abilities(quick=False, dynamics=("regimes", "threshold", "responses", "chain"))

    @classmethod
    def defaults(cls, data: Dataset) -> dict[str, Any]:
        return super().defaults(data) | {"delays": data.per_year}

    @classmethod
    def depth(cls, settings: ThresholdSettings) -> int:
        return max(settings.lags, settings.delays)

    @property
    def lagged(self) -> Floats:
        """The driver before each transition, with a row for each delay."""
        return self.sample.before[:, self.driver :: len(self.data.names)].T[: self.settings.delays]

    def estimate(self, progress: Progress | None) -> None:
        regression, rng = self.regression(), np.random.default_rng(self.seed)
        middle, scale = self.lagged[0].mean(), self.side * self.sample.sd[self.driver]
        splits = Splits.of(regression, (self.lagged - middle) / scale, self.least, progress)
        runs = [splits.chain(*self.settings.sweeps, rng) for _ in range(CHAINS)]
        chains = np.array([chain for chain, _ in runs])
        self.acceptance = float(np.mean([rate for _, rate in runs]))
        pooled = chains.reshape(-1, 3)
        smaller = np.minimum(pooled[:, 2], self.sample.rows.size - pooled[:, 2])
        self._cramped = bool(np.median(smaller) <= 1.1 * self.least)

        natural = chains[..., :2] * [scale, 1] + [middle, 1]
        self.convergence = Convergence.of(["the threshold", "the delay"], natural)
        self.chain = natural.reshape(-1, 2)
        spaced = np.arange(KEPT) * len(pooled) // KEPT
        kept = spaced[self.adopt(*splits.parameters(pooled[spaced], rng))]
        self.thresholds, self.delays = self.chain[kept, 0], self.chain[kept, 1].astype(int)

    def switch(self, recent: Floats, latent: Integers, uniforms: Floats) -> Integers:
        versions = latent // 2
        level = recent[np.arange(len(recent)), -self.delays[versions], self.driver]
        return np.asarray(2 * versions + (self.side * (level - self.thresholds[versions]) > 0))

    def adversity(self, version: int) -> Booleans:
        gaps = self.lagged[self.delays[version] - 1] - self.thresholds[version]
        return np.asarray(self.side * gaps > 0)

    @property
    def crisis(self) -> Floats:
        gaps = self.lagged[self.delays - 1] - self.thresholds[:, None]
        return np.asarray((self.side * gaps > 0).mean(axis=0))

    @property
    def cramped(self) -> bool:
        return self._cramped

    def parameters(self) -> dict[str, Parameter]:
        chain = np.column_stack([self.in_units(self.chain[:, 0]), self.chain[:, 1]])
        return intervals(["threshold", "delay"], chain) | super().parameters()

    def diagnostics(self) -> dict[str, Any]:
        return super().diagnostics() | {"acceptance_rate": self.acceptance}
