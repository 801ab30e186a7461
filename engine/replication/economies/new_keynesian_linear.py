"""The calibration of Kanazawa's (2020) New Keynesian economy, and its log-linear solution.

`@compiled` kernels freeze these constants, and this mention makes an edit here compile them again.
"""

import math
from itertools import product

import numpy as np
import scipy

from engine.core.arrays import Floats

# Table 3. The inflation target is zero.
GAMMA, BETA, SIGMA, KAPPA, NU, ETA = 0.5, 0.99, 1.0, 2.65, 0.6, 9.0
PHI_PI, PHI_Y, PHI_R, RHO, SHOCK = 2.21, 0.07, 0.82, 0.8, 0.019

# The columns of a period, all in logs. The first four are its state.
DISPERSION, CONSUMPTION, RATE, PRODUCTIVITY, INFLATION = range(5)
POLICY_RULE = 4  # its place among the equations


def steady_consumption(markup: float = ETA / (ETA - 1)) -> float:
    """With no inflation. A `markup` of 1 gives the efficient level."""

    def excess(c: float) -> float:
        return float(markup * (1 - c) ** -KAPPA * ((1 - GAMMA) * c) ** SIGMA - 1)

    return float(scipy.optimize.brentq(excess, 0.01, 0.99))


def steady_state() -> Floats:
    return np.array([0, math.log(steady_consumption()), -math.log(BETA), 0, 0])


def _equations() -> list[Floats]:
    """Their coefficients on the next period's variables, on this one's and on the last one's."""
    ahead, now, last = np.eye(24).reshape(3, 8, 24)
    v, c, r, a, pi, marginal, s, f = range(8)
    hours, keep = steady_consumption(), BETA * NU
    cost = KAPPA * hours / (1 - hours) * (now[v] + now[c] - now[a]) - now[marginal] - now[a]
    equations = [
        now[a] - RHO * last[a],
        now[v] - NU * last[v],
        now[marginal] + SIGMA / (1 - GAMMA) * (now[c] - GAMMA * last[c]),
        now[marginal] - now[r] - ahead[marginal] + ahead[pi],
        now[r] - PHI_R * last[r] - (1 - PHI_R) * (PHI_PI * now[pi] + PHI_Y * now[c]),
        now[s] - (1 - keep) * (now[marginal] + cost + now[c]) - keep * (ETA * ahead[pi] + ahead[s]),
        now[f] - (1 - keep) * (now[marginal] + now[c]) - keep * ((ETA - 1) * ahead[pi] + ahead[f]),
        NU / (1 - NU) * now[pi] - now[s] + now[f],
    ]
    return np.hsplit(np.array(equations), 3)


def linearised() -> tuple[Floats, Floats]:
    """The solution without the bound, x = P x_-1 + Q e.

    Returns
    -------
    P, Q
        Each (8, 8). `x` is a period's five columns and then lambda, S and F, as log deviations from
        the steady state. `e` disturbs each equation: productivity's is the first.

    Examples
    --------
    >>> round(float(100 * SHOCK * linearised()[1][INFLATION, 0]), 2)
    -0.86
    """
    lead, current, lag = _equations()
    transition: Floats = np.zeros((8, 8))
    for _ in range(200):
        transition = -np.linalg.solve(lead @ transition + current, lag)
    return transition, np.linalg.inv(lead @ transition + current)


def foreseen_spell(size: float, periods: int = 40) -> int | None:
    """The quarters at the bound after a shock of `size` deviations, under perfect foresight.

    This is the piecewise-linear solution from the steady state: additions to the policy rule, known
    in advance, that hold the rate at zero for one spell and leave it above zero otherwise.

    Returns
    -------
    int or None
        The shortest such spell, or None if there is none.
    """
    transition, impact = linearised()
    forward = -impact @ _equations()[0]

    def rates(disturbances: Floats) -> Floats:
        pushes, x, found = disturbances @ impact.T, np.zeros(8), []
        for t in range(periods - 2, -1, -1):
            pushes[t] += forward @ pushes[t + 1]
        for push in pushes:
            x = transition @ x + push
            found.append(x[RATE])
        return np.array(found)

    dates, equations = np.eye(periods), np.eye(8)
    free = size * SHOCK * rates(np.outer(dates[0], equations[0])) - math.log(BETA)
    lifts = np.array([rates(np.outer(date, equations[POLICY_RULE])) for date in dates]).T
    for length, first in product(range(periods // 2), range(periods // 2)):
        spell = slice(first, first + length)
        additions = -np.linalg.solve(lifts[spell, spell], free[spell])
        if (additions >= 0).all() and (free + lifts[:, spell] @ additions > -1e-10).all():
            return length
    return None
