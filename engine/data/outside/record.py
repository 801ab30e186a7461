"""Someone else's forecasts of one variable: what they said, when, and of which periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError
from engine.data.dataset import Dataset

FURTHEST = 40  # horizons that are kept
_RATES = {
    "annualised": "annualised growth",
    "period": "growth on the period before",
    "yoy": "year-on-year growth",
}


class Statistic(NamedTuple):
    """A point, the quantile at a `level` from 0 to 1, or the chance of passing a `level`."""

    kind: Literal["point", "quantile", "below", "above"]
    level: float = 0.0

    def __str__(self) -> str:
        if self.kind == "quantile":
            return f"q{100 * self.level:02g}"
        return f"{self.kind} {self.level:zg}" if self.is_chance else self.kind

    @property
    def is_chance(self) -> bool:
        return self.kind in ("below", "above")


POINT, CONTRACTION = Statistic("point"), Statistic("below", 0.0)


class Round(NamedTuple):
    """One occasion of forecasting. Horizon 1 is the period after the `origin`.

    Without a `day`, it knew the data up to the origin and nothing later.
    """

    origin: pd.Period
    day: date | None = None

    @classmethod
    def on(cls, day: date, frequency: str) -> Self:
        """Horizon 1 is the period in which it was made."""
        return cls(pd.Period(day, frequency) - 1, day)


@dataclass(frozen=True, eq=False)
class OutsideForecasts:
    """A record of forecasts, as `read_outside` returns it.

    Attributes
    ----------
    name : str
        Whose they are.
    variable : str
        What they forecast, by its name in the data.
    rounds : tuple of Round
        The oldest first.
    values : mapping of Statistic to ndarray, (rounds, horizons)
        In the variable's units, or as chances from 0 to 1. NaN is no forecast.
    source : str
        The publisher's credit, if the file is in a publisher's layout.
    notes : tuple of str
        How the file was read.
    """

    name: str
    variable: str
    rounds: tuple[Round, ...] = field(repr=False)
    values: Mapping[Statistic, Floats] = field(repr=False)
    source: str = ""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        name: str,
        variable: str,
        said: Mapping[tuple[Round, int, Statistic], float],
        source: str = "",
        notes: tuple[str, ...] = (),
    ) -> Self:
        """From each value by its round, horizon and statistic."""
        said = {key: value for key, value in said.items() if 1 <= key[1] <= FURTHEST}
        if not said:
            raise MacroscapeError(
                f"There is no forecast of {variable} for a period from that in which it was made "
                f"to {FURTHEST} later. Check the dates, and that the cells hold numbers."
            )
        rounds = sorted({key[0] for key in said}, key=lambda one: (one.origin, one.day or date.min))
        rows, shape = {one: i for i, one in enumerate(rounds)}, (len(rounds), FURTHEST)
        values = {stat: np.full(shape, np.nan) for stat in sorted({key[2] for key in said})}
        for (made, horizon, statistic), value in said.items():
            values[statistic][rows[made], horizon - 1] = value
        return cls(name, variable, tuple(rounds), values, source, notes)

    @property
    def horizons(self) -> list[int]:
        """Those at which there is any forecast."""
        given = np.isfinite([*self.values.values()]).any(axis=(0, 1))
        return [int(h) + 1 for h in np.flatnonzero(given)]

    def keeping(self, rows: list[int]) -> Self:
        values = {statistic: own[rows] for statistic, own in self.values.items()}
        return replace(self, rounds=tuple(self.rounds[i] for i in rows), values=values)

    def one_a_period(self) -> Self:
        """Of a period's rounds, the first from its middle on, or else its last.

        By then the period before is usually published, and real-time data sets have a vintage.
        """
        chosen: dict[pd.Period, int] = {}
        for i, (origin, _) in enumerate(self.rounds):
            day = self.rounds[chosen.setdefault(origin, i)].day
            if day is None or day < middle_of(origin + 1):
                chosen[origin] = i
        return self.keeping([*chosen.values()])

    def in_units_of(self, data: Dataset, rate: str) -> Self:
        """Growth at `rate` as the data measure it. Other variables' units must agree already."""
        unit = data.variables[data.growth].unit
        wanted = "yoy" if data.rate == "none" and "year on year" in unit else data.rate
        if wanted in (rate, "none"):
            return self
        if "yoy" in (rate, wanted):
            raise MacroscapeError(
                f"These forecasts are of {_RATES[rate]}, but {self.variable} is {_RATES[wanted]}, "
                f"and one does not give the other. Load {self.variable} as {_RATES[rate]}."
            )
        power = data.per_year if wanted == "annualised" else 1 / data.per_year

        def converted(growth: Floats | float) -> Floats:
            return np.asarray(100 * (np.maximum(1 + growth / 100, 0) ** power - 1))

        values = {}
        for statistic, own in self.values.items():
            if statistic.is_chance:
                values[statistic._replace(level=float(converted(statistic.level)))] = own
            else:
                values[statistic] = converted(own)
        note = f"Turned {_RATES[rate]} into {_RATES[wanted]}, as in the data."
        return replace(self, values=values, notes=(*self.notes, note))


def middle_of(period: pd.Period) -> date:
    """The 15th of a month, or of a quarter's middle month."""
    month = period.asfreq("M", "start") + int(period.freqstr[0] == "Q")
    return date(month.year, month.month, 15)
