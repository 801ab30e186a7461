"""How the growth variable adds up over periods, at each rate that it can be given in.

Growth rates are added as log differences are. Each matrix has a row for each horizon, and weighs
the values at that horizon and those before it.
"""

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset


def _terms(data: Dataset, horizons: int) -> Floats:
    """Year-on-year rates overlap, so only those a whole number of years apart are added."""
    back = np.subtract.outer(np.arange(horizons), np.arange(horizons))
    return 1.0 * ((back >= 0) & (back % (data.per_year if data.rate == "yoy" else 1) == 0))


def level_weights(data: Dataset, horizons: int) -> Floats:
    """Turns changes in growth into the change in the level of output, in percent."""
    if data.rate == "none":
        name = data.names[data.growth]
        raise MacroscapeError(
            f"{quote(name)} is no growth of output, so it has no level of output to move. "
            f"If it is one, say at what rate, as in --rate {name}=annualised.",
            "rate",
        )
    return _terms(data, horizons) / (data.per_year if data.rate == "annualised" else 1)


def average_weights(data: Dataset, horizons: int) -> Floats:
    """Turns a path into its average since the origin, in the variable's own units.

    For a year-on-year rate that is annual growth over the whole years that end at each horizon.
    """
    terms = _terms(data, horizons)
    return terms / terms.sum(axis=1, keepdims=True)
