"""A real-time data set as JSON. Each vintage lists only where it parts from the one before."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from engine.core.errors import MacroscapeError
from engine.data.reading.options import MAX_CELLS
from engine.data.table import Frequency
from engine.data.vintages import Triangle, Vintages, last_places

Day = Annotated[date, Field(ge=date(1700, 1, 1), le=date(2200, 12, 31))]


class StoredTriangle(BaseModel, frozen=True, extra="forbid"):
    """A vintage `[n, values]` has the first n values of the one before it, and then these."""

    frequency: Frequency
    dates: tuple[Day, ...] = Field(min_length=1)
    vintages: tuple[tuple[Annotated[int, Field(ge=0)], tuple[FiniteFloat | None, ...]], ...]

    @classmethod
    def of(cls, table: Triangle) -> Self:
        found, last = [], np.full(len(table.dates), np.nan)
        for values, end in zip(table.values, last_places(table.values) + 1, strict=True):
            same = np.isclose(values[:end], last[:end], 0, 0, equal_nan=True)
            kept, last = int(np.append(same, False).argmin()), values
            found.append((kept, tuple(None if x != x else x for x in values[kept:end].tolist())))
        return cls(frequency=table.frequency, dates=table.dates.tolist(), vintages=tuple(found))

    def to_triangle(self) -> Triangle:
        table = np.full((len(self.vintages) + 1, len(self.dates)), np.nan)
        for k, (kept, values) in enumerate(self.vintages, 1):
            table[k, :kept] = table[k - 1, :kept]
            table[k, kept : kept + len(values)] = np.array(values, float)
        return Triangle(self.frequency, np.array(self.dates, "datetime64[D]"), table[1:])


class StoredVintages(BaseModel, frozen=True, extra="forbid"):
    source: str
    days: tuple[Day, ...] = Field(min_length=1)
    table: StoredTriangle
    readings: StoredTriangle | None = None

    @classmethod
    def of(cls, own: Vintages) -> Self:
        table, readings = (
            StoredTriangle.of(own.table),
            own.readings and StoredTriangle.of(own.readings),
        )
        return cls(source=own.source, days=own.days.tolist(), table=table, readings=readings)

    def to_vintages(self) -> Vintages:
        readings = self.readings.to_triangle() if self.readings else None
        days = np.array(self.days, "datetime64[D]")
        return Vintages(self.source, days, self.table.to_triangle(), readings)

    @model_validator(mode="after")
    def _in_step(self) -> Self:
        for one in filter(None, (self.table, self.readings)):
            if (
                len(one.vintages) != len(self.days)
                or len(self.days) * len(one.dates) > 2 * MAX_CELLS
                or any(a >= b for days in (self.days, one.dates) for a, b in pairwise(days))
                or any(kept + len(values) > len(one.dates) for kept, values in one.vintages)
            ):
                raise MacroscapeError("The vintages do not fit their dates. Get a fresh copy.")
        return self
