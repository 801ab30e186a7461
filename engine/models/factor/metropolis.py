"""Metropolis-Hastings on the likelihood of the particle filter or the Kalman filter (A.1).

The paper proposes a random-walk step in one block of parameters. Here all of them move part of the
way to a fresh draw of a Student's t fitted to the warm-up. The move is reversible for that t, which
therefore divides out; and it is as timid as a random walk or as bold as an independent draw.
"""

import math
from collections.abc import Iterator

import numpy as np

from engine.core.arrays import Floats
from engine.models.factor.posterior import Draw, Posterior

TAILS = 8  # the t's degrees of freedom


def metropolis(
    posterior: Posterior, warm_up: Floats, particles: int, adapted: bool, rng: np.random.Generator
) -> Iterator[Draw]:
    """Draws without end, from the last row of `warm_up` on."""
    free, x = posterior.free, warm_up[-1]
    size, centre, covariance = free.sum(), warm_up.mean(axis=0), np.cov(warm_up[:, free].T)
    root = np.zeros((x.size, size))
    root[free] = np.linalg.cholesky(ridged(covariance, len(warm_up), posterior.units[free]))
    z = np.linalg.solve(root[free], (x - centre)[free])
    height = posterior.height(x, particles, adapted, rng)
    while True:
        boldness = min(1.0, 0.1 + 1.3 * rng.random())
        width = boldness * math.sqrt((TAILS + z @ z) / rng.chisquare(TAILS + size))
        new_z = math.sqrt(1 - boldness**2) * z + width * rng.standard_normal(size)
        new_x = centre + root @ new_z
        new = posterior.height(new_x, particles, adapted, rng)
        against = (TAILS + size) / 2 * math.log((TAILS + z @ z) / (TAILS + new_z @ new_z))
        if -rng.standard_exponential() < new - height - against:
            x, z, height = new_x, new_z, new
        yield Draw(x, height=height)


def ridged(covariance: Floats, draws: int, units: Floats) -> Floats:
    """A covariance that can be inverted, however few the draws behind it."""
    return covariance + np.diag(covariance.diagonal() / draws + (1e-6 * units) ** 2)
