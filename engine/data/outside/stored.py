"""A record of outside forecasts as JSON, for uploads and the slides that show them."""

from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from engine.core.errors import MacroscapeError, explain
from engine.core.files import check_format, parse_json
from engine.data.outside.record import OutsideForecasts, Round, Statistic
from engine.data.periods import parse_period

MOST_VALUES = 50_000

Number = Annotated[float, Field(gt=-1e30, lt=1e30)]
Words = Annotated[str, Field(max_length=1000)]


class _Column(BaseModel):
    """Each of the `values` is a round's place, a horizon and what was said."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["point", "quantile", "below", "above"]
    level: Number
    values: tuple[tuple[Annotated[int, Field(ge=0)], int, Number], ...]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1] = 1
    name: Words
    variable: Words
    source: Words
    notes: tuple[Words, ...] = Field(max_length=20)
    rounds: tuple[tuple[str, date | None], ...] = Field(max_length=MOST_VALUES)
    columns: tuple[_Column, ...] = Field(max_length=40)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({parse_period(origin).freqstr for origin, _ in self.rounds}) != 1 or any(
            row >= len(self.rounds)
            or (column.kind == "quantile" and not 0 < column.level < 1)
            or (column.kind in ("below", "above") and not 0 <= value <= 1)
            for column in self.columns
            for row, _, value in column.values
        ):
            raise MacroscapeError("The stored forecasts are damaged. Upload their file again.")
        return self


def to_json(record: OutsideForecasts) -> str:
    """Refused if it has more than `MOST_VALUES` numbers."""
    if (count := sum(np.isfinite(own).sum() for own in record.values.values())) > MOST_VALUES:
        raise MacroscapeError(
            f"There are {count:,} numbers to score, and the dashboard keeps {MOST_VALUES:,}. Leave "
            "out some columns or horizons, or use macroscape backtest --outside."
        )
    columns = [
        {
            **statistic._asdict(),
            "values": [(i, h + 1, own[i, h]) for i, h in np.argwhere(np.isfinite(own)).tolist()],
        }
        for statistic, own in record.values.items()
    ]
    fields = {name: getattr(record, name) for name in ("name", "variable", "source", "notes")}
    rounds = [(str(made.origin), made.day) for made in record.rounds]
    return _checked(fields | {"rounds": rounds, "columns": columns}).model_dump_json()


def from_json(text: str) -> OutsideForecasts:
    document = parse_json(text, "record of forecasts")
    check_format(document, "record of forecasts", 1)
    stored = _checked(document)
    rounds = [Round(parse_period(origin), day) for origin, day in stored.rounds]
    said = {
        (rounds[row], horizon, Statistic(column.kind, column.level)): value
        for column in stored.columns
        for row, horizon, value in column.values
    }
    return OutsideForecasts.of(stored.name, stored.variable, said, stored.source, stored.notes)


def _checked(document: object) -> _Stored:
    try:
        return _Stored.model_validate(document)
    except ValidationError as error:
        raise explain(error) from None
