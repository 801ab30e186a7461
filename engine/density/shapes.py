"""The shapes that a kernel can have, at unit width."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.arrays import Floats
from engine.core.jit import compiled


def normal_pdf(z: Floats) -> Floats:
    """The standard normal density, flushed to zero before products of it turn subnormal."""
    exponent = -0.5 * np.square(np.clip(z, -30, 30))
    return np.where(exponent > -200, np.exp(exponent), 0.0) / math.sqrt(2 * math.pi)


def log_mean(logs: Floats, weights: Floats) -> float:
    """The log of the weighted sum of exp(logs), however small those are."""
    logs = np.where(weights > 0, logs, -np.inf)
    top = float(logs.max())
    if not math.isfinite(top):
        return top
    return top + math.log(np.exp(np.maximum(logs - top, -700)) @ weights)


@dataclass(frozen=True)
class Shape:
    """Student's t with `dof` degrees of freedom, or the Gaussian if that is zero."""

    dof: float = 0.0

    @property
    def variance(self) -> float:
        return self.dof / (self.dof - 2) if self.dof else 1.0

    @property
    def reach(self) -> float:
        """How far out a grid must go to hold practically all the probability."""
        return max(4.5, -float(special.stdtrit(self.dof, 1e-4))) if self.dof else 4.5

    def log_pdf(self, z: Floats) -> Floats:
        if not (dof := self.dof):
            return -0.5 * (z**2 + math.log(2 * math.pi))
        constant = special.betaln(dof / 2, 0.5) + math.log(dof) / 2
        return np.asarray(-(dof + 1) / 2 * np.log1p(z**2 / dof) - constant)

    def pdf(self, z: Floats) -> Floats:
        return np.exp(np.maximum(self.log_pdf(z), -200)) if self.dof else normal_pdf(z)

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.stdtr(self.dof, z) if self.dof else special.ndtr(z))

    def cells(self, z: Floats) -> Floats:
        """The probability between successive `z`, accurate far into both tails."""
        tail = self.cdf(-np.minimum(np.abs(z), 1e6 if self.dof else 20))
        return np.abs(np.diff(np.where(z > 0, -tail, tail)) + np.diff(z > 0))

    def stretch(self, normals: Floats, rng: np.random.Generator) -> Floats:
        """Turn standard normal draws into draws of this shape."""
        if not self.dof:
            return normals
        return normals * np.sqrt(self.dof / rng.chisquare(self.dof, normals.shape))


@compiled(fastmath=True, inline="always")
def decay(x: float) -> float:
    """exp(-x) for x >= 0, to within 1e-9, in arithmetic that the compiler can vectorise."""
    u = min(x, 40.0) / -256
    value = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24))))
    for _ in range(8):
        value *= value
    return value
