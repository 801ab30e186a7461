"""The Bayesian VAR of section 5.1, and what the models with two such VARs share with it."""

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from pydantic import Field

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled
from engine.core.lazy import lazy
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.sample import regressors
from engine.forecasting.forecaster import Abilities
from engine.models.base import Parameter
from engine.models.bayesian.conjugate import Regression, dot
from engine.models.mcmc_diagnostics import intervals
from engine.models.settings import Settings, lags_field, paths_field
from engine.models.structural import Moved, StructuralModel, recursive

KEPT = 1024  # draws of the parameters that forecasts share out among their paths
EXPLOSIVE = 2.0  # the growth of a disturbance in a year, beyond which a draw is set aside
NOTABLE = 0.05  # the share of such draws that deserves a warning


class BayesianSettings(Settings):
    lags: int = lags_field(4)
    tightness: float = Field(
        0.1,
        ge=0.001,
        le=10,
        title="Prior width",
        description="How far the coefficients may stray from separate first-order autoregressions.",
    )
    sums: float = Field(
        10,
        ge=0.01,
        le=1000,
        title="Sum-of-coefficients width",
        description="As a multiple of the prior width. Less pulls each series towards a unit root.",
    )
    paths: int = paths_field()


S = TypeVar("S", bound=BayesianSettings)


class BayesianModel(StructuralModel[S]):
    """Draws of a VAR for each regime. A latent state is `version * regimes + regime`."""

    @classmethod
    def defaults(cls, data: Dataset) -> dict[str, Any]:
        return {"lags": 13} if data.frequency == "M" else {}

    def regression(self, columns: list[int] | None = None) -> Regression:
        """These variables, by default all, on their own lags."""
        sample, size, settings = self.sample, len(self.data.names), self.settings
        replace(sample, before=sample.before[:, :size]).require_independent(self.data.names)
        columns = columns or list(range(size))
        lagged = [lag * size + column for lag in range(settings.lags) for column in columns]
        return Regression.of(
            sample.before[:, lagged], sample.after[:, columns], settings.tightness, settings.sums
        )

    def adopt(self, coefficients: Floats, covariances: Floats) -> Integers:
        """Take draws (draws, regimes, equations, regressors), and say which were kept.

        Explosive ones are set aside, but never more than the worse half.
        """
        count, regimes, size, width = coefficients.shape
        roots = largest_roots(coefficients.reshape(-1, size, width)).reshape(count, regimes)
        worst, limit = roots.max(axis=1), EXPLOSIVE ** (1 / self.data.per_year)
        kept = np.flatnonzero(worst <= max(limit, np.median(worst)))
        self.explosive, self.roots = float((worst > limit).mean()), np.median(roots, axis=0)
        self.versions = kept.size
        self.coefficients = coefficients[kept].reshape(-1, size, width)
        self.covariances = covariances[kept].reshape(-1, size, size)
        self.impacts = recursive(self.covariances, self.order)
        return kept

    def switch(self, recent: Floats, latent: Integers, uniforms: Floats) -> Integers:
        """The latent states of the next period."""
        return latent

    def enter(self, versions: Integers, adverse: bool) -> Integers:
        return versions * len(self.states) + adverse

    def move(self, recent: Floats, latent: Integers, uniforms: Floats, shocks: Floats) -> Moved:
        latent = self.switch(recent, latent, uniforms)
        window = recent[:, -self.settings.lags :].reshape(len(recent), -1)
        return Moved(*_move(window, latent, self._forward, self.impacts, shocks), latent)

    @lazy
    def _forward(self) -> Floats:
        """The coefficients in the order of a path in memory: the oldest lag first, and then 1."""
        lags = np.split(self.coefficients[..., 1:], self.settings.lags, axis=2)
        return np.concatenate([*lags[::-1], self.coefficients[..., :1]], axis=2)

    def parameters(self) -> dict[str, Parameter]:
        """Shock sizes, then coefficients. Those that the model fixes at zero are left out."""
        names, regimes = self.data.names, len(self.states)
        prefixes = [f"{state.lower()}, " for state in self.states] if regimes > 1 else [""]
        equations = [prefix + name for prefix in prefixes for name in names]
        terms = regressors(names, self.settings.lags)
        sizes = np.diagonal(self.impacts, axis1=1, axis2=2)
        found = intervals([f"{equation}: shock sd" for equation in equations], sizes)
        found |= intervals([f"{e}: {term}" for e in equations for term in terms], self.coefficients)
        return {name: value for name, value in found.items() if any(value.values())}

    def diagnostics(self) -> dict[str, Any]:
        return super().diagnostics() | {
            "draws_kept": self.versions,
            "explosive_share": self.explosive,
            "largest_root": float(self.roots.max()),
        }

    def cautions(self, history: Floats) -> list[str]:
        remedy = "Use growth rates for trending series, a longer sample or a narrower prior."
        found = []
        if self.explosive > 0.5 or self.roots.min() > 1.005:
            found.append(
                f"The estimated system is explosive (largest root {self.roots.max():.3f}), so "
                f"distant horizons are not reliable. {remedy}"
            )
        elif self.explosive > NOTABLE:
            found.append(
                f"{self.explosive:.0%} of the draws were explosive, and set aside. {remedy}"
            )
        return found + self._tied_to_zero() + super().cautions(history)

    def _tied_to_zero(self) -> list[str]:
        """The sum-of-coefficients prior grows firmer with a variable's distance from zero."""
        sample, settings = self.sample, self.settings
        width = settings.sums * settings.tightness * np.sqrt(sample.rows.size)
        pull = np.abs(sample.after.mean(axis=0)) / sample.sd / width  # relative to the data's
        if pull.max() < 0.3:
            return []
        return [
            f"{self.data.variables[pull.argmax()].label} lies far from zero, so this model's prior "
            "pulls it towards a random walk, and the results depend on where it is centred. "
            "Subtract its mean, or loosen that prior with --set sums=1000."
        ]


class BayesianVarModel(BayesianModel[BayesianSettings]):
    name = "bvar"
    label = "Bayesian VAR"
    description = "A linear VAR that allows for doubt about its own coefficients."
    settings_type = BayesianSettings
    abilities = Abilities(dynamics=("responses",))
    states = ("Any date",)

    def estimate(self, progress: Progress | None) -> None:
        drawn = self.regression().posterior(KEPT, np.random.default_rng(self.seed))
        self.adopt(drawn[0][:, None], drawn[1][:, None])

    def adversity(self, version: int) -> Floats:
        return np.zeros(self.sample.rows.size)


@compiled(fastmath=True, error_model="numpy")
def _move(
    window: Floats, latent: Integers, coefficients: Floats, impacts: Floats, shocks: Floats
) -> tuple[Floats, Floats]:
    paths, size = shocks.shape
    means, values = np.empty((paths, size)), np.empty((paths, size))
    state = np.ones(coefficients.shape[2])
    for p in range(paths):
        for i in range(state.size - 1):
            state[i] = window[p, i]
        k = np.uintp(latent[p])
        for j in range(size):
            total = 0.0
            for i in range(state.size):
                total += coefficients[k, j, i] * state[i]
            means[p, j] = total
            for i in range(size):
                total += impacts[k, j, i] * shocks[p, i]
            values[p, j] = total
    return means, values


@compiled(fastmath=True, error_model="numpy")
def largest_roots(coefficients: Floats) -> Floats:
    """Each VAR's largest root, to about 0.005, as the rate at which a disturbance comes to grow.

    The eigenvalues of a thousand companion matrices would take longer than the rest of a fit.
    """
    count, size, width = coefficients.shape
    rounds, steps, roots = 8, 16, np.zeros(count)
    trail = np.empty(steps * size + width - 1)  # the latest period first
    latest, oldest = trail[: width - 1], trail[steps * size :]
    for k in range(count):
        for i in range(width - 1):
            oldest[i] = 1 + math.sin(i)
        for turn in range(rounds):
            for at in range((steps - 1) * size, -1, -size):
                for j in range(size):
                    trail[at + j] = dot(coefficients[k, j, 1:], trail[at + size :])
            length = math.sqrt(dot(latest, latest)) + 1e-150
            roots[k] += math.log(length) if 2 * turn >= rounds else 0.0
            for i in range(width - 2, -1, -1):
                oldest[i] = latest[i] / length
        roots[k] = math.exp(roots[k] / (steps * rounds / 2))
    return roots
