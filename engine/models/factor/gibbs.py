"""Particle Gibbs with ancestor sampling (Appendix A.2).

A sweep draws the measurement equation given the factor, the factor's parameters, and then the path.
The paper moves h_x, h_xx and sigma with the first-order part held, which all but pins them. Here
they move with the factor held instead, and then together with the path, by a Hamiltonian step.
"""

import math
from collections.abc import Iterator

import numpy as np

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.models.factor.filters import second_order, stationary
from engine.models.factor.hamiltonian import Hamiltonian
from engine.models.factor.posterior import FREEDOM, Draw, Posterior, log_prior, natural

SERIES_MOVES = 12  # of a series' loading and intercept in each sweep
FACTOR_MOVES = 15  # five kinds in turn


@compiled(error_model="numpy")
def _squares(y: Floats, j: int, g: float, m: float, f: Floats, room: Floats) -> float:
    """The sum of series j's squared measurement errors."""
    total, level = 0.0, room[j] if room.size else np.inf
    for t in range(f.size):
        change = m + g * f[t]
        level += change
        error = y[t, j] - change if level >= 0 else y[t, j]
        total += 0.0 if math.isnan(y[t, j]) else error * error
    return total


@compiled(error_model="numpy")
def _hold_factor(theta: Floats, f: Floats, path: Floats) -> float:
    """Fills in the first-order part that gives the factor `f`, and returns its log density."""
    h, k = theta[0], theta[1] / 2
    spread, second = stationary(h, theta[2])
    s, squares = 2 * k * math.sqrt(second) * path[0], path[1] * path[1] * (1 - h * h)
    for t in range(f.size):
        a = path[t + 1]
        s = h * s + k * (a * a - spread)
        path[t + 2] = f[t] - s
        squares += (f[t] - s - h * a) * (f[t] - s - h * a)
    return (math.log(1 - h * h) - squares / theta[2] - (f.size + 1) * math.log(theta[2])) / 2


@compiled(error_model="numpy")
def _step(rng: np.random.Generator) -> float:
    """Steps of many sizes need no tuning, and can both cross the bound's ledges and stay on one."""
    return rng.standard_normal() * math.exp(1.5 - 4 * rng.random())


@compiled(error_model="numpy")
def draw_parameters(
    x: Floats,
    path: Floats,
    y: Floats,
    room: Floats,
    prior: Floats,
    gammas: Floats,
    rng: np.random.Generator,
) -> None:
    """Moves `x`, and the path with it. `gammas` are the draws behind the noise variances."""
    (periods, size), power = y.shape, 0.0
    s, f, drift = second_order(natural(x), path), np.empty(periods), np.empty(periods)
    for t in range(periods):
        f[t] = path[t + 2] + s[t + 1]
        drift[t] = (drift[t - 1] * t + f[t]) / (t + 1) if t else f[t]
        power += f[t] * f[t]
    for j in range(size):
        g, noise, m = 3 + j, 3 + size + j, 3 + 2 * size + j
        variance, squares = math.exp(x[noise]), _squares(y, j, x[g], x[m], f, room)
        for move in range(SERIES_MOVES):
            i, old_g, old_m, before = m if move % 2 else g, x[g], x[m], log_prior(x, prior)
            if prior[i, 1] == 0:
                continue
            x[i] += _step(rng) * math.sqrt(variance / (periods if i == m else power))
            if i == g and room.size:  # keep the shadow level at one date
                x[m] -= (x[g] - old_g) * drift[int(rng.random() * periods)]
            new = _squares(y, j, x[g], x[m], f, room)
            gain = (squares - new) / (2 * variance) + log_prior(x, prior) - before
            if math.log(rng.random()) < gain:
                squares = new
            else:
                x[g], x[m] = old_g, old_m
        x[noise] = math.log((prior[noise, 0] + squares) / (2 * gammas[j]))

    # None of these moves changes a fitted value, but for the first series under a new scale.
    height = _hold_factor(natural(x), f, path) + log_prior(x, prior)
    for move in range(FACTOR_MOVES):
        kind, step, gain = move % 5, _step(rng) / math.sqrt(periods), 0.0
        if prior[1 if kind == 1 else -1 if kind == 4 else 0, 1] == 0:
            continue
        new_x, new_f, new_path = x.copy(), f.copy(), path.copy()
        if kind < 3:
            new_x[kind] += 2 * step * (math.exp(-x[2] / 2) if kind == 1 else 1.0)
        elif kind == 3:  # the factor's scale
            stretch = math.exp(2 * step)
            new_x[1], new_x[2], new_path[1] = x[1] / stretch, x[2] + 4 * step, path[1] * stretch
            for i in range(4, 3 + size):
                new_x[i] /= stretch
            for t in range(periods):
                new_f[t] *= stretch
            m = x[3 + 2 * size]
            gain = _squares(y, 0, 1.0, m, f, room) - _squares(y, 0, 1.0, m, new_f, room)
            gain /= 2 * math.exp(x[3 + size])
            gain += 2 * step * (periods + 2 - size - (prior[1, 1] > 0))  # the Jacobian
        else:  # its level
            step *= math.exp(x[2] / 2) / (1 - math.tanh(x[0]))
            for j in range(size):
                new_x[3 + 2 * size + j] += step * x[3 + j]
            for t in range(periods):
                new_f[t] -= step
        new = _hold_factor(natural(new_x), new_f, new_path) + log_prior(new_x, prior)
        if math.log(rng.random()) < new - height + gain:
            f, height = new_f, new
            for i in range(x.size):
                x[i] = new_x[i]
            for t in range(path.size):
                path[t] = new_path[t]


def gibbs(
    posterior: Posterior,
    start: Draw,
    tuning: int,
    particles: int,
    adapted: bool,
    rng: np.random.Generator,
) -> Iterator[Draw]:
    """A draw after each sweep, without end. The first `tuning` are no sample of the posterior."""
    y, x, path = posterior.y, start.x.copy(), posterior.smooth(start.x, start.path, rng)
    shapes = (FREEDOM + np.isfinite(y).sum(axis=0)) / 2
    # A bound puts ledges in the likelihood, which a gradient does not see.
    hamiltonian = None if posterior.room.size else Hamiltonian(posterior, x, tuning)
    while True:
        gammas = rng.standard_gamma(shapes)
        draw_parameters(x, path, y, posterior.room, posterior.prior, gammas, rng)
        if hamiltonian:
            x, path = hamiltonian.move(x, path, rng)
        posterior.filter(natural(x), particles, adapted, rng, path, True)
        yield Draw(x.copy(), path.copy())
