"""The likelihood of an economy with one or two components, and its maximisation.

    e = (y - mean(x)) / scale(x),    (u - recoil p(x) gap(x), v) = A e,    v ~ T_v,
    u ~ T_u with probability 1 - p(x), and gap(x) + width T_u with probability p(x),

where x is the state, T is Fernandez and Steel's two-piece Student t, and p is a logistic curve
that rises to a ceiling. The mixing matrix A turns u along the line between the components, so the
outlook has as many modes as u has. With a recoil of 1, the second component leaves the mean alone.

Six indices are linear in features of the state: row j of `design` adds to index `feeds[j]`.
The parameters are those rows' coefficients, followed by the constants.
"""

import math

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled

MEAN, LOG_SCALE, LOGIT, LOG_GAP, INDICES = 0, 2, 4, 5, 6  # a mean and a scale for each variable
MIXING, SKEW, TAIL, LOG_WIDTH, CEILING, RECOIL, CONSTANTS = 0, 4, 6, 8, 9, 10, 11
# The forms: one component; two, with a gap under 1 + width, which makes a shoulder; or any two.
SINGLE, SHOULDER, FREE = 0, 1, 2
FEWEST_DEGREES = 2.0
TOLERANCE = 2e-3  # of the log posterior


@compiled(inline="always")
def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(min(-x, 100.0)))


@compiled
def _log_height(dof: float) -> float:
    return math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - 0.5 * math.log(math.pi * dof)


@compiled(error_model="numpy")
def skewed_t(skew: float, tail: float) -> tuple[float, float, float, float, float]:
    """The right side's stretch, the degrees of freedom, the log height, and its two slopes."""
    dof = FEWEST_DEGREES + math.exp(min(tail, 8.0))
    by_dof = (_log_height(dof + 1e-4) - _log_height(dof - 1e-4)) / 2e-4
    height = _log_height(dof) - math.log(math.cosh(min(abs(skew), 100.0)))
    return math.exp(skew), dof, height, -math.tanh(skew), by_dof


@compiled(inline="always", fastmath=True, error_model="numpy")
def log_density(
    x: float, shape: tuple[float, float, float, float, float]
) -> tuple[float, float, float, float]:
    """The log density of a `skewed_t`, and its slopes in x, the skew and the tail."""
    stretch, dof, height, by_skew, by_dof = shape
    side, squeeze = (1.0, 1 / stretch) if x > 0 else (-1.0, stretch)
    square = (x * squeeze) ** 2
    decay, pull = math.log(1 + square / dof), (dof + 1) / (dof + square)
    return (
        height - (dof + 1) / 2 * decay,
        -pull * x * squeeze**2,
        by_skew + side * pull * square,
        (by_dof + (pull * square / dof - decay) / 2) * (dof - FEWEST_DEGREES),
    )


@compiled(fastmath={"contract", "arcp"}, error_model="numpy")
def log_likelihood(
    theta: Floats, y: Floats, design: Floats, feeds: Integers, form: int, slopes: Floats
) -> float:
    """`slopes` (indices + constants, n) receives each period's derivatives. `design` is (k, n)."""
    index = np.zeros((INDICES, len(y)))
    for j in range(feeds.size):
        row, feature, coefficient = index[feeds[j]], design[j], theta[j]
        for t in range(len(y)):
            row[t] += coefficient * feature[t]
    c, by = theta[feeds.size :], slopes[INDICES:]
    a, b, g, h = c[MIXING], c[MIXING + 1], c[MIXING + 2], c[MIXING + 3]
    along, across = skewed_t(c[SKEW], c[TAIL]), skewed_t(c[SKEW + 1], c[TAIL + 1])
    determinant, narrow = a * h - b * g, math.exp(-c[LOG_WIDTH])
    ceiling, gap, gate, p, room = _logistic(c[CEILING]), 0.0, 0.0, 0.0, 1.0
    total = len(y) * math.log(abs(determinant) + 1e-300)
    for t in range(len(y)):
        shrink0, shrink1 = math.exp(-index[LOG_SCALE, t]), math.exp(-index[LOG_SCALE + 1, t])
        e0, e1 = (y[t, 0] - index[MEAN, t]) * shrink0, (y[t, 1] - index[MEAN + 1, t]) * shrink1
        u = a * e0 + b * e1
        if form != SINGLE:
            gap, gate = math.exp(index[LOG_GAP, t]), _logistic(index[LOGIT, t])
            if form == SHOULDER:
                room = 1 / (1 + gap)
                gap *= (1 + 1 / narrow) * room
            p = ceiling * gate
            u += c[RECOIL] * p * gap
        log_u, by_u, by_skew, by_tail = log_density(u, along)
        log_v, by_v, by[SKEW + 1, t], by[TAIL + 1, t] = log_density(g * e0 + h * e1, across)
        if form != SINGLE:
            w = (u - gap) * narrow
            log_w, by_w, skew_w, tail_w = log_density(w, along)
            second = p * narrow * math.exp(min(log_w - log_u, 400.0))
            share = second / (1 - p + second)  # the probability that t came from that component
            log_u += math.log(1 - p + second)
            by_u += share * (by_w * narrow - by_u)
            by_skew += share * (skew_w - by_skew)
            by_tail += share * (tail_w - by_tail)
            recoiled = by_u * c[RECOIL] * p * gap
            by_log_p = (share - p) / (1 - p) + recoiled
            by_log_gap = recoiled - share * by_w * narrow * gap
            slopes[LOGIT, t], by[CEILING, t] = by_log_p * (1 - gate), by_log_p * (1 - ceiling)
            slopes[LOG_GAP, t], by[RECOIL, t] = by_log_gap * room, by_u * p * gap
            by[LOG_WIDTH, t] = -share * (by_w * w + 1)
            if form == SHOULDER:
                by[LOG_WIDTH, t] += by_log_gap / (1 + narrow)
        total += log_u + log_v - index[LOG_SCALE, t] - index[LOG_SCALE + 1, t]
        by0, by1 = a * by_u + g * by_v, b * by_u + h * by_v
        slopes[MEAN, t], slopes[MEAN + 1, t] = -by0 * shrink0, -by1 * shrink1
        slopes[LOG_SCALE, t], slopes[LOG_SCALE + 1, t] = -by0 * e0 - 1, -by1 * e1 - 1
        by[MIXING, t], by[MIXING + 1, t] = by_u * e0 + h / determinant, by_u * e1 - g / determinant
        by[MIXING + 2, t] = by_v * e0 - b / determinant
        by[MIXING + 3, t] = by_v * e1 + a / determinant
        by[SKEW, t], by[TAIL, t] = by_skew, by_tail
    return total


@compiled(error_model="numpy")
def _log_posterior(
    theta: Floats,
    y: Floats,
    design: Floats,
    feeds: Integers,
    prior: Floats,
    form: int,
    scores: Floats,
) -> tuple[float, Floats]:
    """And its gradient. `prior` holds each parameter's centre, scale and degrees of freedom."""
    slopes, gradient = np.zeros((INDICES + CONSTANTS, len(y))), np.empty(theta.size)
    value = log_likelihood(theta, y, design, feeds, form, slopes)
    for j in range(theta.size):
        total, score = 0.0, scores[j]
        if j < feeds.size:
            slope, feature = slopes[feeds[j]], design[j]
            for t in range(len(y)):
                score[t] = slope[t] * feature[t]
                total += score[t]
        else:
            slope = slopes[INDICES + j - feeds.size]
            for t in range(len(y)):
                score[t] = slope[t]
                total += score[t]
        z, dof = (theta[j] - prior[0, j]) / prior[1, j], prior[2, j]
        value -= (dof + 1) / 2 * math.log1p(z * z / dof)
        gradient[j] = total - (dof + 1) * z / (dof + z * z) / prior[1, j]
    return value, gradient


@compiled
def _times(symmetric: Floats, vector: Floats) -> Floats:
    """The product, summed in a fixed order: BLAS's last digits depend on where arrays lie."""
    product = np.zeros(vector.size)
    for i in range(vector.size):
        row, weight = symmetric[i], vector[i]
        for j in range(vector.size):
            product[j] += weight * row[j]
    return product


@compiled(error_model="numpy")
def climb(
    start: Floats, y: Floats, design: Floats, feeds: Integers, prior: Floats, form: int, steps: int
) -> tuple[Floats, float]:
    """Up to `steps` of BFGS towards the posterior mode, and the log posterior reached.

    The first curvature is the outer product of the scores. It is compiled, where SciPy's
    optimisers are not, because a test makes thousands of fits and runs them in threads.
    """
    theta, size = start, start.size
    scores = np.empty((size, len(y)))
    value, gradient = _log_posterior(theta, y, design, feeds, prior, form, scores)
    curvature = scores @ scores.T
    if not math.isfinite(value + curvature.sum()):
        return theta, -math.inf
    for j in range(size):
        curvature[j, j] = 1.01 * curvature[j, j] + prior[1, j] ** -2
    inverse = np.linalg.inv(curvature)
    for _ in range(steps):
        step = _times(inverse, gradient)
        promise = (step * gradient).sum()
        if not promise > TOLERANCE:
            break
        for _ in range(20):
            reached, slope = _log_posterior(theta + step, y, design, feeds, prior, form, scores)
            if math.isfinite(reached + slope.sum()) and reached > value + 1e-4 * promise:
                break
            step, promise = step * 0.4, promise * 0.4
        else:
            break
        change = gradient - slope
        theta, value, gradient, bend = theta + step, reached, slope, (step * change).sum()
        if bend > 1e-10:
            turned = _times(inverse, change)
            weight = (1 + (change * turned).sum() / bend) / bend
            for i in range(size):
                along, across = weight * step[i] - turned[i] / bend, step[i] / bend
                for j in range(size):
                    inverse[i, j] += along * step[j] - across * turned[j]
    return theta, value
