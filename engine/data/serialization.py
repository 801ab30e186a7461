"""A `Dataset` as a JSON record, for saved datasets and briefings. Nothing is lost on the way."""

from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from engine.core.errors import MacroscapeError, blame, explain
from engine.core.files import check_format
from engine.data.dataset import Dataset, Variable
from engine.data.periods import parse_period, parse_span

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class StoredDataset(BaseModel):
    """`values` has a row for each period from `first` on, with null for a gap."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1] = 1
    name: str
    title: str
    source: str
    first: str
    variables: tuple[Variable, ...] = Field(min_length=1)
    values: tuple[tuple[Number | None, ...], ...] = Field(min_length=1, max_length=12_000)
    excluded: tuple[str, ...] = ()
    recessions: tuple[str, ...] = ()
    episodes: dict[str, str] = {}
    ahead: dict[str, Number] = {}
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, data: Dataset) -> Self:
        return cls(
            name=data.name,
            title=data.title,
            source=data.source,
            first=str(data.dates[0]),
            variables=data.variables,
            values=tuple(tuple(None if np.isnan(x) else float(x) for x in r) for r in data.values),
            excluded=tuple(map(str, data.excluded)),
            recessions=tuple(map(str, data.recessions)),
            episodes=dict(data.episodes),
            ahead=dict(data.ahead),
            notes=data.notes,
        )

    @classmethod
    def parse(cls, document: Any) -> Self:
        """Validate parsed JSON, with an error in plain words."""
        check_format(document, "dataset", 1)
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise explain(error) from None

    def to_dataset(self) -> Dataset:
        return Dataset(
            name=self.name,
            title=self.title,
            source=self.source,
            periods=pd.period_range(parse_period(self.first), periods=len(self.values)),
            values=np.array(self.values, dtype=float),
            variables=self.variables,
            excluded=tuple(map(parse_span, self.excluded)),
            recessions=tuple(map(parse_span, self.recessions)),
            episodes=dict(self.episodes),
            ahead=dict(self.ahead),
            notes=self.notes,
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = {variable.name for variable in self.variables}
        if len(names) < len(self.variables) or "" in names:
            raise MacroscapeError("Give each variable a name of its own.", "variables")
        if any(len(row) != len(names) for row in self.values):
            raise MacroscapeError(
                f"Each row needs {len(names)} values, one for each variable. Write a gap as null.",
                "values",
            )
        if not names.issuperset(self.ahead):
            raise MacroscapeError("'ahead' names a variable that is not here. Remove it.", "ahead")
        with blame("first"):
            first = parse_period(self.first)
        with blame("episodes"):
            for period in self.episodes.values():
                parse_period(period)
        for field, spans in (("excluded", self.excluded), ("recessions", self.recessions)):
            with blame(field):
                if any(end.freq != first.freq for span in spans for end in parse_span(span)):
                    raise MacroscapeError(f"Write every date in '{field}' like {first}.")
        return self
