"""Weights on whole paths that give them the staff's medians, with little relative entropy.

The exact answer is a step in the weights at each median, which would show as a mode. So each step
is a logistic, 0.1 deviations wide, and wider the higher it must be: a Gaussian hill keeps one peak
under a step of height λ if the width is above 0.31 √λ. The heights make the true medians right.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from engine.core.arrays import Floats
from engine.rounds.targets import Target
from engine.shocks.entropy import effective_share, multipliers, tilted

NARROWEST, GENTLE = 0.1, 0.45
SHARP = 0.03  # deviations, over which a median's indicator is smoothed for Newton's method


def logistic(z: Floats) -> Floats:
    """Less a half, so that it is odd."""
    return np.asarray(np.tanh(z / 2) / 2)


def deviation(values: Floats) -> Floats:
    """Along the last axis, from the quartiles, which fat tails leave alone."""
    ordered, count = np.sort(values), values.shape[-1]
    return np.maximum(ordered[..., 3 * count // 4] - ordered[..., count // 4], 1e-300) / 1.349


@dataclass(frozen=True, eq=False)
class Tilt:
    """`below` is the model's chance of a value under each target, and `medians` its own median."""

    targets: list[Target]
    widths: Floats
    heights: Floats
    below: Floats
    medians: Floats
    divergence: float
    effective_share: float

    @classmethod
    def fit(cls, targets: list[Target], paths: Floats) -> "Tilt":
        """From equally likely paths. Targets that no weights can meet leave no effective share."""
        values = np.array([target.of(paths) for target in targets])
        gaps = values - np.array([[target.value] for target in targets])
        sd, below = deviation(values)[:, None], (gaps < 0).mean(axis=1)
        rise = np.abs(logit(np.clip(below, 1e-4, 1 - 1e-4)))[:, None]
        widths = sd * np.maximum(NARROWEST, GENTLE * np.sqrt(rise))
        steps, even = logistic(gaps / widths), np.full(values.shape[1], 1 / values.shape[1])
        heights, met = multipliers(even, steps, logistic(gaps / (SHARP * sd)))
        weights = tilted(even, heights @ steps)
        divergence = max(0.0, float(weights @ np.log(weights / even + 1e-300)))
        share = min(1.0, effective_share(even, weights)) if met else 0.0
        return cls(
            targets, widths[:, 0], heights, below, np.median(values, axis=1), divergence, share
        )

    def step(self, i: int, values: Floats) -> Floats:
        """The log of one target's factor in the weights, at these values of its quantity."""
        return self.heights[i] * logistic((values - self.targets[i].value) / self.widths[i])

    def weights(self, paths: Floats) -> Floats:
        steps = [self.step(i, target.of(paths)) for i, target in enumerate(self.targets)]
        return tilted(np.ones(paths.shape[-1]), np.sum(steps, axis=0))
