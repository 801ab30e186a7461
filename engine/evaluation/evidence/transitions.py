"""A sample in the form that the evidence is computed on, and the samples that are refused.

The two variables are standardised, turned so that each is skewed to the right, and ordered with
the more persistent first. Nothing later can then depend on order, units, centre or signs.
"""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Floats, Integers
from engine.core.errors import MacroscapeError, quote
from engine.data import Dataset
from engine.data.sample import Sample
from engine.density.distribution import Pair

FEWEST_VALUES = 10
MOST_TIED = 1 / 3
PER_REGRESSOR = 10  # transitions; lags beyond that are left out of the mean


@dataclass(frozen=True, eq=False)
class Transitions:
    """Each row is one step from a state to the `outcomes` (n, 2) that followed.

    `lags` holds the whole state, with the pair's latest values first. `columns` are the data's
    columns behind the outcomes, which are `(value - centre) / unit`. `dates` are ordinals.
    """

    outcomes: Floats
    lags: Floats
    columns: Pair
    centre: Floats
    unit: Floats
    dates: Integers

    @classmethod
    def of(cls, data: Dataset, sample: Sample, pair: Pair, fewest: int) -> "Transitions":
        """The steps of `pair`. A sample that is too short or too still is refused."""
        count, size = sample.after.shape
        if count < fewest:
            raise MacroscapeError(
                f"The sample is too short to tell a split from chance: it has {count} usable "
                f"{data.period_word}s, and {fewest} are needed. Use a longer sample.",
                "sample",
            )
        for column in pair:
            _require_movement(data, sample, column)
        centre = sample.after.mean(axis=0)
        unit = sample.after.std(axis=0).clip(min=1e-300)
        unit *= np.where((((sample.after - centre) / unit) ** 3).sum(axis=0) < 0, -1, 1)
        # Rounding removes the last digits, in which the same data in other units differ.
        after = ((sample.after - centre) / unit).round(6)
        before = ((sample.before.reshape(count, -1, size) - centre) / unit).round(6)
        first, second = sorted(pair, key=lambda i: -float(after[:, i] @ before[:, 0, i]))
        order = [first, second, *(i for i in range(size) if i not in pair)]
        lags = before[:, : max(1, count // (PER_REGRESSOR * size)), order].reshape(count, -1)
        outcomes = np.ascontiguousarray(after[:, order[:2]])
        _require_surprises(data, outcomes, lags, (first, second))
        dates = data.dates[0].ordinal + sample.rows
        return cls(outcomes, lags, (first, second), centre[order[:2]], unit[order[:2]], dates)


def _require_movement(data: Dataset, sample: Sample, column: int) -> None:
    values = sample.after[:, column]
    counts = np.unique(values, return_counts=True)[1]
    steps = np.abs(values - sample.before[:, column])
    if (
        counts.size < FEWEST_VALUES
        or counts.max() > MOST_TIED * values.size
        or np.quantile(steps, MOST_TIED) <= 1e-3 * steps.mean()
        or values.std() <= 1e-7 * np.abs(values).max()
    ):
        raise MacroscapeError(
            f"{quote(data.names[column])} barely moves: it stands still in much of the sample, or "
            "takes only a few values, so its modes cannot be tested. Choose another variable, "
            "or a sample in which it moves.",
            "variables",
        )


def _require_surprises(data: Dataset, outcomes: Floats, lags: Floats, pair: Pair) -> None:
    for i, column in enumerate(pair):
        known = np.column_stack([np.ones(len(lags)), lags, outcomes[:, :i]])
        errors = outcomes[:, i] - known @ np.linalg.lstsq(known, outcomes[:, i])[0]
        if errors.std() < 1e-4:
            raise MacroscapeError(
                f"{quote(data.names[column])} barely moves apart from what the other variables "
                "and the past imply, so its modes cannot be tested. Choose another variable.",
                "variables",
            )
