"""A chain of branching equations: financial conditions, any other variables, then growth.

Each variable is standardised, turned so that high is adverse, and regressed on the lags and on the
variables before it. Every simulated path has its own draw of the coefficients, so a short sample
gives a wider forecast.
"""

from typing import Any

import numpy as np
from scipy.special import chdtri, expit, ndtri

from engine.core.arrays import Floats
from engine.core.parallel import Progress
from engine.data.sample import regressors, run_ends, stacked
from engine.density.distribution import Draws, Latent
from engine.density.gaussians import FullMixture
from engine.density.heavy_tailed import HeavyTailedMixture
from engine.models.base import MOST_VARIABLES, Parameter, parameter
from engine.models.branching import equation
from engine.models.branching.equation import Equation
from engine.models.branching.filter import (
    DRAW,
    LOG_ODDS,
    NU,
    PHI,
    STATES,
    TERMS,
    advance,
    natural,
    run,
)
from engine.models.chain_order import chain_order
from engine.models.paths import Law, Noise, PathModel, Step
from engine.models.settings import Settings, lags_field, paths_field

DRAWS = 128  # of the coefficients, in opposite pairs
DOUBT = 0.6  # their spread, as a share of Laplace's, which discounting overstates
FURTHEST = 0.7  # that a draw's states lie from the mode's, since they come from a linear expansion
SQUASH = 2.0  # deviations of conditions, at which their effect on risk levels off
LEAST_WIDTH = 0.2


class BranchingSettings(Settings):
    lags: int = lags_field(2)
    paths: int = paths_field()


class BranchingModel(PathModel[BranchingSettings]):
    """`equations` are in the chain's `order`, and `units` turn and scale each of its variables."""

    name = "branching"
    label = "Branching VAR"
    description = "Moving scales and a drifting mean, with a stress branch that skews the tails."
    settings_type = BranchingSettings
    uniforms = MOST_VARIABLES

    def estimate(self, progress: Progress | None) -> None:
        data, sample, size = self.data, self.sample, len(self.data.names)
        sample.require_independent(data.names)
        self.order = np.array(chain_order(data))
        self.middle = np.median(sample.after, axis=0)
        spread = np.sqrt(np.pi / 2) * np.abs(sample.after - self.middle).mean(axis=0)
        signs = np.array([variable.adverse for variable in data.variables])
        self.units = (signs * np.where(spread > 0, spread, sample.sd))[self.order]
        ages = np.arange(sample.rows.size)[::-1] * 4 / data.per_year
        self.equations = []
        for i, series in enumerate(self._series(sample.before, sample.after)):
            priors = equation.ACTIVITY if i else equation.CONDITIONS
            prior = priors.table(i, size, self.lags, data.per_year)
            self.equations.append(Equation.fit(*series, equation.DISCOUNT**ages, prior))
        self._draw_coefficients()

    def _draw_coefficients(self) -> None:
        """Those of the mean, the scale and the odds. The rest keep to the mode."""
        rng, size = np.random.default_rng(self.seed), len(self.equations)
        self._moves = []
        self._pars = np.zeros((DRAWS, size, 1 + (self.lags + 1) * size + len(TERMS)))
        for i, fitted in enumerate(self.equations):
            half = DOUBT * rng.standard_normal((DRAWS // 2, fitted.theta.size)) @ fitted.root.T
            half[:, PHI:] = 0
            self._moves.append(np.vstack([half, -half]))
            slopes, rest = np.split(natural(fitted.theta + self._moves[i]), [-len(TERMS)], axis=1)
            self._pars[:, i, : slopes.shape[1]], self._pars[:, i, -len(TERMS) :] = slopes, rest
        nu = self._pars[0, :, NU, None]
        self._log_widths = np.log(nu / chdtri(nu, expit(LOG_ODDS))) / 2

    def _regressors(self, before: Floats) -> tuple[Floats, Floats]:
        """A constant and the standardised lags; and the last period's conditions, squashed."""
        x, size = np.ones((len(before), 1 + before.shape[1])), self.order.size
        for j in range(before.shape[1]):  # NumPy is slow along rows as short as these
            column, unit = self.order[j % size], self.units[j % size]
            x[:, 1 + j] = (before[:, j - j % size + column] - self.middle[column]) / unit
        return x, x[:, 1] / np.sqrt(1 + (x[:, 1] / SQUASH) ** 2)

    def _series(self, before: Floats, after: Floats) -> list[tuple[Floats, Floats, Floats]]:
        """Each equation's y, x and f."""
        (x, f), y = self._regressors(before), (after - self.middle)[:, self.order] / self.units
        return [(y[:, i].copy(), np.hstack([x, y[:, :i]]), f) for i in range(self.order.size)]

    def start(self, history: Floats, paths: int, rng: np.random.Generator) -> Latent:
        """An excluded period raises risk for a time, but leaves no lasting mark."""
        rows = run_ends(np.isfinite(history.sum(axis=1)), self.lags + 1)
        excluded = np.flatnonzero(~self.data.usable[: len(history)])
        weights = 1.0 * (excluded.searchsorted(rows - self.lags) == excluded.searchsorted(rows + 1))
        before = history[rows[:, None] - np.arange(1, self.lags + 1)]
        series = self._series(before.reshape(-1, self.lags * self.order.size), history[rows])
        latent = np.zeros((DRAWS, self.order.size, DRAW + 1))
        for i, fitted in enumerate(self.equations):
            _, _, states, slopes = run(natural(fitted.theta), *series[i], weights)
            moved = self._moves[i] @ np.nan_to_num(slopes).clip(-1e6, 1e6).T
            latent[:, i, :STATES] = states + moved.clip(-FURTHEST, FURTHEST)
        latent[..., DRAW] = np.arange(DRAWS)[:, None]
        return latent.take(rng.permutation(paths) % DRAWS, axis=0)

    def advance(self, draws: Draws, noise: Noise) -> Step:
        latent, (x, f) = draws.latent.copy(), self._regressors(stacked(draws.recent))
        means, covariances, values = advance(
            self._pars, self._log_widths, latent, draws.horizon > 0, x, f,
            noise.normals, noise.uniforms, self.order, self.units,
        )  # fmt: skip
        law = Law(self.middle + means, covariances)
        mixture = FullMixture.of(draws.weights, law.means, law.covariances, LEAST_WIDTH)
        return Step(
            HeavyTailedMixture(mixture.weights, mixture.means, mixture.covariances),
            self.middle + values,
            latent,
            law,
        )

    def parameters(self) -> dict[str, Parameter]:
        """For standardised variables, each turned so that high is adverse."""
        names, found = [self.data.names[column] for column in self.order], dict[str, Parameter]()
        for i, (name, fitted) in enumerate(zip(names, self.equations, strict=True)):
            margins = ndtri(0.9) * np.linalg.norm(fitted.root, axis=1)
            table = natural(fitted.theta + np.outer([0, -1, 1], margins))
            terms = [*regressors(names, self.lags), *names[:i], *TERMS]
            found |= {f"{name}: {t}": parameter(*v) for t, v in zip(terms, table.T, strict=True)}
        return found

    def diagnostics(self) -> dict[str, Any]:
        return super().diagnostics() | {
            "order": [self.data.names[column] for column in self.order],
            "converged": all(fitted.converged for fitted in self.equations),
        }
