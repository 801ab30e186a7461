"""Growth-at-risk, as in Adrian, Boyarchenko and Giannone (2019), for every variable.

At each horizon a variable is regressed on the state at the origin, at 19 quantiles. The fitted
quantiles are sorted, so that they never cross, and smoothed by a skew-t. A Gaussian copula joins
the variables, and leaves each one's distribution exactly as its own regressions give it.

A shock changes the state one period ahead. The regressions of the remaining horizons say how far
that moves each later quantile, and the baseline's quantiles are moved as far.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy.special import ndtr, ndtri

from engine.core.arrays import Booleans, Floats
from engine.core.errors import MacroscapeError
from engine.core.lazy import lazy
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.rates import average_weights
from engine.data.sample import FEWEST_TRANSITIONS, regressors, stacked
from engine.density.distribution import Distribution, Draws, Pair
from engine.density.gaussians import FullMixture
from engine.density.warped import Warped
from engine.forecasting.forecast import Forecast
from engine.forecasting.forecaster import Abilities, Paths
from engine.forecasting.outlook import LEVELS as REPORTED
from engine.models.base import Model, Parameter, parameter
from engine.models.chain_order import chain_order
from engine.models.paths import quasi_noise
from engine.models.quantile.regression import quantile_regression
from engine.models.quantile.skew_t import MATCHED, SCORES, QuantileFunction, fit_skew_t
from engine.models.settings import Settings, lags_field, paths_field

LEVELS = np.arange(1, 20) / 20
SPARE = 10  # observations that a regression needs beyond its coefficients
LEAST_SCALE = 0.02  # of a skew-t, in deviations of its variable
RESAMPLES = 200
RANKS = (np.arange(100) + 0.5) / 100  # at which a shock's effect is read
TAIL = 1.5e-3  # of each skew-t, which a grid leaves out so as to resolve the rest


class QuantileSettings(Settings):
    lags: int = lags_field(1)
    paths: int = paths_field()


@dataclass(frozen=True, eq=False)
class Projection:
    """One horizon's regressions. `coefficients` is (variables, levels, 1 + lags * variables).

    `scores` are the normal scores of the sample's outcomes, and `correlation` is the copula's.
    """

    coefficients: Floats
    scores: Floats
    correlation: Floats

    @classmethod
    def fit(cls, x: Floats, y: Floats) -> "Projection":
        coefficients = np.array([quantile_regression(x, own, LEVELS) for own in y.T])
        gaps = y.T[:, None] - coefficients[..., :1] - coefficients[..., 1:] @ x.T
        sides = np.sign(gaps) * (np.abs(gaps) > 1e-6 * y.std(axis=0)[:, None, None])
        scores = ndtri(0.5 + sides.sum(axis=1).T / (2 * LEVELS.size + 2))
        products = scores.T @ scores + np.eye(y.shape[1])  # one more observation, uncorrelated
        sd = np.sqrt(products.diagonal())
        return cls(coefficients, scores, products / np.outer(sd, sd))

    def quantiles(self, state: Floats) -> Floats:
        """Of each variable, sorted: (variables, levels)."""
        return np.sort(self.coefficients @ np.append(1, state), axis=1)

    def draw(self, states: Floats, ranks: Floats) -> Floats:
        """For each of the `states`, each variable's fitted quantile at a level in `ranks`."""
        fitted = self.coefficients[..., :1] + self.coefficients[..., 1:] @ states.T
        nearest = np.clip(np.rint(20 * ranks.T).astype(int) - 1, 0, LEVELS.size - 1)
        return np.take_along_axis(np.sort(fitted, axis=1), nearest[:, None], axis=1)[:, 0].T


class Copula(Warped):
    """Skew-t marginals, as maps of correlated standard normals."""

    @lazy
    def _support(self) -> Floats:
        outlines = map(self.outline, (0, 1))
        ends = np.array([(own.quantile(TAIL), own.quantile(1 - TAIL)) for own in outlines])
        return ends + 0.04 * np.ptp(ends, axis=1)[:, None] * [-1, 1]

    def plane(self, pair: Pair) -> Warped:
        plane = super().plane(pair)
        return self if plane is self else Copula(plane.inner, plane.maps)


class DirectForecast(Forecast):
    """Average growth has regressions of its own, as in the paper, and needs no paths."""

    def cumulative(self, paths: int = 20_000) -> Forecast:
        if self.averaged:
            return self
        model, impact = cast(QuantileModel, self.model), self.distributions[0]
        averages = model.averages(self.history, impact, len(self) - 1)
        return replace(self, distributions=(impact, *averages), averaged=True)


class QuantileModel(Model[QuantileSettings]):
    name = "quantile"
    label = "Quantile regression"
    description = "The field's standard for tail risk, with linear quantiles smoothed by a skew-t."
    settings_type = QuantileSettings
    abilities = Abilities(held_shocks=False, dynamics=("quantiles",))
    ample = 2.5

    @classmethod
    def fewest(cls, data: Dataset, settings: QuantileSettings) -> int:
        """Enough to project two years ahead."""
        needed = 1 + settings.lags * len(data.names) + SPARE + 2 * data.per_year
        return max(FEWEST_TRANSITIONS, needed)

    def estimate(self, progress: Progress | None) -> None:
        """Only the first horizon. Each later one is fitted when it is first needed, and kept."""
        self.sample.require_independent(self.data.names)
        self._projections: dict[tuple[int, bool], Projection] = {}
        self.projection(1)

    def _clear(self, horizon: int) -> Booleans:
        """The transitions that begin a run of so many usable periods."""
        usable, rows = self.sample.usable, self.sample.rows
        breaks = np.append(np.flatnonzero(~usable), usable.size)
        return np.asarray(breaks[breaks.searchsorted(rows)] >= rows + horizon)

    def observations(self, horizon: int, averaged: bool = False) -> tuple[Floats, Floats]:
        """The states, and the variables `horizon` periods on. Growth may be `averaged` so far."""
        sample, growth = self.sample, self.data.growth
        clear = self._clear(horizon)
        if clear.sum() < 1 + sample.before.shape[1] + SPARE:
            raise MacroscapeError(
                f"The sample leaves {clear.sum()} {self.data.period_word}s to project horizon "
                f"{horizon} from, which is too few. Use fewer horizons or lags, or a longer "
                "sample.",
                "lags",
            )
        y = sample.values.take(sample.rows[clear] + horizon - 1, axis=0)
        if averaged:
            paths = sample.values[sample.rows[clear, None] + np.arange(horizon)]
            scale, weights = sample.scales[growth], average_weights(self.data, horizon)[-1]
            y[:, growth] = scale.inverse(scale.inside(scale.forward(paths[..., growth]) @ weights))
        return sample.before[clear], y

    def projection(self, horizon: int, averaged: bool = False) -> Projection:
        if (key := (horizon, averaged)) not in self._projections:
            self._projections[key] = Projection.fit(*self.observations(*key))
        return self._projections[key]

    def coefficients(
        self, variable: str, horizon: int = 1, averaged: bool = False
    ) -> tuple[Floats, Floats]:
        """A variable's coefficients at each of the `LEVELS`, and their standard errors.

        Parameters
        ----------
        variable : str
            The variable that is explained.
        horizon : int
            How many periods ahead.
        averaged : bool
            Whether growth is its average over those periods.

        Returns
        -------
        estimates, errors : (19, 1 + lags * variables)
            The constant, then each variable at the origin, then any further lags. The errors are
            from a moving-block bootstrap, whose blocks are longer than the forecasts' overlap.
        """
        column, rng = self.data.column(variable), np.random.default_rng(self.seed)
        x, y = self.observations(horizon, averaged)
        block = max(1, min(2 * horizon, len(x) // 5))
        starts = rng.integers(len(x), size=(RESAMPLES, -(-len(x) // block), 1))
        resamples = (starts + np.arange(block)).reshape(RESAMPLES, -1)[:, : len(x)] % len(x)
        drawn = [quantile_regression(x[rows], y[rows, column], LEVELS) for rows in resamples]
        return self.projection(horizon, averaged).coefficients[column], np.std(drawn, axis=0)

    def _root(self, correlation: Floats) -> Floats:
        """Takes independent normals to correlated ones, alike however the columns lie or turn."""
        order, variables = chain_order(self.data), self.data.variables
        signs = np.array([variables[column].adverse for column in order])
        root = np.linalg.cholesky(correlation[np.ix_(order, order)]) * signs
        return np.asarray(root[np.argsort(order)])

    def _direct(self, history: Floats, horizon: int, averaged: bool = False) -> Copula:
        projection = self.projection(horizon, averaged)
        quantiles = projection.quantiles(stacked(history[None, -self.lags :])[0])
        matched = quantiles[:, np.searchsorted(LEVELS, MATCHED - 1e-9)]
        normal = FullMixture(np.ones(1), 0 * history[-1:], projection.correlation[None])
        return Copula(normal, list(map(fit_skew_t, matched, LEAST_SCALE * self.sample.sd)))

    def _normals(self, horizon: int) -> Floats:
        noise = quasi_noise(self.seed, self.settings.paths, len(self.data.names), 0)[horizon - 1]
        return noise.normals @ self._root(self.projection(1).correlation).T

    def step(self, history: Floats) -> Distribution:
        direct, z = self._direct(history, 1), self._normals(1)
        draws = Draws(1, z[:, None], np.full(len(z), 1 / len(z)), z)  # a shock leaves the latent z
        return replace(direct, inner=replace(cast(FullMixture, direct.inner), draws=draws))

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        return list(self._later(history, impact, steps, averaged=False))

    def averages(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        """As `onward`, with growth averaged from the origin to each horizon."""
        later = self._later(history, self.on_own_scale(impact), steps, averaged=True)
        return [self._in_units(distribution) for distribution in later]

    def _later(
        self, history: Floats, impact: Distribution, steps: int, averaged: bool
    ) -> Iterator[Copula]:
        assert isinstance(impact, Warped) and impact.draws is not None
        draws, shocked = impact.draws, not isinstance(impact.inner, FullMixture)
        for horizon in range(2, steps + 2):
            direct = self._direct(history, horizon, averaged)
            if shocked:
                before, after = (
                    self._following(history, _mapped(impact, z), horizon, averaged)
                    for z in (draws.latent, draws.values)
                )
                moves = _quantiles(after, draws.weights) - _quantiles(before, 1 + 0 * draws.weights)
                direct = replace(direct, maps=list(map(_moved, direct.maps, moves.T)))
            yield direct

    def _following(self, history: Floats, first: Floats, horizon: int, averaged: bool) -> Floats:
        """Draws of the variables at a horizon, each given a draw of the `first` period."""
        past = np.tile(history[::-1][: self.lags - 1].ravel(), (len(first), 1))
        projection = self.projection(horizon - 1, averaged)
        values = projection.draw(np.hstack([first, past]), ndtr(self._normals(2)))
        if averaged:
            growth, share = self.data.growth, average_weights(self.data, horizon)[-1, 0]
            values[:, growth] += share * (first[:, growth] - values[:, growth])
        return values

    def project(self, history: Floats, horizons: int, row: int | None) -> Forecast:
        forecast = super().project(history, horizons, row)
        return DirectForecast(self, history, row, forecast.distributions)

    def simulate(
        self, history: Floats, impact: Distribution, steps: int, rng: np.random.Generator, size: int
    ) -> Paths:
        """Each horizon keeps its distribution. Ranks persist as they did in the sample."""
        assert isinstance(impact, Warped) and impact.draws is not None
        draws, values = (
            impact.draws.resample(size, rng),
            np.empty((size, steps + 1, len(impact.maps))),
        )
        values[:, 0], projection = _mapped(impact, draws.values), self.projection(1)
        whiten = np.linalg.inv(self._root(projection.correlation)).T
        ranks, earlier = draws.latent @ whiten, projection.scores @ whiten
        for h, later in enumerate(self._later(history, impact, steps, averaged=False), 1):
            projection = self.projection(h + 1)
            root = self._root(projection.correlation)
            scores = projection.scores @ np.linalg.inv(root).T
            earlier = earlier[self._clear(h + 1)[self._clear(h)]]
            lengths = np.linalg.norm(scores, axis=0) * np.linalg.norm(earlier, axis=0)
            rho = (scores * earlier).sum(axis=0) / (lengths + 1e-6)
            ranks = rho * ranks + np.sqrt(1 - rho**2) * rng.standard_normal(ranks.shape)
            values[:, h], earlier = _mapped(later, ranks @ root.T), scores
        return Paths(values, values, np.zeros(history.shape[1]))

    def cautions(self, history: Floats) -> list[str]:
        state, column = np.append(1, stacked(history[None, -self.lags :])), self.data.growth
        fitted = self.projection(1).coefficients[column] @ state
        if fitted[0] < fitted[LEVELS.size // 2] < fitted[-1]:
            return []
        return [
            "The fitted quantiles cross at this state, and have been sorted, so the range is not "
            "reliable. Choose a state nearer the data, or a longer sample."
        ]

    def parameters(self) -> dict[str, Parameter]:
        """Every variable one period ahead; and growth a year ahead, and averaged over that year."""
        data, found = self.data, dict[str, Parameter]()
        growth, year = data.names[data.growth], data.per_year
        regressions = {name: self.coefficients(name) for name in data.names} | {
            f"{growth} at horizon {year}": self.coefficients(growth, year),
            f"average {growth} to horizon {year}": self.coefficients(growth, year, averaged=True),
        }
        terms = regressors(data.names, self.lags)
        for title, regression in regressions.items():
            for level, values, errors in zip(LEVELS, *regression, strict=True):
                if level in REPORTED:
                    for term, value, margin in zip(terms, values, ndtri(0.9) * errors, strict=True):
                        key = f"{title}, {level:.0%} quantile: {term}"
                        found[key] = parameter(value, value - margin, value + margin)
        return found


def _mapped(distribution: Warped, z: Floats) -> Floats:
    return np.column_stack([own.forward(z[:, i]) for i, own in enumerate(distribution.maps)])


def _quantiles(values: Floats, weights: Floats) -> Floats:
    """Of each column of weighted draws, at the `RANKS`: (ranks, columns)."""
    found = []
    for own in values.T:
        order = np.argsort(own)
        below = (weights[order].cumsum() - weights[order] / 2) / weights.sum()
        found.append(np.interp(RANKS, below, own[order]))
    return np.column_stack(found)


def _moved(quantiles: Any, moves: Floats) -> QuantileFunction:
    """A quantile function plus `moves` at the `RANKS`, smoothed by a cubic and kept rising."""
    cubic = np.polyfit(ndtri(RANKS), moves, 3)
    values = quantiles.values + np.polyval(cubic, SCORES.clip(-2, 2))
    rising = np.append(0, np.maximum(np.diff(values), 0.05 * np.diff(quantiles.values)).cumsum())
    return QuantileFunction(rising + (values - rising)[SCORES.size // 2])
