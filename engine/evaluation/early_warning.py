"""The probability that output will be lower by some amount a year on, from every date.

These are the early warnings of Alessandri and Mumtaz's Figures 12 and 13.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.core.parallel import Progress
from engine.data import Dataset
from engine.data.rates import average_weights, level_weights
from engine.data.real_time import first_known
from engine.models.base import Model
from engine.models.paths import quasi_noise
from engine.models.structural import StructuralModel

PATHS, KEPT = 1024, 512


@dataclass(frozen=True, eq=False)
class YearAhead:
    """Evenly spaced `quantiles` of growth over the year after each origin, and what it was."""

    origins: list[pd.Period]
    quantiles: Floats
    outcomes: Floats
    of_output: bool = True  # or else these are the year's average of some other variable

    def probability(self, fall: float) -> pd.Series:
        """That output a year on is lower by more than `fall` percent."""
        if not self.of_output:
            raise MacroscapeError("The variable is no growth of output. Use `beyond` instead.")
        return self.beyond(-fall, -1)

    def beyond(self, level: float, side: int) -> pd.Series:
        """The chance at each origin of passing `level`: upward if `side` is 1, downward if -1."""
        passed = side * (self.quantiles - level) > 0
        return pd.Series(passed.mean(axis=1), pd.PeriodIndex(self.origins))


def year_weights(data: Dataset) -> Floats:
    """Turns a year of values into the growth of output over it, or else into their average."""
    return (average_weights if data.rate == "none" else level_weights)(data, data.per_year)[-1]


def _futures(model: Model[Any], history: Floats) -> Floats:
    rng, year = np.random.default_rng(model.seed), model.data.per_year
    if not isinstance(model, StructuralModel):
        return model.simulate(history, model.step(history), year - 1, rng, PATHS).values
    noise = quasi_noise(model.seed, PATHS, history.shape[1], model.uniforms)[:year]
    uniforms, shocks = np.array([n.uniforms for n in noise]), np.array([n.normals for n in noise])
    return model.run(history[-model.lags :], model.start(history, PATHS, rng), uniforms, shocks)[0]


def year_ahead(
    model: Model[Any],
    real_time: bool = False,
    origins: Sequence[pd.Period] | None = None,
    every: int = 0,
    progress: Progress | None = None,
) -> YearAhead:
    """Simulate the year after every date (Alessandri and Mumtaz, Figures 12 and 13).

    Parameters
    ----------
    model : Model
        A fitted model with paths.
    real_time : bool
        Estimate on the data up to each date, afresh at `every` so many dates (by default, yearly).
    origins : list of Period, optional
        By default, all that the model can forecast from.

    Returns
    -------
    YearAhead
        In percent of the level of output, or in the variable's units if it is no growth of output.

    Examples
    --------
    >>> year_ahead(model, origins=[forecast.origin]).probability(2).round(1).item()
    0.2
    """
    if not model.abilities.cumulative:
        raise MacroscapeError(
            f"The {model.label} model has no paths to add up. Choose another.", "model"
        )
    data, dates = model.data, list(origins or model.origins(real_time))
    weights = year_weights(data)
    year, growth = data.per_year, np.append(data.values[:, data.growth], [np.nan] * data.per_year)
    quantiles, outcomes, fit = np.empty((len(dates), KEPT)), np.empty(len(dates)), model

    for done, date in enumerate(dates):

        def report(*_: int, done: int = done) -> None:
            if progress:
                progress(done, len(dates))

        report()
        row, sample = data.row(date), model.sample
        if real_time:
            then = first_known(data, row)
            sample = model.sample_of(then, model.settings, model.seed, then.row(date))
            if done % (every or year) == 0:
                shared = {} if then is data else model.across_vintages()
                fit = type(model)(then, model.settings, sample, model.seed, report, **shared)
        history = sample.values[: row + 1]
        if not sample.scales.plain:  # an earlier fit has a scale of its own
            history = fit.sample.scales.to_model(sample.scales.to_units(history))
        averages = fit.sample.scales.to_units(_futures(fit, history))[..., data.growth] @ weights
        quantiles[done] = np.sort(averages)[PATHS // KEPT // 2 :: PATHS // KEPT]
        outcomes[done] = growth[row + 1 : row + 1 + year] @ weights
    return YearAhead(dates, quantiles, outcomes, data.rate != "none")
