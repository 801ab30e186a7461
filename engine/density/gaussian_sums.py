"""Sums over the thousands of Gaussians in one variable's forecast, as a backtest needs them.

Each takes the Gaussians' `weights`, `centres` and `scales`, and is in arithmetic that the compiler
can vectorise. The normal CDF is formula 7.1.28 of Abramowitz and Stegun (1964), which is within
2e-7; the rough sums take it in single precision, which leaves five decimals.
"""

import math
from typing import Any

import numpy as np

from engine.core.arrays import Floats
from engine.core.jit import compiled
from engine.density.shapes import decay

_ERF = (0.0705230784, 0.0422820123, 0.0092705272, 0.0001520143, 0.0002765672, 0.0000430638)
A1, A2, A3, A4, A5, A6 = (np.float32(a / 2 ** (k / 2)) for k, a in enumerate(_ERF, 1))
B2, B3, B4, B5, B6 = (np.float32(k * a) for k, a in enumerate((A2, A3, A4, A5, A6), 2))
ONE, HALF, FAR = np.float32(1), np.float32(0.5), np.float32(7)
ROOT_TWO_PI = math.sqrt(2 * math.pi)


@compiled(fastmath=True, error_model="numpy", inline="always")
def _tail(z: Any) -> tuple[Any, Any]:
    """The normal probability beyond z on its own side, and the density there."""
    a = np.minimum(abs(z), FAR)
    base = ONE / (ONE + a * (A1 + a * (A2 + a * (A3 + a * (A4 + a * (A5 + a * A6))))))
    slope = A1 + a * (B2 + a * (B3 + a * (B4 + a * (B5 + a * B6))))
    power = base * base
    power *= power
    power *= power
    tail = HALF * power * power
    return tail, np.float32(16) * tail * slope * base


@compiled(fastmath=True, error_model="numpy")
def _single(weights: Floats, centres: Floats, scales: Floats, middle: float) -> Floats:
    """The weights, the centres from `middle` in scales, and one over the scales: (3, k)."""
    table = np.empty((3, weights.size), np.float32)
    for k in range(weights.size):
        table[0, k] = weights[k] if weights[k] > 1e-15 else 0.0  # or products turn subnormal
        table[1, k], table[2, k] = (centres[k] - middle) / scales[k], 1 / scales[k]
    return table


@compiled(fastmath=True, error_model="numpy")
def rough_cdfs(weights: Floats, centres: Floats, scales: Floats, at: Floats) -> Floats:
    middle = (weights * centres).sum()
    table, found = _single(weights, centres, scales, middle), np.empty(at.size)
    for i in range(at.size):
        x, below = np.float32(at[i] - middle), np.float32(0)
        for k in range(weights.size):
            z = x * table[2, k] - table[1, k]
            tail = _tail(z)[0]
            below += table[0, k] * (tail if z < np.float32(0) else ONE - tail)
        found[i] = min(float(below), 1.0)
    return found


@compiled(fastmath=True, error_model="numpy")
def rough_quantiles(
    weights: Floats, centres: Floats, scales: Floats, levels: Floats, guesses: Floats
) -> Floats:
    """Better `guesses`, by a few steps of Newton's method. One that it cannot improve is kept."""
    middle = (weights * centres).sum()
    table, found = _single(weights, centres, scales, middle), guesses.copy()
    for i in range(levels.size):
        x, least = guesses[i], 1.0
        for _ in range(8):
            at, below, density = np.float32(x - middle), np.float32(0), np.float32(1e-30)
            for k in range(weights.size):
                z = at * table[2, k] - table[1, k]
                tail, height = _tail(z)
                below += table[0, k] * (tail if z < np.float32(0) else ONE - tail)
                density += table[0, k] * table[2, k] * height
            if abs(below - levels[i]) >= least:
                break
            found[i], least = x, abs(below - levels[i])
            x -= (below - levels[i]) / density
            if least < 1e-4 * min(levels[i], 1 - levels[i]):
                found[i] = x
                break
    return found


@compiled(fastmath=True, error_model="numpy")
def mean_distance(weights: Floats, centres: Floats, scales: Floats, x: float) -> float:
    """The mean absolute difference from `x`, to six digits."""
    total = 0.0
    for k in range(weights.size):
        z = abs(x - centres[k]) / scales[k]
        total += (
            weights[k]
            * scales[k]
            * (z * (1 - 2 * _tail(z)[0]) + 2 * decay(z * z / 2) / ROOT_TWO_PI)
        )
    return total


@compiled(error_model="numpy")
def log_sum(weights: Floats, costs: Floats) -> float:
    """The log of the weighted sum of exp(−costs), however small those are."""
    least, total = np.inf, 0.0
    for k in range(weights.size):
        least = min(least, costs[k]) if weights[k] > 0 else least
    for k in range(weights.size):
        if weights[k] > 0:
            total += weights[k] * math.exp(max(least - costs[k], -700.0))
    return math.log(total) - least if least < np.inf else -np.inf


@compiled(error_model="numpy")
def log_pdf(weights: Floats, centres: Floats, scales: Floats, x: float) -> float:
    return log_sum(weights / (ROOT_TWO_PI * scales), 0.5 * ((x - centres) / scales) ** 2)
