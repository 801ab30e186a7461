"""The kernel model of Adrian, Boyarchenko and Giannone (2019), sections 3.1 and 3.2.

Given a state x, the next period is a mixture over the historical transitions t, with weights
w_t(x) proportional to K(x - x_t) and a Gaussian at each y_t (their equation 1). Every later
horizon mixes the same Gaussians, with weights w(x) P^(h-1), where P[t, s] is the mean of w_s(y)
for y drawn from Gaussian t. That is the limit of their Algorithm 1, without its Monte Carlo noise.
"""

from functools import cached_property

import numpy as np
from pydantic import Field, field_validator
from scipy.spatial import KDTree

from engine.arrays import Floats
from engine.data import Dataset
from engine.density.distribution import Distribution
from engine.density.lattice import Lattice, centres
from engine.density.mixture import Components, Mixture
from engine.errors import MacroscapeError
from engine.models.base import Model, Paths, Settings
from engine.models.kernel_paths import walk
from engine.models.sample import Sample

# The trapezoid rule for a Gaussian expectation. Its error falls exponentially with the spacing.
NODES = np.linspace(-4.8, 4.8, 25)
NODE_WEIGHTS = np.exp(-0.5 * NODES**2) / np.exp(-0.5 * NODES**2).sum()

FEW_ANALOGUES = 3.0
FAR = 3.0  # bandwidths from the nearest historical state


class KernelSettings(Settings):
    bandwidth: float = Field(
        0.5,
        title="Bandwidth",
        description="Kernel width, in standard deviations. Smaller is sharper but noisier.",
    )

    @field_validator("bandwidth")
    @classmethod
    def _usable(cls, bandwidth: float) -> float:
        if not 1e-6 <= bandwidth <= 1e3:
            raise MacroscapeError(
                f"The bandwidth must be positive, from 0.000001 to 1000, not {bandwidth:g}. "
                "Try 0.5, the paper's choice."
            )
        return bandwidth


class KernelModel(Model[KernelSettings]):
    name = "kernel"
    label = "Kernel"
    settings_type = KernelSettings

    def __init__(
        self, data: Dataset, settings: KernelSettings, sample: Sample, seed: int = 0
    ) -> None:
        if len(data.variables) != 2:
            raise MacroscapeError(
                f"The kernel model takes two variables, and the data have {len(data.names)} "
                f"({', '.join(data.names)}). Choose two, as in --variables growth,conditions.",
                "variables",
            )
        super().__init__(data, settings, sample, seed)
        self.scales = settings.bandwidth * sample.sd
        self.components = Components(sample.after, self.scales, sample.rows)
        self._states = sample.before / self.scales

    def step(self, history: Floats) -> Mixture:
        return Mixture(self._weights(self._scaled(history[-1:]))[0], self.components)

    def carry(self, history: Floats, impact: Distribution, steps: int) -> list[Mixture]:
        later: list[Floats] = []
        if steps:
            later.append(self._weights_after(impact))
        while len(later) < steps:
            later.append(later[-1] @ self.transition)
        return [Mixture(weights, self.components) for weights in later]

    def simulate(
        self, history: Floats, first: Floats, steps: int, rng: np.random.Generator
    ) -> Paths:
        uniforms = rng.random((len(first), steps))
        noise = rng.standard_normal((len(first), steps, 2))
        targets = self.sample.after / self.scales
        drawn = walk(self._scaled(first), self._states.T.copy(), targets, uniforms, noise)
        means = self.sample.after.take(drawn, axis=0)
        return Paths(means + noise * self.scales, means, self.scales)

    def analogues(self, history: Floats) -> float:
        return float(1 / (self.step(history).weights ** 2).sum())

    def cautions(self, history: Floats) -> list[str]:
        cautions = []
        distance = np.linalg.norm(self._scaled(history[-1]) - self._states, axis=1).min()
        if distance > FAR:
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
        points = self._scaled(impact.sample(400, np.random.default_rng(self.seed)))
        return float((KDTree(self._states).query(points, k=[3])[0] > FAR).mean())

    @cached_property
    def transition(self) -> Floats:
        """P, by quadrature around each Gaussian."""
        mass = np.outer(NODE_WEIGHTS, NODE_WEIGHTS)
        targets = self.sample.after / self.scales
        return np.array([self._expected_weights(x + NODES, y + NODES, mass) for x, y in targets])

    def _weights_after(self, impact: Distribution) -> Floats:
        if isinstance(impact, Mixture) and impact.components is self.components:
            return impact.weights @ self.transition
        lattice = Lattice.of(impact) if isinstance(impact, Mixture) else impact
        assert isinstance(lattice, Lattice)
        x, y = (centres(lattice.edges[i]) / self.scales[i] for i in (0, 1))
        return self._expected_weights(x, y, lattice.mass)

    def _scaled(self, points: Floats) -> Floats:
        """Points in bandwidths. The clip keeps squares finite and neighbours distinct."""
        middle, reach = self.sample.before[0], 1e8 * self.scales
        return np.clip(points, middle - reach, middle + reach) / self.scales

    def _weights(self, points: Floats) -> Floats:
        """w(x) for each scaled point, through logs: far from the data, plain weights are 0/0."""
        weights = _relative_kernel(((points[:, None] - self._states) ** 2).sum(axis=2))
        return weights / weights.sum(axis=1, keepdims=True)

    def _expected_weights(self, x: Floats, y: Floats, mass: Floats) -> Floats:
        """The mean of w over the points (x[i], y[j]), which have probability `mass[i, j]`.

        K is a product, so this is two matrix products. Points at which their sum of kernels is
        too small to trust are weighed one by one.
        """
        across = _relative_kernel((x[:, None] - self._states[:, 0]) ** 2)
        up = _relative_kernel((y[:, None] - self._states[:, 1]) ** 2)
        total = across @ up.T
        remote = total < 1e-60
        weights = (across * (np.where(remote, 0.0, mass / total) @ up)).sum(axis=0)
        if remote.any():
            i, j = np.nonzero(remote & (mass > 1e-14))
            for part in np.array_split(np.arange(i.size), i.size // 500 + 1):
                points = np.column_stack([x[i[part]], y[j[part]]])
                weights += mass[i[part], j[part]] @ self._weights(points)
        return weights / weights.sum()


def _relative_kernel(squares: Floats) -> Floats:
    """exp(-d²/2) relative to each row's largest, floored so that no product turns subnormal."""
    exponent = 0.5 * (squares.min(axis=1, keepdims=True) - squares)
    return np.exp(np.maximum(exponent, -200.0, out=exponent), out=exponent)
