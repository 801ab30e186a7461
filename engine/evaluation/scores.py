"""Score one forecast against what happened. Log scores are better high, the others better low."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from engine.core.arrays import Floats, Integers
from engine.core.jit import compiled
from engine.density.blend import Blend
from engine.density.distribution import Distribution
from engine.density.marginal import Marginal
from engine.density.warped import unwarped
from engine.forecasting.forecast import Forecast
from engine.forecasting.outlook import LEVELS

# By name, an array with a row for each horizon. A horizon that has no outcome is NaN.
Scores: TypeAlias = Mapping[str, Floats]

TAILS = ("left_tail", "right_tail", "both_tails")
DRAWS, PAIRINGS = 1024, 4
_LEVELS = np.array(LEVELS)
# The trapezoid rule after x = sinh(u), whose nodes are dense in the middle and reach far out.
_U, _STEP = np.linspace(-4.5, 4.5, 31, retstep=True)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


def crps(marginal: Marginal, outcome: float) -> float:
    """E|X - y| - E|X - X'| / 2. The first is a closed form; the second integrates F(1 - F)."""
    return float(_ranked([marginal], marginal.quantiles(_LEVELS)[None], [outcome], [-1])[0][0])


def weighted_crps(marginal: Marginal, outcome: float, adverse: int) -> float:
    """Gneiting and Ranjan's (2011) quantile-weighted CRPS, which is proper for any weight.

    It is twice the tick loss, integrated over all levels with the weight (1 − level)², or level² if
    `adverse` is 1 and high is bad. Over values instead, the integrand is a polynomial in the CDF on
    each side of the outcome.
    """
    return float(_ranked([marginal], marginal.quantiles(_LEVELS)[None], [outcome], [adverse])[1][0])


def _ranked(
    marginals: Sequence[Marginal], quantiles: Floats, outcomes: ArrayLike, adverse: ArrayLike
) -> tuple[Floats, Floats]:
    """The CRPS and the weighted CRPS of each marginal, given its `quantiles` at the `LEVELS`."""
    low, _, middle, _, high = quantiles.T[..., None]
    y, sign = np.asarray(outcomes)[:, None], np.asarray(adverse)[:, None]
    width = sign * (high - low) / -4  # so that u rises from the bad side to the good
    at = np.arcsinh((y - middle) / width)
    to_worst, to_best = np.minimum(at, _U[0]) - at, np.maximum(at, _U[-1]) - at
    u = np.hstack(
        [0 * at + _U, *(at + length * (_NODES + 1) / 2 for length in (to_worst, to_best))]
    )
    below = np.array(
        [m.rough_cdf(x) for m, x in zip(marginals, middle + width * np.sinh(u), strict=True)]
    )
    parts = [_U.size, _U.size + _NODES.size]
    whole, worse, better = np.hsplit(np.where(sign < 0, below, 1 - below), parts)
    slopes = np.hsplit(np.abs(width) * np.cosh(u), parts)
    distances = [m.distance(x) for m, x in zip(marginals, y[:, 0].tolist(), strict=True)]
    losses = -to_worst * slopes[1] * worse**2 * (1 - 4 / 3 * worse + worse**2 / 2)
    losses += to_best * slopes[2] * (1 - better) ** 4 / 2
    spreads = _STEP * (slopes[0] * whole * (1 - whole)).sum(axis=1)
    return distances - spreads, (losses * _WEIGHTS).sum(axis=1) / 2


def energy(distribution: Distribution, outcome: Floats, rng: np.random.Generator) -> float:
    """The CRPS of the whole vector, from draws, with each variable in its own units."""
    return float(_energy(distribution.sample(DRAWS, rng), rng.permutation(DRAWS), outcome.copy()))


@compiled(fastmath={"reassoc", "contract"})
def _energy(draws: Floats, order: Integers, outcome: Floats) -> float:
    """Each draw is paired with the few that follow it in `order`."""
    squares, own = np.zeros((1 + PAIRINGS, DRAWS)), np.empty(DRAWS + PAIRINGS)
    for i in range(outcome.size):
        for n in range(own.size):
            own[n] = draws[order[n % DRAWS], i]
        for n in range(DRAWS):
            squares[0, n] += (own[n] - outcome[i]) ** 2
        for k in range(1, 1 + PAIRINGS):
            other = own[k:]
            for n in range(DRAWS):
                squares[k, n] += (own[n] - other[n]) ** 2
    distances = np.sqrt(squares)
    return float(distances[0].sum() - distances[1:].sum() / PAIRINGS / 2) / DRAWS


def quantile_score(quantiles: Floats, outcomes: Floats) -> Floats:
    """The pinball loss. The last axis of `quantiles` runs over `LEVELS`."""
    misses = outcomes[..., None] - quantiles
    return misses * (_LEVELS - (misses < 0))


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
            marginal = forecast.distributions[h].marginal(i)
            pits[h, i] = marginal.quick_cdf(scale.inside(outcomes[h, i : i + 1]))[0]
    return {**joint_scores(forecast, outcomes), "pit": pits.clip(0, 1)}


def all_scores(forecast: Forecast, outcomes: Floats) -> Scores:
    """`outcomes` is (horizons, variables). Tails are judged by the data known at the origin."""
    seen, rng = forecast.model.sample.observed, np.random.default_rng(forecast.model.seed)
    distributions, size = forecast.distributions, outcomes.shape[1]
    marginals = [[d.marginal(i) for i in range(size)] for d in distributions]
    quantiles = np.array([[m.quantiles(_LEVELS) for m in own] for own in marginals])
    logs, ranked, weighted = np.full((3, *outcomes.shape), np.nan)
    energies = np.full(len(outcomes), np.nan)
    known = np.flatnonzero(np.isfinite(outcomes).all(axis=1))
    for h in known:
        logs[h] = [distributions[h].outline(i).log_pdf(y) for i, y in enumerate(outcomes[h])]
        energies[h] = energy(distributions[h], outcomes[h], rng)
    if known.size:
        both = _ranked(
            [marginal for h in known for marginal in marginals[h]],
            quantiles[known].reshape(-1, len(LEVELS)),
            outcomes[known].ravel(),
            [variable.adverse for variable in forecast.data.variables] * known.size,
        )
        ranked[known], weighted[known] = np.reshape(both, (2, -1, size))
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
        "mean": np.array([[marginal.mean for marginal in own] for own in marginals]),
        "quantiles": quantiles,
        "historical_quantiles": np.zeros_like(quantiles) + np.quantile(seen, LEVELS, axis=0).T,
    }
