"""The unbounded scale on which a bounded variable is modelled.

Between two bounds it is the logit. With one bound it is the inverse softplus, which is the log near
the bound and a straight line far from it. Both leave the variable's mean where it is, so that
estimates keep roughly its units.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, logit

from engine.core.arrays import Floats
from engine.core.maps import IDENTITY, Map
from engine.data.dataset import Variable

MARGIN = 0.01  # standard deviations, by which an observation is kept inside its bounds


@dataclass(frozen=True)
class Bounded(Map):
    """The variable is a function of u = (z - centre) / width."""

    low: float
    high: float
    margin: float
    centre: float
    width: float

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high

    def inside(self, x: ArrayLike) -> Floats:
        return np.asarray(np.clip(x, self.low + self.margin, self.high - self.margin))

    def _u(self, z: ArrayLike) -> Floats:
        return (np.asarray(z, dtype=float) - self.centre) / self.width


class Logistic(Bounded):
    def forward(self, z: ArrayLike) -> Floats:
        x = self.low + (self.high - self.low) * expit(self._u(z))
        return np.asarray(np.minimum(x, self.high))

    def inverse(self, x: ArrayLike) -> Floats:
        share = (np.asarray(x, dtype=float) - self.low) / (self.high - self.low)
        return np.asarray(self.centre + self.width * logit(np.clip(share, 0, 1)))

    def log_slope(self, z: ArrayLike) -> Floats:
        u = self._u(z)
        return np.asarray(
            log_expit(u) + log_expit(-u) + np.log((self.high - self.low) / self.width)
        )


class Softplus(Bounded):
    """`width` is negative for an upper bound."""

    @property
    def _bound(self) -> float:
        return self.low if self.width > 0 else self.high

    def forward(self, z: ArrayLike) -> Floats:
        return np.asarray(self._bound - self.width * log_expit(-self._u(z)))

    def inverse(self, x: ArrayLike) -> Floats:
        gap = np.maximum((np.asarray(x, dtype=float) - self._bound) / self.width, 0)
        with np.errstate(divide="ignore"):
            return np.asarray(self.centre + self.width * (gap + np.log(-np.expm1(-gap))))

    def log_slope(self, z: ArrayLike) -> Floats:
        return np.asarray(log_expit(self._u(z)))


def scale_of(variable: Variable, observed: Floats) -> Map:
    """The map for a variable, from the values that estimation may see."""
    if not variable.bounded:
        return IDENTITY
    (low, high), mean = variable.limits, float(observed.mean())
    margin = MARGIN * float(observed.std())
    if np.isfinite(high - low):
        share = (mean - low) / (high - low)
        width = (high - low) * share * (1 - share)
        return Logistic(low, high, margin, mean - width * float(logit(share)), width)
    width = mean - (low if np.isfinite(low) else high)
    return Softplus(low, high, margin, mean - width * float(np.log(np.e - 1)), width)


class Scales(tuple[Map, ...]):
    """A map for each variable. In arrays, the last axis runs over the variables."""

    @property
    def plain(self) -> bool:
        return all(scale == IDENTITY for scale in self)

    def to_model(self, values: Floats) -> Floats:
        if self.plain:
            return values
        return np.stack([s.inverse(s.inside(values[..., i])) for i, s in enumerate(self)], axis=-1)

    def to_units(self, values: Floats) -> Floats:
        if self.plain:
            return values
        return np.stack([s.forward(values[..., i]) for i, s in enumerate(self)], axis=-1)
