"""A regular table of observations, with what a reader needs to know about it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from engine.core.arrays import Booleans, Floats
from engine.core.errors import MacroscapeError, unknown
from engine.data.periods import Span, parse_period
from engine.data.releases import Releases
from engine.data.vintages import Vintages

Rate: TypeAlias = Literal["annualised", "period", "yoy", "none"]
Bounds: TypeAlias = tuple[float | None, float | None]


@dataclass(frozen=True)
class Variable:
    """One series, and what it is. Models, measures and words read this, and never a position.

    Parameters
    ----------
    name, label, unit : str
        The column's name, the words that charts use for it, and its unit, as in "% annualised".
    role : {"growth", "financial", "other"}
        "growth" is the variable whose risks are measured, even if it is inflation or unemployment.
        "financial" is the index of conditions.
    bad : {"low", "high"}
        The adverse side.
    rate : {"annualised", "period", "yoy", "none"}, optional
        What the growth variable measures, in percent. "none" is no growth of output at all.
        Undeclared, it is annualised.
    bounds : (float or None, float or None)
        Limits that the variable cannot pass. None leaves a side open.

    Examples
    --------
    >>> engine.Variable("ciss", "CISS", role="financial", bad="high", bounds=(0, 1)).bounded
    True
    """

    name: str
    label: str
    unit: str = ""
    role: Literal["growth", "financial", "other"] = "other"
    bad: Literal["low", "high"] = "low"
    rate: Rate | None = None
    bounds: Bounds = (None, None)

    @property
    def adverse(self) -> int:
        """1 if high values are bad, and -1 if low ones are."""
        return 1 if self.bad == "high" else -1

    @property
    def bounded(self) -> bool:
        """Whether it has a bound on either side."""
        return any(bound is not None for bound in self.bounds)

    @property
    def limits(self) -> tuple[float, float]:
        """The bounds, with infinity for an open side."""
        low, high = self.bounds
        return -np.inf if low is None else low, np.inf if high is None else high


@dataclass(frozen=True, eq=False)
class Dataset:
    """Observations on consecutive quarters or months, as `engine.load` returns them.

    Attributes
    ----------
    periods : PeriodIndex
    values : ndarray, (periods, variables)
        In the variables' own units. A gap is NaN, never a missing row.
    variables : tuple of Variable
    excluded : tuple of Span
        Periods that can be forecast from, but are left out of estimation.
    ahead : mapping of str to float
        What is already published for the period after the last one.
    notes : tuple of str
        How the data were read, and what was inferred.
    releases : mapping of str to Releases
        When a variable is published, and its weeks or months, where there is more to say than
        the defaults.
    day : date or None
        If it is set, the data are those published by then, and the latest forecast uses them all.
    previous : Dataset or None
        The data of the last forecast round, if they were kept.
    vintages : mapping of str to Vintages
        Real-time data sets. Forecasts in real time, and as of a day, see those of their time.
    vintage_days : mapping of str to date
        Where a variable's `values` are not today's figures, the day of their vintage.
    peers : tuple of Dataset
        Other countries that a chart compares these data with. No model sees them.

    Examples
    --------
    >>> data.names, data.frequency, data.rate
    (('gdp', 'nfci'), 'Q', 'annualised')
    """

    name: str
    title: str
    source: str
    periods: pd.PeriodIndex
    values: Floats
    variables: tuple[Variable, ...]
    excluded: tuple[Span, ...] = ()
    recessions: tuple[Span, ...] = ()
    episodes: Mapping[str, str] = field(default_factory=dict)
    ahead: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    releases: Mapping[str, Releases] = field(default_factory=dict, repr=False)
    day: date | None = None
    previous: "Dataset | None" = field(default=None, repr=False)
    vintages: Mapping[str, Vintages] = field(default_factory=dict, repr=False)
    vintage_days: Mapping[str, date] = field(default_factory=dict, repr=False)
    peers: "tuple[Dataset, ...]" = field(default=(), repr=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The variables' names, in the order of the columns."""
        return tuple(variable.name for variable in self.variables)

    @cached_property
    def dates(self) -> tuple[pd.Period, ...]:
        """The periods as a tuple, which is far quicker to index."""
        return tuple(self.periods)

    def __getstate__(self) -> dict[str, object]:
        """Without `dates`, which take five times as long to pickle as all the rest."""
        return {name: value for name, value in vars(self).items() if name != "dates"}

    @property
    def frequency(self) -> str:
        """Either "Q" or "M"."""
        return str(self.periods.freqstr[0])

    @property
    def per_year(self) -> int:
        """The periods in a year: 4 or 12."""
        return 4 if self.frequency == "Q" else 12

    @property
    def period_word(self) -> str:
        """Either "quarter" or "month"."""
        return "quarter" if self.frequency == "Q" else "month"

    @cached_property
    def growth(self) -> int:
        """The column whose risks are measured: growth, or what stands in its place."""
        ranks = [("growth", "other", "financial").index(v.role) for v in self.variables]
        return ranks.index(min(ranks))

    @cached_property
    def financial(self) -> int:
        """The column of financial conditions."""
        rest = [i for i in range(len(self.variables)) if i != self.growth] or [self.growth]
        return next((i for i in rest if self.variables[i].role == "financial"), rest[0])

    @property
    def rate(self) -> Rate:
        """What the growth variable measures. "none" means that it is no growth of output."""
        return self.variables[self.growth].rate or "annualised"

    @cached_property
    def threshold(self) -> float:
        """The value beyond which the growth variable counts as adverse.

        Zero for the growth of output. Otherwise a round number near the edge of its worst fifth.
        """
        if self.rate != "none":
            return 0.0
        values = self.values[self.usable, self.growth]
        edge = np.quantile(values, 0.5 + 0.3 * self.variables[self.growth].adverse)
        return round(float(edge), -int(np.floor(np.log10(values.std() or 1)))) + 0.0

    @cached_property
    def complete(self) -> Booleans:
        """The rows that have a value for every variable."""
        return np.asarray(np.isfinite(self.values).all(axis=1))

    @cached_property
    def usable(self) -> Booleans:
        """The rows that estimation may use."""
        usable, ordinals = self.complete.copy(), self.periods.asi8
        for first, last in (span.at(self.frequency) for span in self.excluded):
            usable &= (ordinals < first.ordinal) | (ordinals > last.ordinal)
        return usable

    @cached_property
    def digest(self) -> str:
        """A hash of the whole content, for cache keys."""
        described = (
            self.title, self.source, self.dates[0], self.variables,
            self.excluded, self.recessions, self.episodes, self.ahead, self.notes,
            sorted(self.releases.items()), self.day, self.previous and self.previous.digest,
            *((name, own.digest) for name, own in sorted(self.vintages.items())),
            *sorted(self.vintage_days.items()), *(peer.digest for peer in self.peers),
        )  # fmt: skip
        return hashlib.sha256(repr(described).encode() + self.values.tobytes()).hexdigest()

    @cached_property
    def gaps(self) -> dict[str, tuple[Span, ...]]:
        """The runs of periods without a value, for each variable that has any."""
        gaps = {}
        for name, missing in zip(self.names, np.isnan(self.values).T, strict=True):
            edges = np.diff(missing, prepend=False, append=False).nonzero()[0].reshape(-1, 2)
            if edges.size:
                gaps[name] = tuple(Span(self.dates[a], self.dates[b - 1]) for a, b in edges)
        return gaps

    def column(self, name: str) -> int:
        """The place of a variable among the columns of `values`."""
        if name not in self.names:
            raise unknown("variable", name, self.names)
        return self.names.index(name)

    def row(self, period: str | pd.Period) -> int:
        """The place of a period, such as "2008Q3", among the rows of `values`."""
        when = parse_period(period)
        first, last = self.dates[0], self.dates[-1]
        if when.freqstr != first.freqstr or not first <= when <= last:
            raise MacroscapeError(
                f"{when} is not in the data. Choose a {self.period_word} from {first} to {last}."
            )
        return int(when.ordinal - first.ordinal)

    def select(self, names: Sequence[str]) -> "Dataset":
        """The same data with only some of the columns.

        Parameters
        ----------
        names : list of str
            In the order wanted.

        Returns
        -------
        Dataset

        Examples
        --------
        >>> data.select(["nfci", "gdp"]).growth
        1
        """
        columns = [self.column(name) for name in names]
        if len(set(columns)) < len(columns):
            raise MacroscapeError("A variable is named twice. Name each once.")
        return replace(
            self,
            values=np.ascontiguousarray(self.values[:, columns]),
            variables=tuple(self.variables[i] for i in columns),
            ahead={name: value for name, value in self.ahead.items() if name in names},
            releases={name: own for name, own in self.releases.items() if name in names},
            previous=self.previous and self.previous.select(names),
            vintages={name: own for name, own in self.vintages.items() if name in names},
            vintage_days={name: day for name, day in self.vintage_days.items() if name in names},
        )

    def during(self, span: Span) -> "Dataset":
        """The part of the data inside `span`."""
        first, last = span.at(self.frequency)
        keep = (self.periods >= first) & (self.periods <= last)
        if not keep.any():
            raise MacroscapeError(
                f"The sample {span} holds no data. "
                f"Choose dates from {self.dates[0]} to {self.dates[-1]}."
            )
        part = replace(self, periods=self.periods[keep], values=self.values[keep])
        if keep[-1]:
            return part
        end = last.end_time.date()
        releases = {name: own.through(end) for name, own in self.releases.items()}
        return replace(part, ahead={}, releases=releases)

    def excluding(self, spans: Sequence[Span]) -> "Dataset":
        """The same data, with only these spans left out of estimation."""
        return replace(self, excluded=tuple(span.at(self.frequency) for span in spans))

    def to_frame(self) -> pd.DataFrame:
        """A copy of the values, with a row for each period.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> float(data.to_frame().loc["2008Q4", "gdp"])
        -8.5
        """
        return pd.DataFrame(self.values, self.periods.rename("period"), list(self.names), copy=True)
