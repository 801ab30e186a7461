"""Particle Gibbs with ancestor sampling (Appendix A.2), for the linear measurement equation.

Two departures make it exact and quicker to mix. Another ancestor changes every later `s` by a
geometric sequence, so the whole future's likelihood is a quadratic in that change, where the paper
cuts it off after two periods. And the factor's parameters move with the factor held, not its
first-order part, which would pin them.

A `path` is (z, a_0, f_1, ..., f_T), where z is s_0 in deviations.
"""

import math
from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats
from engine.models.factor.filters import kernel, pieces
from engine.models.factor.posterior import FREEDOM, Posterior, log_prior, natural
from engine.models.factor.process import stationary

MOVES = 20  # of the factor's parameters in each sweep: five kinds in turn


@kernel
def _first_order(theta: Floats, path: Floats) -> Floats:
    """a_0 to a_T."""
    h, k = theta[0], theta[1] / 2
    spread, second = stationary(h, theta[2])
    a, s = np.empty(path.size - 1), 2 * k * math.sqrt(second) * path[0]
    a[0] = path[1]
    for t in range(1, a.size):
        s = h * s + k * (a[t - 1] * a[t - 1] - spread)
        a[t] = path[t + 1] - s
    return a


@kernel
def _accumulate(logs: Floats) -> None:
    """Turns log weights into their running sum."""
    top, below = -np.inf, 0.0
    for value in logs:
        top = max(top, value)
    for i in range(logs.size):
        below += math.exp(logs[i] - top)
        logs[i] = below


@kernel
def _pick(sums: Floats, u: float) -> int:
    low, high, target = 0, sums.size - 1, u * sums[-1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if sums[middle] < target else (low, middle)
    return low


@kernel
def draw_path(
    theta: Floats, table: Floats, path: Floats, n: int, adapted: bool, rng: np.random.Generator
) -> None:
    """Replace `path`, which particle 0 follows, by a draw of the conditional particle filter."""
    h, k, sigma2, periods = theta[0], theta[1] / 2, theta[2], len(table)
    spread, second = stationary(h, sigma2)
    held = _first_order(theta, path)
    slope, bend = np.zeros(periods + 1), np.zeros(periods + 1)
    for t in range(periods - 1, -1, -1):
        slope[t] = table[t, 0, 3] - table[t, 0, 2] * path[t + 2] + h * slope[t + 1]
        bend[t] = table[t, 0, 2] + h * h * bend[t + 1]

    paths, parents = np.empty((periods + 2, n)), np.empty((periods, n), np.int64)
    a, s, expected, coming = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    logs, ancestry = np.zeros(n), np.empty(n)
    for i in range(n):
        paths[0, i] = rng.standard_normal() if i else path[0]
        paths[1, i] = a[i] = math.sqrt(spread) * rng.standard_normal() if i else path[1]
        s[i] = 2 * k * math.sqrt(second) * paths[0, i]
    for t in range(periods):
        p, b = table[t, 0, 2], table[t, 0, 3]
        variance = 1 / (1 / sigma2 + p) if adapted else sigma2
        for i in range(n):
            expected[i] = coming[i] = h * s[i] + k * (a[i] * a[i] - spread)
            change, surprise = coming[i] + held[t + 1] - path[t + 2], held[t + 1] - h * a[i]
            ancestry[i] = logs[i] + change * (slope[t] - bend[t] * change / 2)
            ancestry[i] -= surprise * surprise / (2 * sigma2)
            mean = expected[i] = coming[i] + h * a[i]
            if adapted:
                expected[i] += variance * (b - p * mean)
                logs[i] = (mean * b + expected[i] * (b - p * mean)) / 2
        _accumulate(logs)
        _accumulate(ancestry)
        for i in range(n):
            parents[t, i] = _pick(logs if i else ancestry, rng.random())
        for i in range(n):
            j = parents[t, i]
            s[i] = coming[j]
            f = expected[j] + math.sqrt(variance) * rng.standard_normal() if i else s[0] + held[t + 1]
            paths[t + 2, i], a[i] = f, f - s[i]
            logs[i] = 0.0 if adapted else f * (b - p * f / 2)
    _accumulate(logs)
    j = _pick(logs, rng.random())
    for t in range(periods - 1, -1, -1):
        path[t + 2], j = paths[t + 2, j], parents[t, j]
    path[0], path[1] = paths[0, j], paths[1, j]


@kernel
def _joint(x: Floats, path: Floats, y: Floats, prior: Floats) -> float:
    """The log density of the parameters, the path and the data together."""
    theta = natural(x)
    table, a, h = pieces(theta, y, np.empty(0)), _first_order(theta, path), theta[0]
    total, squares = log_prior(x, prior), a[0] * a[0] * (1 - h * h)
    for t in range(len(y)):
        f = path[t + 2]
        total += table[t, 0, 4] + f * (table[t, 0, 3] - table[t, 0, 2] * f / 2)
        squares += (a[t + 1] - h * a[t]) ** 2
    return total - (squares / theta[2] + a.size * x[2] - math.log(1 - h * h)) / 2


@kernel
def draw_parameters(
    x: Floats, path: Floats, widths: Floats, y: Floats, prior: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Regressions on the factor; then Metropolis steps in h_x, h_xx, sigma, its scale and level.

    The last two move the path along with the parameters that it would otherwise hold still.
    """
    x, (periods, size) = x.copy(), y.shape
    for j in range(size):
        g, noise, m = 3 + j, 3 + size + j, 3 + 2 * size + j
        n = sf = sy = sff = sfy = syy = 0.0
        for t in range(periods):
            f, value = path[t + 2], y[t, j] - prior[m, 0]
            if not math.isnan(value):
                n, sf, sy = n + 1, sf + f, sy + value
                sff, sfy, syy = sff + f * f, sfy + f * value, syy + value * value
        precision, offset = math.exp(-x[noise]), x[m] - prior[m, 0]
        if prior[g, 1]:
            v = 1 / (sff * precision + 1 / prior[g, 1])
            x[g] = v * precision * (sfy - offset * sf) + math.sqrt(v) * rng.standard_normal()
        if prior[m, 1]:
            v = 1 / (n * precision + 1 / prior[m, 1])
            offset = v * precision * (sy - x[g] * sf) + math.sqrt(v) * rng.standard_normal()
            x[m] = prior[m, 0] + offset
        squares = syy + x[g] * (x[g] * sff - 2 * sfy) + offset * (n * offset + 2 * (x[g] * sf - sy))
        x[noise] = math.log((prior[noise, 0] + squares) / 2 / rng.standard_gamma((FREEDOM + n) / 2))

    height = _joint(x, path, y, prior)
    for move in range(MOVES):
        kind, new_x, new_path, jacobian = move % 5, x.copy(), path.copy(), 0.0
        step = widths[kind] * rng.standard_normal() * (0.3 + 2 * rng.random())
        if kind < 3:
            new_x[kind] += step
        elif kind == 3:
            stretch = math.exp(step)
            new_x[1], new_x[2] = x[1] / stretch, x[2] + 2 * step
            for i in range(4, 3 + size):
                new_x[i] /= stretch
            for t in range(1, path.size):
                new_path[t] *= stretch
            jacobian = step * (periods + 2 - size - (prior[1, 1] > 0))
        else:
            for j in range(size):
                new_x[3 + 2 * size + j] += step * x[3 + j]
            for t in range(1, path.size):
                new_path[t] -= step
        new = _joint(new_x, new_path, y, prior)
        if math.log(rng.random()) < new - height + jacobian:
            x, path, height = new_x, new_path, new
    return x, path


def gibbs(
    posterior: Posterior,
    x: Floats,
    root: Floats,
    particles: int,
    adapted: bool,
    rng: np.random.Generator,
) -> Iterator[tuple[Floats, float]]:
    """Draws without end. A sweep gives no likelihood, so each comes with NaN."""
    y, size = posterior.y, posterior.y.shape[1]
    sd = np.sqrt((root**2).sum(axis=1) * root.shape[1]) / 2.38
    widths = np.array([*sd[:3], sd[2] / 2, sd[3 + 2 * size]])
    # The first path has no first-order part, which is a possible one for any parameters.
    theta = natural(x)
    drift = -theta[1] / 2 * stationary(theta[0], theta[2])[0]
    path = np.append([0.0, 0.0], drift * np.cumsum(theta[0] ** np.arange(len(y))))
    for _ in range(5):
        draw_path(theta, pieces(theta, y, posterior.room), path, particles, adapted, rng)
    while True:
        x, path = draw_parameters(x, path, widths, y, posterior.prior, rng)
        theta = natural(x)
        draw_path(theta, pieces(theta, y, posterior.room), path, particles, adapted, rng)
        yield x, math.nan
