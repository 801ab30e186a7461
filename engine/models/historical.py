"""The unconditional distribution to date: a benchmark that ignores the present.

Its quantiles are those of the sample. Contours and log scores come from a Gaussian kernel at each
observation, with Scott's bandwidth. Every horizon is the same, so a shock ends with its period.
"""

from dataclasses import replace

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from engine.core.arrays import Floats
from engine.core.parallel import Progress
from engine.data.sample import run_ends
from engine.density.distribution import Distribution, Draws
from engine.density.marginal import Histogram, Marginal
from engine.density.smoothed_draws import SmoothedDraws
from engine.forecasting.forecaster import Paths
from engine.forecasting.outlook import LEVELS
from engine.models.base import Model, Parameter, parameter
from engine.models.settings import Settings

RESAMPLES, BLOCK_YEARS = 200, 2  # of the bootstrap behind the quantiles' intervals


class HistoricalSettings(Settings):
    smoothing: float = Field(
        1.0,
        ge=0.25,
        le=1.5,
        title="Contour smoothing",
        description="Kernel width for contours and log scores, as a multiple of Scott's rule. "
        "Quantiles are not smoothed.",
    )


def empirical(values: Floats) -> Histogram:
    """A sample's distribution, with the quantiles of `numpy.quantile` and a little room beyond."""
    ordered, sd = np.sort(values), values.std()
    weights = np.concatenate([[0.25, 0.75], np.ones(values.size - 3), [0.75, 0.25]])
    edges = np.concatenate([ordered[:1] - sd / 2, ordered, ordered[-1:] + sd / 2])
    ramp = 1e-7 * sd * np.linspace(-1, 1, edges.size)  # so that tied values have some width
    return Histogram(weights / weights.sum(), edges + ramp)


class HistoricalModel(Model[HistoricalSettings]):
    """A draw's latent state is its place among the observations."""

    name = "historical"
    label = "Historical"
    description = "The distribution of all outcomes so far, whatever the state of the economy."
    settings_type = HistoricalSettings
    unconditional = True  # no state and no shock changes a later period

    def estimate(self, progress: Progress | None) -> None:
        sample = self.sample
        sample.require_independent(self.data.names)
        # The first period of each unbroken run is no transition's outcome, but is history too.
        starts = np.setdiff1d(np.flatnonzero(sample.usable), run_ends(sample.usable, 2))
        self.observed = np.vstack([sample.values[starts], sample.after])
        count, size = self.observed.shape
        draws = Draws(1, self.observed[:, None], np.full(count, 1 / count), np.arange(count))
        marginals: dict[int, Marginal] = dict(enumerate(map(empirical, self.observed.T)))
        width = min(self.settings.smoothing * count ** (-1 / (size + 4)), 0.9)
        self.distribution = SmoothedDraws.around(draws, marginals, width, sample.sd)

    def step(self, history: Floats) -> Distribution:
        return replace(self.distribution)

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        return [self.step(history)] * steps

    def simulate(
        self, history: Floats, impact: Distribution, steps: int, rng: np.random.Generator, size: int
    ) -> Paths:
        """Runs of history, joined end to start, so that averages are as persistent as it was."""
        assert impact.draws is not None
        first = impact.draws.resample(size, rng)
        reweighted = np.ptp(impact.draws.weights) > 1e-9  # by a shock, which must not last
        starts = rng.integers(len(self.observed), size=size) if reweighted else first.latent
        values = self.observed[(starts[:, None] + np.arange(steps + 1)) % len(self.observed)]
        values[:, 0] = first.values
        return Paths(values, values, np.zeros(history.shape[1]))

    def parameters(self) -> dict[str, Parameter]:
        """Each variable's quantiles, in its own units, with intervals from a block bootstrap."""
        rng, units = np.random.default_rng(self.seed), self.sample.scales.to_units
        block = min(BLOCK_YEARS * self.data.per_year, self.sample.rows.size // 4)
        drawn = [units(self.sample.resample(block, rng).after) for _ in range(RESAMPLES)]
        margins = ndtri(0.9) * np.quantile(drawn, LEVELS, axis=1).std(axis=1)
        quantiles = np.quantile(units(self.observed), LEVELS, axis=0)
        return {
            f"{name}: {level:.0%} quantile": parameter(q, q - margin, q + margin)
            for name, own, spread in zip(self.data.names, quantiles.T, margins.T, strict=True)
            for level, q, margin in zip(LEVELS, own, spread, strict=True)
        }
