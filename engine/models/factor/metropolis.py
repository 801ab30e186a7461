"""Metropolis-Hastings with a particle filter (Appendix A.1).

The paper proposes one random-walk step for each run of the filter. Here a proposal is the end of a
short walk on the Gaussian filter's posterior, which costs far less, and the particle filter then
accepts or refuses it. These are surrogate transitions: the walk is reversible for the
approximation, so the approximation divides out and the chain keeps the exact posterior.
"""

import math
from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats
from engine.models.factor.filters import kernel
from engine.models.factor.posterior import Posterior, approximate

HEAT = 0.9  # a power below 1 gives the approximation the wider tails, so that no chain sticks
ACCEPTANCE = 0.25


@kernel
def walk(
    x: Floats,
    root: Floats,
    steps: int,
    heat: float,
    y: Floats,
    room: Floats,
    prior: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, float, int]:
    """Where a random walk on the approximation ends, how far it climbed, and how often it moved."""
    first = height = heat * approximate(x, y, room, prior)
    moves = 0
    for _ in range(steps):
        proposed = x.copy()
        for j in range(root.shape[1]):
            z = rng.standard_normal()
            for i in range(x.size):
                proposed[i] += root[i, j] * z
        new = heat * approximate(proposed, y, room, prior)
        if math.log(rng.random()) < new - height:
            x, height, moves = proposed, new, moves + 1
    return x, height - first, moves


def tune(
    posterior: Posterior, x: Floats, rounds: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Walk on the approximation, learning the posterior's covariance from the later half of it.

    Yields the position and the root of the steps' covariance after each round.
    """
    free, size = posterior.free, posterior.free.sum()
    root = posterior.widths(x)
    guess, scale, seen = root[free] ** 2, 2.38 / math.sqrt(size), np.empty((rounds, size))
    for i in range(rounds):
        x, _, moves = walk(
            x, scale * root, 2 * size, HEAT, posterior.y, posterior.room, posterior.prior, rng
        )
        scale *= math.exp((moves / (2 * size) - ACCEPTANCE) * 2 / math.sqrt(i + 4))
        seen[i] = x[free]
        if i % 10 == 9:
            later = seen[i // 2 : i + 1]
            pooled = len(later) * np.cov(later.T) + size * guess / (1 + i / 50)
            root[free] = np.linalg.cholesky(pooled / (len(later) + size))
        yield x, scale * root


def metropolis(
    posterior: Posterior,
    x: Floats,
    root: Floats,
    strides: int,
    particles: int,
    adapted: bool,
    rng: np.random.Generator,
) -> Iterator[tuple[Floats, float]]:
    """Draws without end, each with its estimate of the log posterior."""
    height = posterior.estimate(x, particles, adapted, rng)
    data = posterior.y, posterior.room, posterior.prior
    while True:
        if strides:
            proposed, climbed, _ = walk(x, root, strides, 1.0 if posterior.exact else HEAT, *data, rng)
        else:
            proposed, climbed = x + root @ rng.standard_normal(root.shape[1]), 0.0
        new = posterior.estimate(proposed, particles, adapted, rng)
        if -rng.standard_exponential() < new - height - climbed:
            x, height = proposed, new
        yield x, height
