"""A spreadsheet of future values, read against a forecast's variables and horizons.

The data reader finds the table. This module adds what only a table of the future has: a single
row, rows labelled by year or by horizon, and rows that are dated but left blank.
"""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from engine.core import files
from engine.core.errors import MacroscapeError, blame, quote
from engine.data import Dataset
from engine.data.periods import spoken
from engine.data.reading import ReadOptions, read_bytes
from engine.data.reading.date_candidates import readings, text_of
from engine.data.reading.formats import open_sheets
from engine.data.reading.options import Cell, Rows
from engine.data.table import FREQUENCY_WORDS
from engine.forecasting.forecast import Forecast
from engine.shocks.paths.given import check_value
from engine.shocks.paths.matching import is_four_quarter, match_columns
from engine.shocks.scenario import LONGEST, Scenario, ScenarioSource, VariablePath
from engine.shocks.scenario import MAX_BYTES as LARGEST_FILE

MAX_BYTES = 2_000_000
Label: TypeAlias = pd.Period | int  # a period or a year; or a horizon

_HORIZON = re.compile(r"h|horizons?|steps?|(quarters?|months?|periods?) ahead", re.IGNORECASE)
_PART = re.compile("quarter|qtr|month", re.IGNORECASE)  # of a year, in a column of its own
_STAND_IN = pd.Period("1900Q1")


class Upload(NamedTuple):
    """A file's name and content, or pasted text."""

    name: str
    content: bytes


TableSource: TypeAlias = Upload | pd.DataFrame | str | PathLike[str]


class DatesError(MacroscapeError):
    """The table begins before the first horizon or after the last, but would fit `origin`."""

    def __init__(self, message: str, origin: pd.Period) -> None:
        super().__init__(message)
        self.origin = origin


@dataclass(frozen=True)
class Column:
    """One variable's values by horizon. A year's stands at the horizon that ends the year."""

    variable: str
    measure: str
    values: dict[int, float]

    @property
    def listed(self) -> tuple[float | None, ...]:
        return tuple(self.values.get(h) for h in range(1, max(self.values) + 1))


@dataclass(frozen=True)
class FutureTable:
    name: str
    columns: list[Column]
    notes: list[str]


def opened(source: TableSource) -> Upload:
    if isinstance(source, Upload):
        return source
    if isinstance(source, pd.DataFrame):
        counter = isinstance(source.index, pd.RangeIndex) and source.index.name is None
        return Upload("Table", source.to_csv(index=not counter).encode())
    return Upload(Path(source).name, files.read_bytes(Path(source), MAX_BYTES))


def is_json(file: Upload) -> bool:
    return (
        file.name.lower().endswith(".json")
        or file.content.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"{"
    )


def read_scenario(
    source: "ScenarioSource | TableSource",
    forecast: Forecast,
    match: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    origin: pd.Period | None = None,
) -> tuple[Scenario, list[str]]:
    """A scenario from its file or from a table, whose columns become imposed paths; and notes.

    The other arguments are those of `read_table`.
    """
    if isinstance(source, Scenario | dict):
        return Scenario.load(source), []
    if is_json(file := opened(source)):
        if len(file.content) > LARGEST_FILE:
            raise files.too_large(file.name, LARGEST_FILE)
        return Scenario.parse(files.parse_json(file.content, "scenario")), []
    table = read_table(file, forecast, match, options, origin, yearly=False)
    paths = tuple(VariablePath(variable=c.variable, values=c.listed) for c in table.columns)
    return Scenario(name=table.name, paths=paths), table.notes


def read_table(
    source: TableSource,
    forecast: Forecast,
    match: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    origin: pd.Period | None = None,
    *,
    yearly: bool = True,
) -> FutureTable:
    """Read the values that a table gives for a forecast's variables and horizons.

    Parameters
    ----------
    source : path, DataFrame or Upload
        A row for each period, year or horizon, and a column for each variable; or the transpose.
    forecast : Forecast
    match : dict, optional
        The column for a variable, or "none", where the headings leave it in doubt.
    options : ReadOptions, optional
    origin : Period, optional
        What the dates count from, if the forecast is from a hypothetical state.
    yearly : bool
        Whether four-quarter and calendar-year figures are allowed.

    Raises
    ------
    AmbiguityError
        If a column's match is in doubt. Its `option` is "match.VARIABLE".
    DatesError
        If a value stands before the first horizon.
    """
    file, data, options = opened(source), forecast.data, options or ReadOptions()
    if len(file.content) > MAX_BYTES:
        raise files.too_large(file.name, MAX_BYTES)
    origin = forecast.origin or origin or data.dates[-1]
    series, grids = _series(file, options, data)
    try:
        matched, notes = match_columns(list(series), data, match or {})
        columns, late = [], 0
        for heading, variable in matched.items():
            found = _columns(heading, series[heading], data.column(variable), data, origin, yearly)
            for column in found:
                kept = {h: v for h, v in column.values.items() if h <= min(len(forecast), LONGEST)}
                late = max(late, len(column.values) - len(kept))
                columns += [Column(variable, column.measure, kept)] if kept else []
        _check_gaps(series, grids, data)
        last = spoken(origin + len(forecast))
        if not columns:
            dated = [p for h in matched for p in series[h] if isinstance(p, pd.Period)]
            fits = min((p.asfreq(data.frequency, "start") - 1 for p in dated), default=origin)
            remedy = f", or forecast from {fits}" if origin < fits <= data.dates[-1] else ""
            raise DatesError(
                f"Every value lies after the last horizon, {last}. Add earlier ones{remedy}.", fits
            )
    except MacroscapeError as error:
        error.args = (f"{file.name}: {error}",)
        raise
    if late:
        notes.append(f"Set aside {late} period{'s' * (late > 1)} after the last horizon, {last}.")
    return FutureTable(_title(file, grids), columns, notes)


def _columns(
    heading: str, cells: dict[Label, float], j: int, data: Dataset, origin: pd.Period, yearly: bool
) -> Iterator[Column]:
    four_quarter = is_four_quarter(heading, data, j)
    found: dict[str, dict[int, float]] = {}
    for label, value in cells.items():
        frequency = data.frequency if isinstance(label, int) else _frequency(label)
        cell = (
            f"{quote(heading)} {'at horizon' if isinstance(label, int) else 'in'} {_spoken(label)}"
        )
        if frequency not in (data.frequency, "A" if yearly else ""):
            raise MacroscapeError(
                f"{cell} is {FREQUENCY_WORDS[frequency]}, but the model is "
                f"{FREQUENCY_WORDS[data.frequency]}. Give one row for each {data.period_word}."
            )
        if four_quarter and not yearly:
            raise MacroscapeError(
                f"{cell} is growth over a year, but a path sets each {data.period_word}'s own "
                "value. Give those, or use this table as a baseline."
            )
        end = origin + label if isinstance(label, int) else label.asfreq(data.frequency, "end")
        if end <= origin:
            first = origin + 1 if isinstance(label, int) else label.asfreq(data.frequency, "start")
            fits = f", or forecast from {first - 1}" if data.dates[0] < first <= origin else ""
            raise DatesError(
                f"{cell} comes before the first horizon, {spoken(origin + 1)}. Delete the rows "
                f"before that{fits}.",
                first - 1,
            )
        with blame(heading):
            check_value(data, j, value, cell)
        measure = (
            "four-quarter" if four_quarter else "calendar-year" if frequency == "A" else "period"
        )
        found.setdefault(measure, {})[end.ordinal - origin.ordinal] = value
    return (Column(data.names[j], measure, values) for measure, values in found.items())


def _frequency(period: pd.Period) -> str:
    return str(period.freqstr[0]).replace("Y", "A")


def _spoken(label: Label) -> str:
    regular = isinstance(label, pd.Period) and _frequency(label) in "QM"
    return spoken(label) if regular else str(label)


def _check_gaps(series: dict[str, dict[Label, float]], grids: list[Rows], data: Dataset) -> None:
    """A period may be blank, but its row must be there: a missing row is more often a slip."""
    labels = {label for cells in series.values() for label in cells}
    periods = {p for p in labels if isinstance(p, pd.Period) and _frequency(p) == data.frequency}
    if not periods or not (missing := {*pd.period_range(min(periods), max(periods))} - periods):
        return
    cells = {cell for rows in grids for row in rows[:500] for cell in row[:500]}
    dates = (one for cell in cells for one in readings(cell).values() if one.kind != "A")
    if missing := missing - {pd.Period(one.day, data.frequency) for one in dates}:
        gap = min(missing)
        raise MacroscapeError(
            f"The dates skip {spoken(gap)}, after {spoken(gap - 1)}. Add a row for it, and leave "
            "its cells blank if that period is free."
        )


def _series(
    file: Upload, options: ReadOptions, data: Dataset
) -> tuple[dict[str, dict[Label, float]], list[Rows]]:
    """Each column's values by their rows' labels, and the cells of every sheet."""
    try:
        grids = [sheet.rows for _, sheet in open_sheets(file.content, options, []) if sheet.rows]
    except MacroscapeError:
        grids = []  # the reader says why, below
    for rows in grids[:1] if len(grids) == 1 else []:
        width = max(map(len, rows), default=0)
        whole = [[*row, *[""] * (width - len(row))] for row in rows if any(c != "" for c in row)]
        for turned in (whole, [list(column) for column in zip(*whole, strict=True)]):
            if found := _short_table(turned, file.name, options, data):
                return found, grids
    table = read_bytes(file.content, file.name, options)
    return {
        one.name: {
            pd.Period(day, one.frequency.replace("A", "Y")): value
            for day, value in zip(one.dates, one.values, strict=True)
        }
        for one in table.series
    }, grids


def _short_table(
    rows: Rows, name: str, options: ReadOptions, data: Dataset
) -> dict[str, dict[Label, float]] | None:
    """A table of one period, or of years or horizons. The reader sees it with stand-in dates."""
    if not (found := _row_labels(rows, data)):
        return None
    j, labelled = found
    labels, first = [*labelled.values()], min(labelled)
    others = [[*row[:j], *row[j + 1 :]] for row in rows]
    heads = [row for row in others[:first] if any(cell != "" for cell in row)][-2:]
    if heads[1:] and "" in rows[first - 2] and rows[first - 1][j] != "":
        heads = heads[1:]  # the upper row is a title, or groups the names
    body = [others[i] for i in labelled]
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(
        [["" if i else "date", *row] for i, row in enumerate(heads)]
        + [[_STAND_IN + i, *row] for i, row in enumerate([*body, body[-1]])]
    )
    own = ReadOptions(decimal=options.decimal, missing=options.missing, separator="tab")
    return {
        one.name: {
            labels[i]: value
            for day, value in zip(one.dates, one.values, strict=True)
            if (i := pd.Period(day, "Q").ordinal - _STAND_IN.ordinal) < len(labels)
        }
        for one in read_bytes(text.getvalue().encode(), name, own).series
    }


def _row_labels(rows: Rows, data: Dataset) -> tuple[int, dict[int, Label]] | None:
    """The column that labels the rows, and each row's label, unless they are ordinary dates."""
    if len(rows) > 200 or any(_PART.fullmatch(str(c)) for row in rows[:9] for c in row[1:]):
        return None
    found = []
    for j, cells in enumerate(zip(*rows, strict=True)):
        counts = any(_HORIZON.fullmatch(str(cell)) for cell in cells)
        own = {i: x for i, c in enumerate(cells) if (x := _label(c, counts, data)) is not None}
        if own and min(own) > 0 and len({*own.values()}) == max(own) - min(own) + 1:
            odd = [isinstance(x, int) or _frequency(x) == "A" for x in own.values()]
            if len(own) > 1 and not any(odd):
                return None
            found.append((len(own), not all(odd), -j, own, j))
        elif len(own) > 1 and j == 0:
            return None
    if not found:
        return None
    *_, own, j = max(found, key=lambda one: one[:3])
    beside = [text_of(row[j]) for i, row in enumerate(rows) if i in (min(own) - 1, max(own) + 1)]
    datelike = [text for text in beside if re.search(r"\d", text) and len(text) < 12]
    return None if datelike else (j, own)  # the reader names a date that it cannot read


def _label(cell: Cell, counts: bool, data: Dataset) -> Label | None:
    text = text_of(cell).strip()
    if re.fullmatch(r"(19|20)\d\d(\.0+)?", text):
        return pd.Period(text[:4], "Y")
    if (step := re.fullmatch(r"(h ?=? ?|t ?\+ ?)?([0-9]{1,2})", text, re.I)) is not None:
        return int(step[2]) if step[1] or counts else None
    dates = {} if re.fullmatch(r"[-+\d.,]{1,8}", text) and "-" not in text[1:] else readings(cell)
    periods = {
        pd.Period(one.day, {"D": data.frequency, "A": "Y"}.get(one.kind, one.kind))
        for one in dates.values()
    }
    return periods.pop() if len(periods) == 1 else None


def _title(file: Upload, grids: list[Rows]) -> str:
    """The name that a column such as "Scenario Name" gives, or else the file's."""
    for head, first, *_ in (rows for rows in grids if len(rows) > 1):
        for heading, cell in zip(head, first, strict=False):
            if re.fullmatch(r"scenario([ _]name)?", str(heading), re.I) and cell != "":
                return str(cell)[:200]
    return Path(file.name).stem[:200]
