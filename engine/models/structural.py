"""Models that are driven by named shocks, and so have generalised impulse responses.

Such a model holds one or more `versions` of its parameters: posterior draws, or bootstrap
estimates. Its shocks are identified recursively, one for each variable.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar

import numpy as np

from engine.core.arrays import Booleans, Floats, Integers
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.periods import spoken
from engine.data.sample import Sample
from engine.density.distribution import Draws, Latent
from engine.density.gaussians import FullMixture
from engine.models.paths import LEAST_WIDTH, Law, Noise, PathModel, Step
from engine.models.settings import Setting, Settings

S = TypeVar("S", bound=Settings)
LONGEST_GAP = 3


@dataclass(frozen=True, eq=False)
class Moved:
    """Each path's `values` were drawn about its `means`, with `covariances[latent]`."""

    means: Floats
    values: Floats
    latent: Integers


class StructuralModel(PathModel[S]):
    """A path's latent state is a whole number, which gives its version and its regime."""

    bootstrapped: ClassVar[bool] = False  # version 0 is the estimate, and the rest are replicates
    covariances: Floats
    versions: int

    @classmethod
    def depth(cls, settings: S) -> int:
        """The periods of history that a forecast reads."""
        return getattr(settings, "lags", 1)

    @classmethod
    def sample_of(cls, data: Dataset, settings: S, seed: int, through: int | None = None) -> Sample:
        return bridged(Sample.of(data, through, cls.depth(settings), cls.fewest(data, settings)))

    @abstractmethod
    def move(self, recent: Floats, latent: Integers, uniforms: Floats, shocks: Floats) -> Moved:
        """The next period. A variable is linear in its own column of standard normal `shocks`."""

    @property
    @abstractmethod
    def states(self) -> tuple[str, ...]:
        """The names of the states whose responses differ: the usual one, then any adverse one."""

    @abstractmethod
    def adversity(self, version: int) -> Floats | Booleans:
        """The probability of the adverse state, for each transition of the sample."""

    @property
    def exogenous(self) -> int | None:
        """The variable, if any, that moves the others and is moved by none of them."""
        return None

    @property
    def impulse(self) -> int:
        """The variable whose shock the model was built to study."""
        return self.data.financial if self.exogenous is None else self.exogenous

    @property
    def order(self) -> list[int]:
        """Of the shocks: any exogenous variable, then growth, and financial conditions last."""
        ranks = {self.data.growth: -1, self.data.financial: 1, self.exogenous: -2}
        return sorted(range(len(self.data.names)), key=lambda column: ranks.get(column, 0))

    def enter(self, versions: Integers, adverse: bool) -> Integers:
        """The latent states of paths that start in the usual state, or in the adverse one."""
        return versions

    def depart(self, history: Floats, versions: Integers, rng: np.random.Generator) -> Integers:
        """The latent states of paths that start from this history."""
        return self.enter(versions, False)

    def with_uncertainty(self, progress: Progress | None = None) -> Self:
        """The same model, with versions enough for bands."""
        return self

    def cautions(self, history: Floats) -> list[str]:
        first, data = len(history) - self.lags, self.data
        rows, columns = np.nonzero(np.isnan(data.values[first : len(history)]))
        if not rows.size:
            return []
        return [
            f"{data.variables[columns[-1]].label} is missing in "
            f"{spoken(data.dates[first + rows[-1]])}; the forecast reads an estimate in its place."
        ]

    def start(self, history: Floats, paths: int, rng: np.random.Generator) -> Latent:
        count = 1 if self.bootstrapped else self.versions
        return self.depart(history, np.arange(paths) * count // paths, rng)

    def advance(self, draws: Draws, noise: Noise) -> Step:
        moved = self.move(draws.recent, draws.latent, noise.uniforms, noise.normals)
        spread = self.covariances[moved.latent]
        mixture = FullMixture.of(draws.weights, moved.means, spread, LEAST_WIDTH)
        return Step(mixture, moved.values, moved.latent, Law(moved.means, spread))

    def run(
        self, recent: Floats, latent: Integers, uniforms: Floats, shocks: Floats
    ) -> tuple[Floats, Floats]:
        """Bare paths and their one-step means, (paths, periods, d) each.

        The random numbers have the shape (periods, paths, ...).
        """
        periods, paths, size = shocks.shape
        trail, means = np.empty((paths, self.lags + periods, size)), np.empty(shocks.shape)
        trail[:, : self.lags] = recent
        for h in range(periods):
            moved = self.move(trail[:, h : h + self.lags], latent, uniforms[h], shocks[h])
            trail[:, self.lags + h], means[h], latent = moved.values, moved.means, moved.latent
        return trail[:, self.lags :], means.swapaxes(0, 1)


def bridged(sample: Sample) -> Sample:
    """Short gaps filled by each series' own autoregression, for forecasts but not for estimation.

    Otherwise one missing month would leave a model of 13 lags with no forecast for over a year.
    """
    values, missing = sample.values.copy(), np.isnan(sample.values)
    middle = sample.after.mean(axis=0)
    now, then = sample.after - middle, sample.before[:, : middle.size] - middle
    slopes = (now * then).sum(axis=0) / np.maximum((then**2).sum(axis=0), 1e-300)
    for row, j in zip(*np.nonzero(missing), strict=True):
        if not missing[max(0, row - LONGEST_GAP) : row, j].all():
            values[row, j] = middle[j] + slopes[j] * (values[row - 1, j] - middle[j])
    return replace(sample, values=values)


def recursive(covariances: Floats, order: Sequence[int]) -> Floats:
    """Impact matrices: column j is a shock to variable j, which moves none before it in `order`."""
    back = np.argsort(order)
    roots = np.linalg.cholesky(covariances[..., order, :][..., order])
    return np.ascontiguousarray(roots[..., back, :][..., back])


def choosing(menu: list[Setting], name: str, choices: Sequence[str]) -> list[Setting]:
    """The menu, with choices for a setting that names a variable."""
    return [replace(s, choices=tuple(choices)) if s.name == name else s for s in menu]
