"""A `Dataset` as a JSON record, for saved datasets and briefings. Nothing is lost on the way."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    field_serializer,
    model_serializer,
    model_validator,
)

from engine.core.errors import MacroscapeError, blame, explain
from engine.core.files import check_format
from engine.data.dataset import Dataset, Variable
from engine.data.periods import parse_period, parse_span
from engine.data.releases import Releases
from engine.data.shaping.declarations import check_bounds, rate_by_name
from engine.data.stored_vintages import StoredVintages

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class StoredDataset(BaseModel):
    """`values` has a row for each period from `first` on, with null for a gap.

    Format 2 adds each variable's `rate` and `bounds`, and `releases`, `day` and `previous`; format
    3 adds `vintages`, `vintage_days` and `peers`. Format 1 has no bounds, and takes the rate from
    the variable's name and unit. The lowest format that says it all is written.

    Examples
    --------
    >>> stored = StoredDataset.of(engine.load("us"))
    >>> StoredDataset.parse(stored.model_dump()).to_dataset().names
    ('gdp', 'nfci')
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1, 2, 3] = 1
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
    releases: dict[str, Releases] = {}
    day: date | None = None
    previous: "StoredDataset | None" = None
    vintages: dict[str, StoredVintages] = {}
    vintage_days: dict[str, date] = {}
    peers: "tuple[StoredDataset, ...]" = Field((), max_length=200)

    @classmethod
    def of(cls, data: Dataset) -> Self:
        plain = all(_as_format_1(variable) == variable for variable in data.variables)
        plain &= not (data.releases or data.previous)
        return cls(
            format=3 if data.vintages or data.vintage_days or data.peers else 1 if plain else 2,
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
            releases=dict(data.releases),
            day=data.day,
            previous=data.previous and cls.of(data.previous),
            vintages={name: StoredVintages.of(own) for name, own in data.vintages.items()},
            vintage_days=dict(data.vintage_days),
            peers=tuple(map(cls.of, data.peers)),
        )

    @classmethod
    def parse(cls, document: Any) -> Self:
        """Validate parsed JSON, with an error in plain words."""
        check_format(document, "dataset", 3)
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
            variables=tuple(map(_as_format_1, self.variables))
            if self.format == 1
            else self.variables,
            excluded=tuple(map(parse_span, self.excluded)),
            recessions=tuple(map(parse_span, self.recessions)),
            episodes=dict(self.episodes),
            ahead=dict(self.ahead),
            notes=self.notes,
            releases=dict(self.releases),
            day=self.day,
            previous=self.previous.to_dataset() if self.previous else None,
            vintages={name: own.to_vintages() for name, own in self.vintages.items()},
            vintage_days=dict(self.vintage_days),
            peers=tuple(peer.to_dataset() for peer in self.peers),
        )

    @model_serializer(mode="wrap")
    def _in_lowest_format(self, dump: Any) -> Any:
        later = ("releases", "day", "previous", "vintages", "vintage_days", "peers")
        return {k: v for k, v in dump(self).items() if v or k not in later}

    @field_serializer("variables")
    def _variables(self, variables: tuple[Variable, ...]) -> list[dict[str, Any]]:
        later = ("rate", "bounds") if self.format == 1 else ()
        return [{k: v for k, v in vars(one).items() if k not in later} for one in variables]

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
        if not names.issuperset(self.releases) or (self.day and names != self.releases.keys()):
            raise MacroscapeError("'releases' must name the variables that are here.", "releases")
        with blame("first"):
            first = parse_period(self.first)
        if not names.issuperset([*self.vintages, *self.vintage_days]) or any(
            own.table.frequency != first.freqstr[0] for own in self.vintages.values()
        ):
            raise MacroscapeError("The vintages are not of these data. Remove them.", "vintages")
        with blame("episodes"):
            for period in self.episodes.values():
                parse_period(period)
        for field, spans in (("excluded", self.excluded), ("recessions", self.recessions)):
            with blame(field):
                if any(end.freq != first.freq for span in spans for end in parse_span(span)):
                    raise MacroscapeError(f"Write every date in '{field}' like {first}.")
        if not all(variable.limits[0] < variable.limits[1] for variable in self.variables):
            raise MacroscapeError("Put each lower bound below its upper one.", "variables")
        check_bounds(self.to_dataset())
        return self


def _as_format_1(variable: Variable) -> Variable:
    rate = (rate_by_name(variable) or "annualised") if variable.role == "growth" else None
    return replace(variable, rate=rate, bounds=(None, None))
