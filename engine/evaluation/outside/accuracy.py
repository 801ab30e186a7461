"""The loss of each kind of forecast, and a test of equal accuracy that holds in short samples."""

import numpy as np
from scipy.special import stdtr

from engine.core.arrays import Floats
from engine.data.outside import Statistic
from engine.evaluation.comparison import FEWEST

MEASURES = {"point": "rmse", "quantile": "tick_loss", "below": "brier", "above": "brier"}


def happened(statistic: Statistic, outcomes: Floats) -> Floats:
    """1 where the event of a chance came about, and otherwise 0."""
    side = -1 if statistic.kind == "below" else 1
    return 1.0 * (side * (outcomes - statistic.level) > 0)


def losses(statistic: Statistic, forecasts: Floats, outcomes: Floats) -> Floats:
    """The squared error of a point, the tick loss of a quantile or the Brier score of a chance.

    Examples
    --------
    >>> losses(Statistic("quantile", 0.25), np.array([0.0, 0.0]), np.array([-2.0, 2.0])).tolist()
    [1.5, 0.5]
    """
    if statistic.is_chance:
        return (forecasts - happened(statistic, outcomes)) ** 2
    misses = outcomes - forecasts
    return misses**2 if statistic.kind == "point" else misses * (statistic.level - (misses < 0))


def equal_accuracy(gaps: Floats, horizon: int) -> float | None:
    """Diebold and Mariano's (1995) test that two forecasters' expected losses are equal.

    The long-run variance is the mean square of the series' first B cosine transforms, with
    B = 0.4 T^(2/3), and the statistic is Student's t with B degrees of freedom (Lazarus, Lewis,
    Stock and Watson, 2018). B is cut so that the shortest cosine spans four times the horizon,
    since forecasts that overlap have errors that move together.

    Parameters
    ----------
    gaps : (T,)
        One forecaster's loss less the other's, in order of time.
    horizon : int

    Returns
    -------
    float or None
        The two-sided p-value, or None if there are too few forecasts to say.

    Examples
    --------
    >>> equal_accuracy(np.cos(np.arange(80.0)) + 0.5, 1) < 0.001
    True
    """
    count = gaps.size
    if count < max(FEWEST, 4 * horizon):
        return None
    terms = min(int(0.4 * count ** (2 / 3)), count // (2 * horizon))
    angles = np.pi * np.outer(np.arange(1, terms + 1), (np.arange(count) + 0.5) / count)
    variance = 2 / count * np.mean((np.cos(angles) @ (gaps - gaps.mean())) ** 2)
    if not variance:
        return float(not gaps.any())
    return float(2 * stdtr(terms, -abs(gaps.mean()) * np.sqrt(count / variance)))
