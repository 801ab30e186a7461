"""The observations and the priors of the factor model, and what a sampler asks of them.

Samplers move `x`, which is `theta` with atanh(h_x) and the logs of the variances.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import scipy
from scipy.special import ndtr

from engine.core.arrays import Booleans, Floats
from engine.core.jit import compiled
from engine.models.factor.filters import kalman_filter, particle_filter, pieces, stationary
from engine.models.factor.process import Process

# The priors of Tables 2 and 3. A variance is inverse Wishart, with four degrees of freedom.
PERSISTENCE = (0.5, 1.0)  # mean and variance, cut to the stationary range
WIDE = 5.0  # the variance of h_xx and of the loadings
FREEDOM = 4.0
WEAK = 0.05  # a variance's prior scale as a share of its series' variance, where the paper has none
STATIONARY = math.log(ndtr(1 - PERSISTENCE[0]) - ndtr(-1 - PERSISTENCE[0]))
NOTHING, NO_STATES = np.empty(0), np.empty((0, 3, 0))

Priors = Literal["credit", "rates", "weak"]


class Draw(NamedTuple):
    """Gibbs gives a `path`, and Metropolis the `height`: the log of prior times likelihood."""

    x: Floats
    path: Floats = NOTHING
    height: float = math.nan


@compiled(error_model="numpy")
def natural(x: Floats) -> Floats:
    theta, size = np.empty(x.size), x.size // 3 - 1
    for i in range(x.size):
        theta[i] = math.exp(x[i]) if i == 2 or 3 + size <= i < 3 + 2 * size else x[i]
    theta[0] = math.tanh(x[0])
    return theta


@compiled(error_model="numpy")
def log_prior(x: Floats, prior: Floats) -> float:
    """The density of `x`. A row of `prior` is a normal's mean and variance, or an inverse
    Wishart's scale and -1, or zeros for a fixed parameter.
    """
    h = math.tanh(x[0])
    total = math.log(1 - h * h) - STATIONARY
    for i in range(x.size):
        first, second = prior[i, 0], prior[i, 1]
        if second > 0:
            gap = (x[i] if i else h) - first
            total -= (gap * gap / second + math.log(2 * math.pi * second)) / 2
        elif second < 0:
            ratio = math.log(first / 2) - x[i]
            total += FREEDOM / 2 * ratio - math.exp(ratio) - math.lgamma(FREEDOM / 2)
    return total


def process_of(theta: Floats) -> Process:
    """`theta` is one draw, or has a row for each."""
    return Process(theta.T[0], theta.T[1], np.sqrt(theta.T[2]))


def first_cloud(theta: Floats, particles: int, rng: np.random.Generator) -> Floats:
    """States before the sample: Gaussian, with the unconditional variances."""
    first, second = stationary(theta[0], theta[2])
    cloud = rng.standard_normal((3, particles))
    cloud *= [[math.sqrt(first)], [theta[1] * math.sqrt(second)], [0.0]]
    return cloud


@dataclass(frozen=True, eq=False)
class Posterior:
    """`y` has NaN where a value is skipped. `room` is each first level less the bound, or empty."""

    y: Floats
    room: Floats
    prior: Floats

    @classmethod
    def of(cls, y: Floats, room: Floats, order: int, priors: Priors) -> "Posterior":
        """`credit` is Table 3, with no intercepts; `rates` is Table 2; `weak` suits any units."""
        sd = np.nanstd(y, axis=0, ddof=1)
        unit = sd**2 if priors == "weak" else np.ones(sd.size)
        noise = {"credit": unit, "rates": sd / 5, "weak": WEAK * unit}[priors]
        prior = [PERSISTENCE, (0, WIDE * (order - 1) / unit[0])]
        prior += [(noise[0] if priors == "weak" else 1, -1), (0, 0)]
        prior += [(0, WIDE * ratio) for ratio in unit[1:] / unit[0]]
        prior += [(scale, -1) for scale in noise]
        means = zip(np.nanmean(y, axis=0), unit, strict=True)
        prior += [(0, 0) if priors == "credit" else mean for mean in means]
        return cls(np.ascontiguousarray(y), room, np.array(prior, dtype=float))

    @property
    def free(self) -> Booleans:
        return np.asarray(self.prior[:, 1] != 0)

    @property
    def exact(self) -> bool:
        """Linear and Gaussian, so that the Kalman filter gives the likelihood."""
        return not (self.room.size or self.prior[1, 1])

    @property
    def units(self) -> Floats:
        """The natural size of each entry of `x`."""
        sd = np.nanstd(self.y, axis=0)
        return np.concatenate([[1, 1 / sd[0], 1], sd / sd[0], np.ones(sd.size), sd])

    def linear(self, x: Floats) -> float:
        """The log of prior times likelihood, with no second-order part and no bound."""
        theta = natural(x)
        return kalman_filter(theta, pieces(theta, self.y, NOTHING)) + log_prior(x, self.prior)

    def filter(
        self,
        theta: Floats,
        particles: int,
        adapted: bool,
        rng: np.random.Generator,
        path: Floats = NOTHING,
        redraw: bool = False,
        kept: Floats = NO_STATES,
    ) -> tuple[float, float, int]:
        table, cloud = pieces(theta, self.y, self.room), first_cloud(theta, particles, rng)
        return particle_filter(theta, table, cloud, adapted, path, redraw, kept, rng)

    def height(
        self,
        x: Floats,
        particles: int,
        adapted: bool,
        rng: np.random.Generator,
        path: Floats = NOTHING,
    ) -> float:
        """The log of prior times likelihood, or of its estimate."""
        if self.exact:
            return self.linear(x)
        return self.filter(natural(x), particles, adapted, rng, path)[0] + log_prior(x, self.prior)

    def smooth(self, x: Floats, path: Floats, rng: np.random.Generator) -> Floats:
        """A path given all the data: a few sweeps of the conditional filter from `path`, if any."""
        path = path.copy() if path.size else np.zeros(len(self.y) + 2)
        for particles in (300, 20, 20, 20):
            self.filter(natural(x), particles, True, rng, path, True)
        return path

    def starts(self) -> list[Floats]:
        """The linear model's mode, as it is and with half its variance of second order."""
        found = [self.mode()]
        if self.prior[1, 1]:
            h, _, sigma2 = natural(found[0])[:3]
            half, h = stationary(h, sigma2)[0] / 2, 0.85 * h
            sigma2 = half * (1 - h * h)
            size = math.sqrt(half / stationary(h, sigma2)[1])
            for h_xx in (-size, size):
                found.append(np.append([math.atanh(h), h_xx, math.log(sigma2)], found[0][3:]))
        return found

    def mode(self) -> Floats:
        """The linear model's best, climbed from a principal component and from each series."""
        sd = np.nanstd(self.y, axis=0)
        scores = np.nan_to_num((self.y - np.nanmean(self.y, axis=0)) / sd)
        component = np.linalg.svd(scores, full_matrices=False)[0][:, 0]
        found = []
        for factor in (component, *scores.T):
            factor = factor / factor.std()
            shares = 0.9 * factor @ scores / len(scores)
            size = math.copysign(max(abs(shares[0]), 0.2), shares[0]) * sd[0]
            h = np.clip(factor[1:] @ factor[:-1] / len(factor), -0.9, 0.9)
            start = [np.arctanh(h), 0, np.log(size**2 * (1 - h**2)), 1, *(shares * sd / size)[1:]]
            noise = np.log(sd**2 * (1 - shares**2))
            found.append(self._climb(np.concatenate([start, noise, self.prior[-len(sd) :, 0]])))
        return max(found, key=self.linear)

    def _climb(self, start: Floats) -> Floats:
        steps = np.diag(self.units / math.sqrt(len(self.y)))[:, self.free]

        def depth(step: Floats) -> float:
            height = self.linear(start + steps @ step)
            return -height if math.isfinite(height) else 1e30

        options = {"maxiter": 40, "ftol": 1e-5, "eps": 1e-5}
        climbed = scipy.optimize.minimize(
            depth, np.zeros(steps.shape[1]), method="L-BFGS-B", options=options
        )
        return start + steps @ climbed.x
