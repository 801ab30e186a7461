"""The likelihood of the factor model, by a Gaussian filter and by a particle filter.

`theta` is (h_x, h_xx, sigma^2, loadings, noise variances, intercepts). A state is (a, s, C), where
C is the sum of the factor so far. Series j is at the lower bound of (22) while its shadow level,
`room[j] + intercept * t + loading * C`, is negative. So C's line falls into `pieces`, and on each
the log likelihood is a quadratic in the factor. With no bound there is one piece.
"""

import math

import numpy as np
from numba import njit

from engine.arrays import Floats, Integers
from engine.models.factor.process import stationary

FAR = 7.0  # deviations, beyond which a Gaussian has no mass
NEGLIGIBLE = 25.0  # log points below the best piece
ROOT_TWO_PI = math.sqrt(2 * math.pi)

kernel = njit(nogil=True, cache=True, error_model="numpy")


@kernel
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


@kernel
def _mass(low: float, high: float) -> float:
    """The standard normal's probability of an interval, exact far into either tail."""
    if low > 0:
        low, high = -high, -low
    if low < -FAR and high > FAR:
        return 1.0
    below = math.erfc(-low / math.sqrt(2)) if low > high - 2 * FAR else 0.0
    return (math.erfc(-high / math.sqrt(2)) - below) / 2


@kernel
def gaussian_filter(theta: Floats, table: Floats) -> float:
    """The log likelihood when the state is taken for Gaussian, with exact moments at each step.

    With h_xx = 0 and one piece nothing is approximated: this is the Kalman filter.
    """
    h, k, sigma2 = theta[0], theta[1] / 2, theta[2]
    spread, second = stationary(h, sigma2)
    count, total = table.shape[1], 0.0
    # The moments of a, f and C.
    a = f = c = ac = fc = cc = 0.0
    aa, af, ff = spread, spread, spread + 4 * k * k * second
    logs = np.empty(count)
    for t in range(table.shape[0]):
        slope = 2 * k * a  # of the next f in a, beyond h f
        f, a = h * f + k * (a * a + aa - spread), h * a
        ff = h * h * ff + 2 * h * slope * af + slope * slope * aa + 2 * (k * aa) ** 2 + sigma2
        af, aa = h * (h * af + slope * aa) + sigma2, h * h * aa + sigma2
        fc, ac = h * fc + slope * ac, h * ac
        c, cc, ac, fc = c + f, cc + 2 * fc + ff, ac + af, fc + ff

        best = -np.inf
        for i in range(count):
            p, b = table[t, i, 2], table[t, i, 3]
            pull = (b - p * f) / (1 + p * ff)
            logs[i] = table[t, i, 4] + f * (b - p * f / 2) + ff * pull * (b - p * f) / 2
            centre = c + fc * pull
            outside = max(table[t, i, 0] - centre, centre - table[t, i, 1], 0.0)
            logs[i] -= outside * outside / (2 * (cc - fc * fc * p / (1 + p * ff)))
            best = max(best, logs[i])

        # Each piece moves the mean by x along Cov(., f) and by z along Cov(., C).
        weight = ex = ez = exx = exz = ezz = 0.0
        for i in range(count):
            if not logs[i] >= best - NEGLIGIBLE:
                continue
            p, b = table[t, i, 2], table[t, i, 3]
            pull, shrink = (b - p * f) / (1 + p * ff), p / (1 + p * ff)
            w, z, zz = math.sqrt(1 / (1 + p * ff)), 0.0, 0.0
            if count > 1:
                sd, centre = math.sqrt(cc - fc * fc * shrink), c + fc * pull
                low, high = (table[t, i, 0] - centre) / sd, (table[t, i, 1] - centre) / sd
                if low > -FAR or high < FAR:
                    mass, outside = _mass(low, high), max(low, -high, 0.0)
                    if mass < 1e-200:
                        continue
                    for end, sign in ((low, 1.0), (high, -1.0)):
                        if abs(end) < 40:
                            density = sign * math.exp(-end * end / 2) / (ROOT_TWO_PI * mass)
                            z, zz = z + density / sd, zz + end * density / (sd * sd)
                    w *= mass * math.exp(logs[i] - best + outside * outside / 2)
                else:
                    w *= math.exp(logs[i] - best)
            lean = -fc * shrink
            weight += w
            ex, ez, ezz = ex + w * (pull + lean * z), ez + w * z, ezz + w * zz
            exx += w * (pull * (pull + 2 * lean * z) + lean * lean * zz - shrink)
            exz += w * (pull * z + lean * zz)
        total += best + math.log(weight)
        ex, ez = ex / weight, ez / weight
        exx, exz, ezz = exx / weight - ex * ex, exz / weight - ex * ez, ezz / weight - ez * ez
        a, f, c = a + af * ex + ac * ez, f + ff * ex + fc * ez, c + fc * ex + cc * ez
        ax, az = af * exx + ac * exz, af * exz + ac * ezz
        fx, fz = ff * exx + fc * exz, ff * exz + fc * ezz
        aa, af, ac, ff, fc, cc = (
            aa + ax * af + az * ac, af + ax * ff + az * fc, ac + ax * fc + az * cc,
            ff + fx * ff + fz * fc, fc + fx * fc + fz * cc,
            cc + fc * fc * exx + 2 * fc * cc * exz + cc * cc * ezz,
        )  # fmt: skip
    return total if math.isfinite(total) else -np.inf


@kernel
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


@kernel
def particle_filter(
    theta: Floats,
    table: Floats,
    cloud: Floats,
    adapted: bool,
    rng: np.random.Generator,
    clouds: Floats,
    parents: Integers,
) -> tuple[float, float, int]:
    """The log of an unbiased likelihood, the fewest effective particles, and the period of those.

    `cloud` is (3, particles), equally likely, and is overwritten. The bootstrap filter draws the
    factor blind, and the `adapted` one from its exact law given the period's observations.
    Unless they are empty, `clouds` (periods, 4, particles) takes the states and their weights, and
    `parents` each particle's place in the period before.
    """
    h, k, sigma2 = theta[0], theta[1] / 2, theta[2]
    spread, sigma = stationary(h, sigma2)[0], math.sqrt(sigma2)
    count, n = table.shape[1], cloud.shape[1]
    spare, logs, weights = np.empty((3, n)), np.zeros(n), np.empty(n)
    chosen, work = np.arange(n), np.empty((6, count))
    total, fewest, when = 0.0, float(n), 0
    for t in range(table.shape[0]):
        row = table[t]
        for j in range(count):
            work[0, j] = 1 / (1 / sigma2 + row[j, 2])  # the factor's variance, once y is seen
            work[1, j] = math.sqrt(work[0, j])
            work[2, j] = row[j, 4] + math.log(work[1, j] / sigma)
        top = -np.inf
        for i in range(n):
            a, before = cloud[0, chosen[i]], cloud[2, chosen[i]]
            s = h * cloud[1, chosen[i]] + k * (a * a - spread)
            mean, j = h * a + s, 0
            if not adapted:
                f = mean + sigma * rng.standard_normal()
                while before + f > row[j, 1]:
                    j += 1
                gain = row[j, 4] + f * (row[j, 3] - row[j, 2] * f / 2)
            else:
                best = -np.inf
                for m in range(count):
                    slope = row[m, 3] - row[m, 2] * mean
                    work[3, m] = mean + work[0, m] * slope
                    work[4, m] = work[2, m] + (mean * row[m, 3] + work[3, m] * slope) / 2
                    centre = before + work[3, m]
                    outside = max(row[m, 0] - centre, centre - row[m, 1], 0.0)
                    work[5, m] = work[4, m] - outside * outside * (1 / sigma2 + row[m, 2]) / 2
                    if work[5, m] > best:
                        best, j = work[5, m], m
                gain, whole, low, high = best, 0.0, -np.inf, np.inf
                for m in range(count if count > 1 else 0):
                    if work[5, m] > best - NEGLIGIBLE:
                        below = (row[m, 0] - before - work[3, m]) / work[1, m]
                        above = (row[m, 1] - before - work[3, m]) / work[1, m]
                        share = _mass(below, above) * math.exp(min(work[4, m] - best, 700.0))
                        if share > 0 and (whole == 0 or rng.random() * (whole + share) < share):
                            j, low, high = m, below, above
                        whole += share
                if count > 1 and whole != 1:
                    gain += math.log(whole)
                free = low < -FAR and high > FAR
                z = rng.standard_normal() if free else _truncated(low, high, rng)
                f = work[3, j] + work[1, j] * z
            spare[0, i], spare[1, i], spare[2, i] = f - s, s, before + f
            logs[i] += gain
            top = max(top, logs[i])
        cloud, spare = spare, cloud

        whole = squares = 0.0
        for i in range(n):
            weights[i] = math.exp(logs[i] - top)
            whole += weights[i]
            squares += weights[i] * weights[i]
        if not whole >= 1:
            return -np.inf, 0.0, t
        gained, effective = top + math.log(whole / n), whole * whole / squares
        total += gained
        if effective < fewest:
            fewest, when = effective, t
        if len(clouds):
            for i in range(n):
                for j in range(3):
                    clouds[t, j, i] = cloud[j, i]
                clouds[t, 3, i], parents[t, i] = weights[i] / whole, chosen[i]

        if effective > n / 2:
            for i in range(n):
                chosen[i], logs[i] = i, logs[i] - gained
            continue
        # Systematic resampling. Each particle marks where its copies begin, which needs no search.
        below, step = rng.random(), n / whole
        for i in range(n):
            chosen[i], logs[i] = 0, 0.0
        for i in range(n):
            if int(below) < n:
                chosen[int(below)] = i
            below += weights[i] * step
        for i in range(1, n):
            chosen[i] = max(chosen[i], chosen[i - 1])
    return total, fewest, when
