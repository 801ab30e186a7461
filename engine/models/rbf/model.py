"""The network as a model: y_t = H(y_{t-1}, ..., y_{t-p}) + e_t, with Gaussian errors.

An exogenous shock series follows its own autoregression, and enters H in the same period.
"""

import copy
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import scipy
from pydantic import Field
from scipy.special import chdtri, stdtrit

from engine.core.arrays import Booleans, Floats, Integers
from engine.core.errors import MacroscapeError, blame
from engine.core.parallel import Progress, spread
from engine.data import Dataset
from engine.data.sample import FEWEST_TRANSITIONS, Sample, stacked
from engine.forecasting.forecaster import Abilities
from engine.models.base import Parameter, parameter
from engine.models.rbf.kmeans import random_starts
from engine.models.rbf.network import Network, Training, evaluate
from engine.models.settings import Setting, Settings, lags_field, paths_field
from engine.models.structural import Moved, StructuralModel, choosing, recursive

MOST_CENTROIDS = 40
EACH = 5  # transitions that the sample must have for each centroid
PATIENCE = 5  # further centroids that are tried once the BIC has stopped falling
RESTARTS = 50  # of K-means, in each bootstrap sample
ADVERSE = 0.2  # the share of dates that count as the adverse state
NONE = "none"


class RbfSettings(Settings):
    lags: int = lags_field(1)
    exogenous: str = Field(
        NONE,
        title="Shock series",
        description="A variable that moves the others at once, and is moved by none of them.",
    )
    shock_entry: Literal["own", "shared"] = Field(
        "shared",
        title="The shock's entry",
        description="Whether a centroid has an entry for the shock series' current value, or "
        "shares that of its lags, which blurs the response.",
    )
    centroids: int = Field(
        0,
        ge=0,
        le=MOST_CENTROIDS,
        title="Centroids",
        description="Typical states that the network blends. With 0 the BIC chooses.",
    )
    starts: int = Field(
        1000,
        ge=1,
        le=2000,
        title="K-means starts",
        description="Attempts at placing the centroids. The one that fits best is kept.",
    )
    replicates: int = Field(
        100,
        ge=20,
        le=1000,
        title="Bootstrap samples",
        description="Refits behind the bands of the impulse responses.",
    )
    paths: int = paths_field()


class RbfModel(StructuralModel[RbfSettings]):
    """`criteria` has the BIC of each number of centroids that was tried."""

    name = "rbf"
    label = "RBF network"
    description = "A small neural network, which blends what followed a few typical states."
    settings_type = RbfSettings
    abilities = Abilities(quick=False, dynamics=("centroids", "responses", "projection"))
    bootstrapped = True

    @classmethod
    def defaults(cls, data: Dataset) -> dict[str, Any]:
        """Productivity is taken for a shock series, with the paper's year of lags."""
        return {"exogenous": "tfp", "lags": data.per_year} if "tfp" in data.names else {}

    @classmethod
    def menu(cls, data: Dataset) -> list[Setting]:
        return choosing(super().menu(data), "exogenous", [NONE, *data.names])

    @classmethod
    def fewest(cls, data: Dataset, settings: RbfSettings) -> int:
        return FEWEST_TRANSITIONS + settings.lags

    @classmethod
    def sample_of(
        cls, data: Dataset, settings: RbfSettings, seed: int, through: int | None = None
    ) -> Sample:
        if settings.exogenous != NONE:
            with blame("exogenous"):
                data.column(settings.exogenous)
        sample = super().sample_of(data, settings, seed, through)
        if settings.centroids > (most := sample.rows.size // EACH):
            raise MacroscapeError(
                f"{sample.rows.size} observations support at most {most} centroids. "
                "Choose fewer, or 0 for the BIC's choice.",
                "centroids",
            )
        return sample

    @property
    def exogenous(self) -> int | None:
        name = self.settings.exogenous
        return None if name == NONE else self.data.column(name)

    def estimate(self, progress: Progress | None) -> None:
        sample, settings, size = self.sample, self.settings, len(self.data.names)
        replace(sample, before=sample.before[:, :size]).require_independent(self.data.names)
        training = self._training(sample.before, sample.after)
        self.most = min(MOST_CENTROIDS, sample.rows.size // EACH)
        rng = np.random.default_rng(self.seed)
        starts = random_starts(sample.rows.size, self.most, settings.starts, rng)
        tried: dict[int, Network] = {}
        for count in [settings.centroids] if settings.centroids else range(2, self.most + 1):
            tried[count] = training.network(starts[:, :count].copy())
            best = min(tried, key=lambda number: tried[number].bic)
            if progress:
                progress(count, self.most)
            if count >= best + PATIENCE:
                break
        self.network, self.criteria = tried[best], {n: one.bic for n, one in tried.items()}
        self._adopt([(self.network, self._own(sample.before, sample.after))])

    def _training(self, before: Floats, after: Floats) -> Training:
        return Training.of(before, after, self.exogenous, self.settings.shock_entry == "shared")

    def _own(self, before: Floats, after: Floats) -> Floats:
        """The shock series' constant, slopes on its lags, and error deviation."""
        if (j := self.exogenous) is None:
            return np.zeros(0)
        x = np.column_stack([np.ones(len(after)), before[:, j :: after.shape[1]]])
        slopes = np.linalg.lstsq(x, after[:, j])[0]
        return np.append(slopes, (after[:, j] - x @ slopes).std(ddof=x.shape[1]))

    def _adopt(self, versions: list[tuple[Network, Floats]]) -> None:
        networks, self.own = [one for one, _ in versions], np.array([own for _, own in versions])
        self.slopes = np.array([one.centroids / one.scale for one in networks])
        self.offsets, self.weights, self.covariances, middles = (
            np.array([getattr(one, part) for one in networks])
            for part in ("offsets", "weights", "covariance", "middle")
        )
        current = np.arange(len(self.data.names)) == self.exogenous
        self.offsets -= np.einsum("vkj,vj->vk", self.slopes, middles * self.network.counts)
        unit, self.versions = np.diag(1.0 * current), len(networks)
        self.impacts = recursive(self.covariances + unit, self.order) - unit

    def move(self, recent: Floats, latent: Integers, uniforms: Floats, shocks: Floats) -> Moved:
        sums, j = np.einsum("plj->pj", recent, order="C"), self.exogenous
        if j is not None:
            own = self.own[latent]
            value = own[:, 0] + np.einsum("pl,pl->p", own[:, 1:-1], recent[:, ::-1, j])
            value += own[:, -1] * shocks[:, j]
            if self.settings.shock_entry == "shared":
                sums[:, j] += value
            else:
                sums = np.column_stack([sums, value])
        means = evaluate(sums, latent, self.slopes, self.offsets, self.weights)
        if j is not None:
            means[:, j] = value
        if (latent == latent[0]).all():
            return Moved(means, means + shocks @ self.impacts[latent[0]].T, latent)
        return Moved(means, means + np.einsum("pij,pj->pi", self.impacts[latent], shocks), latent)

    def with_uncertainty(self, progress: Progress | None = None) -> Self:
        """The residual block bootstrap of Appendix 8.7: simulate the network on blocks of its own
        errors, a year long, and estimate it again with as many centroids.
        """
        sample, count, block = self.sample, self.sample.rows.size, self.data.per_year
        replicates, rng = self.settings.replicates, np.random.default_rng(self.seed)
        shocks = self.network.residuals @ np.linalg.pinv(self.impacts[0]).T
        if (j := self.exogenous) is not None:
            lagged, own = sample.before[:, j :: shocks.shape[1]], self.own[0]
            shocks[:, j] = (sample.after[:, j] - own[0] - lagged @ own[1:-1]) / own[-1]
        firsts = rng.integers(count - block + 1, size=(-(-count // block), 1, replicates))
        drawn = (firsts + np.arange(block)[:, None]).reshape(-1, replicates)[:count]
        first = sample.before[0].reshape(self.lags, -1)[::-1]
        paths, _ = self.run(first, np.zeros(replicates, np.int64), np.zeros(count), shocks[drawn])
        starts = random_starts(count, len(self.network.weights), RESTARTS, rng)

        def refit(after: Floats) -> tuple[Network, Floats]:
            windows = np.arange(count)[:, None] + np.arange(self.lags)
            before = stacked(np.vstack([first, after])[windows])
            return self._training(before, after).network(starts), self._own(before, after)

        uncertain = copy.copy(self)
        uncertain._adopt([(self.network, self.own[0]), *spread(refit, list(paths), progress)])
        return uncertain

    @property
    def states(self) -> tuple[str, ...]:
        variable = self.data.variables[self.data.financial]
        return "Usual times", f"{variable.label} in its {variable.bad}est fifth"

    def adversity(self, version: int) -> Booleans:
        column = self.data.financial
        level = self.sample.before[:, column] * self.data.variables[column].adverse
        return scipy.stats.rankdata(level, "ordinal") > (1 - ADVERSE) * level.size

    @property
    def centroids(self) -> Floats:
        """(centroids, variables), in the variables' own units."""
        places = self.network.middle + self.network.scale * self.network.centroids
        return self.sample.scales.to_units(places[:, : len(self.data.names)])

    def parameters(self) -> dict[str, Parameter]:
        """The intervals are those of least squares, and take the centroids as given."""
        network, found = self.network, {}
        freedom = len(network.residuals) - len(network.weights)
        ends = np.sqrt(freedom / chdtri(freedom, [0.1, 0.9]))
        for j, name in enumerate(self.data.names):
            if j != self.exogenous:
                sd = np.sqrt(network.covariance[j, j])
                margins = stdtrit(freedom, 0.9) * sd * np.sqrt(network.leverage)
                for k, (value, margin) in enumerate(
                    zip(network.weights[:, j], margins, strict=True)
                ):
                    found[f"{name}: weight {k + 1}"] = parameter(
                        value, value - margin, value + margin
                    )
                found[f"{name}: error sd"] = parameter(sd, *(sd * ends))
        return found

    def diagnostics(self) -> dict[str, Any]:
        places = {
            f"centroid {k}": dict(zip(self.data.names, centroid.tolist(), strict=True))
            for k, centroid in enumerate(self.centroids, 1)
        }
        return super().diagnostics() | {"centroids": len(places), "bic": self.network.bic} | places

    def cautions(self, history: Floats) -> list[str]:
        found, size = [], history.shape[1]
        states = self.sample.before.reshape(-1, self.lags, size).mean(axis=1)
        states = np.vstack([states, self.sample.after[-self.lags :].mean(axis=0)])
        state = history[-self.lags :].mean(axis=0)
        if (np.maximum(state - states.max(axis=0), states.min(axis=0) - state) > 0).any():
            found.append(
                "This state lies beyond any that the network was trained on, and it cannot "
                "extrapolate. Compare a linear model."
            )
        if not self.settings.centroids and len(self.network.weights) == self.most:
            found.append(
                f"The BIC was still falling at the limit of {self.most} centroids, so the network "
                "may be too coarse. Use fewer variables or a longer sample."
            )
        if self.exogenous is not None and self.settings.shock_entry == "shared":
            found.append(
                "As in the paper, the network adds the shock to its own lags, which blurred its "
                "responses in a simulated economy. Compare the setting shock_entry=own."
            )
        return found + super().cautions(history)
