"""The likelihood of the factor model, by the Kalman filter and by a particle filter.

`theta` is (h_x, h_xx, sigma^2, loadings, noise variances, intercepts). A state is (a, s, C), where
C is the sum of the factor so far. Series j is at the lower bound of (22) while its shadow level,
`room[j] + intercept * t + loading * C`, is negative. So C's line falls into `pieces`, and on each
the log likelihood is a quadratic in the factor. With no bound there is one piece.

A `path` is (z, a_0, a_1, ..., a_T), where z is s_0 in deviations.
"""

import math

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled

FAR = 7.0  # deviations, beyond which a Gaussian has no mass
NEGLIGIBLE = 25.0  # log points below the best piece
ROOT_TWO_PI = math.sqrt(2 * math.pi)


@compiled(error_model="numpy")
def stationary(h: float, sigma2: float) -> tuple[float, float]:
    """The variance of `a`, and that of `s` for each unit of h_xx squared: (16) solved."""
    first = sigma2 / (1 - h * h)
    return first, first * first * (1 + h * h * h) / (2 * (1 - h * h * h) * (1 - h * h))


@compiled(error_model="numpy")
def second_order(theta: Floats, path: Floats) -> Floats:
    """s_0 to s_T."""
    h, k = theta[0], theta[1] / 2
    spread, second = stationary(h, theta[2])
    s = np.empty(path.size - 1)
    s[0] = 2 * k * math.sqrt(second) * path[0]
    for t in range(1, s.size):
        s[t] = h * s[t - 1] + k * (path[t] * path[t] - spread)
    return s


@compiled(error_model="numpy")
def pieces(theta: Floats, y: Floats, room: Floats) -> Floats:
    """(periods, pieces, 5): the two ends in C, and (P, b, c) of c + b f - P f^2 / 2.

    A missing value adds nothing. `room` is empty where there is no bound.
    """
    periods, size = y.shape
    count = room.size + 1
    out, cuts = np.zeros((periods, count, 5)), np.empty(size)
    for j in range(size):
        g, precision, m = theta[3 + j], 1 / theta[3 + size + j], theta[3 + 2 * size + j]
        constant = math.log(math.sqrt(precision) / ROOT_TWO_PI)
        for t in range(periods):
            rank = 0
            if count > 1:
                for i in range(size):
                    cuts[i] = -(room[i] + theta[3 + 2 * size + i] * (t + 1)) / theta[3 + i]
                for i in range(size):
                    rank += cuts[i] < cuts[j] or (cuts[i] == cuts[j] and i < j)
                out[t, rank, 1] = out[t, rank + 1, 0] = cuts[j]
            if math.isnan(y[t, j]):
                continue
            gap = y[t, j] - m
            for k in range(count):
                if count == 1 or (k > rank) == (g >= 0):
                    out[t, k, 2] += g * g * precision
                    out[t, k, 3] += g * gap * precision
                    out[t, k, 4] += constant - gap * gap * precision / 2
                else:
                    out[t, k, 4] += constant - y[t, j] * y[t, j] * precision / 2
    for t in range(periods):
        out[t, 0, 0], out[t, count - 1, 1] = -np.inf, np.inf
    return out


@compiled(error_model="numpy")
def kalman_filter(theta: Floats, table: Floats) -> float:
    """The exact log likelihood of the linear model, which has no h_xx and one piece."""
    h, sigma2 = theta[0], theta[2]
    mean, variance, total = 0.0, sigma2 / (1 - h * h), 0.0
    for t in range(table.shape[0]):
        p, b, c = table[t, 0, 2], table[t, 0, 3], table[t, 0, 4]
        shrink, slope = 1 / (1 + p * variance), b - p * mean
        seen = mean + shrink * variance * slope
        total += c + (math.log(shrink) + mean * b + seen * slope) / 2
        mean, variance = h * seen, h * h * shrink * variance + sigma2
    return total


@compiled(error_model="numpy")
def _mass(low: float, high: float) -> float:
    """The standard normal's probability of an interval, exact far into either tail."""
    if low > 0:
        low, high = -high, -low
    if low < -FAR and high > FAR:
        return 1.0
    below = math.erfc(-low / math.sqrt(2)) if low > min(high, 0.0) - FAR else 0.0
    return (math.erfc(-high / math.sqrt(2)) - below) / 2


@compiled(error_model="numpy")
def _truncated(low: float, high: float, rng: np.random.Generator) -> float:
    """A standard normal inside an interval, by rejection from whichever envelope is close."""
    sign = 1.0
    if low + high < 0:
        sign, low, high = -1.0, -high, -low
    while True:
        if low > 0.5:
            x = low - math.log1p(rng.random() * math.expm1(low * (low - high))) / low
            cost = (x - low) ** 2 / 2
        elif high - low < 1:
            x = low + (high - low) * rng.random()
            cost = x * x / 2
        else:
            x = rng.standard_normal()
            if low <= x <= high:
                return sign * x
            continue
        if rng.random() < math.exp(-cost):
            return sign * x


@compiled(error_model="numpy")
def _among_pieces(
    row: Floats, work: Floats, mean: float, before: float, rng: np.random.Generator
) -> tuple[float, float]:
    """A draw of the factor given the period's observations, and the log density of those."""
    best = -np.inf
    for m in range(len(row)):
        slope = row[m, 3] - row[m, 2] * mean
        work[3, m] = mean + work[0, m] * slope
        work[4, m] = work[2, m] + (mean * row[m, 3] + work[3, m] * slope) / 2
        outside = max(row[m, 0] - before - work[3, m], before + work[3, m] - row[m, 1])
        work[5, m] = work[4, m] - (outside * outside / (2 * work[0, m]) if outside > 0 else 0.0)
        if work[5, m] > best:
            best = work[5, m]
    j, whole, low, high = 0, 0.0, -np.inf, np.inf
    for m in range(len(row)):
        if work[5, m] > best - NEGLIGIBLE:
            below = (row[m, 0] - before - work[3, m]) / work[1, m]
            above = (row[m, 1] - before - work[3, m]) / work[1, m]
            share = _mass(below, above) * math.exp(min(work[4, m] - best, 700.0))
            if share > 0 and (whole == 0 or rng.random() * (whole + share) < share):
                j, low, high = m, below, above
            whole += share
    return work[3, j] + work[1, j] * _truncated(low, high, rng), best + math.log(whole)


@compiled(error_model="numpy")
def _future(table: Floats, factor: Floats, t: int, h: float, change: float, total: float) -> float:
    """The log likelihood from period t on, if `factor` moves by `change` and C is `total`."""
    height, j = 0.0, 0
    for later in range(t, len(table)):
        f = factor[later] + change
        total, change = total + f, change * h if abs(change) > 1e-100 else 0.0
        while total > table[later, j, 1]:
            j += 1
        while total < table[later, j, 0]:
            j -= 1
        height += table[later, j, 4] + f * (table[later, j, 3] - table[later, j, 2] * f / 2)
    return height


@compiled(error_model="numpy")
def _weigh(logs: Floats, weights: Floats) -> tuple[float, float]:
    """Fills in weights that sum to one. Returns the log of their sum, and the effective size."""
    top, whole, squares = -np.inf, 0.0, 0.0
    for value in logs:
        if top < value < np.inf:
            top = value
    for i in range(logs.size):
        # A particle that has run off to infinity has no finite weight, and counts for nothing.
        weights[i] = math.exp(logs[i] - top) if -300 < logs[i] - top <= 0 else 0.0
        whole += weights[i]
        squares += weights[i] * weights[i]
    for i in range(logs.size):
        weights[i] *= 1 / whole
    return top + math.log(whole), whole * whole / squares


@compiled(error_model="numpy")
def _pick(weights: Floats, u: float) -> int:
    for i in range(weights.size - 1):
        u -= weights[i]
        if u < 0:
            return i
    return weights.size - 1


@compiled(error_model="numpy")
def _resample(weights: Floats, u: float, chosen: Integers) -> None:
    """Systematic resampling. Each particle marks where its copies begin, which needs no search."""
    n = chosen.size
    for i in range(n):
        chosen[i] = 0
    for i in range(weights.size):
        if int(u) < n and weights[i] > 0:
            chosen[int(u)] = i
        u += weights[i] * n
    for i in range(1, n):
        chosen[i] = max(chosen[i], chosen[i - 1])


@compiled(error_model="numpy")
def particle_filter(
    theta: Floats,
    table: Floats,
    cloud: Floats,
    adapted: bool,
    path: Floats,
    redraw: bool,
    kept: Floats,
    rng: np.random.Generator,
) -> tuple[float, float, int]:
    """The log of an unbiased likelihood, the fewest effective particles, and the period of those.

    `cloud` is (3, particles), equally likely. The bootstrap filter draws the factor blind, and the
    `adapted` one from its exact law given the period's observations. `kept`, of shape
    (periods, 3, any), takes a sample of each period's filtered states.

    If `path` is not empty, one particle follows it, and it is the likelihood's reciprocal that is
    unbiased. `redraw` then samples that particle's ancestors, and replaces the path by a new draw.
    Another ancestor changes every later `s` by a geometric sequence, so the whole future's
    likelihood is a quadratic in that change. Under a bound, a Metropolis step decides.
    """
    h, k, sigma2 = theta[0], theta[1] / 2, theta[2]
    (spread, second), sigma = stationary(h, sigma2), math.sqrt(sigma2)
    periods, count, n = table.shape[0], table.shape[1], cloud.shape[1]
    first, clouds, work = cloud, np.empty((2, 3, n)), np.empty((6, count))
    logs, weights, odds = np.zeros(n), np.empty(n), np.empty(n if redraw else 0)
    chosen, few = np.empty(n, np.int64), np.empty(kept.shape[2], np.int64)
    shape = (periods if redraw else 0, n)
    trail, parents = np.empty(shape), np.empty(shape, np.int64)
    factor, slope, bend = np.zeros(periods), np.zeros(periods + 1), np.zeros(periods + 1)
    held = -1
    if path.size:
        held, s_held = int(rng.random() * n), second_order(theta, path)
        first[0, held], first[1, held] = path[1], s_held[0]
        for t in range(periods - 1, -1, -1):
            factor[t] = path[t + 2] + s_held[t + 1]
            if count == 1:
                slope[t] = table[t, 0, 3] - table[t, 0, 2] * factor[t] + h * slope[t + 1]
                bend[t] = table[t, 0, 2] + h * h * bend[t + 1]

    total, effective, fewest, when, begun = 0.0, float(n), float(n), 0, held
    for t in range(periods):
        if redraw:
            for i in range(n):
                a = cloud[0, i]
                change = h * cloud[1, i] + k * (a * a - spread) + path[t + 2] - factor[t]
                surprise = path[t + 2] - h * a
                trail[t, i] = change
                odds[i] = logs[i] + change * (slope[t] - bend[t] * change / 2)
                odds[i] -= surprise * surprise / (2 * sigma2)
            _weigh(odds, odds)
            j = _pick(odds, rng.random())
            if count > 1 and j != held:
                gain = _future(table, factor, t, h, trail[t, j], cloud[2, j])
                gain -= _future(table, factor, t, h, trail[t, held], cloud[2, held])
                j = j if math.log(rng.random()) < gain else held
            held = j

        u = rng.random()
        if effective > n / 2:
            for i in range(n):
                chosen[i] = i
        elif held < 0:
            _resample(weights, u, chosen)
        else:  # one of the evenly spaced points must fall on the held particle
            point = u * weights[held]
            for i in range(held):
                point += weights[i]
            _resample(weights, 1 - point * n % 1, chosen)
            j, held = held, min(int(point * n), n - 1)
            chosen[held] = j

        row, new, carried = table[t], clouds[t % 2], effective > n / 2
        for j in range(count):
            work[0, j] = 1 / (1 / sigma2 + row[j, 2])  # the factor's variance, once y is seen
            work[1, j] = math.sqrt(work[0, j])
            work[2, j] = row[j, 4] + math.log(work[1, j] / sigma)
        p, b, variance, sd, base = row[0, 2], row[0, 3], work[0, 0], work[1, 0], work[2, 0]
        for i in range(n):
            a, before = cloud[0, chosen[i]], cloud[2, chosen[i]]
            s = h * cloud[1, chosen[i]] + k * (a * a - spread)
            mean = h * a + s
            if adapted and count > 1:
                f, gain = _among_pieces(row, work, mean, before, rng)
            elif adapted:
                f = mean + variance * (b - p * mean)
                gain = base + (mean * b + f * (b - p * mean)) / 2
                f += sd * rng.standard_normal()
            else:
                f, j = s + path[t + 2] if i == held else mean + sigma * rng.standard_normal(), 0
                while before + f > row[j, 1]:
                    j += 1
                gain = row[j, 4] + f * (row[j, 3] - row[j, 2] * f / 2)
            if i == held:
                f = s + path[t + 2]
            new[0, i], new[1, i], new[2, i] = f - s, s, before + f
            logs[i] = logs[i] + gain if carried else gain
        cloud = new

        gained, effective = _weigh(logs, weights)
        if not effective > 0:
            return -np.inf, 0.0, t
        gained -= math.log(n)
        total += gained
        for i in range(n):
            logs[i] -= gained
        if effective < fewest:
            fewest, when = effective, t
        if redraw:
            for i in range(n):
                trail[t, i], parents[t, i] = cloud[0, i], chosen[i]
        if few.size:
            _resample(weights, rng.random(), few)
            for i in range(few.size):
                for j in range(3):
                    kept[t, j, i] = cloud[j, few[i]]

    if redraw:
        j = _pick(weights, rng.random())
        for t in range(periods - 1, -1, -1):
            path[t + 2], j = trail[t, j], parents[t, j]
        if j != begun:
            path[1] = first[0, j]
            path[0] = first[1, j] / (2 * k * math.sqrt(second)) if k else rng.standard_normal()
    return total, fewest, when
