"""The Markov-switching VAR of Annex D, whose regime is hidden.

P(calm) = Phi(lambda_0 + gamma_1 f + lambda_1 S), where f is the driver and S is 1 if the period
before was calm. As in the paper the driver stands outside the two VARs, and follows its equation
of the Bayesian VAR; with `joint` it is one of their variables.
"""

from functools import partial
from typing import Any

import numpy as np
import scipy
from pydantic import Field
from scipy.special import expit, logit, ndtr

from engine.core.arrays import Booleans, Floats, Integers
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.forecasting.forecaster import Abilities
from engine.models.base import Parameter
from engine.models.bayesian.conjugate import Regression
from engine.models.bayesian.linear import KEPT
from engine.models.bayesian.regimes import CHAINS, RegimeModel, RegimeSettings
from engine.models.bayesian.switching_sampler import Chain, sample
from engine.models.mcmc_diagnostics import Convergence, intervals

WATCHED = (
    "the probit's constant",
    "the driver's pull",
    "the regimes' persistence",
    "the share of calm",
    "crisis volatility",
    "calm volatility",
)


class SwitchingSettings(RegimeSettings):
    joint: bool = Field(
        False,
        title="Regime variable inside",
        description="Put it in both regimes' VARs. Otherwise it acts only on the odds of a switch.",
    )


class SwitchingModel(RegimeModel[SwitchingSettings]):
    """`filtered[row, version]` is the probability of a crisis, given the data up to that row."""

    name = "switching"
    label = "Markov-switching VAR"
    description = "Calm and crisis are hidden, and financial conditions set the odds of a switch."
    settings_type = SwitchingSettings
    abilities = Abilities(quick=False, dynamics=("regimes", "transitions", "responses", "chain"))

    @classmethod
    def defaults(cls, data: Dataset) -> dict[str, Any]:
        """Quarterly data say less about the probit, so the chain moves more slowly."""
        return super().defaults(data) | ({"draws": 100_000} if data.frequency == "Q" else {})

    @property
    def inside(self) -> list[int]:
        """The columns whose dynamics switch."""
        return [j for j in range(len(self.data.names)) if self.settings.joint or j != self.driver]

    def estimate(self, progress: Progress | None) -> None:
        regression, rng = self.regression(self.inside), np.random.default_rng(self.seed)
        level = self.sample.before[:, self.driver]
        middle, scale = level.mean(), self.sample.sd[self.driver]
        follows = np.diff(self.sample.rows, prepend=-2) == 1

        def report(before: int, done: int) -> None:
            if progress:
                progress(before + done, self.settings.draws)

        sweeps, given = self.settings.sweeps, (regression, (level - middle) / scale, follows)
        chains = self._labelled(
            [
                sample(*given, calm, self.least, sweeps, KEPT // CHAINS, rng, partial(report, done))
                for calm, done in zip(self._guesses(regression), (0, sweeps[1]), strict=True)
            ]
        )
        self.convergence = Convergence.of(WATCHED, np.array([chain.trace for chain in chains]))
        self.smoothed = 1 - np.mean([chain.calm for chain in chains], axis=0)
        self.refused = float(np.mean([chain.refused for chain in chains]))
        coefficients, factors, probits = (
            np.concatenate([getattr(chain, part) for chain in chains])
            for part in ("coefficients", "factors", "probits")
        )
        calm_first = regression.natural(coefficients[:, ::-1], factors[:, ::-1])
        self.probits = probits[self.adopt(*self._whole(*calm_first, rng))] / [1, scale, 1]
        self.probits[:, 0] -= self.probits[:, 1] * middle
        self.filtered = self._filter(self.sample.values, np.empty((0, self.versions), np.float32))

    def _guesses(self, regression: Regression) -> list[Booleans]:
        """Two unlike starts: a crisis is an adverse driver, or a run of large surprises."""
        x, y = np.split(regression.rows, [-regression.size], axis=1)
        errors = (
            y - x[:, : 1 + regression.size] @ np.linalg.lstsq(x[:, : 1 + regression.size], y)[0]
        )
        surprise = scipy.ndimage.uniform_filter1d(np.abs(errors).sum(axis=1), self.data.per_year)
        count = len(y) - max(self.least, len(y) // 3)
        adverse = self.side * self.sample.before[:, self.driver]
        return [scipy.stats.rankdata(stress, "ordinal") <= count for stress in (adverse, surprise)]

    def _labelled(self, chains: list[Chain]) -> list[Chain]:
        """All chains name the regimes alike, and the crisis is the one with worse 1-in-20 growth.

        The paper goes by mean growth, which cannot tell a volatile regime from a quiet one.
        """
        first = chains[0].calm - chains[0].calm.mean()
        chains = [chain if first @ chain.calm >= 0 else chain.relabelled() for chain in chains]
        calm = np.mean([chain.calm for chain in chains], axis=0)
        adverse = self.data.variables[self.data.growth].adverse
        growth = -adverse * self.sample.after[:, self.data.growth]
        at_risk = [
            np.average(growth, weights=own) - 1.645 * np.sqrt(np.cov(growth, aweights=own))
            for own in (calm, 1 - calm)
        ]
        return chains if at_risk[0] >= at_risk[1] else [chain.relabelled() for chain in chains]

    def _whole(
        self, coefficients: Floats, covariances: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The two VARs, with an equation for the driver if it stands outside them."""
        if self.settings.joint:
            return coefficients, covariances
        linear, spread = self.regression().posterior(len(coefficients), rng)
        size, inside, j = len(self.data.names), np.array(self.inside), self.driver
        lagged = np.append(0, 1 + size * np.arange(self.settings.lags)[:, None] + inside)
        whole, blocks = (np.zeros((len(linear), 2, *one.shape[1:])) for one in (linear, spread))
        whole[:, :, inside[:, None], lagged], whole[:, :, j] = coefficients, linear[:, None, j]
        blocks[:, :, inside[:, None], inside], blocks[:, :, j, j] = (
            covariances,
            spread[:, None, j, j],
        )
        return whole, blocks

    def chance(self, level: Floats | float, crisis: Any, versions: Any = slice(None)) -> Floats:
        """The probability of a crisis next period, given the driver and this period's regime."""
        constant, pull, persistence = self.probits[versions].T
        return np.asarray(ndtr(-(constant + pull * level + persistence * (1 - crisis))))

    def _filter(self, values: Floats, known: Floats) -> Floats:
        """Hamilton's filter for every version, carried on from the rows that are `known`."""
        inside, filtered = self.inside, np.full((len(values), self.versions), 0.5, np.float32)
        filtered[: len(known)] = known
        roots = np.linalg.cholesky(self.covariances[:, inside][:, :, inside])
        whiten, logs = np.linalg.inv(roots), np.log(np.diagonal(roots, 0, 1, 2)).sum(axis=1)
        weights = np.concatenate([whiten @ self.coefficients[:, inside], -whiten], axis=2)
        weights = weights.reshape(-1, weights.shape[2])
        for t in range(max(len(known), self.lags), len(values)):
            row = np.concatenate([[1], *values[t - self.lags : t][::-1], values[t, inside]])
            if np.isfinite(row).all():
                level, before = values[t - 1, self.driver], filtered[t - 1].astype(float)
                prior = before * self.chance(level, 1) + (1 - before) * self.chance(level, 0)
                misfit = ((weights @ row) ** 2).reshape(len(logs), -1).sum(axis=1) / 2 + logs
                filtered[t] = expit(
                    logit(prior.clip(1e-12, 1 - 1e-12)) + misfit[::2] - misfit[1::2]
                )
        return filtered

    def depart(self, history: Floats, versions: Integers, rng: np.random.Generator) -> Integers:
        """From the filtered probabilities: smoothed ones would know what came after the origin."""
        seen = self.sample.values[: len(history)]
        same = np.isclose(seen, history[: len(seen)], rtol=0, atol=0, equal_nan=True).all(axis=1)
        known = self.filtered[: np.argmin(np.append(same, False))]
        latest = (known if len(known) == len(history) else self._filter(history, known))[-1]
        evenly = (rng.permutation(versions.size) + 0.5) / versions.size
        return np.asarray(2 * versions + (evenly < latest[versions]))

    def switch(self, recent: Floats, latent: Integers, uniforms: Floats) -> Integers:
        versions, crisis = np.divmod(latent, 2)
        chance = self.chance(recent[:, -1, self.driver], crisis, versions)
        return np.asarray(2 * versions + (uniforms[:, 0] < chance))

    def adversity(self, version: int) -> Floats:
        return self.crisis

    @property
    def crisis(self) -> Floats:
        return np.asarray(self.smoothed)

    @property
    def cramped(self) -> bool:
        return self.refused > 0.25

    def parameters(self) -> dict[str, Parameter]:
        return intervals(["lambda_0", "gamma_1", "lambda_1"], self.probits) | super().parameters()
