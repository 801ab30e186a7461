"""What a fitted factor model says: its cycle, its responses, its moments and the shadow rate.

A band is the 10th, 50th and 90th percentile over the posterior, along the first axis.
"""

import numpy as np
import pandas as pd
import scipy

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.models.factor.model import FactorModel
from engine.models.factor.posterior import process_of
from engine.models.factor.process import Process, tails

BAND = (0.1, 0.5, 0.9)
LARGEST_SHOCK = 10
RESPONSE_PATHS = 2000
LONG_RUN = (20_000, 500)  # periods of a simulation for the unconditional moments, and its lead-in


def dates(model: FactorModel) -> tuple[pd.Period, ...]:
    """The periods that the factor covers. A `place` is an index into them."""
    return model.data.dates[model.first : model.first + model.parts.shape[2]]


def cycle(model: FactorModel) -> Floats:
    """The smoothed factor, on the scale of the growth variable.

    Returns
    -------
    Floats
        (3, 3, periods): the band, of the factor, its first-order part and its second.
    """
    both = np.concatenate([model.parts.sum(axis=1, keepdims=True), model.parts], axis=1)
    return np.asarray(np.quantile(both, BAND, axis=0))


def _extremes(model: FactorModel, highs: Floats, lows: Floats) -> tuple[int, int]:
    seen = np.flatnonzero(np.isfinite(model.filtered.posterior.y).any(axis=1))
    return int(seen[highs[seen].argmax()]), int(seen[lows[seen].argmin()])


def extremes(model: FactorModel) -> tuple[int, int]:
    """The observed periods in which the factor was highest and lowest, as places in `dates`."""
    factor = cycle(model)[1, 0]
    return _extremes(model, factor, factor)


def boom_and_crunch(model: FactorModel) -> tuple[int, int]:
    """The periods in which the factor and its first-order part were both highest, and both lowest.

    Responses depend on that part alone, and a slump can also be the sequel of a high one.
    """
    both = cycle(model)[1, :2]
    return _extremes(model, both.min(axis=0), both.max(axis=0))


def responses(model: FactorModel, place: int, shock: float, steps: int) -> Floats:
    """The responses of Guerrón-Quintana, Khazanov and Zhong's (2023) equation 21.

    Parameters
    ----------
    place
        Among `dates`. The shock lands in the period after it, on the smoothed state.
    shock
        In deviations of the factor's innovation.
    steps
        The periods to follow, the impact included.

    Returns
    -------
    Floats
        (posterior draws, 4, steps): the change in the mean, deviation, shortfall and longrise.
    """
    if not abs(shock) <= LARGEST_SHOCK:
        raise MacroscapeError(
            f"Choose a shock from −{LARGEST_SHOCK} to {LARGEST_SHOCK} standard deviations.",
            "impulse_size",
        )
    half = np.random.default_rng(model.seed).standard_normal((steps, RESPONSE_PATHS // 2))
    innovations = np.hstack([half, -half])
    return np.array(
        [
            process_of(theta).response(a, shock, innovations)
            for theta, a in zip(model.thetas, model.parts[:, 0, place], strict=True)
        ]
    )


def mean_responses(model: FactorModel, place: int, shock: float, steps: int) -> Floats:
    """The first of those measures alone, which needs no simulation: (draws, steps)."""
    process, a = process_of(model.thetas), model.parts[:, 0, place]
    return (process.moments(a, 0.0, steps, shock)[0] - process.moments(a, 0.0, steps)[0]).T


def unconditional(process: Process, seed: int = 0) -> dict[str, Floats]:
    """The long-run moments of Guerrón-Quintana, Khazanov and Zhong's (2023) Table 1.

    Returns
    -------
    dict
        By name, a value for each draw in `process`. Kelley's skewness, the shortfall and the
        longrise are simulated. The correlation of level and volatility, and the second-order share
        of the variance, are exact.

    Examples
    --------
    >>> round(float(unconditional(Process(0.85, 2.15, 0.18))["second-order share"]), 2)
    0.8
    """
    periods, lead_in = LONG_RUN
    half = np.random.default_rng(seed).standard_normal(periods + lead_in)
    runs = []
    for h, h_xx, sigma in np.broadcast(process.h_x, process.h_xx, process.sigma):
        a = scipy.signal.lfilter([sigma], [1, -h], [half, -half])
        s = scipy.signal.lfilter([0, h_xx / 2], [1, -h], a**2 - sigma**2 / (1 - h**2))
        runs.append((a + s)[:, lead_in:].ravel())
    factor = np.array(runs)
    (low, middle, high), (shortfall, longrise) = np.quantile(factor, BAND, axis=1), tails(factor)
    return {
        "skewness": (high + low - 2 * middle) / (high - low),
        "shortfall": shortfall,
        "longrise": longrise,
        "correlation": np.asarray(process.level_and_volatility),
        "second-order share": np.asarray(process.second_order_share),
    }


def implied(model: FactorModel, column: int) -> Floats:
    """A series as the filtered factor implies it, or under a bound its shadow level.

    Parameters
    ----------
    column
        The series' place in the data.

    Returns
    -------
    Floats
        A band (3, periods), in the series' own units.
    """
    loadings, _, intercepts = np.hsplit(model.filtered.thetas[:, 3:, None, None], 3)
    a, s, total = np.moveaxis(model.filtered.clouds[:, 1:], 2, 0)
    j = model.columns.index(column)
    start, elapsed, factor = model.centre[j], np.ones((1, 1)), a + s
    if model.in_changes:
        start, factor = model.sample.values[model.first - 1, column], total
        elapsed = np.arange(1.0, total.shape[1] + 1)[:, None]
    moved = intercepts[:, j] * elapsed + loadings[:, j] * factor
    band = start + model.scale[j] * np.quantile(moved, BAND, axis=(0, 2))
    return model.sample.scales[column].forward(band)


def explained(model: FactorModel, column: int) -> float:
    """The share of a series' variance in the sample that is not measurement error."""
    noises = np.hsplit(model.thetas[:, 3:], 3)[1]
    j = model.columns.index(column)
    whole = np.nanvar(model.filtered.posterior.y[:, j])
    return max(0.0, float(1 - np.median(noises[:, j]) / whole))
