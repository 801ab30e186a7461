"""Score one forecast against what happened. Log scores are better high, the others better low."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr

from engine.core.arrays import Floats
from engine.density.blend import Blend
from engine.density.distribution import Distribution
from engine.density.marginal import Marginal
from engine.density.warped import unwarped
from engine.forecasting.forecast import Forecast
from engine.forecasting.outlook import LEVELS

# By name, an array with a row for each horizon. A horizon that has no outcome is NaN.
Scores: TypeAlias = Mapping[str, Floats]

TAILS = ("left_tail", "right_tail", "both_tails")
DRAWS, PAIRINGS = 1024, (1, 2, 3, 4)
# The trapezoid rule after x = sinh(u), whose nodes are dense in the middle and reach far out.
_U, _STEP = np.linspace(-4.5, 4.5, 31, retstep=True)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


def crps(marginal: Marginal, outcome: float) -> float:
    """E|X - y| - E|X - X'| / 2. The first is exact; the second is the integral of F(1 - F)."""
    low, middle, high = map(marginal.quantile, (0.05, 0.5, 0.95))
    width = (high - low) / 4
    below = marginal.quick_cdf(middle + width * np.sinh(_U))
    return marginal.distance(outcome) - float(width * _STEP * np.cosh(_U) @ (below * (1 - below)))


def weighted_crps(marginal: Marginal, outcome: float, adverse: int) -> float:
    """Gneiting and Ranjan's (2011) quantile-weighted CRPS, which is proper for any weight.

    It is twice the tick loss, integrated over all levels with the weight (1 − level)², or level² if
    `adverse` is 1 and high is bad. Over values instead, the integrand is a polynomial in the CDF on
    each side of the outcome.
    """
    low, middle, high = map(marginal.quantile, (0.05, 0.5, 0.95))
    width = adverse * (high - low) / -4  # so that u rises from the bad side to the good
    at = math.asinh((outcome - middle) / width)
    lengths = np.array([[min(at, _U[0]) - at], [max(at, _U[-1]) - at]])
    u = at + lengths * (_NODES + 1) / 2
    below = marginal.quick_cdf(middle + width * np.sinh(u.ravel())).reshape(u.shape)
    worse, better = below if adverse < 0 else 1 - below
    losses = worse**2 * (1 - 4 / 3 * worse + worse**2 / 2), (1 - better) ** 4 / 2
    return float((np.abs(width * lengths) * np.cosh(u) * losses).sum(axis=0) @ _WEIGHTS / 2)


def energy(distribution: Distribution, outcome: Floats, rng: np.random.Generator) -> float:
    """The CRPS of the whole vector, from draws, with each variable in its own units."""
    draws = distribution.sample(DRAWS, rng)[rng.permutation(DRAWS)].T.copy()
    twice = np.hstack([draws, draws])
    gaps = np.array(
        [draws - outcome[:, None], *(draws - twice[:, k:][:, :DRAWS] for k in PAIRINGS)]
    )
    missed, *apart = np.sqrt((gaps**2).sum(axis=1)).mean(axis=1)
    return float(missed - sum(apart) / len(apart) / 2)


def quantile_score(quantiles: Floats, outcomes: Floats) -> Floats:
    """The pinball loss. The last axis of `quantiles` runs over `LEVELS`."""
    misses = outcomes[..., None] - quantiles
    return misses * (np.array(LEVELS) - (misses < 0))


def tail_weights(standard: Floats) -> dict[str, Floats]:
    """Amisano and Giacomini's weights on the log scores of standardised outcomes."""
    weights = ndtr(-standard), ndtr(standard), -np.expm1(-0.5 * standard**2)
    return dict(zip(TAILS, weights, strict=True))


def joint_scores(forecast: Forecast, outcomes: Floats) -> Scores:
    """The joint log score alone, which is far quicker than `all_scores`."""
    pairs = zip(forecast.distributions, outcomes, strict=True)
    logs = [d.log_density(y) if np.isfinite(y).all() else np.nan for d, y in pairs]
    return {"log_score": np.array(logs)}


def scores_and_pits(forecast: Forecast, outcomes: Floats) -> Scores:
    """The joint log score, and each variable's PIT: the probability of a lower outcome."""
    pits, scales = np.full(outcomes.shape, np.nan), forecast.model.sample.scales
    for h in np.flatnonzero(np.isfinite(outcomes).all(axis=1)):
        for i, scale in enumerate(scales):
            pits[h, i] = forecast.distributions[h].marginal(i).cdf(scale.inside(outcomes[h, i]))
    return {**joint_scores(forecast, outcomes), "pit": pits}


def all_scores(forecast: Forecast, outcomes: Floats) -> Scores:
    """`outcomes` is (horizons, variables). Tails are judged by the data known at the origin."""
    seen, rng = forecast.model.sample.observed, np.random.default_rng(forecast.model.seed)
    mean, logs, ranked, weighted = np.full((4, *outcomes.shape), np.nan)
    quantiles = np.empty((*outcomes.shape, len(LEVELS)))
    energies = np.full(len(outcomes), np.nan)
    for h, (distribution, outcome) in enumerate(zip(forecast.distributions, outcomes, strict=True)):
        known = np.isfinite(outcome).all()
        for i, y in enumerate(outcome):
            marginal = distribution.marginal(i)
            mean[h, i], quantiles[h, i] = marginal.mean, [*map(marginal.quantile, LEVELS)]
            if known:
                logs[h, i] = distribution.outline(i).log_pdf(y)
                ranked[h, i] = crps(marginal, y)
                weighted[h, i] = weighted_crps(marginal, y, forecast.data.variables[i].adverse)
        if known:
            energies[h] = energy(distribution, outcome, rng)
    standard = (outcomes - seen.mean(axis=0)) / seen.std(axis=0, ddof=1)
    shares = [d.shares for d in map(unwarped, forecast.distributions) if isinstance(d, Blend)]
    return {
        **scores_and_pits(forecast, outcomes),
        **{name: weight * logs for name, weight in tail_weights(standard).items()},
        **({"shares": np.array(shares)} if shares else {}),
        "marginal_log_score": logs,
        "crps": ranked,
        "weighted_crps": weighted,
        "energy_score": energies,
        "mean": mean,
        "quantiles": quantiles,
        "historical_quantiles": np.zeros_like(quantiles) + np.quantile(seen, LEVELS, axis=0).T,
    }
