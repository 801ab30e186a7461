"""The threshold VAR's samplers as plain NumPy loops, for the benchmark to be measured against."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import multigammaln, ndtr, ndtri

from engine.core.arrays import Booleans, Floats
from engine.models.bayesian.conjugate import Regression
from engine.models.bayesian.linear import KEPT
from engine.models.bayesian.threshold_sampler import ACCEPTANCE, LEAP, PRIOR_VARIANCE


def _draw(
    products: Floats, freedom: int, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Coefficients, and a root of the covariance, from the cross-products of [X Y]."""
    root = np.linalg.cholesky(products)
    bartlett = np.tril(rng.standard_normal((size, size)), -1)
    bartlett += np.diag(np.sqrt(rng.chisquare(freedom - np.arange(size))))
    factor = root[-size:, -size:] @ np.linalg.inv(bartlett).T
    noisy = root[-size:, :-size] + factor @ rng.standard_normal((size, len(root) - size))
    return solve_triangular(root[:-size, :-size].T, noisy.T, check_finite=False), factor


def _choose(logs: Floats, rng: np.random.Generator) -> int:
    weights = np.cumsum(np.exp(logs - logs.max()))
    return int(np.searchsorted(weights, rng.random() * weights[-1]))


def collapsed(regression: Regression, lagged: Floats, least: int, draws: int) -> Floats:
    """The engine's sampler, table and all. Gives the thresholds after the first quarter."""
    rng, rows, size = np.random.default_rng(0), regression.rows, regression.size
    prior, freedom, count = regression.prior, regression.freedom, len(regression.rows)
    order, levels = np.argsort(lagged, axis=1, kind="stable"), np.sort(lagged, axis=1)

    def evidence(products: Floats, n: int) -> float:
        logs = np.log(np.linalg.cholesky(prior + products).diagonal())
        return float(-size * logs[:-size].sum() - (freedom + n) * logs[-size:].sum() + gammas[n])

    gammas, whole = multigammaln((freedom + np.arange(count + 1)) / 2, size), rows.T @ rows
    table = np.full((len(lagged), count + 1), -np.inf)
    for d, rising in enumerate(order):
        calm = np.zeros(whole.shape)
        for n, row in enumerate(rows[rising[:-least]], 1):
            calm += np.outer(row, row)
            if n >= least:
                table[d, n] = evidence(calm, n) + evidence(whole - calm, count - n)
    sd = np.sqrt(PRIOR_VARIANCE)
    edges = ndtr(levels / sd)
    mass = np.cumsum(np.diff(edges) * np.exp(table[:, 1:-1] - table.max()))

    chain, step, each = [], 0.1, np.arange(len(lagged))
    for i in range(draws):
        if i % LEAP == 0:
            d, n = divmod(int(np.searchsorted(mass, rng.random() * mass[-1])), count - 1)
            threshold = sd * ndtri(rng.uniform(edges[d, n], edges[d, n + 1]))
        proposal = threshold + step * rng.standard_normal()
        old, new = table[d, np.searchsorted(levels[d], [threshold, proposal], "right")]
        gain = new - old + (threshold**2 - proposal**2) / (2 * PRIOR_VARIANCE)
        accept = np.log(rng.random()) < gain
        threshold = proposal if accept else threshold
        step *= np.exp((accept - ACCEPTANCE) / np.sqrt(i + 1)) if 4 * i < draws else 1
        d = _choose(table[each, (levels <= threshold).sum(axis=1)], rng)
        chain.append((threshold, d))
    kept = chain[draws // 4 :]
    for i in range(KEPT):
        threshold, d = kept[i * len(kept) // KEPT]
        for own in (rows[lagged[d] <= threshold], rows[lagged[d] > threshold]):
            _draw(prior + own.T @ own, freedom + len(own), size, rng)
    return np.array(kept)[:, 0]


def gibbs(regression: Regression, lagged: Floats, least: int, draws: int) -> Floats:
    """The paper's sampler, which draws both VARs in every sweep and conditions on them."""
    rng, rows, size = np.random.default_rng(0), regression.rows, regression.size
    prior, freedom, (x, y) = regression.prior, regression.freedom, np.split(rows, [-size], axis=1)
    threshold, d, step, chain = 0.0, 0, 0.1, np.empty(draws)

    def likelihood(calm: Booleans, gains: Floats) -> Floats:
        allowed = np.abs(calm.sum(axis=-1) - len(rows) / 2) <= len(rows) / 2 - least
        return np.where(allowed, calm @ gains, -np.inf)

    for i in range(draws):
        calm, logs = lagged[d] <= threshold, []
        for own in (rows[calm], rows[~calm]):
            slopes, factor = _draw(prior + own.T @ own, freedom + len(own), size, rng)
            errors = (y - x @ slopes) @ np.linalg.inv(factor).T
            logs.append(-(errors**2).sum(axis=1) / 2 - np.linalg.slogdet(factor)[1])
        gains, proposal = logs[0] - logs[1], threshold + step * rng.standard_normal()
        gain = likelihood(lagged[d] <= proposal, gains) - likelihood(calm, gains)
        accept = np.log(rng.random()) < gain + (threshold**2 - proposal**2) / (2 * PRIOR_VARIANCE)
        chain[i] = threshold = proposal if accept else threshold
        step *= np.exp((accept - ACCEPTANCE) / np.sqrt(i + 1)) if 4 * i < draws else 1
        d = _choose(likelihood(lagged <= threshold, gains), rng)
    return chain[draws // 4 :]
