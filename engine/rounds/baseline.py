"""What a staff baseline says: medians by horizon, as they stand in a baseline file."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import pandas as pd
from pydantic import Field, ValidationError, model_validator

from engine.core.errors import MacroscapeError, explain, quote
from engine.core.files import check_format, parse_json, write_atomically
from engine.data.outside import published_forecasts
from engine.data.reading import ReadOptions
from engine.forecasting.forecast import Forecast
from engine.rounds.survey import survey_baseline
from engine.shocks.paths.tables import TableSource, is_json, opened, read_table
from engine.shocks.scenario import LONGEST, MOST_PATHS, Frozen, Number

FORMAT = 1

Measure: TypeAlias = Literal["period", "four-quarter", "calendar-year"]
Method: TypeAlias = Literal["tilt", "shift"]


class Medians(Frozen):
    """One variable's medians from horizon 1, where None leaves a period to the model.

    A "four-quarter" value covers the year that ends at its horizon. A "calendar-year" one compares
    that year's average with the last one's, and stands at the horizon that ends the year.
    """

    variable: str
    values: tuple[Number | None, ...] = Field(max_length=LONGEST)
    measure: Measure = "period"


class Baseline(Frozen):
    """The staff's central forecast, on which `engine.centre` centres a model's risks.

    Parameters
    ----------
    name : str
    origin : str
        The period that the horizons count from. If it is empty they count from any.
    method : {"tilt", "shift"}
        Reweight the model's paths, or move each distribution bodily.
    medians : sequence of Medians, or of dicts
        In each variable's own units. Growth over a year is in percent.

    Examples
    --------
    >>> engine.Baseline(medians=[{"variable": "gdp", "values": [1.0, None, 2.0]}]).method
    'tilt'
    """

    format: Literal[1] = 1
    name: str = Field("Staff baseline", max_length=200)
    origin: str = Field("", max_length=10)
    method: Method = "tilt"
    medians: tuple[Medians, ...] = Field(max_length=MOST_PATHS)

    @model_validator(mode="after")
    def _once_each(self) -> Self:
        keys = [(row.variable, row.measure) for row in self.medians]
        for i, key in enumerate(keys):
            if key in keys[:i]:
                raise MacroscapeError(
                    f"{quote(key[0])} has two rows of medians. Keep one.", f"medians.{i}"
                )
        return self

    @classmethod
    def parse(cls, document: Any) -> "Baseline":
        """Check a decoded baseline file."""
        check_format(document, "baseline", FORMAT)
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise explain(error) from None

    def to_dict(self) -> dict[str, Any]:
        """The baseline file's content."""
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        """The baseline file's text."""
        return json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the baseline file to `path`, for `--baseline` and the Shocks page."""
        write_atomically(Path(path), self.to_json().encode())


BaselineSource: TypeAlias = Baseline | dict[str, Any] | TableSource


def read_baseline(
    source: BaselineSource,
    forecast: Forecast,
    match: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    origin: pd.Period | None = None,
) -> tuple[Baseline, list[str]]:
    """A baseline from its file, a table of medians or a survey, and notes on how that was read.

    The other arguments are those of `engine.shocks.paths.tables.read_table`.
    """
    if isinstance(source, Baseline):
        return source, []
    if isinstance(source, dict):
        return Baseline.parse({"format": FORMAT} | source), []
    if is_json(file := opened(source)):
        return Baseline.parse(parse_json(file.content, "baseline")), []
    if survey := published_forecasts(file, forecast.data, options or ReadOptions()):
        fields, notes = survey_baseline(survey, forecast, origin)
        return Baseline.parse({"format": FORMAT} | fields), notes
    table = read_table(file, forecast, match, options, origin)
    medians = [
        {"variable": c.variable, "values": c.listed, "measure": c.measure} for c in table.columns
    ]
    document = {"name": table.name, "origin": str(forecast.origin or ""), "medians": medians}
    return Baseline.parse({"format": FORMAT} | document), table.notes
