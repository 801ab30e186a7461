"""Simulate paths of the kernel model (Adrian, Boyarchenko and Giannone, Algorithm 1).

A draw picks a transition and adds Gaussian noise, so the paper's grid is not needed.
"""

import numpy as np
from numba import njit

from engine.arrays import Floats, Integers


@njit(nogil=True, cache=True, fastmath=True, inline="always")
def _decay(x: float) -> float:
    """exp(-x) for x >= 0, to within 1e-9, in arithmetic that the compiler can vectorise."""
    u = min(x, 40.0) / -256
    value = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24))))
    for _ in range(8):
        value *= value
    return value


@njit(nogil=True, cache=True, fastmath=True)
def walk(first: Floats, x: Floats, y: Floats, uniforms: Floats, noise: Floats) -> Integers:
    """The transition that each path takes at each step. All values are in bandwidths.

    first (paths, d): starting points. x (d, T), y (T, d): the transitions' two ends.
    uniforms (paths, steps), noise (paths, steps, d): the random numbers.
    """
    d, count = x.shape
    drawn = np.empty(uniforms.shape, np.int64)
    w = np.empty(count)
    state = np.empty(d)
    for path in range(uniforms.shape[0]):
        state[:] = first[path]
        for h in range(uniforms.shape[1]):
            w[:] = 0.0
            for v in range(d):
                here = state[v]
                for t in range(count):
                    w[t] += 0.5 * (here - x[v, t]) ** 2
            total = _weigh(w)
            s, left = 0, uniforms[path, h] * total - w[0]
            while left > 0 and s < count - 1:
                s += 1
                left -= w[s]
            drawn[path, h] = s
            for v in range(d):
                state[v] = y[s, v] + noise[path, h, v]
    return drawn


@njit(nogil=True, cache=True, fastmath=True)
def _weigh(w: Floats) -> float:
    """Turn half squared distances into weights, the nearest being 1, and return their sum."""
    # Non-negative doubles sort as their bits do, and an integer minimum vectorises.
    bits = w.view(np.int64)
    least = bits[0]
    for t in range(w.size):
        least = min(least, bits[t])
    nearest = float(np.int64(least).view(np.float64))
    total = 0.0
    for t in range(w.size):
        w[t] = _decay(w[t] - nearest)
        total += w[t]
    return total
