"""The posterior of the threshold and the delay (section 5.2).

As in the paper, the threshold takes tuned random-walk Metropolis steps and the delay is drawn from
its multinomial. Unlike the paper, both steps integrate the two VARs out, which the conjugate prior
allows: hundreds of coefficients fitted to one split of the sample would hold the chain at that
split. The likelihood then depends only on the delay and on how many periods are calm, and is
tabulated once. It has many peaks, so every `LEAP` sweeps the chain draws afresh from the table.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from engine.core.arrays import Floats, Integers
from engine.core.errors import MacroscapeError
from engine.core.jit import compiled
from engine.core.parallel import Progress
from engine.models.bayesian.conjugate import Regression, draws, evidence

PRIOR_VARIANCE = 10.0  # of the threshold, for a variable with a deviation of 1, as the NFCI has
ACCEPTANCE = 0.3  # the middle of the paper's range
LEAP = 10


@dataclass(frozen=True, eq=False)
class Splits:
    """Every way to split the sample. Row d is for a delay of d + 1.

    `levels` are the standardised driver's values in the rising `order`. A threshold from
    `levels[d, n - 1]` to `levels[d, n]` makes n periods calm, with `log_likelihood[d, n]`.
    """

    regression: Regression
    order: Integers
    levels: Floats
    log_likelihood: Floats

    @classmethod
    def of(
        cls, regression: Regression, lagged: Floats, least: int, progress: Progress | None = None
    ) -> "Splits":
        """`lagged` is (delays, periods). Each regime must hold `least` periods."""
        order = np.argsort(lagged, axis=1, kind="stable")
        levels = np.take_along_axis(lagged, order, axis=1)
        if not (levels[:, -least] > levels[:, least - 1]).any():
            raise MacroscapeError(
                f"No threshold leaves {least} observations in each regime, because the regime "
                "variable hardly varies. Choose another, or allow a smaller regime.",
                "driver",
            )
        prior, freedom, size = regression.prior, regression.freedom, regression.size
        table = np.full((len(lagged), lagged.shape[1] + 1), -1e300)
        for delay, rising in enumerate(order):
            calm, crisis = (
                evidence(prior, freedom, regression.rows[ranked[:-least]], size)[least:]
                for ranked in (rising, rising[::-1])
            )
            table[delay, least:-least] = calm + crisis[::-1]
            if progress:
                progress(delay + 1, len(order))
        return cls(regression, order, levels, table)

    @property
    def posterior(self) -> Floats:
        """The exact probability of each delay and number of calm periods."""
        prior = np.pad(np.diff(ndtr(self.levels / math.sqrt(PRIOR_VARIANCE))), ((0, 0), (1, 1)))
        logs = np.where(prior > 0, self.log_likelihood, -np.inf)
        mass = prior * np.exp(logs - logs.max())
        return np.asarray(mass / mass.sum())

    def chain(self, burn: int, length: int, rng: np.random.Generator) -> tuple[Floats, float]:
        """Rows of (threshold, delay less 1, calm periods), and the rate of acceptance."""
        posterior = self.posterior
        leaps = rng.choice(posterior.size, -(-length // LEAP), p=posterior.ravel())
        delays, counts = np.unravel_index(leaps, posterior.shape)
        low, high = self.levels[delays, counts - 1], self.levels[delays, counts]
        starts = np.column_stack([_within(low, high, rng), delays])
        noise = np.column_stack([rng.standard_normal(length), rng.random((length, 2))])
        found, accepted = _walk(self.levels, self.log_likelihood, starts, noise, burn)
        return found[burn:], accepted / (length - burn)

    def parameters(self, kept: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Both regimes' coefficients and covariances, given each row of a chain."""
        regression, (delays, counts) = self.regression, kept[:, 1:].astype(int).T
        prior, size = regression.prior, regression.size
        coefficients = np.empty((len(kept), 2, size, len(prior) - size))
        factors = np.empty((len(kept), 2, size, size))
        for delay in np.unique(delays):
            own, rising = np.flatnonzero(delays == delay), self.order[delay]
            sides = ((rising, counts), (rising[::-1], rising.size - counts))
            for regime, (ranked, ends) in enumerate(sides):
                at = own[np.argsort(ends[own], kind="stable")]
                coefficients[at, regime], factors[at, regime] = draws(
                    prior, regression.freedom, regression.rows[ranked], ends[at], size, rng
                )
        return regression.natural(coefficients, factors)


def _within(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Draws from the threshold's prior, each cut to an interval."""
    sd = math.sqrt(PRIOR_VARIANCE)
    inside = sd * ndtri(rng.uniform(ndtr(low / sd), ndtr(high / sd)))
    return np.asarray(np.clip(inside, low, np.nextafter(high, low)))


@compiled(fastmath=True, error_model="numpy")
def _calm(levels: Floats, threshold: float) -> int:
    """How many of the rising `levels` are at or below the threshold."""
    low, high = 0, levels.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if levels[middle] <= threshold else (low, middle)
    return low


@compiled(fastmath=True, error_model="numpy")
def _walk(
    levels: Floats, table: Floats, starts: Floats, noise: Floats, burn: int
) -> tuple[Floats, int]:
    found, weights = np.empty((len(noise), 3)), np.empty(len(levels))
    threshold, delay, step, accepted = 0.0, 0, 0.1, 0
    for i in range(len(noise)):
        if i % LEAP == 0:
            threshold, delay = starts[i // LEAP, 0], int(starts[i // LEAP, 1])
        proposal = threshold + step * noise[i, 0]
        gain = table[delay, _calm(levels[delay], proposal)]
        gain -= table[delay, _calm(levels[delay], threshold)]
        gain += (threshold**2 - proposal**2) / (2 * PRIOR_VARIANCE)
        accept = noise[i, 1] < math.exp(min(gain, 0.0))
        threshold = proposal if accept else threshold
        if i < burn:
            step *= math.exp((accept - ACCEPTANCE) / math.sqrt(i + 1))
        else:
            accepted += accept

        top, total = -1e300, 0.0
        for d in range(len(levels)):
            weights[d] = table[d, _calm(levels[d], threshold)]
            top = max(top, weights[d])
        for d in range(len(levels)):
            total += math.exp(weights[d] - top) if weights[d] > top - 40 else 0.0
            weights[d] = total
        delay = _calm(weights, noise[i, 2] * total)
        found[i, 0], found[i, 1], found[i, 2] = threshold, delay, _calm(levels[delay], threshold)
    return found, accepted
