"""The kinds of panel that several papers' figures share."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.forecasting.forecast import Forecast
from engine.replication.study import Panel, Series


def years(periods: Iterable[pd.Period]) -> Floats:
    """The start of each period, in years."""
    return np.array([period.year + (period.start_time.month - 1) / 12 for period in periods])


def banded(name: str, x: Sequence[float] | Floats, band: Floats, group: int = 0) -> list[Series]:
    """A line within its band, from rows of the low end, the centre and the high end."""
    return [Series("", x, band[[0, 2]], "band", group), Series(name, x, band[1], "line", group)]


def contours(forecast: Forecast, name: str = "") -> list[Panel]:
    """A panel for each horizon, with its highest-density regions."""
    labels, panels = [forecast.data.variables[i].label for i in forecast.pair], []
    for outlook in forecast:
        series = []
        for shade, region in enumerate(outlook.regions):
            x, y = np.vstack([part for ring in region.outlines for part in (ring, [np.nan] * 2)]).T
            series.append(Series(f"{region.probability:.0%}", x, y, "region", shade))
        title = f"{name or f'As of {forecast.origin}'}, horizon {outlook.horizon}"
        panels.append(Panel(title, labels[0], labels[1], series))
    return panels
