"""A Hamiltonian proposal for the parameters and the path at once, where there is no bound.

A point is `x` followed by the path.
"""

import math

import numpy as np

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.models.factor.filters import second_order, stationary
from engine.models.factor.posterior import FREEDOM, Posterior, log_prior, natural

ACCEPTANCE = 0.75
REACH = 3.0  # the length of a trajectory, in posterior deviations
MOST_LEAPS = 100


@compiled(error_model="numpy")
def log_joint(point: Floats, y: Floats, prior: Floats, slope: Floats) -> float:
    """The log density of the point and the data, up to a constant. `slope` takes its gradient."""
    (periods, size), first = y.shape, len(prior)
    x, path, along = point[:first], point[first:], slope[first:]
    theta = natural(x)
    h, k, sigma2 = theta[0], theta[1] / 2, theta[2]
    (spread, second), s = stationary(h, sigma2), second_order(theta, path)
    height, pull = log_prior(x, prior) - path[0] * path[0] / 2, np.zeros(periods)
    for j in range(size):
        g, noise, m = 3 + j, 3 + size + j, 3 + 2 * size + j
        loading, precision, intercept = theta[g], 1 / theta[noise], theta[m]
        n = errors = squares = with_factor = 0.0
        for t in range(periods):
            if not math.isnan(y[t, j]):
                f = path[t + 2] + s[t + 1]
                error = y[t, j] - intercept - loading * f
                n, errors, squares = n + 1, errors + error, squares + error * error
                with_factor += error * f
                pull[t] += error * (loading * precision)
        height -= (squares * precision + n * x[noise]) / 2
        slope[g], slope[m] = with_factor * precision, errors * precision
        slope[noise] = (squares * precision - n) / 2

    # Backwards: `later` is the derivative by s, and `ahead` what a_t does to the next period.
    later = ahead = by_h = by_k = by_spread = squares = 0.0
    for t in range(periods - 1, -1, -1):
        a = path[t + 1]
        shock = (path[t + 2] - h * a) * (1 / sigma2)
        later = pull[t] + h * later
        along[t + 2], ahead = pull[t] - shock + ahead, h * shock + 2 * k * a * later
        by_h, by_k = by_h + shock * a + later * s[t], by_k + later * (a * a - spread)
        by_spread, squares = by_spread - k * later, squares + shock * shock * sigma2
    later, start, rest = h * later, path[1] * path[1] / spread, 1 - h * h
    along[0], along[1] = later * 2 * k * math.sqrt(second) - path[0], ahead - path[1] / spread
    by_log_spread = by_spread * spread + later * s[0] + (start - 1) / 2
    by_h += (by_log_spread * 2 * h + later * s[0] * h) / rest
    by_h += later * s[0] * 3 * h * h / (1 - h * h * h * h * h * h)
    slope[0] = rest * (by_h - (h - prior[0, 0]) / prior[0, 1]) - 2 * h
    slope[1] = by_k / 2 + later * math.sqrt(second) * path[0]
    slope[2] = by_log_spread + (squares - periods) / 2
    for i in range(1, first):
        if prior[i, 1] > 0:
            slope[i] -= (x[i] - prior[i, 0]) / prior[i, 1]
        elif prior[i, 1] < 0:
            slope[i] += (prior[i, 0] / theta[i] - FREEDOM) / 2
    return height - (squares + periods * x[2] + start + math.log(spread)) / 2


@compiled(error_model="numpy")
def leap(
    point: Floats, momentum: Floats, steps: Floats, leaps: int, y: Floats, prior: Floats
) -> float:
    """Moves the point along a trajectory, and returns the log of the odds of accepting its end."""
    slope = np.empty(point.size)
    first = height = log_joint(point, y, prior, slope)
    for i in range(point.size):
        first -= momentum[i] * momentum[i] / 2
    for _ in range(leaps):
        for i in range(point.size):
            momentum[i] += steps[i] * slope[i] / 2
            point[i] += steps[i] * momentum[i]
        height = log_joint(point, y, prior, slope)
        if not math.isfinite(height):
            return -np.inf
        for i in range(point.size):
            momentum[i] += steps[i] * slope[i] / 2
    for i in range(point.size):
        height -= momentum[i] * momentum[i] / 2
    return height - first


class Hamiltonian:
    """Learns each coordinate's deviation, and the step, during the first `tuning` moves."""

    def __init__(self, posterior: Posterior, x: Floats, tuning: int) -> None:
        self.posterior, self.tuning, self.moves, self.step = posterior, tuning, 0, 0.1
        periods = len(posterior.y)
        along = np.full(periods + 1, math.exp(x[2] / 2))
        self.free = np.append(posterior.free, np.ones(periods + 2, bool))
        self.scales = np.concatenate([posterior.units / math.sqrt(periods), [1], along])
        self.mean = np.append(x, np.zeros(periods + 2))

    def move(self, x: Floats, path: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        point = np.concatenate([x, path])
        proposed, momentum = point.copy(), rng.standard_normal(point.size)
        # Now and then a far shorter step, for the corners in which the usual one is refused.
        steps = self.step * min(1.0, 0.1 + 2 * rng.random()) * self.scales * self.free
        leaps = min(math.ceil(REACH / self.step), MOST_LEAPS)
        gain = leap(proposed, momentum, steps, leaps, self.posterior.y, self.posterior.prior)
        if -rng.standard_exponential() < gain:
            point = proposed
        self.moves += 1
        if self.moves < self.tuning:
            chance = 0.0 if math.isnan(gain) else math.exp(min(gain, 0))
            self.step *= math.exp((chance - ACCEPTANCE) / math.sqrt(self.moves))
        if self.moves < 0.8 * self.tuning:
            share, gap = 3 / (self.moves + 30), point - self.mean
            self.mean += share * gap
            self.scales = np.sqrt((1 - share) * self.scales**2 + share * gap**2)
        return point[: x.size], point[x.size :]
