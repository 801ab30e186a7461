"""The transitions that a model is estimated on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engine.core.arrays import Booleans, Floats, Integers
from engine.core.errors import MacroscapeError, quote
from engine.data import Dataset
from engine.data.scales import Scales, scale_of

FEWEST_TRANSITIONS = 20
MOST_TRANSITIONS = 5000
COLLINEAR = 1e-6


def transition_rows(data: Dataset, lags: int = 1) -> Integers:
    """The rows that can be explained: usable, and following `lags` usable ones."""
    return run_ends(data.usable, lags + 1)


def run_ends(good: Booleans, length: int) -> Integers:
    """The rows that end a run of at least `length` good ones."""
    count = np.append(0, np.cumsum(good))
    return np.flatnonzero(count[length:] - count[:-length] == length) + length - 1


def stacked(recent: Floats) -> Floats:
    """Histories (n, lags, d) as states (n, lags * d), the latest period first."""
    return np.ascontiguousarray(recent[:, ::-1]).reshape(len(recent), -1)


def regressors(names: Sequence[str], lags: int) -> list[str]:
    """Names for a constant, followed by a `stacked` history."""
    return ["constant", *(f"{name}(-{lag})" for lag in range(1, lags + 1) for name in names)]


@dataclass(frozen=True, eq=False)
class Sample:
    """Each transition runs from `before[t]` to `after[t]`, which is row `rows[t]` of the data.

    `before` is `stacked`. `values` and `usable` are the data as far as estimation may see them.
    All are on the model's scale, which for a bounded variable `scales` maps to its own units.
    """

    before: Floats
    after: Floats
    rows: Integers
    sd: Floats
    values: Floats
    usable: Booleans
    scales: Scales = field(default_factory=Scales)

    @classmethod
    def of(
        cls,
        data: Dataset,
        through: int | None = None,
        lags: int = 1,
        fewest: int = FEWEST_TRANSITIONS,
    ) -> "Sample":
        """All the transitions, or only those known at row `through`. A model needs `fewest`."""
        rows = transition_rows(data, lags)
        if rows.size < fewest and transition_rows(data).size >= FEWEST_TRANSITIONS:
            raise MacroscapeError(
                f"With {lags} lag{'s' * (lags > 1)} of {len(data.names)} variables the model needs "
                f"{fewest} usable {data.period_word}s, and the sample leaves {rows.size}. "
                "Use fewer lags or variables, or a longer sample.",
                "lags",
            )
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
        earliest = rows[fewest - 1]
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
        scales = Scales(map(scale_of, data.variables, observed.T))
        values, usable = scales.to_model(data.values[:end]), data.usable[:end]
        before = stacked(values[rows[:, None] + np.arange(-lags, 0)])
        sd = values[usable].std(axis=0, ddof=1)
        return cls(before, values[rows], rows, sd, values, usable, scales)

    @property
    def observed(self) -> Floats:
        """The usable rows, in the variables' own units."""
        return self.scales.to_units(self.values[self.usable])

    def require_independent(self, names: Sequence[str]) -> None:
        """Refuse variables of which one is a linear function of the others, or of the lags."""
        table = np.hstack([self.after, self.before])
        table = (table - table.mean(axis=0)) / np.resize(self.sd, table.shape[1])
        _, sizes, directions = np.linalg.svd(table, full_matrices=False)
        if sizes[-1] < COLLINEAR * sizes[0]:
            involved = np.abs(directions[-1]).reshape(-1, len(names)).max(axis=0) > 1e-3
            *others, last = (quote(name) for name in np.array(names)[involved])
            raise MacroscapeError(
                f"{', '.join(others)} and {last} are collinear: one is a linear function of the "
                "rest, or of their lags. Leave one of them out."
                if others
                else f"{last} is collinear with its own lags, as a pure trend is. Leave it out.",
                "variables",
            )

    def resample(self, block: int, rng: np.random.Generator) -> "Sample":
        """A moving-block bootstrap draw. Whole transitions are drawn, so no false one is made."""
        count = self.rows.size
        starts = rng.integers(count - block + 1, size=-(-count // block))
        drawn = (starts[:, None] + np.arange(block)).ravel()[:count]
        sd = self.after[drawn].std(axis=0, ddof=1)
        return replace(
            self,
            before=self.before[drawn],
            after=self.after[drawn],
            rows=self.rows[drawn],
            sd=np.where(sd, sd, self.sd),
        )
