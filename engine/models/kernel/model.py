"""The kernel model of Adrian, Boyarchenko and Giannone (2019), section 3.

Given a state x, the next period is a mixture over the historical transitions t, with weights
w_t(x) proportional to K(x - x_t) and a kernel at each y_t (their equation 1). Every later horizon
mixes the same kernels, with the mean of w over the states that lead to it. That mean is exact for
one lag of two variables with Gaussian kernels, and is taken over simulated paths otherwise.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice, pairwise
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import scipy
from pydantic import Field, field_validator

from engine.core.arrays import Floats, Integers
from engine.core.errors import MacroscapeError, quote
from engine.core.lazy import lazy
from engine.core.parallel import Progress, spread
from engine.data import Dataset
from engine.data.sample import MOST_TRANSITIONS, Sample, stacked
from engine.density.distribution import Distribution, Draws
from engine.density.lattice import Lattice, centres
from engine.density.mixture import Components, Mixture
from engine.density.shapes import Shape
from engine.forecasting.forecaster import Abilities
from engine.models.base import Parameter, parameter
from engine.models.kernel.bandwidth import best_bandwidth
from engine.models.kernel.exact import Analogues, Recursion, relative_kernel
from engine.models.kernel.missing_values import fill_gaps
from engine.models.kernel.sampling import choose, choose_together, gibbs
from engine.models.paths import Law, Noise, PathModel, Step, quasi_noise
from engine.models.settings import Settings, lags_field, paths_field

USUAL = 0.5  # the paper's bandwidth
FEW_ANALOGUES = 3.0
FAR = 3.0  # bandwidths from the nearest historical state, in two dimensions
RACES = 2**17
SHARES = 4  # into which the cores divide the paths of a sweep


class KernelSettings(Settings):
    bandwidth: float | Literal["auto"] = Field(
        USUAL,
        title="Bandwidth",
        description="Kernel width, in standard deviations. Smaller is sharper but noisier. "
        "With auto, the width that would have forecast the sample best.",
        json_schema_extra={"type": "string"},
    )
    lags: int = lags_field(1)
    kernel: Literal["gaussian", "student"] = Field(
        "gaussian",
        title="Kernel",
        description="Student kernels have fatter tails, and give distant periods more weight.",
    )
    degrees: float = Field(
        5.0,
        gt=4,
        le=100,
        title="Degrees of freedom",
        description="Of the Student kernel. Fewer give fatter tails.",
    )
    sampler: Literal["direct", "gibbs"] = Field(
        "direct",
        title="Sampler",
        description="Draw each period at once, or one variable at a time as a cross-check.",
    )
    sweeps: int = Field(
        30,
        ge=1,
        le=200,
        title="Gibbs sweeps",
        description="Passes over the variables for each Gibbs draw. Far-apart modes need more.",
    )
    missing: Literal["drop", "draw"] = Field(
        "drop",
        title="Missing values",
        description="Leave out the periods that touch a gap, or draw the gap from the model.",
    )
    paths: int = paths_field()

    @field_validator("bandwidth", mode="before")
    @classmethod
    def _usable(cls, given: Any) -> float | str:
        if given == "auto":
            return "auto"
        try:
            bandwidth = float(given)
        except (TypeError, ValueError):
            raise MacroscapeError(
                f"'bandwidth' should be a valid number or auto, but it is {quote(given)}."
            ) from None
        if not 1e-6 <= bandwidth <= 1e3:
            raise MacroscapeError(
                f"The bandwidth must be positive, from 0.000001 to 1000, not {bandwidth:g}. "
                "Try 0.5, the paper's choice."
            )
        return bandwidth

    @property
    def shape(self) -> Shape:
        return Shape(self.degrees if self.kernel == "student" else 0.0)


@lru_cache(maxsize=4)
def _luck(seed: int) -> Floats:
    return 1 / np.random.default_rng([seed, 1]).standard_exponential(RACES + MOST_TRANSITIONS)


def _stratified(weights: Floats, noise: Noise) -> Integers:
    return np.searchsorted(np.cumsum(weights)[:-1], noise.uniforms[:, 0])


def _starts(noise: Noise) -> Integers:
    return (noise.uniforms[:, 0] * RACES).astype(np.int64)


class KernelModel(PathModel[KernelSettings]):
    name = "kernel"
    label = "Kernel"
    description = "Forecasts by analogy: what followed the periods that looked most like this one."
    settings_type = KernelSettings
    abilities = Abilities(analogues=True, missing_values=True)
    ample = 2.0
    trials = MappingProxyType({"bandwidth": (0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1.0, "auto")})

    def estimate(self, progress: Progress | None) -> None:
        settings, sample = self.settings, self.sample
        given = settings.bandwidth
        self.bandwidth = best_bandwidth(sample, settings.shape) if given == "auto" else given
        self.scales = self.bandwidth * sample.sd
        self.components = Components(sample.after, self.scales, sample.rows, settings.shape)
        self._states = sample.before / np.tile(self.scales, self.lags)
        self._targets = sample.after / self.scales
        plain = settings.kernel == "gaussian" and settings.sampler == "direct"
        exact = plain and (self.lags, self.scales.size) == (1, 2)
        self.recursion = Recursion(self._states, self._targets) if exact else None

    @classmethod
    def sample_of(
        cls, data: Dataset, settings: KernelSettings, seed: int, through: int | None = None
    ) -> Sample:
        if settings.missing == "draw":
            width = USUAL if settings.bandwidth == "auto" else settings.bandwidth
            data = fill_gaps(data, through, settings.lags, width, settings.shape, seed)
        return Sample.of(data, through, settings.lags)

    def step(self, history: Floats) -> Distribution:
        if self.recursion is None:
            return super().step(history)
        return Analogues(self._weights(history), self.components, recursion=self.recursion)

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Distribution]:
        if self.recursion is None:
            return super().carry(history, impact, steps)
        later: list[Floats] = []
        if steps and isinstance(impact, Mixture) and impact.components is self.components:
            later.append(self.recursion.onward(impact.weights, self.single_use))
        elif steps:
            lattice = Lattice.of(impact) if isinstance(impact, Mixture) else impact
            assert isinstance(lattice, Lattice)
            x, y = (centres(lattice.edges[i]) / self.scales[i] for i in (0, 1))
            later.append(self.recursion.expected(x, y, lattice.mass))
        while len(later) < steps:
            later.append(self.recursion.onward(later[-1], self.single_use))
        return [Analogues(weights, self.components, recursion=self.recursion) for weights in later]

    def sweep(self, rows: Sequence[int], horizons: int) -> Iterator[list[Distribution]] | None:
        if self.lags > 1 or self.settings.sampler != "direct":
            return None
        first = np.array([self._weights(self.sample.values[: row + 1]) for row in rows])
        each = self._exact(first) if self.recursion else self._together(first)
        return (
            [self._in_units(Mixture(own, self.components)) for own in weights]
            for weights in islice(each, horizons)
        )

    def _exact(self, weights: Floats) -> Iterator[Floats]:
        assert self.recursion
        while True:
            yield weights
            weights = weights @ self.recursion.transition

    def _together(self, weights: Floats) -> Iterator[Floats]:
        """Each horizon's weights, (origins, T), from the very paths that `advance` would draw."""
        yield weights
        paths, (x, y), dof = self.settings.paths, self._columns, self.settings.shape.dof
        noises = quasi_noise(self.seed, paths, len(y), self.uniforms)
        taken = np.column_stack([_stratified(own, noises[0]).astype(np.int32) for own in weights])
        shares = [slice(k * paths // SHARES, (k + 1) * paths // SHARES) for k in range(SHARES)]

        def onward(errors: Floats, starts: Integers, own: slice) -> Floats:
            return choose_together(
                taken[own], y, errors[own], x, dof, _luck(self.seed), starts[own]
            )

        for last, noise in pairwise(noises):
            errors = self._widths(last) * last.normals
            changes = np.sum(spread(partial(onward, errors, _starts(noise)), shares), axis=0)
            yield np.maximum(changes.cumsum(axis=0) / paths, 1e-100)

    def _rng(self, noise: Noise) -> np.random.Generator:
        return np.random.default_rng([self.seed, 2, noise.horizon])

    def _widths(self, noise: Noise) -> Floats:
        """Of each path's Gaussian, in bandwidths: a Student kernel is one of random width."""
        shape = self.settings.shape
        return (
            shape.stretch(np.ones_like(noise.normals), self._rng(noise))
            if shape.dof
            else np.ones(1)
        )

    def advance(self, draws: Draws, noise: Noise) -> Step:
        """A path's latent state is the transition that it took, if that is known."""
        shape, luck = self.settings.shape, _luck(self.seed)
        states, (x, y) = self._scaled(draws.recent), self._columns
        drawn: Integers
        if draws.horizon == 0:  # one state, and no shock yet: stratified draws are the least noisy
            weights = self._weights(draws.recent[0])
            drawn = _stratified(weights, noise)
        else:
            drawn, weights = choose(states, draws.weights, x, shape.dof, luck, _starts(noise))
        mixture = Mixture(weights, self.components)
        if self.settings.sampler == "direct":
            means, widths = self.sample.after.take(drawn, axis=0), self._widths(noise) * self.scales
            law = Law(means, widths[..., None] ** 2 * np.eye(self.scales.size))
            return Step(mixture, means + widths * noise.normals, drawn, law)
        values, rng = np.full(noise.normals.shape, np.nan), self._rng(noise)
        for first in range(0, len(values), 4096):
            part = slice(first, first + 4096)
            size = (len(values[part]), self.settings.sweeps, len(y))
            errors = shape.stretch(rng.standard_normal(size), rng)
            starts = rng.integers(RACES, size=size)
            gibbs(states[part], values[part], x, y, shape.dof, luck, starts, errors)
        return Step(mixture, values * self.scales)

    def centres(self, draws: Draws) -> tuple[Floats, Floats]:
        if draws.latent is None or self.settings.shape.dof:
            return super().centres(draws)
        return self.sample.after[draws.latent], self.scales

    def analogues(self, history: Floats) -> float:
        return float(1 / (self._weights(history) ** 2).sum())

    def cautions(self, history: Floats) -> list[str]:
        cautions = super().cautions(history)
        distance = np.linalg.norm(self._state(history) - self._states, axis=1).min()
        if distance > FAR * np.sqrt(self._states.shape[1] / 2):
            cautions.append(
                "This state lies far outside the history used for estimation. The forecast "
                "repeats what followed the least distant periods, and is not reliable."
            )
        elif (count := self.analogues(history)) < FEW_ANALOGUES:
            cautions.append(
                f"History has few analogues for this state ({count:.1f}), so the shape of the "
                f"forecast rests on a handful of {self.data.period_word}s."
            )
        if self.components.drawable[0] is not self.components:
            cautions.append(
                "The bandwidth is finer than the grid, so contours and modes are drawn smoother "
                "than the forecast. Raise the bandwidth."
            )
        return cautions

    def unfamiliar(self, impact: Distribution) -> float:
        """States whose third-nearest analogue is far."""
        size = self.scales.size
        points = impact.sample(400, np.random.default_rng(self.seed)) / self.scales
        distances = scipy.spatial.KDTree(self._states[:, :size]).query(points, k=[3])[0]
        return float((distances > FAR * np.sqrt(size / 2)).mean())

    def parameters(self) -> dict[str, Parameter]:
        """The bandwidths are set by rule, so they have no interval."""
        widths = zip(self.data.names, self.scales, strict=True)
        return {f"{name}: bandwidth": parameter(width, width, width) for name, width in widths}

    def diagnostics(self) -> dict[str, Any]:
        return super().diagnostics() | {
            "exact": self.recursion is not None,
            "bandwidth": self.bandwidth,
        }

    @lazy
    def _columns(self) -> tuple[Floats, Floats]:
        return self._states.T.copy(), self._targets.T.copy()

    def _scaled(self, recent: Floats) -> Floats:
        """States in bandwidths. The clip keeps squares finite and neighbours distinct."""
        middle, reach = self.sample.after[0], 1e8 * self.scales
        return stacked(np.clip(recent, middle - reach, middle + reach) / self.scales)

    def _state(self, history: Floats) -> Floats:
        return self._scaled(history[None, -self.lags :])

    def _weights(self, history: Floats) -> Floats:
        """w(x), through logs: far from the data, plain weights are 0/0."""
        logs = self.components.shape.log_pdf(self._state(history) - self._states).sum(axis=1)
        weights = relative_kernel(-2 * logs[None])[0]
        return weights / weights.sum()
