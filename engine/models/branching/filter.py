"""One equation whose error can branch, and whose mean, scale and odds of branching all move.

    y_t = x_t'β + μ_t + s_t ε_t
    ε_t ~ t(ν), or with probability p_t the stress branch, m + r t(ν)
    log s_t   = ω + γ f_t + λ_t + τ_t
    logit p_t = a + b f_t + η_t

High is adverse, so the branch skews the error to the bad side. f_t is the last period's financial
conditions. The four states follow the period's scores (Creal, Koopman and Lucas, 2013), which
have mean zero and are bounded, so that one outlier cannot move them far:

    μ_{t+1} = μ_t + g s_t (the score of the location)     the drifting mean
    λ_{t+1} = φ λ_t + κ (the score of the scale)          a burst of volatility
    τ_{t+1} = τ_t + δ (the score of the scale)            its lasting level
    η_{t+1} = η_t / 2 + c (π_t − p_t)                     stress that follows stress

π_t is the probability, once y_t is seen, that it came from the branch. The parameters are held as
θ = (β, ω, γ, a, b, logit φ, log κ, log δ, log g, c, m, log r, log(ν − 2)).
"""

import math

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled

TERMS = (
    "log scale", "log scale on conditions", "log odds of stress", "log odds on conditions",
    "persistence", "reaction", "lasting reaction", "drift", "contagion", "stress shift",
    "stress width", "degrees of freedom",
)  # fmt: skip
# Places in θ, counted from its end.
OMEGA, GAMMA, ODDS, ODDS_SLOPE, PHI, KAPPA, DELTA, GAIN, CONTAGION, SHIFT, WIDTH, NU = range(-12, 0)
STATES = 4  # μ, λ, τ and η
# A path also remembers its last period's x'β from the lags alone, s and p, and which θ it has.
EXPECTED, SCALE, CHANCE, DRAW = range(STATES, STATES + 4)
NARROWEST, WIDEST = 0.005, 2.0  # a simulated s, in deviations of its variable
LOG_ODDS = np.linspace(-16, 16, 129)  # of the ranks at which a Student width is tabulated


@compiled
def natural(theta: Floats) -> Floats:
    """θ with φ, κ, δ, g, r and ν on their own scales. Its last axis runs over the parameters."""
    found = theta.copy()
    for own in found.reshape(-1, theta.shape[-1]):
        own[PHI] = 1 / (1 + math.exp(-own[PHI]))
        for j in (KAPPA, DELTA, GAIN, WIDTH, NU):
            own[j] = math.exp(own[j])
        own[NU] += 2
    return found


@compiled(inline="always")
def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(-min(max(x, -30.0), 30.0)))


@compiled(inline="always")
def _observe(
    state: Floats, par: Floats, z: float, scale: float, chance: float, lasting: bool
) -> tuple[float, float, float]:
    """Move the states on from an error of `z` scales. Returns π and the two scores."""
    nu, width = par[NU], par[WIDTH]
    z1 = (z - par[SHIFT]) / width
    room, room1 = nu + z * z, nu + z1 * z1
    odds = chance / (1 - chance) / width * (room / room1) ** ((nu + 1) / 2)
    stress, pull, pull1 = odds / (1 + odds), (nu + 1) * z / room, (nu + 1) * z1 / room1
    location = (1 - stress) * pull + stress * pull1 / width
    spread = (1 - stress) * pull * z + stress * pull1 * z1 - 1
    state[0] += lasting * par[GAIN] * scale * location
    state[1] = par[PHI] * state[1] + par[KAPPA] * spread
    state[2] += lasting * par[DELTA] * spread
    state[3] = state[3] / 2 + par[CONTAGION] * (stress - chance)
    return stress, location, spread


@compiled(error_model="numpy")
def run(
    par: Floats, y: Floats, x: Floats, f: Floats, weights: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """Filter a series, given the `natural` parameters.

    Returns the weighted log likelihood; each period's derivatives of its own term by θ; the states
    for the period after the last; and their derivatives by θ. A period of no weight moves neither
    the drifting mean nor the lasting level of the scale.
    """
    size, k, nu, width = par.size, x.shape[1], par[NU], par[WIDTH]
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
    ratio = [math.lgamma((v + 1) / 2) - math.lgamma(v / 2) for v in (0.9999 * nu, 1.0001 * nu)]
    by_nu = (ratio[1] - ratio[0]) / (2e-4 * nu) - 0.5 / nu  # numba has no digamma
    total, scores = 0.0, np.empty((y.size, size))
    state, slopes, direct = np.zeros(STATES), np.zeros((STATES, size)), np.zeros((3, size))
    direct[1, OMEGA] = direct[2, ODDS] = 1.0  # slopes of the mean, log s and logit p, states aside
    for t in range(y.size):
        error, burst, lasting = y[t] - state[0], state[1], weights[t] > 0
        for j in range(k):
            error -= x[t, j] * par[j]
            direct[0, j] = x[t, j]
        direct[1, GAMMA] = direct[2, ODDS_SLOPE] = f[t]
        moving = math.exp(min(par[OMEGA] + par[GAMMA] * f[t] + state[1] + state[2], 30.0))
        scale, p = NARROWEST + moving, _logistic(par[ODDS] + par[ODDS_SLOPE] * f[t] + state[3])
        z0 = error / scale
        stress, location, spread = _observe(state, par, z0, scale, p, lasting)
        z1, calm = (z0 - par[SHIFT]) / width, 1 - stress
        log0, log1 = math.log1p(z0 * z0 / nu), math.log1p(z1 * z1 / nu)
        mixed = (1 - p) * math.exp(-(nu + 1) / 2 * log0)
        mixed += p / width * math.exp(-(nu + 1) / 2 * log1)
        total += weights[t] * (constant + math.log(mixed / scale + 1e-300))
        # Each branch's pull q = −d log density / dz, and the slopes of q in z and in ν.
        room0, room1 = nu + z0 * z0, nu + z1 * z1
        q0, q1 = (nu + 1) * z0 / room0, (nu + 1) * z1 / room1
        qz0, qz1 = (nu + 1) * (nu - z0 * z0) / room0**2, (nu + 1) * (nu - z1 * z1) / room1**2
        qn0, qn1 = z0 * (z0 * z0 - 1) / room0**2, z1 * (z1 * z1 - 1) / room1**2
        for j in range(size):
            d_shift, d_width = 1.0 * (j == size + SHIFT), 1.0 * (j == size + WIDTH)
            d_nu, d_odds = (nu - 2) * (j == size + NU), direct[2, j] + slopes[3, j]
            d_scale = (direct[1, j] + slopes[1, j] + slopes[2, j]) * (moving / scale)
            d_z0 = -(direct[0, j] + slopes[0, j]) / scale - z0 * d_scale
            d_z1 = (d_z0 - d_shift) / width - z1 * d_width
            d_log0 = d_nu * (q0 * z0 / nu - log0) / 2 - q0 * d_z0 - p * d_odds
            d_log1 = d_nu * (q1 * z1 / nu - log1) / 2 - q1 * d_z1 + (1 - p) * d_odds - d_width
            scores[t, j] = calm * d_log0 + stress * d_log1 - d_scale + by_nu * d_nu
            d_stress = stress * calm * (d_log1 - d_log0)
            d_q0, d_q1 = qz0 * d_z0 + qn0 * d_nu, qz1 * d_z1 + qn1 * d_nu
            d_location = d_stress * (q1 / width - q0) + calm * d_q0
            d_location += stress * (d_q1 - q1 * d_width) / width
            d_spread = d_stress * (q1 * z1 - q0 * z0) + calm * (d_q0 * z0 + q0 * d_z0)
            d_spread += stress * (d_q1 * z1 + q1 * d_z1)
            slopes[0, j] += lasting * par[GAIN] * scale * (d_location + location * d_scale)
            slopes[1, j] = par[PHI] * slopes[1, j] + par[KAPPA] * d_spread
            slopes[2, j] += lasting * par[DELTA] * d_spread
            slopes[3, j] = slopes[3, j] / 2 + par[CONTAGION] * (d_stress - p * (1 - p) * d_odds)
        slopes[0, GAIN] += lasting * par[GAIN] * scale * location
        slopes[1, PHI] += par[PHI] * (1 - par[PHI]) * burst
        slopes[1, KAPPA] += par[KAPPA] * spread
        slopes[2, DELTA] += lasting * par[DELTA] * spread
        slopes[3, CONTAGION] += stress - p
    return total, scores, state, slopes


@compiled(error_model="numpy")
def advance(
    pars: Floats,
    log_widths: Floats,
    latent: Floats,
    started: bool,
    x: Floats,
    f: Floats,
    normals: Floats,
    uniforms: Floats,
    places: Integers,
    units: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Take every path one period on, through a chain of d equations, and update `latent`.

    `pars` is (draws, d, parameters), each row a constant, the lags, d slopes on the same period's
    variables, and the rest of θ. `latent` is (paths, d, 8), and if the paths have `started` it has
    yet to see the period in `x`'s first lag. Given its branch and its Student width, which one
    uniform draws, a period is Gaussian. Returns its means, its covariances and the value drawn
    from it, with equation i in column `places[i]` and multiplied by `units[i]`.
    """
    count, size, k = latent.shape[0], latent.shape[1], x.shape[1]
    means, values = np.empty((count, size)), np.empty((count, size))
    covariances, centre, root = (
        np.empty((count, size, size)),
        np.empty(size),
        np.empty((size, size)),
    )
    for n in range(count):
        for i in range(size):
            own = latent[n, i]
            par = pars[int(own[DRAW]), i]
            if started:
                error = x[n, 1 + i] - own[EXPECTED] - own[0]
                for j in range(i):
                    error -= par[k + j] * x[n, 1 + j]
                _observe(own, par, error / own[SCALE], own[SCALE], own[CHANCE], True)
            expected = 0.0
            for j in range(k):
                expected += par[j] * x[n, j]
            log_scale = min(par[OMEGA] + par[GAMMA] * f[n] + own[1] + own[2], math.log(WIDEST))
            scale = NARROWEST + math.exp(log_scale)
            p, u = _logistic(par[ODDS] + par[ODDS_SLOPE] * f[n] + own[3]), uniforms[n, i]
            own[EXPECTED], own[SCALE], own[CHANCE] = expected, scale, p
            # Both branches are at their narrowest where they meet, so a small change in p is small.
            odds = (p - u) / u if u < p else (u - p) / (1 - u)
            place = (math.log(odds + 1e-300) - LOG_ODDS[0]) / (LOG_ODDS[1] - LOG_ODDS[0])
            place = min(max(place, 0.0), LOG_ODDS.size - 1.001)
            node, part = int(place), place % 1
            width = math.exp((1 - part) * log_widths[i, node] + part * log_widths[i, node + 1])
            centre[i] = expected + own[0] + (u < p) * par[SHIFT] * scale
            root[i], root[i, i] = 0.0, scale * width * (par[WIDTH] if u < p else 1.0)
            for j in range(i):
                centre[i] += par[k + j] * centre[j]
                for m in range(j + 1):
                    root[i, m] += par[k + j] * root[j, m]
            value = centre[i]
            for j in range(i + 1):
                value += root[i, j] * normals[n, j]
                product = 0.0
                for m in range(j + 1):
                    product += root[i, m] * root[j, m]
                covariances[n, places[i], places[j]] = product * units[i] * units[j]
                covariances[n, places[j], places[i]] = product * units[i] * units[j]
            means[n, places[i]], values[n, places[i]] = centre[i] * units[i], value * units[i]
    return means, covariances, values
