"""Simulated economies whose number of modes is known, for the size and power of the evidence.

Each is a process for growth and an index of conditions, of about the US data's persistence and
spread. It is run forward on its own outcomes, and shares no code with the test.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import engine
from engine.core.arrays import Floats

BURN_IN = 40
CORRELATED = np.linalg.cholesky([[1, -0.25], [-0.25, 1]])
ADVERSE = np.array([-1, 1]) / np.sqrt(2)
FALL = -np.array([np.sqrt(1 - 0.25**2), 0.25])  # of unit length, and leaves the index unmoved

Shocks = Callable[[np.random.Generator, int], Floats]


def gaussian(rng: np.random.Generator, count: int) -> Floats:
    return rng.standard_normal((count, 2))


def skewed_t(rng: np.random.Generator, count: int) -> Floats:
    """Azzalini and Capitanio's, with 5 degrees of freedom and long adverse tails."""
    skewed = 0.9 * np.abs(gaussian(rng, count)) + np.sqrt(0.19) * gaussian(rng, count)
    return (skewed / np.sqrt(rng.chisquare(5, (count, 1)) / 5) - 0.85) * [-1, 1]


def student(rng: np.random.Generator, count: int) -> Floats:
    return 0.7 * rng.standard_t(2.5, (count, 2))


def exponential(rng: np.random.Generator, count: int) -> Floats:
    return (rng.standard_exponential((count, 2)) - 1) * [-1, 1]


def uniform(rng: np.random.Generator, count: int) -> Floats:
    return rng.uniform(-np.sqrt(3), np.sqrt(3), (count, 2))


@dataclass(frozen=True)
class Process:
    """A second component lies `gap` deviations away, in tight states or else in `all_states`."""

    shocks: Shocks = gaussian
    moving: bool = True  # scales rise with the index
    garch: bool = False
    nonlinear: bool = False  # growth bends with the index, and drops when that passes a threshold
    bounded: bool = False  # the index is seen through a logistic curve, and not declared bounded
    gap: float = 0.0
    all_states: bool = False
    tight: float = -0.5  # the index above which states are tight
    collapse: bool = False  # the branch is a fall in growth, and the first component stays put
    periods: int = 185

    def simulate(self, shocks: Floats, uniforms: Floats) -> Floats:
        values, variance, error = np.empty_like(shocks), np.ones(2), np.zeros(2)
        growth, index = 2.7, 0.0
        direction = FALL if self.collapse else ADVERSE
        for t, shock in enumerate(shocks):
            mean = np.array([2.2 + 0.2 * growth - 1.0 * index, 0.85 * index])
            if self.nonlinear:
                mean[0] -= 2 * np.tanh(max(index, 0) ** 2) + 4 * (index > 0.5)
            scale = np.array([2.4, 0.3])
            if self.moving:
                scale *= np.exp(np.array([0.4, 0.9]) * np.tanh(index))
            if self.garch:
                variance = 0.05 + 0.25 * error**2 + 0.7 * variance
            share = 0.5 if self.all_states else 0.4 / (1 + np.exp(8 * (self.tight - index)))
            branch = (uniforms[t] < share) - share * (not self.collapse)
            error = np.sqrt(variance) * shock + self.gap * direction * branch
            growth, index = values[t] = mean + scale * (CORRELATED @ error)
        if self.bounded:
            values[:, 1] = 100 / (1 + np.exp(1.5 - 2 * values[:, 1]))
        return values[BURN_IN:]

    def dataset(self, rng: np.random.Generator) -> engine.Dataset:
        count = self.periods + BURN_IN
        return as_dataset(self.simulate(self.shocks(rng, count), rng.random(count)))

    def countries(self, rng: np.random.Generator, count: int) -> list[engine.Dataset]:
        """Economies that share 70% of their shocks' variance, their crises and their branches."""
        length = self.periods + BURN_IN
        common, uniforms = gaussian(rng, length), rng.random(length)
        crises = np.sqrt(3 / rng.chisquare(5, (length, 1)))
        shocks = (0.7**0.5 * common + 0.3**0.5 * gaussian(rng, length) for _ in range(count))
        return [as_dataset(self.simulate(crises * own, uniforms)) for own in shocks]


def as_dataset(values: Floats) -> engine.Dataset:
    periods = pd.period_range("1973Q1", periods=len(values), freq="Q")
    variables = (
        engine.Variable("growth", "Growth", role="growth"),
        engine.Variable("index", "Conditions", role="financial", bad="high"),
    )
    return engine.Dataset("simulated", "Simulated", "Simulation", periods, values, variables)


ONE_MODE = {
    "Gaussian VAR": Process(moving=False),
    "Scales that rise with the index": Process(),
    "Skewed t, moving scales": Process(skewed_t),
    "Student t, 2.5 degrees of freedom": Process(student),
    "Exponential shocks": Process(exponential),
    "Uniform shocks": Process(uniform),
    "GARCH": Process(moving=False, garch=True),
    "A mean that bends and jumps": Process(nonlinear=True),
    "A bounded index": Process(moving=False, bounded=True),
    "Two components 2 apart, no dip": Process(gap=2, all_states=True),
    "Skewed t, only 51 periods": Process(skewed_t, periods=51),
}
TWO_MODES = {
    "7 apart in tight states": Process(gap=7),
    "7 apart, growth alone collapses": Process(gap=7, tight=0.15, collapse=True),
    "7 apart, tight states are rare": Process(gap=7, tight=0),
    "4 apart in tight states": Process(gap=4),
    "7 apart in all states": Process(gap=7, all_states=True),
    "4 apart in all states": Process(gap=4, all_states=True),
}
