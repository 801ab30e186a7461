"""One equation with Student errors whose scale moves: Harvey and Chakravarty's Beta-t-EGARCH.

    y_t = x_t'β + exp(ω + γ f_t + λ_t) ε_t,    ε_t ~ t(ν)
    λ_{t+1} = φ λ_t + κ u_t,                   u_t = (ν + 1) ε_t² / (ν + ε_t²) − 1

f_t is the last period's financial conditions. The surprise u_t is bounded, so one outlier cannot
inflate the scale for years. Everything is in standard deviations of the sample. The parameters are
held as θ = (β, ω, γ, logit φ, log κ, log(ν − 2)), on which the priors are Gaussian.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import digamma, expit

from engine.core.arrays import Floats
from engine.core.jit import compiled

# The priors' means and deviations. They centre on no effect of conditions, and on textbook values
# for quarterly data: a persistence of 0.9, a reaction of 0.1, and 7 degrees of freedom.
PRIOR = np.array([[-1.0, 0.0, math.log(9), math.log(0.1), math.log(5)], [2.0, 0.5, 1.0, 0.7, 0.7]])
# A variable that rests on one value would otherwise drive its scale to zero.
LEAST_LOG_SCALE = math.log(0.005)
REACH = 8.0  # prior deviations, beyond which the search does not go


def natural(theta: Floats) -> Floats:
    """ω, γ, φ, κ and ν, from the end of θ."""
    omega, gamma, phi, kappa, nu = theta[-5:]
    return np.array([omega, gamma, expit(phi), np.exp(kappa), 2 + np.exp(nu)])


def surprise(squares: Floats, nu: Floats) -> Floats:
    """u, given ε²."""
    return nu - (nu + 1) * nu / (nu + squares)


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
        scores, offsets = np.empty((y.size, mean.size)), np.empty(y.size + 1)

        def cost(theta: Floats) -> tuple[float, Floats]:
            omega, gamma, phi, kappa, nu = natural(theta)
            fit = run(y, x, f, theta[:-5], omega, gamma, phi, kappa, nu, offsets, scores)
            scores[:, -1] += (digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / nu) / 2
            scores[:, -3:] *= phi * (1 - phi), kappa, nu - 2
            fit += y.size * (math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu) / 2)
            gaps = (theta - mean) / sd
            return gaps @ gaps / 2 - fit, gaps / sd - scores.sum(axis=0)

        def covariance(theta: Floats) -> Floats:
            cost(theta)
            root = np.linalg.inv(np.linalg.qr(np.vstack([scores, np.diag(1 / sd)]), mode="r"))
            return root @ root.T

        start, precision = mean.copy(), np.diag(prior[1] ** -2.0)
        start[:-5] = np.linalg.solve(x.T @ x + precision, x.T @ y + precision @ prior[0])
        start[-5] = math.log(0.8 * (y - x @ start[:-5]).std() + 1e-6)
        root = np.linalg.cholesky(covariance(start))  # the search is far shorter in these units

        def place(step: Floats) -> Floats:
            return np.clip(start + root @ step, mean - REACH * sd, mean + REACH * sd)

        def search(step: Floats) -> tuple[float, Floats]:
            value, slope = cost(place(step))
            return value, slope @ root

        found = scipy.optimize.minimize(
            search, 0 * start, jac=True, method="L-BFGS-B", options={"gtol": 1e-3}
        )
        theta = place(found.x)
        return cls(theta, np.sqrt(covariance(theta).diagonal()), bool(found.success))


@compiled
def run(
    y: Floats,
    x: Floats,
    f: Floats,
    beta: Floats,
    omega: float,
    gamma: float,
    phi: float,
    kappa: float,
    nu: float,
    offsets: Floats,
    scores: Floats,
) -> float:
    """The log likelihood less its constant. Fills `offsets` with λ, and `scores` with each period's
    derivatives by (β, ω, γ, φ, κ, ν). Over a gap λ only decays.
    """
    k, total = beta.size, 0.0
    slopes = np.zeros(k + 5)  # of λ
    offsets[0] = 0.0
    for t in range(y.size):
        error = y[t]
        for j in range(k):
            error -= x[t, j] * beta[j]
        offsets[t + 1] = phi * offsets[t]
        if not math.isfinite(error):
            continue
        log_scale = min(max(omega + gamma * f[t] + offsets[t], LEAST_LOG_SCALE), 30.0)
        free = 1.0 if log_scale > LEAST_LOG_SCALE else 0.0
        room = nu * math.exp(2 * log_scale)
        share, tail = error**2 / (room + error**2), math.log1p(error**2 / room)
        u, pull = (nu + 1) * share - 1, (nu + 1) * error / (room + error**2)
        total -= log_scale + (nu + 1) / 2 * tail
        bend = 2 * (nu + 1) * share * (1 - share)  # minus the slope of u in the log scale
        for j in range(k + 5):
            moved = free * (slopes[j] + (1.0 if j == k else f[t] if j == k + 1 else 0.0))
            direct = pull * x[t, j] if j < k else 0.0
            scores[t, j] = u * moved + direct
            slopes[j] = phi * slopes[j] - kappa * (bend * moved + 2 * (1 - share) * direct)
        scores[t, k + 4] += ((nu + 1) * share / nu - tail) / 2
        slopes[k + 2] += offsets[t]
        slopes[k + 3] += u
        slopes[k + 4] += kappa * (share - bend / (2 * nu))
        offsets[t + 1] += kappa * u
    return total
