"""Kanazawa's (2020) New Keynesian economy with a lower bound on the interest rate, solved globally.

His equations 25 to 35, with their misprints mended, and a prime for next period:

    lambda = (C - gamma C_-1)^-sigma            lambda = beta R E[lambda' / pi']
    v C = A N                                   mc = (1 - N)^-kappa / (lambda A)
    R = max(1, (R_-1 beta)^phi_R (pi^phi_pi (C / target)^phi_y)^(1 - phi_R) / beta)
    p* = ((1 - nu pi^(eta - 1)) / (1 - nu))^(1 / (1 - eta))
    v = nu pi^eta v_-1 + (1 - nu) p*^-eta       p* = eta / (eta - 1) S / F
    S = lambda mc C + beta nu E[pi'^eta S']     F = lambda C + beta nu E[pi'^(eta - 1) F']

What is approximated is the three expectations, as functions of the state that a period ends in,
on a grid over the ergodic set (Maliar and Maliar, 2015). Each period's equations are then solved
exactly, with the bound's kink intact.

The bound binds, but is never foreseen: expectations are those of the economy without it. At this
calibration a foreseen spell of over four quarters feeds on itself, and leaves no equilibrium to
converge to (see `foreseen_spell`). The Euler errors measure what that shortcut costs.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Integers
from engine.core.errors import MacroscapeError
from engine.core.jit import compiled
from engine.replication.economies.new_keynesian_linear import (
    BETA,
    CONSUMPTION,
    DISPERSION,
    ETA,
    GAMMA,
    INFLATION,
    KAPPA,
    NU,
    PHI_PI,
    PHI_R,
    PHI_Y,
    PRODUCTIVITY,
    RATE,
    RHO,
    SHOCK,
    SIGMA,
    linearised,
    steady_consumption,
    steady_state,
)  # fmt: skip

DEGREE, POINTS, NODES = 5, 300, 11  # of the polynomials, the grid and the quadrature
REACH = 8.0  # deviations, at which the polynomials level off
JITTER = 0.15  # deviations: one shock alone would leave the grid too thin to fit on
TOLERANCE, MOST_ROUNDS = 1e-6, 100
LEAD_IN = 100  # periods that a simulation discards
UNBOUNDED = -1.0  # a floor that the log rate never meets


class Rule(NamedTuple):
    """The log expectations, as `linear` in the state plus a polynomial in its whitened gap.

    `floor` is the least log rate, and `target` the log of the central bank's output target.
    """

    linear: Floats
    middle: Floats
    whitening: Floats
    powers: Integers
    weights: Floats
    floor: float
    target: float


@compiled(fastmath=True, error_model="numpy")
def _basis(rule: Rule, period: Floats, table: Floats, terms: Floats) -> None:
    for i in range(4):
        z = 0.0
        for j in range(4):
            z += rule.whitening[i, j] * (period[j] - rule.middle[j])
        table[i, 0], table[i, 1] = 1.0, math.tanh(z / REACH)
        for k in range(2, DEGREE + 1):
            table[i, k] = 2 * table[i, 1] * table[i, k - 1] - table[i, k - 2]  # Chebyshev's
    for k in range(terms.size):
        p = rule.powers[k]
        terms[k] = table[0, p[0]] * table[1, p[1]] * table[2, p[2]] * table[3, p[3]]


@compiled(fastmath=True, error_model="numpy")
def _gaps(rule: Rule, last: Floats, now: Floats, work: Floats) -> tuple[float, float]:
    """Completes `now` from its consumption and inflation, and gives the errors of the Euler and
    the price equation. Row 0 of `work` receives the three expectations, and row 1 what is expected.
    """
    c, pi, a = math.exp(now[CONSUMPTION]), now[INFLATION], now[PRODUCTIVITY]
    reset = math.log((1 - NU * math.exp((ETA - 1) * pi)) / (1 - NU)) / (1 - ETA)
    v = NU * math.exp(ETA * pi + last[DISPERSION]) + (1 - NU) * math.exp(-ETA * reset)
    wanted = PHI_PI * pi + PHI_Y * (now[CONSUMPTION] - rule.target) - math.log(BETA)
    now[DISPERSION] = math.log(v)
    now[RATE] = max(rule.floor, PHI_R * last[RATE] + (1 - PHI_R) * wanted)
    _basis(rule, now, work[3:], work[2])
    for i in range(3):
        log = rule.linear[i, 4]
        for j in range(4):
            log += rule.linear[i, j] * now[j]
        for k in range(work.shape[1]):
            log += rule.weights[i, k] * work[2, k]
        work[0, i] = math.exp(log)
    marginal = (c - GAMMA * math.exp(last[CONSUMPTION])) ** -SIGMA
    hours = c * math.exp(-a)
    s = (1 - v * hours) ** -KAPPA * hours + BETA * NU * work[0, 1]
    f = marginal * c + BETA * NU * work[0, 2]
    work[1, 0] = marginal * math.exp(-pi)
    work[1, 1], work[1, 2] = s * math.exp(ETA * pi), f * math.exp((ETA - 1) * pi)
    euler = math.log(BETA * work[0, 0] / marginal) + now[RATE]
    return euler, math.log(ETA / (ETA - 1) * s / f) - reset


@compiled(error_model="numpy")
def _advance(rule: Rule, starts: Floats, innovations: Floats) -> Floats:
    """(paths, periods, 11): each period, its three expectations, and the three things expected."""
    paths, periods = innovations.shape
    found, work, step = np.empty((paths, periods, 11)), np.empty((7, len(rule.powers))), 1e-7
    for p in range(paths):
        last = starts[p]
        for t in range(periods):
            now = found[p, t]
            now[PRODUCTIVITY] = RHO * last[PRODUCTIVITY] + innovations[p, t]
            now[CONSUMPTION] = last[CONSUMPTION] + 0.4 * innovations[p, t]
            now[INFLATION] = -0.3 * innovations[p, t]
            for _ in range(100):  # Newton's method
                e, g = _gaps(rule, last, now, work)
                if abs(e) + abs(g) < 1e-9:
                    break
                now[CONSUMPTION] += step
                e_c, g_c = _gaps(rule, last, now, work)
                now[CONSUMPTION] -= step
                now[INFLATION] += step
                e_pi, g_pi = _gaps(rule, last, now, work)
                size = step / ((e_c - e) * (g_pi - g) - (e_pi - e) * (g_c - g))
                d_c, d_pi = size * (g * e_pi - e * g_pi), size * (e * g_c - g * e_c)
                share = min(1.0, 0.01 / (abs(d_c) + abs(d_pi)))
                now[CONSUMPTION] += share * d_c
                now[INFLATION] += share * d_pi - step
            else:
                now[:5], work[:2] = np.nan, np.nan
            for i in range(3):
                now[5 + i], now[8 + i] = work[0, i], work[1, i]
            last = now
    return found


@compiled(error_model="numpy")
def _design(rule: Rule, states: Floats) -> Floats:
    terms, table = np.empty((len(states), len(rule.powers))), np.empty((4, DEGREE + 1))
    for i in range(len(states)):
        _basis(rule, states[i], table, terms[i])
    return terms


def _linear_expectations() -> Floats:
    """Rows of four slopes and a constant."""
    (transition, _), c = linearised(), steady_consumption()
    pi, marginal, s, f = transition[INFLATION:, :4]
    slopes = np.array([marginal - pi, ETA * pi + s, (ETA - 1) * pi + f])
    worth = ((1 - GAMMA) * c) ** -SIGMA
    levels = worth * np.array([1 - BETA * NU, c * (ETA - 1) / ETA, c]) / (1 - BETA * NU)
    return np.column_stack([slopes, np.log(levels) - slopes @ steady_state()[:4]])


@dataclass(frozen=True, eq=False)
class Economy:
    """A solved economy. A period is a row of logs, with the columns `DISPERSION` to `INFLATION`."""

    rule: Rule

    @property
    def unbounded(self) -> "Economy":
        return Economy(self.rule._replace(floor=UNBOUNDED))

    def run(self, starts: Floats, innovations: Floats) -> Floats:
        """Paths (paths, periods, 5) from the states `starts`, with `innovations` in deviations.

        A path is NaN from any period that has no equilibrium. That takes a shock of about five
        deviations on top of a deep deflation.
        """
        return self._run(starts, innovations)[..., :5]

    def _run(self, starts: Floats, innovations: Floats) -> Floats:
        starts = np.broadcast_to(starts[..., :4], (len(innovations), 4)).copy()
        return _advance(self.rule, starts, np.ascontiguousarray(SHOCK * innovations))

    def simulate(self, periods: int, rng: np.random.Generator) -> Floats:
        """One history, (periods, 5), that has an equilibrium throughout."""
        while True:
            path = self.run(steady_state(), rng.standard_normal((1, LEAD_IN + periods)))[0]
            if np.isfinite(path).all():
                return path[LEAD_IN:]

    def expectations(self, states: Floats, nodes: int = NODES) -> Floats:
        """The three expectations from each state, by quadrature over the next period."""
        points = np.linspace(-4, 4, nodes)  # evenly spaced, as Gauss-Hermite's stumble on a kink
        weights = np.exp(-(points**2) / 2)
        ahead = self._run(states.repeat(nodes, axis=0), np.tile(points, len(states))[:, None])
        return np.asarray(weights @ ahead[:, 0, 8:].reshape(-1, nodes, 3) / weights.sum())

    def euler_errors(self, periods: int, rng: np.random.Generator) -> Floats:
        """Along a simulation, the relative error in lambda, S and F, (periods, 3).

        The quadrature is finer than the solution's own, and the states are not its grid.
        """
        path = self._run(steady_state(), rng.standard_normal((1, LEAD_IN + periods)))[0, LEAD_IN:]
        used, pi = path[:, 5:8], path[:, [INFLATION]]
        sums = path[:, 9:] / np.exp(pi * [ETA, ETA - 1]) / (BETA * NU)
        gaps = self.expectations(path, 2 * NODES + 1) - used
        return np.asarray(np.abs(gaps) / np.hstack([used[:, :1], sums]))

    def response(self, state: Floats, periods: int, paths: int, rng: np.random.Generator) -> Floats:
        """The mean response (periods, 5) to a shock of one deviation, just after `state`."""
        half = rng.standard_normal((paths // 2, periods))
        usual = np.vstack([half, -half])
        shocked = usual + (np.arange(periods) == 0)
        return np.asarray(np.nanmean(self.run(state, shocked) - self.run(state, usual), axis=0))


def _regridded(economy: Economy, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """A grid over the states visited with and without the bound, their mean and their whitening.

    Half of its points are typical, and each of the rest is the farthest from those before it.
    """
    cloud = np.vstack([one.simulate(5000, rng)[:, :4] for one in (economy, economy.unbounded)])
    cloud += JITTER * cloud.std(axis=0) * rng.standard_normal(cloud.shape)
    order = [CONSUMPTION, RATE, PRODUCTIVITY, DISPERSION]
    whitening = np.linalg.inv(np.linalg.cholesky(np.cov(cloud[:, order].T))) @ np.eye(4)[order]
    places, nearest, chosen = cloud @ whitening.T, np.full(len(cloud), np.inf), [0]
    for _ in range(POINTS // 2):
        nearest = np.minimum(nearest, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(nearest.argmax()))
    grid = np.vstack([cloud[chosen], cloud[1 :: 2 * len(cloud) // POINTS]])
    return grid, cloud.mean(axis=0), whitening


@cache
def solve(efficient_target: bool = False) -> Economy:
    """The economy, by time iteration from its log-linear solution.

    Parameters
    ----------
    efficient_target
        The paper does not give the central bank's output target. It is the steady state, or with
        this the efficient level, which raises average inflation and so the rate.
    """
    target = math.log(steady_consumption(1.0) if efficient_target else steady_consumption())
    # Price dispersion is itself of second order.
    powers = np.array([p for p in product(range(DEGREE + 1), repeat=4) if sum(p) + p[3] <= DEGREE])
    linear, weights = _linear_expectations(), np.zeros((3, len(powers)))
    rule = Rule(linear, np.zeros(4), np.eye(4), powers, weights, 0.0, target)
    grid, middle, whitening = _regridded(Economy(rule), np.random.default_rng(0))
    rule = rule._replace(middle=middle, whitening=whitening)
    design, straight = _design(rule, grid), grid @ linear[:, :4].T + linear[:, 4]
    inverse = np.linalg.pinv(design)
    for _ in range(MOST_ROUNDS):
        logs = np.log(Economy(rule).unbounded.expectations(grid))
        before, rule = rule.weights, rule._replace(weights=(inverse @ (logs - straight)).T.copy())
        if np.abs(design @ (rule.weights - before).T).max() < TOLERANCE:
            return Economy(rule)
    raise MacroscapeError("The New Keynesian economy's solution did not converge.")


def observed(quarters: int = 300, seed: int = 0) -> pd.DataFrame:
    """A history as a statistician would publish it, on dates that no real series has.

    With the defaults, this is the named dataset `simulated-nk`. Growth, the interest rate and
    inflation are in % annualised, and productivity is in % from its mean.
    """
    path = solve().simulate(quarters + 1, np.random.default_rng(seed))
    series = {
        "gdp": 400 * np.diff(path[:, CONSUMPTION]),
        "rate": 400 * path[1:, RATE],
        "inflation": 400 * path[1:, INFLATION],
        "tfp": 100 * path[1:, PRODUCTIVITY],
    }
    dates = pd.period_range("2101Q1", periods=quarters, freq="Q", name="period")
    return pd.DataFrame(series, dates).round(2) + 0.0
