"""The posterior mode of one equation of the volatility VAR.

A pool fits hundreds of these, and SciPy's search would spend six times as long between the
evaluations as in them. So the search, by the BFGS method, is compiled with the filter.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.models.volatility.filter import run

# The priors' means and deviations. They centre on no effect of conditions, and on textbook values
# for quarterly data: a persistence of 0.9, a reaction of 0.1, and 7 degrees of freedom.
PRIOR = np.array([[-1.0, 0.0, math.log(9), math.log(0.1), math.log(5)], [2.0, 0.5, 1.0, 0.7, 0.7]])
REACH = 8.0  # prior deviations, beyond which the search does not go
FLAT = 1e-4  # the slope of the log posterior, per standard error, at which the search ends
MOST_TRIALS = 2000


@dataclass(frozen=True, eq=False)
class Equation:
    """The posterior mode of θ, and its standard errors from the outer product of the scores."""

    theta: Floats
    errors: Floats
    converged: bool

    @classmethod
    def fit(cls, y: Floats, x: Floats, f: Floats, prior: Floats) -> "Equation":
        """`prior` holds the means of β, and under them its deviations."""
        mean, sd = np.hstack([prior, PRIOR])
        scores = np.empty((y.size, mean.size))

        def root_at(theta: Floats) -> Floats:
            """Of the covariance. QR copes where the scores differ vastly in size."""
            cost(theta, y, x, f, mean, sd, scores)
            return np.linalg.inv(np.linalg.qr(np.vstack([scores, np.diag(1 / sd)]), mode="r"))

        start, precision = mean.copy(), np.diag(prior[1] ** -2.0)
        start[:-5] = np.linalg.solve(x.T @ x + precision, x.T @ y + precision @ prior[0])
        start[-5] = math.log(0.8 * (y - x @ start[:-5]).std() + 1e-6)
        start = start.clip(mean - REACH * sd, mean + REACH * sd)
        theta, converged = _search(start, root_at(start), y, x, f, mean, sd)
        return cls(theta, np.linalg.norm(root_at(theta), axis=1), converged)


@compiled
def _digamma(x: float) -> float:
    """By its recurrence up to 12, and then its asymptotic series, to 1e-13."""
    total = 0.0
    while x < 12:
        total, x = total - 1 / x, x + 1
    s = 1 / x**2
    return total + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))


@compiled
def cost(
    theta: Floats, y: Floats, x: Floats, f: Floats, mean: Floats, sd: Floats, scores: Floats
) -> tuple[float, Floats]:
    """Minus the log posterior, and its gradient. Fills `scores` with each period's, by θ."""
    phi, kappa, nu = 1 / (1 + math.exp(-theta[-3])), math.exp(theta[-2]), 2 + math.exp(theta[-1])
    offsets = np.empty(y.size + 1)
    fit = run(y, x, f, theta[:-5], theta[-5], theta[-4], phi, kappa, nu, offsets, scores)
    fit += y.size * (math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu) / 2)
    by_nu = (_digamma((nu + 1) / 2) - _digamma(nu / 2) - 1 / nu) / 2
    gaps = (theta - mean) / sd
    slope = gaps / sd
    for t in range(y.size):
        scores[t, -3] *= phi * (1 - phi)
        scores[t, -2] *= kappa
        scores[t, -1] = (scores[t, -1] + by_nu) * (nu - 2)
        for j in range(slope.size):
            slope[j] -= scores[t, j]
    return (gaps * gaps).sum() / 2 - fit, slope


@compiled(fastmath={"reassoc", "contract"})
def _times(matrix: Floats, vector: Floats) -> Floats:
    found = np.zeros(len(matrix))
    for i in range(len(matrix)):
        for j in range(vector.size):
            found[i] += matrix[i, j] * vector[j]
    return found


@compiled(error_model="numpy")
def _search(
    start: Floats, root: Floats, y: Floats, x: Floats, f: Floats, mean: Floats, sd: Floats
) -> tuple[Floats, bool]:
    """The mode, and whether it was reached. θ is `start` + `root` @ u, and u is nearly standard.

    Nocedal and Wright (2006), Algorithm 6.1, with a line search that only halves the step.
    """
    size, scores, back = start.size, np.empty((y.size, start.size)), root.T.copy()
    theta, u, inverse = start, np.zeros(size), np.eye(size)
    value, gradient = cost(theta, y, x, f, mean, sd, scores)
    slope, length = _times(back, gradient), 1.0
    for _ in range(MOST_TRIALS):
        if np.abs(slope).max() < FLAT or length < 1e-9:  # or on a kink, where a scale is floored
            return theta, True
        way = _times(inverse, slope)
        step = way * (-length / max(1.0, np.abs(way).max() / 2))
        trial = start + _times(root, u + step)
        inside = np.minimum(np.maximum(trial, mean - REACH * sd), mean + REACH * sd)
        lower, gradient = cost(inside, y, x, f, mean, sd, scores)
        if not lower < value + 1e-4 * (slope * step).sum():
            length /= 2
            continue
        change = _times(back, gradient * (inside == trial)) - slope
        theta, u, value, slope, length = inside, u + step, lower, slope + change, 1.0
        bend = (change * step).sum()
        if bend > 0:
            pushed = _times(inverse, change) / bend
            along = (1 + (change * pushed).sum()) / bend
            for i in range(size):
                for j in range(size):
                    inverse[i, j] += step[i] * (along * step[j] - pushed[j]) - pushed[i] * step[j]
    return theta, False
