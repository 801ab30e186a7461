"""The pruned second-order factor, its moments (section 3.1) and its responses (21).

    f_t = a_t + s_t
    a_t = h_x a_{t-1} + sigma nu_t
    s_t = h_x s_{t-1} + h_xx (a_{t-1}^2 - Var a) / 2

`a` is the paper's first-order part. `s` is its second-order part plus the constant c, so all three
have mean zero. Parameters and states may be arrays, with an entry for each posterior draw.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from engine.core.arrays import Floats
from engine.models.factor.filters import stationary

TAIL = 0.05
MEASURES = ("mean", "sd", "shortfall", "longrise")

Numbers: TypeAlias = Floats | float


@dataclass(frozen=True, eq=False)
class Process:
    h_x: Numbers
    h_xx: Numbers
    sigma: Numbers

    @property
    def variances(self) -> tuple[Numbers, Numbers]:
        """Of the two parts, unconditionally. They are uncorrelated, so these sum to the whole."""
        first, second = stationary.py_func(self.h_x, self.sigma**2)  # type: ignore[attr-defined]
        return first, self.h_xx**2 * second

    @property
    def second_order_share(self) -> Numbers:
        first, second = self.variances
        return second / (first + second)

    @property
    def level_and_volatility(self) -> Numbers:
        """The unconditional correlation of `s` with the square of `a`."""
        h = self.h_x
        return np.sign(self.h_xx) * h**2 * np.sqrt((1 - h**2) / (1 - h**6))

    def second(self, a: Numbers, s: Numbers) -> Numbers:
        """Next period's `s`, which is known now."""
        return self.h_x * s + self.h_xx / 2 * (a**2 - self.variances[0])

    def moments(self, a: Numbers, s: Numbers, steps: int, shock: float = 0) -> Floats:
        """The mean and the variance of the factor in each later period, as in (10) to (12).

        `shock` deviations are added to the first innovation. The shape is (2, steps, ...).
        """
        h, k, spread = self.h_x, self.h_xx / 2, self.variances[0]
        mean_a, mean_s, var_a = h * a + shock * self.sigma, self.second(a, s), self.sigma**2
        zero: Floats = np.zeros(np.shape(mean_s))
        var_s = a_with_s = square_with_s = zero
        found = []
        for _ in range(steps):
            found.append((mean_a + mean_s, var_a + var_s + 2 * a_with_s))
            var_square = 2 * var_a**2 + 4 * mean_a**2 * var_a
            var_s = h**2 * var_s + 2 * h * k * square_with_s + k**2 * var_square
            a_with_s = h * (h * a_with_s + 2 * k * mean_a * var_a)
            square_with_s = h**2 * (h * square_with_s + k * var_square)
            mean_s = h * mean_s + k * (mean_a**2 + var_a - spread)
            mean_a, var_a = h * mean_a, h**2 * var_a + self.sigma**2
        return np.array(found).swapaxes(0, 1)

    def simulate(self, a: Numbers, s: Numbers, innovations: Floats) -> Floats:
        """Both parts, of shape (2, steps, ...), from a row of innovations for each step."""
        found = []
        for nu in innovations:
            a, s = self.h_x * a + self.sigma * nu, self.second(a, s)
            found.append(np.broadcast_arrays(a, s))
        return np.array(found).swapaxes(0, 1)

    def response(self, a: float, shock: float, innovations: Floats) -> Floats:
        """(21) for one draw: the change in each of `MEASURES`, (4, steps), after the state `a`.

        `s` drops out of every difference. The tails share `innovations`, (steps, paths).
        """
        outcomes = []
        for size in (shock, 0.0):
            mean, variance = self.moments(a, 0.0, len(innovations), size)
            shocked = innovations.copy()
            shocked[0] += size
            factor = self.simulate(a, 0.0, shocked).sum(axis=0)
            outcomes.append([mean, np.sqrt(variance), *tails(factor)])
        return np.array(outcomes[0]) - np.array(outcomes[1])


def tails(values: Floats) -> tuple[Floats, Floats]:
    """Shortfall and longrise: the means of the lowest and highest 5% along the last axis."""
    count, ordered = round(TAIL * values.shape[-1]), np.sort(values)
    return ordered[..., :count].mean(axis=-1), ordered[..., -count:].mean(axis=-1)
