"""Did what a forecaster said come about? Forecasts in groups, beside what followed each group."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.data.outside import Statistic
from engine.evaluation.outside.accuracy import happened

CHANCES = (0.1, 0.2, 0.35, 0.5, 0.75)  # between groups: narrow where most forecasts lie
GROUPS, SMALLEST = 5, 5  # of point forecasts, and the forecasts that such a group needs


def reliability(pairs: Mapping[Statistic, tuple[Floats, Floats]]) -> pd.DataFrame:
    """What was `said` and what was `seen`, which agree for a reliable forecaster.

    Parameters
    ----------
    pairs : mapping of Statistic to (forecasts, outcomes)
        One chance, the point, or any number of quantiles.

    Returns
    -------
    DataFrame
        A row for each group, with its number of `forecasts`. Chances are grouped by their size,
        and set against how often the event came. Points are grouped into fifths, and set against
        the mean outcome. A quantile's level is set against the share of outcomes below it.

    Examples
    --------
    >>> said, seen = np.array([0.9, 0.9, 0.9, 0.9]), np.array([-1.0, -2.0, -1.0, 3.0])
    >>> reliability({Statistic("below", 0): (said, seen)}).values.tolist()
    [[0.9, 0.75, 4.0]]
    """
    rows = []
    for statistic, (said, seen) in pairs.items():
        if statistic.kind == "quantile":
            rows.append((statistic.level, (seen < said).mean(), said.size))
            continue
        if statistic.is_chance:
            edges, seen = np.array(CHANCES), happened(statistic, seen)
        else:
            count = min(GROUPS, max(said.size // SMALLEST, 1))
            edges = np.quantile(said, np.arange(1, count) / count)
        groups = edges.searchsorted(said, "right")
        members = (groups == group for group in np.unique(groups))
        rows += [(said[own].mean(), seen[own].mean(), int(own.sum())) for own in members]
    return pd.DataFrame(rows, columns=["said", "seen", "forecasts"])
