"""The Philadelphia Fed's workbooks: the Survey of Professional Forecasters, and the Greenbook.

A sheet is known by its headings alone, so one that was saved as CSV is read in the same way.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset
from engine.data.outside.cells import Cells
from engine.data.outside.record import CONTRACTION, POINT, OutsideForecasts, Round, middle_of
from engine.data.reading.date_candidates import plain
from engine.data.reading.options import ReadOptions, Sheet
from engine.data.sources.named import is_published

SURVEY = "Survey of Professional Forecasters, Federal Reserve Bank of Philadelphia"
GREENBOOK = "Greenbook, Federal Reserve Board, through the Federal Reserve Bank of Philadelphia"

GDP = "real GDP growth"
# Each subject: its names in the survey and the Greenbook, and the words by which a variable is
# known to be it. The first whose words are found holds.
_SUBJECTS = {
    "unemployment": ("unemp", r"unemp|unrate|jobless"),
    "core PCE inflation": ("corepce gppcex", r"core.?pce|pce.?core|pcepilfe"),
    "core CPI inflation": ("corecpi gpcpix", r"\bcore|cpilfe"),
    "GDP price inflation": ("pgdp gpgdp", r"deflator|gdpdef|\bpgdp|gdp price"),
    "PCE inflation": ("pce gppce", r"pcepi|pce.*(inflation|price)"),
    "CPI inflation": ("cpi gpcpi", r"cpi|inflation"),
    "nominal GDP growth": ("ngdp gngdp", r"nominal|ngdp"),
    "industrial production growth": ("indprod gip", r"industrial|indpro|\bip\b"),
    "consumption growth": ("rconsum grpce", r"consumption"),
    "another variable": ("", r"credit|cfnai|investment|per (head|capita)"),
    GDP: ("rgdp grgdp recess", r"gdp|gnp|a191rl|output"),
}
_SURVEY_LEVELS = {
    "rgdp", "ngdp", "pgdp", "indprod", "rconsum", "rnresin", "rresinv", "rfedgov", "rslgov",
    "cprof", "housing", "emp",
}  # fmt: skip
_SURVEY_RATES = {"cpi", "corecpi", "pce", "corepce"}  # annualised, in the workbook of levels
_SURVEY_COLUMN, _GREENBOOK_COLUMN = re.compile(r"([a-z_]+)([1-6])"), re.compile(r"([a-z]+)f(\d)")


@dataclass(frozen=True)
class Published:
    """One series of a workbook. `columns` gives the place of each by the digit in its heading."""

    title: str
    root: str
    columns: dict[int, int]
    cells: Cells
    is_survey: bool

    @property
    def is_growth(self) -> bool:
        return self.root.startswith("d" if self.is_survey else "g")

    @property
    def subject(self) -> str:
        root = self.root.removeprefix("d")
        return next((name for name, (own, _) in _SUBJECTS.items() if root in own.split()), "")


def series_in(title: str, sheet: Sheet, options: ReadOptions) -> Iterator[Published]:
    """The series of a sheet, if it is laid out as the survey's or the Greenbook's."""
    layouts = (({"year", "quarter"}, _SURVEY_COLUMN), ({"date", "gbdate"}, _GREENBOOK_COLUMN))
    for keys, pattern in layouts:
        if not (cells := Cells.find(sheet, options, keys.issubset)):
            continue
        roots: dict[str, dict[int, int]] = {}
        for j, heading in enumerate(cells.headings):
            if match := pattern.fullmatch(heading):
                roots.setdefault(match[1], {})[int(match[2])] = j
        for root, columns in roots.items():
            one = Published(title or root.upper(), root, columns, cells, "year" in keys)
            if len(columns) >= (1 if one.subject else 5):
                yield one


def read_published(
    found: Sequence[Published], data: Dataset, name: str, by_name: bool
) -> OutsideForecasts:
    """The series that is of the data's target variable, unless its sheet was asked for by name."""
    who = "survey" if found[0].is_survey else "Greenbook"
    if data.frequency != "Q":
        raise MacroscapeError(
            f"The {who} forecasts quarters, but the data are monthly. Use quarterly data."
        )
    if is_published(data) and not data.title.startswith("United States"):
        raise MacroscapeError(
            f"The {who} forecasts the United States, but the data are {quote(data.title)}. "
            "Use data for the United States, or a table of forecasts for this economy."
        )
    one = _chosen(found, data, by_name)
    variable, statistic = data.names[data.growth], CONTRACTION if one.root == "recess" else POINT
    if statistic == CONTRACTION and data.rate == "none":
        raise MacroscapeError(
            f"RECESS is the chance that output falls, but {variable} is no growth of output. "
            "Give the survey's medians instead."
        )
    said = {
        (made, horizon, statistic): value
        for made, horizon, value in (_survey if one.is_survey else _greenbook)(one)
        if math.isfinite(value)
    }
    what = "the chance of a contraction" if statistic.is_chance else one.subject or variable
    note = f"Read {quote(one.title)} as the {who}'s forecasts of {what} in the United States."
    source, own = (SURVEY, "SPF") if one.is_survey else (GREENBOOK, who)
    record = OutsideForecasts.of(name or own, variable, said, source, (note,))
    annualised = one.is_growth or one.root in {"recess", *_SURVEY_LEVELS, *_SURVEY_RATES}
    return record.in_units_of(data, "annualised") if annualised else record


def _chosen(found: Sequence[Published], data: Dataset, by_name: bool) -> Published:
    variable = data.variables[data.growth]
    words = plain(f"{variable.name} {variable.label}").replace("_", " ")
    subjects = (name for name, (_, pattern) in _SUBJECTS.items() if re.search(pattern, words))
    subject = next(subjects, "" if data.rate == "none" else GDP)
    # The survey's histograms are of calendar years, in bins that the file does not give.
    if not (quarterly := [one for one in found if not one.root.startswith("pr")]):
        raise MacroscapeError(
            "These are the survey's histograms for calendar years, which cannot be scored. Give "
            "its sheet RECESS, or its medians."
        )
    if by_name or quarterly[0].root == "recess":
        return quarterly[0]
    if same := [one for one in quarterly if subject and one.subject == subject]:
        return same[0]
    titles = ", ".join(dict.fromkeys(one.title for one in quarterly))
    in_levels = found[0].is_survey and subject.endswith(("CPI inflation", "PCE inflation", "ment"))
    remedy = "Give the survey's workbook of median levels" if in_levels else "Give another file"
    raise MacroscapeError(
        f"No sheet is known to forecast {quote(variable.label)}. {remedy}, or set the option "
        f"'sheet' to one of: {titles}."
    )


def _survey(one: Published) -> Iterator[tuple[Round, int, float]]:
    """Column 2 is the survey's own quarter, and 1 the one before. In RECESS, 1 is its own."""
    cells = one.cells
    if "id" in cells.headings:
        raise MacroscapeError(
            "These are the answers of each panellist. Give the survey's file of medians or means."
        )
    years = cells.whole_numbers(cells.headings.index("year"), 1900, 2200)
    quarters = cells.whole_numbers(cells.headings.index("quarter"), 1, 4)
    values = np.full((len(years), 6), np.nan)
    values[:, [k - 1 for k in one.columns]] = np.transpose(cells.numbers([*one.columns.values()]))
    if one.root == "recess":
        _check(one, (values < 0) | (values > 100), "Give a chance in percent, from 0 to 100.")
        values = values / (100 if (values > 1).any() else 1)
    elif one.root in _SURVEY_LEVELS:
        _check(one, values <= 0, "That is no level. Give the file as it was published.")
        values = 100 * ((values[:, 1:] / values[:, :-1]) ** 4 - 1)
    else:
        values = values[:, 1:]
    periods = [pd.Period(year=y, quarter=q, freq="Q") for y, q in zip(years, quarters, strict=True)]
    _once_each(cells, periods)
    for period, row in zip(periods, values.tolist(), strict=True):
        made = Round(period - 1, middle_of(period))
        yield from ((made, horizon, value) for horizon, value in enumerate(row, 1))


def _greenbook(one: Published) -> Iterator[tuple[Round, int, float]]:
    """F0 is the quarter under DATE, and GBdate the day on which the book was finished."""
    cells = one.cells
    dated, finished = (cells.headings.index(name) for name in ("date", "gbdate"))
    by_quarter = replace(cells, options=ReadOptions(dates="year-quarter"))
    periods = [pd.Period(when.day, "Q") for when in by_quarter.dates(dated, "2008.4")]
    days = [when.day for when in cells.dates(finished, "20081022")]
    _once_each(cells, days)
    rows = zip(*cells.numbers([*one.columns.values()]), strict=True)
    for period, day, row in zip(periods, days, rows, strict=True):
        made = Round.on(day, "Q")
        first = period.ordinal - made.origin.ordinal
        yield from ((made, first + k, value) for k, value in zip(one.columns, row, strict=True))


def _check(one: Published, wrong: np.ndarray, remedy: str) -> None:
    for i, k in np.argwhere(wrong)[:1]:
        raise one.cells.wrong([*one.cells.rows][i], one.columns[k + 1], remedy)


def _once_each(cells: Cells, dates: Sequence[object]) -> None:
    first: dict[object, int] = {}
    for number, when in zip(cells.rows, dates, strict=True):
        if first.setdefault(when, number) != number:
            raise MacroscapeError(f"Rows {first[when]} and {number} are both for {when}. Keep one.")
