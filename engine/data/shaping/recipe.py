"""A recipe says which series of which tables make a dataset, and what is done to each."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, field_validator

from engine.core.errors import MacroscapeError, explain, quote
from engine.data.dataset import Bounds, Rate
from engine.data.periods import parse_span, parse_spans
from engine.data.shaping.aggregation import Aggregation
from engine.data.shaping.transforms import Transform, looks_like_level
from engine.data.table import Table

_FINANCIAL = re.compile(r"fci|ciss|fsi|ebp|vix|spread|stress|financial.cond", re.IGNORECASE)
_NAMELESS = re.compile(r"(obs_)?value", re.IGNORECASE)
_GROWTH = re.compile(r"gdp|growth|output|indpro|cfnai", re.IGNORECASE)


class Reference(BaseModel):
    """A series, by the key of its table and its name there."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    table: str
    series: str


class Column(Reference):
    """One variable: aggregated, then deflated, then transformed.

    A blank label is the name, and a blank unit that of the transform. A `rate` or `bounds` of None
    is inferred.
    """

    name: str = Field(min_length=1)
    label: str = ""
    unit: str = ""
    role: Literal["growth", "financial", "other"] = "other"
    bad: Literal["low", "high"] = "low"
    aggregation: Aggregation = "mean"
    deflator: Reference | None = None
    transform: Transform = "none"
    rate: Rate | None = None
    bounds: tuple[FiniteFloat | None, FiniteFloat | None] | None = None

    @field_validator("rate", mode="before")
    @classmethod
    def _spelling(cls, given: Any) -> Any:
        return "annualised" if given == "annualized" else given or None

    @field_validator("bounds", mode="before")
    @classmethod
    def _sides(cls, given: Any) -> Any:
        """Text is `low:high`, either of which may be blank, or `none`."""
        if not isinstance(given, str):
            return given
        if not given.strip():
            return None
        sides = ["", ""] if given.strip().lower() == "none" else given.replace("−", "-").split(":")
        if len(sides) != 2:
            raise MacroscapeError(f"{quote(given)} are no bounds. Write them as 0:1, 0: or none.")
        return [side.strip() or None for side in sides]

    @field_validator("bounds")
    @classmethod
    def _ordered(cls, bounds: Bounds | None) -> Bounds | None:
        low, high = bounds or (None, None)
        if low is not None and high is not None and low >= high:
            raise MacroscapeError("The lower bound must lie below the upper, as in 0:1.")
        return bounds


class Recipe(BaseModel):
    """With no `frequency`, the dataset is quarterly if any series is, and otherwise monthly.

    Examples
    --------
    >>> gdp = {"table": "accounts", "series": "GDPC1", "name": "gdp", "transform": "growth"}
    >>> Recipe.parse({"columns": [gdp], "sample": "1973 q1:2019 q1"}).sample
    '1973Q1:2019Q1'
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    title: str = "Your data"
    columns: tuple[Column, ...]
    frequency: Literal["M", "Q"] | None = None
    sample: str | None = None
    exclude: str | None = None

    @classmethod
    def parse(cls, document: Any) -> Self:
        """Validate a mapping, with an error in plain words whose `field` is the path at fault."""
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise explain(error) from None

    @field_validator("columns")
    @classmethod
    def _distinct(cls, columns: tuple[Column, ...]) -> tuple[Column, ...]:
        if not columns:
            raise MacroscapeError(
                "There is no variable. Choose monthly, quarterly or finer series."
            )
        name, count = Counter(column.name for column in columns).most_common(1)[0]
        if count > 1:
            raise MacroscapeError(f"The variable {quote(name)} is named twice. Name each once.")
        return columns

    @field_validator("sample")
    @classmethod
    def _sample(cls, text: str | None) -> str | None:
        return str(parse_span(text)) if text else None

    @field_validator("exclude")
    @classmethod
    def _exclude(cls, text: str | None) -> str | None:
        return (",".join(map(str, parse_spans(text))) or "none") if text else None


def all_columns(tables: Mapping[str, Table]) -> list[Column]:
    """Every series as it is. Where tables share a name, each takes its table's key in front."""
    uses = Counter(name for table in tables.values() for name in table.names)
    columns = []
    for key, table in tables.items():
        for name in table.names:
            own = name if uses[name] == 1 else f"{PurePath(key).stem}.{name}"
            columns.append(Column(table=key, series=name, name=own, label=table[name].label))
    return columns


def suggest(
    tables: Mapping[str, Table],
) -> list[Column]:
    """Each series as a variable, with growth for a level. Output and conditions come first.

    Examples
    --------
    >>> table = engine.data.read_bytes(b"date,fci,gdp\\n2008Q3,0.9,-2.1\\n2008Q4,2.5,-8.5\\n", "a")
    >>> [column.name for column in suggest({"file": table})]
    ['gdp', 'fci']
    """
    usable = [c for c in all_columns(tables) if tables[c.table][c.series].frequency != "A"]
    taken = {column.name for column in usable}
    for i, column in enumerate(usable):
        stem = PurePath(column.table).stem
        if _NAMELESS.fullmatch(column.series) and stem and stem not in taken:
            usable[i] = column.model_copy(update={"name": stem})
            taken.add(stem)
    for position, pattern in enumerate((_GROWTH, _FINANCIAL)):
        if likely := next((c for c in usable if pattern.search(c.name)), None):
            usable.remove(likely)
            usable.insert(position, likely)
    return [
        column.model_copy(update={"transform": "growth"})
        if looks_like_level(tables[column.table][column.series].values)
        else column
        for column in usable
    ]
