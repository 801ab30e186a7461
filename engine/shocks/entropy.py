"""Entropic tilting of weighted points: the closest weights that give features their means."""

import numpy as np

from engine.core.arrays import Floats

TOLERANCE = 1e-5
STEPS = 40


def tilted(weights: Floats, exponent: Floats) -> Floats:
    """`weights` times exp(`exponent`), normalised."""
    result = weights * np.exp(np.maximum(exponent - exponent.max(), -600))
    return np.asarray(result / result.sum())


def multipliers(
    weights: Floats, features: Floats, gaps: Floats, tolerance: float = TOLERANCE
) -> tuple[Floats, bool]:
    """The λ for which weights times exp(λ·features) give each of the `gaps` a mean of zero.

    Both are (conditions, points). If the gaps are the features less their targets, this is
    Newton's method on the convex dual of the least relative entropy.

    Returns
    -------
    λ, and whether it meets the conditions. If none does, it is the nearest that was found.
    """
    lambdas, current, ridge = np.zeros(len(features)), weights, 1e-9 * np.eye(len(features))
    miss = gaps @ current
    for _ in range(STEPS):
        if np.abs(miss).max() < tolerance:
            return lambdas, True
        slopes = (gaps * current) @ features.T - np.outer(miss, features @ current)
        step = -np.linalg.solve(slopes + ridge, miss)
        step *= min(1, 4 / np.abs(step).max())
        for _ in range(8):
            tried = tilted(weights, (lambdas + step) @ features)
            if np.linalg.norm(nearer := gaps @ tried) < np.linalg.norm(miss):
                break
            step /= 2
        else:
            break
        lambdas, current, miss = lambdas + step, tried, nearer
    return lambdas, bool(np.abs(miss).max() < 100 * tolerance)


def effective_share(before: Floats, after: Floats) -> float:
    """What a sample from the weights `before` is worth when reweighted, as a share of its size."""
    held = before > 0
    return float(1 / (after[held] ** 2 / before[held]).sum())
