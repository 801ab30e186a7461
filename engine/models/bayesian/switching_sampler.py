"""The Gibbs sampler of Annex D. As there, S is 1 in calm periods, and 0 in a crisis.

Each sweep draws both VARs given the regimes, the regimes by filtering forward and sampling back,
and the probit (lambda_0, gamma_1, lambda_1) by way of its latent normal variable.
Where the driver all but decides the regime those steps crawl, so a Metropolis step on the probit,
with the regimes integrated out, is added to them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Booleans, Floats, Integers
from engine.core.jit import compiled
from engine.models.bayesian.conjugate import Regression, dot, draw, factorise, tally

PRIOR_MEAN, PRIOR_VARIANCE = (-2.0, 0.0, 4.0), 10.0  # equation 20
STRETCH, SHIFT = 0.5, 0.5  # the deviations of the Metropolis steps
BLOCK = 100  # the most sweeps between two reports of progress


@dataclass(frozen=True, eq=False)
class Chain:
    """`trace` has a row for every sweep: the probit, the share of calm periods, and each regime's
    log determinant. The rest are thinned, and `refused` is the share of paths of the regime that
    left one too small.
    """

    trace: Floats
    calm: Floats
    probits: Floats
    coefficients: Floats
    factors: Floats
    refused: float

    def relabelled(self) -> "Chain":
        """The same draws, with the regimes' names exchanged."""
        exchange = np.array([[-1, 0, 0], [0, -1, 0], [-1, 0, 1]])
        trace = [self.trace[:, :3] @ exchange, 1 - self.trace[:, 3], self.trace[:, [5, 4]]]
        return Chain(
            np.column_stack(trace),
            1 - self.calm,
            self.probits @ exchange,
            self.coefficients[:, ::-1],
            self.factors[:, ::-1],
            self.refused,
        )


def sample(
    regression: Regression,
    driver: Floats,
    follows: Booleans,
    calm: Booleans,
    least: int,
    sweeps: tuple[int, int],
    keep: int,
    rng: np.random.Generator,
    report: Callable[[int], None],
) -> Chain:
    """A chain that starts from the regimes `calm`. Its `calm` is their posterior mean.

    `driver` is standardised and lagged. A period that `follows` none has even odds of each regime.
    """
    (burn, length), rows, size = sweeps, regression.rows, regression.size
    path, probit = calm.astype(np.int64), np.array(PRIOR_MEAN)
    products = regression.prior + np.array([rows[own].T @ rows[own] for own in (~calm, calm)])
    coefficients, factors = np.empty((2, size, rows.shape[1] - size)), np.empty((2, size, size))
    state = (path, probit, products, coefficients, factors)
    stops = set(np.linspace(length, burn, keep, endpoint=False).astype(int).tolist()) - {burn}
    trace, kept, total, done, refused = np.empty((length, 6)), [], np.zeros(len(rows)), 0, 0
    for end in sorted(stops | {*range(BLOCK, length, BLOCK)}):
        refused += _sweep(
            rows, driver, follows, regression.freedom, least, *state, trace[done:end], rng
        )
        if end in stops:
            kept.append((probit.copy(), coefficients.copy(), factors.copy()))
            total += path
        report(done := end)
    probits, all_coefficients, all_factors = map(np.array, zip(*kept, strict=True))
    return Chain(
        trace[burn:], total / len(kept), probits, all_coefficients, all_factors, refused / length
    )


@compiled(fastmath=True, error_model="numpy")
def _odds(rows: Floats, coefficients: Floats, factors: Floats, logs: Floats) -> Floats:
    """Each period's likelihood ratio of calm to crisis. Fills in the log determinants."""
    _, size, width = coefficients.shape
    whiten, odds = np.zeros((2 * size, width + size)), np.empty(len(rows))
    for s in range(2):
        logs[s] = 0.0
        for j in range(size):
            logs[s] += math.log(factors[s, j, j])
            for i in range(width + size):
                weight = -coefficients[s, j, i] if i < width else 1.0 * (i - width == j)
                for m in range(j):
                    weight -= factors[s, j, m] * whiten[s * size + m, i]
                whiten[s * size + j, i] = weight / factors[s, j, j]
    errors = rows @ whiten.T
    for t in range(len(rows)):
        gap = logs[0] - logs[1]
        for j in range(size):
            gap += (errors[t, j] ** 2 - errors[t, size + j] ** 2) / 2
        odds[t] = math.exp(min(max(gap, -300.0), 300.0))
    return odds


@compiled(fastmath=True, error_model="numpy")
def _filter(
    odds: Floats, driver: Floats, follows: Booleans, probit: Floats
) -> tuple[Floats, float]:
    """Hamilton's filter, and the probit's log posterior. `joint[t, r, s]` is in proportion to the
    probability of S = r before and s now.
    """
    joint, calm, total = np.empty((odds.size, 2, 2)), 0.5, 0.0
    for i in range(3):
        total -= (probit[i] - PRIOR_MEAN[i]) ** 2 / (2 * PRIOR_VARIANCE)
    for t in range(odds.size):
        for r in range(2):
            index = probit[0] + probit[1] * driver[t] + probit[2] * r if follows[t] else 0.0
            chance = min(max(math.erfc(-index / math.sqrt(2)) / 2, 1e-12), 1 - 1e-12)
            before = calm if r else 1 - calm
            joint[t, r, 0], joint[t, r, 1] = before * (1 - chance), before * chance * odds[t]
        mass = joint[t, 0, 1] + joint[t, 1, 1]
        whole = mass + joint[t, 0, 0] + joint[t, 1, 0]
        calm, total = min(mass / whole, 1.0), total + math.log(whole)
    return joint, total


@compiled(fastmath=True, error_model="numpy")
def _path(joint: Floats, rng: np.random.Generator) -> Integers:
    """Kim and Nelson's multi-move draw, backwards through the filter's probabilities."""
    path, mass = np.empty(len(joint), np.int64), joint[-1, 0, 1] + joint[-1, 1, 1]
    calm = mass / (mass + joint[-1, 0, 0] + joint[-1, 1, 0])
    for t in range(len(joint) - 1, -1, -1):
        s = path[t] = int(rng.random() < calm)
        calm = joint[t, 1, s] / (joint[t, 0, s] + joint[t, 1, s])
    return path


@compiled(fastmath=True, error_model="numpy")
def _metropolis(
    odds: Floats, driver: Floats, follows: Booleans, probit: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The probit after a step that stretches it or shifts it, and the filter under it."""
    joint, height = _filter(odds, driver, follows, probit)
    proposal, stretch = probit.copy(), 0.0
    if rng.random() < 0.5:
        stretch = STRETCH * rng.standard_normal()
    for i in range(3):
        proposal[i] = (
            probit[i] * math.exp(stretch) if stretch else probit[i] + SHIFT * rng.standard_normal()
        )
    other, rival = _filter(odds, driver, follows, proposal)
    if math.log(1 - rng.random()) < rival - height + 3 * stretch:
        return proposal, other
    return probit, joint


@compiled(fastmath=True, error_model="numpy")
def _above(low: float, rng: np.random.Generator) -> float:
    """A standard normal above `low`; in the tail, by Robert's (1995) exponential proposal."""
    value, rate = low, (low + math.sqrt(low * low + 4)) / 2
    while value <= low:
        if low < 0:
            value = rng.standard_normal()
        else:
            value = low - math.log(1 - rng.random()) / rate
            value = value if rng.random() < math.exp(-((value - rate) ** 2) / 2) else low
    return value


@compiled(fastmath=True, error_model="numpy")
def _probit(
    path: Integers, driver: Floats, follows: Booleans, probit: Floats, rng: np.random.Generator
) -> None:
    products, row = np.zeros((4, 4)), np.ones(4)
    for i in range(3):
        products[i, i], products[i, 3] = 1 / PRIOR_VARIANCE, PRIOR_MEAN[i] / PRIOR_VARIANCE
    products[3, 3] = 1e9  # only keeps the last pivot positive
    for t in range(1, path.size):
        if follows[t]:
            row[1], row[2], sign = driver[t], path[t - 1], 2 * path[t] - 1
            index = probit[0] + probit[1] * row[1] + probit[2] * row[2]
            row[3] = index + sign * _above(-sign * index, rng)
            for i in range(3):
                for j in range(4):
                    products[i, j] += row[i] * row[j]
    root = factorise(products)
    for i in range(2, -1, -1):
        known = dot(root[i, i + 1 : 3], probit[i + 1 :])
        probit[i] = (root[i, 3] + rng.standard_normal() - known) / root[i, i]


@compiled(fastmath=True, error_model="numpy")
def _sweep(
    rows: Floats,
    driver: Floats,
    follows: Booleans,
    freedom: int,
    least: int,
    path: Integers,
    probit: Floats,
    products: Floats,
    coefficients: Floats,
    factors: Floats,
    trace: Floats,
    rng: np.random.Generator,
) -> int:
    """One sweep for each row of `trace`, in place. Few periods change regime in a sweep, so the
    cross-products are amended rather than summed afresh.
    """
    refused, count = 0, path.sum()
    for i in range(len(trace)):
        for s in range(2):
            own = count if s else path.size - count
            draw(factorise(products[s]), freedom + own, rng, coefficients[s], factors[s])
        odds = _odds(rows, coefficients, factors, trace[i, 4:])
        moved, joint = _metropolis(odds, driver, follows, probit, rng)
        proposed = _path(joint, rng)
        if least <= proposed.sum() <= path.size - least:
            probit[0], probit[1], probit[2] = moved[0], moved[1], moved[2]
            for t in range(path.size):
                if proposed[t] != path[t]:
                    tally(products[path[t]], rows[t], -1.0)
                    tally(products[proposed[t]], rows[t], 1.0)
                    count += proposed[t] - path[t]
                    path[t] = proposed[t]
        else:
            refused += 1
        _probit(path, driver, follows, probit, rng)
        trace[i, 0], trace[i, 1], trace[i, 2] = probit[0], probit[1], probit[2]
        trace[i, 3] = count / path.size
    return refused
