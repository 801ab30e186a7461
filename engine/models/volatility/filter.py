"""One equation with Student errors whose scale moves: Harvey and Chakravarty's Beta-t-EGARCH.

    y_t = x_t'β + exp(ω + γ f_t + λ_t) ε_t,    ε_t ~ t(ν)
    λ_{t+1} = φ λ_t + κ u_t,                   u_t = (ν + 1) ε_t² / (ν + ε_t²) − 1

f_t is the last period's financial conditions. The surprise u_t is bounded, so one outlier cannot
inflate the scale for years. Everything is in standard deviations of the sample. The parameters are
held as θ = (β, ω, γ, logit φ, log κ, log(ν − 2)), on which the priors are Gaussian.
"""

import math

import numpy as np
from scipy.special import expit

from engine.core.arrays import Floats
from engine.core.jit import compiled

# A variable that rests on one value would otherwise drive its scale to zero.
LEAST_LOG_SCALE = math.log(0.005)
WIDEST = 2.0  # a simulated error's scale at most, in deviations of its variable
NODES = np.linspace(-6.5, 6.5, 53)  # normal scores, between which a Student width is interpolated


def natural(theta: Floats) -> Floats:
    """ω, γ, φ, κ and ν, from the end of θ."""
    omega, gamma, phi, kappa, nu = theta[-5:]
    return np.array([omega, gamma, expit(phi), np.exp(kappa), 2 + np.exp(nu)])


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


@compiled(error_model="numpy")
def widths(
    dynamics: Floats, stretch: Floats, latent: Floats, errors: Floats, f: Floats, scores: Floats
) -> Floats:
    """Move each path's λ and log scales on, in `latent`, and draw the widths of its next errors.

    `dynamics` is (5, d), from `natural`, and `latent` (paths, 3, d). `errors` are the last
    period's, (paths, d), or have no rows at the origin. A width is the scale, stretched as
    tabulated at the `NODES` for a path's normal `scores`. Returns (d, paths).
    """
    found = np.empty((latent.shape[2], len(latent)))
    for i in range(latent.shape[2]):
        omega, gamma, phi, kappa, nu = dynamics[:, i]
        for n in range(len(errors)):
            square = errors[n, i] ** 2 * math.exp(-2 * latent[n, 2, i])
            latent[n, 1, i] = phi * latent[n, 1, i] + kappa * (nu - (nu + 1) * nu / (nu + square))
        for n in range(len(latent)):
            log_scale = omega + gamma * f[n] + latent[n, 1, i]
            latent[n, 2, i] = log_scale = min(max(log_scale, LEAST_LOG_SCALE), math.log(WIDEST))
            place = (min(max(scores[n, i], NODES[0]), NODES[-1]) - NODES[0]) / (NODES[1] - NODES[0])
            k = min(int(place), NODES.size - 2)
            wider = stretch[i, k] + (place - k) * (stretch[i, k + 1] - stretch[i, k])
            found[i, n] = math.exp(log_scale + wider)
    return found
