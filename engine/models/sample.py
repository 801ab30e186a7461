"""The transitions that a model is estimated on."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Integers
from engine.data import Dataset
from engine.errors import MacroscapeError, quote

FEWEST_TRANSITIONS = 20
MOST_TRANSITIONS = 5000


def transition_rows(data: Dataset) -> Integers:
    """The rows that can be explained: usable, and following a usable one."""
    return np.flatnonzero(data.usable[1:] & data.usable[:-1]) + 1


@dataclass(frozen=True, eq=False)
class Sample:
    """Each transition runs from `before[t]` to `after[t]`, which is row `rows[t]` of the data."""

    before: Floats
    after: Floats
    rows: Integers
    sd: Floats

    @classmethod
    def of(cls, data: Dataset, through: int | None = None) -> "Sample":
        """All the transitions, or only those known at row `through`."""
        rows = transition_rows(data)
        if not FEWEST_TRANSITIONS <= rows.size <= MOST_TRANSITIONS:
            raise MacroscapeError(
                f"The data have {rows.size} usable steps from one {data.period_word} to the next; "
                f"estimation needs from {FEWEST_TRANSITIONS} to {MOST_TRANSITIONS}. "
                + (
                    "Shorten the sample."
                    if rows.size > MOST_TRANSITIONS
                    else "Use a longer sample."
                ),
                "sample",
            )
        end = len(data.values) if through is None else through + 1
        earliest = rows[FEWEST_TRANSITIONS - 1]
        if end <= earliest:
            raise MacroscapeError(
                f"There is too little history by {data.dates[end - 1]} to estimate in real time. "
                f"Choose {data.dates[earliest]} or later.",
                "origin",
            )
        rows = rows[rows < end]
        observed = data.values[:end][data.usable[:end]]
        sd = observed.std(axis=0, ddof=1)
        for name, spread, size in zip(data.names, sd, np.abs(observed).max(axis=0), strict=True):
            if spread <= 1e-10 * size:
                raise MacroscapeError(
                    f"{quote(name)} is constant up to {data.dates[end - 1]}, so it has no "
                    "distribution to forecast. Choose another variable or sample.",
                    "sample" if through is None else "origin",
                )
        return cls(data.values[rows - 1], data.values[rows], rows, sd)

    def resample(self, block: int, rng: np.random.Generator) -> "Sample":
        """A moving-block bootstrap draw. Whole transitions are drawn, so no false one is made."""
        count = self.rows.size
        starts = rng.integers(count - block + 1, size=-(-count // block))
        drawn = (starts[:, None] + np.arange(block)).ravel()[:count]
        sd = self.after[drawn].std(axis=0, ddof=1)
        return Sample(
            self.before[drawn], self.after[drawn], self.rows[drawn], np.where(sd, sd, self.sd)
        )
