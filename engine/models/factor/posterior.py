"""The observations and the priors of the factor model, and what a sampler asks of them.

Samplers move `x`, which is `theta` with atanh(h_x) and the logs of the variances.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from engine.arrays import Booleans, Floats
from engine.models.factor.filters import gaussian_filter, kernel, particle_filter, pieces
from engine.models.factor.process import Process

# The priors of Tables 2 and 3. A variance is inverse Wishart, with four degrees of freedom.
PERSISTENCE = (0.5, 1.0)  # mean and variance, cut to the stationary range
WIDE = 5.0  # the variance of h_xx and of the loadings
FREEDOM = 4.0
STATIONARY = math.log(ndtr(1 - PERSISTENCE[0]) - ndtr(-1 - PERSISTENCE[0]))
NO_CLOUDS, NO_PARENTS = np.empty((0, 4, 0)), np.empty((0, 0), dtype=np.int64)


@kernel
def natural(x: Floats) -> Floats:
    theta, size = x.copy(), x.size // 3 - 1
    theta[0], theta[2] = math.tanh(x[0]), math.exp(x[2])
    for i in range(3 + size, 3 + 2 * size):
        theta[i] = math.exp(x[i])
    return theta


@kernel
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


@kernel
def approximate(x: Floats, y: Floats, room: Floats, prior: Floats) -> float:
    """The log posterior by the Gaussian filter, up to its constant."""
    theta = natural(x)
    return gaussian_filter(theta, pieces(theta, y, room)) + log_prior(x, prior)


def process_of(theta: Floats) -> Process:
    """`theta` is one draw, or has a row for each."""
    return Process(theta.T[0], theta.T[1], np.sqrt(theta.T[2]))


def first_cloud(theta: Floats, particles: int, rng: np.random.Generator) -> Floats:
    """States before the sample: Gaussian, with the unconditional variances."""
    sd = np.sqrt([*process_of(theta).variances, 0.0])
    return sd[:, None] * rng.standard_normal((3, particles))


@dataclass(frozen=True, eq=False)
class Posterior:
    """`y` has NaN where a value is skipped. `room` is each first level less the bound, or empty."""

    y: Floats
    room: Floats
    prior: Floats

    @classmethod
    def of(
        cls, y: Floats, room: Floats, order: int, intercepts: bool, noise_scales: Floats
    ) -> "Posterior":
        size = y.shape[1]
        prior = [PERSISTENCE, (0, WIDE * (order - 1)), (1, -1), (0, 0), *[(0, WIDE)] * (size - 1)]
        prior += [(scale, -1) for scale in noise_scales]
        prior += [(mean, 1) if intercepts else (0, 0) for mean in np.nanmean(y, axis=0)]
        return cls(y, room, np.array(prior, dtype=float))

    @property
    def free(self) -> Booleans:
        return np.asarray(self.prior[:, 1] != 0)

    @property
    def exact(self) -> bool:
        """Linear and Gaussian, so that `approximate` is the Kalman filter's posterior."""
        return not (self.room.size or self.free[1])

    def approximate(self, x: Floats) -> float:
        return approximate(x, self.y, self.room, self.prior)

    def filter(
        self, theta: Floats, particles: int, adapted: bool, rng: np.random.Generator
    ) -> tuple[float, float, int]:
        table, cloud = pieces(theta, self.y, self.room), first_cloud(theta, particles, rng)
        return particle_filter(theta, table, cloud, adapted, rng, NO_CLOUDS, NO_PARENTS)

    def estimate(self, x: Floats, particles: int, adapted: bool, rng: np.random.Generator) -> float:
        """The log of an unbiased estimate of likelihood times prior."""
        if self.exact:
            return self.approximate(x)
        return self.filter(natural(x), particles, adapted, rng)[0] + log_prior(x, self.prior)

    def guesses(self) -> list[Floats]:
        """Starting points: the factor as the first principal component, or as each series."""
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
            found.append(np.concatenate([start, noise, self.prior[-len(sd) :, 0]]))
        return found

    def climb(self, start: Floats) -> Floats:
        """The nearest mode of the approximation."""
        widths = self.widths(start)

        def depth(step: Floats) -> float:
            return min(-self.approximate(start + widths @ step), 1e30)

        zeros = np.zeros(self.free.sum())
        options = {"maxiter": 150, "ftol": 1e-6, "eps": 1e-5}
        return start + widths @ minimize(depth, zeros, method="L-BFGS-B", options=options).x

    def widths(self, x: Floats) -> Floats:
        """A column for each free parameter: a step in it that costs about a log point."""
        steps, top = np.eye(x.size)[self.free], self.approximate(x)
        for step in steps:
            for _ in range(40):
                if 2 * top - self.approximate(x + step) - self.approximate(x - step) < 2:
                    break
                step /= 2
        return np.ascontiguousarray(steps.T)
