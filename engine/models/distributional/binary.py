"""Penalised logits and probits of 1{y <= threshold}, at many thresholds (equation 6).

Each minimises  -log L + ridge/2 |θ|² + lasso |θ|₁  by Newton's method, starting from its
neighbour's answer. The intercept θ[0] is free. Any penalty keeps θ finite where a threshold
separates the sample perfectly. x is (p, n), and its first row is ones.
"""

import math

import numpy as np

from engine.core.arrays import Floats
from engine.core.jit import compiled

MOST_STEPS, MOST_SWEEPS = 60, 2000
CLOSE = 1e-7  # a promised gain in log likelihood so small that one last step ends the search


@compiled(fastmath=True)
def fit_thresholds(
    x: Floats, y: Floats, thresholds: Floats, probit: bool, ridge: float, lasso: float
) -> tuple[Floats, Floats]:
    """θ at each threshold, and minus its log likelihood."""
    (p, n), count = x.shape, thresholds.size
    thetas, losses = np.zeros((count, p)), np.zeros(count)
    signs, scores, weights = np.empty(n), np.empty(n), np.empty(n)
    gradient, hessian, step, trial = np.empty(p), np.empty((p, p)), np.empty(p), np.empty(p)
    middle = count // 2
    for i in range(count):  # outward from the middle, so that the separated ones come last
        k = middle + i if middle + i < count else count - 1 - i
        theta, neighbour = thetas[k], k - 1 if k > middle else min(k + 1, middle)
        for j in range(p):
            theta[j] = thetas[neighbour, j]
        for t in range(n):
            signs[t] = 1.0 if y[t] <= thresholds[k] else -1.0
        loss = _loss(x, signs, theta, probit, scores, weights)
        if loss > n * math.log(2):  # worse than knowing nothing
            theta[:] = 0.0
            loss = _loss(x, signs, theta, probit, scores, weights)
        for _ in range(MOST_STEPS):
            _derivatives(x, scores, weights, theta, ridge, gradient, hessian)
            if lasso:
                _lasso_step(hessian, gradient, theta, lasso, step)
            else:
                _newton_step(hessian, gradient, step)
            gain = _penalty(theta, 0.0, lasso)
            for j in range(p):
                trial[j] = theta[j] + step[j]
                gain -= gradient[j] * step[j]
            done = gain - _penalty(trial, 0.0, lasso) < CLOSE
            before = loss + _penalty(theta, ridge, lasso)
            for _ in range(0 if done else 50):
                loss = _loss(x, signs, trial, probit, scores, weights)
                if loss + _penalty(trial, ridge, lasso) <= before:
                    break
                for j in range(p):
                    trial[j] = (theta[j] + trial[j]) / 2
            for j in range(p):
                theta[j] = trial[j]
            if done:
                break
        losses[k] = loss
    return thetas, losses


@compiled(fastmath=True)
def _loss(
    x: Floats, signs: Floats, theta: Floats, probit: bool, scores: Floats, weights: Floats
) -> float:
    """Minus the log likelihood. Fills in its two derivatives in each observation's index."""
    scores[:] = 0.0
    for j in range(theta.size):
        for t in range(signs.size):
            scores[t] += theta[j] * x[j, t]
    loss, product = 0.0, 1.0  # one logarithm of a product costs less than many
    for t in range(signs.size):
        z = signs[t] * scores[t]
        if not probit:
            odds = math.exp(-min(abs(z), 100.0))
            likelier = 1 / (1 + odds)
            slope, weights[t] = likelier * (odds if z > 0 else 1.0), odds * likelier**2
            loss, product = loss + max(-z, 0.0), product * likelier
        elif z > -20:
            z = min(z, 14.0)
            chance = 0.5 * math.erfc(-z / math.sqrt(2))
            slope = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / chance
            weights[t], product = slope * (slope + z), product * chance
        else:  # the expansion of Mills' ratio
            slope, weights[t] = -z - 1 / z, 1.0
            loss += z * z / 2 + math.log(slope * math.sqrt(2 * math.pi))
        scores[t] = -signs[t] * slope
        if product < 1e-200:
            loss, product = loss - math.log(product), 1.0
    return loss - math.log(product)


@compiled(fastmath=True)
def _penalty(theta: Floats, ridge: float, lasso: float) -> float:
    total = 0.0
    for j in range(1, theta.size):
        total += ridge / 2 * theta[j] ** 2 + lasso * abs(theta[j])
    return total


@compiled(fastmath=True)
def _derivatives(
    x: Floats,
    scores: Floats,
    weights: Floats,
    theta: Floats,
    ridge: float,
    gradient: Floats,
    hessian: Floats,
) -> None:
    for j in range(theta.size):
        total = ridge * theta[j] if j else 0.0
        for t in range(scores.size):
            total += scores[t] * x[j, t]
        gradient[j] = total
        for i in range(j + 1):
            total = 0.0
            for t in range(scores.size):
                total += weights[t] * x[i, t] * x[j, t]
            hessian[i, j] = hessian[j, i] = total
        hessian[j, j] += 1e-10 + (ridge if j else 0.0)


@compiled(fastmath=True)
def _newton_step(hessian: Floats, gradient: Floats, step: Floats) -> None:
    """Solve by elimination, which overwrites the Hessian. LAPACK's overhead would dominate."""
    for j in range(step.size):
        step[j] = -gradient[j]
    for j in range(step.size):
        hessian[j, j] = max(hessian[j, j], 1e-12)
        for i in range(j + 1, step.size):
            factor = hessian[j, i] / hessian[j, j]
            step[i] -= factor * step[j]
            for k in range(i, step.size):
                hessian[i, k] -= factor * hessian[j, k]
    for j in range(step.size - 1, -1, -1):
        for i in range(j + 1, step.size):
            step[j] -= hessian[j, i] * step[i]
        step[j] /= hessian[j, j]


@compiled(fastmath=True)
def _lasso_step(
    hessian: Floats, gradient: Floats, theta: Floats, lasso: float, step: Floats
) -> None:
    """Coordinate descent on the quadratic approximation, as in glmnet."""
    step[:] = 0.0
    gained = 0.0
    for _ in range(MOST_SWEEPS):
        gain = 0.0
        for j in range(step.size):
            slope = gradient[j]
            for i in range(step.size):
                slope += hessian[j, i] * step[i]
            free = theta[j] + step[j] - slope / hessian[j, j]
            size = max(abs(free) - (lasso / hessian[j, j] if j else 0.0), 0.0)
            new = math.copysign(size, free) - theta[j]
            gain += hessian[j, j] * (new - step[j]) ** 2
            step[j] = new
        gained += gain
        if gain <= 1e-5 * gained:
            break
