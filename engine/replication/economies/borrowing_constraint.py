"""Alessandri and Mumtaz's (2017) consumer, whose borrowing limit is shocked: equations 1 to 5.

    c + a / R = a_-1 + y                    1 / (R c) - phi / (a + theta) = beta E[1 / c']
    y = exp(z - sigma_z^2 / 2)              theta = 1 + rho (theta_-1 - 1) + epsilon

Consumption depends on two things, the cash in hand w = a_-1 + y and the limit theta. It is
expanded to second order in them about the steady state, as in the paper.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from engine.core.arrays import Floats

# Footnote 4.
BETA, R, PHI, RHO, SIGMA_Z, SIGMA_EPSILON = 0.9, 1.03, 0.05, 0.5, 0.1, 0.01
INCOME = math.exp(-(SIGMA_Z**2) / 2)  # at z = 0, so that its mean is 1
TERMS = ("a", "theta", "z", "epsilon")


@dataclass(frozen=True, eq=False)
class Policy:
    """A choice as steady + risk + slopes . x + x . curvature . x / 2.

    `x` is `TERMS`: last period's assets and limit, less their steady states, and the two shocks.
    """

    steady: float
    risk: float
    slopes: Floats
    curvature: Floats

    def __call__(self, x: ArrayLike, order: int = 2) -> Floats:
        """The choice at each row of `x`, to first or second `order`."""
        x = np.asarray(x, dtype=float)
        second = self.risk + ((x @ self.curvature) * x).sum(axis=-1) / 2
        return np.asarray(self.steady + x @ self.slopes + (order == 2) * second)


def solve() -> tuple[Policy, Policy]:
    """The policies for consumption and for assets, by perturbation.

    Examples
    --------
    >>> solve()[0].slopes.round(2)
    array([0.26, 0.06, 0.26, 0.12])
    """
    ratio, interest = PHI / (1 / R - BETA), 1 - 1 / R  # the room to borrow is `ratio` times c
    c = (INCOME - interest) / (1 - interest * ratio)
    room, (cash, limit) = ratio * c, np.eye(2)

    def moves(slopes: Floats) -> Floats:
        """The derivatives of next period's (w, theta) by this period's."""
        return np.array([R * (cash - slopes), RHO * limit])

    def first(slopes: Floats) -> Floats:
        ahead = moves(slopes)
        return (BETA * slopes @ ahead - slopes / R) / c**2 + PHI * (ahead[0] + limit) / room**2

    def bend(level: float, slopes: Floats, curvature: Floats) -> Floats:
        """The second derivatives of a reciprocal."""
        return 2 * np.outer(slopes, slopes) / level**3 - curvature / level**2

    def second(entries: Floats) -> Floats:
        own, ahead = entries.reshape(2, 2), moves(slopes)
        later = bend(c, slopes @ ahead, ahead.T @ own @ ahead - R * slopes[0] * own)
        penalty = bend(room, ahead[0] + limit, -R * own)
        return (bend(c, slopes, own) / R - PHI * penalty - BETA * later).ravel()

    slopes = scipy.optimize.fsolve(first, [1 - 0.5 / R, 0.0])  # from a stable guess
    curvature = scipy.optimize.fsolve(second, np.zeros(4)).reshape(2, 2)

    # What next period's shocks add to its expected marginal utility, which saving must offset.
    variances = np.array([INCOME * SIGMA_Z, SIGMA_EPSILON]) ** 2
    prudence = bend(c, slopes, curvature).diagonal() @ variances / 2
    prudence -= slopes[0] * INCOME * SIGMA_Z**2 / 2 / c**2
    risk = BETA * prudence / ((BETA * (1 - R * slopes[0]) - 1 / R) / c**2 - PHI * R / room**2)

    states, income = np.array([[1, 0, INCOME, 0], [0, RHO, 0, 1]]), np.diag([0, 0, INCOME, 0])
    slopes, curvature = slopes @ states, states.T @ curvature @ states + slopes[0] * income
    assets = Policy(room - 1, -R * risk, R * (states[0] - slopes), R * (income - curvature))
    return Policy(c, risk, slopes, curvature), assets
