"""An institution's own record: a row for each forecast, with when it was made and of what period.

    date,period,point,q05,q95,probability
    2008-11-12,2008Q4,-2.5,-6.0,1.0,0.85

docs/how-to/outside-forecasts.md gives the format.
"""

import math
import re
from datetime import date
from itertools import pairwise, zip_longest

import pandas as pd

from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset
from engine.data.outside.cells import Cells
from engine.data.outside.record import (
    CONTRACTION,
    POINT,
    OutsideForecasts,
    Round,
    Statistic,
    middle_of,
)
from engine.data.reading.date_candidates import DateCandidate, plain, text_of

MOST_STATISTICS = 30
MEDIAN = Statistic("quantile", 0.5)
EXAMPLE = "date, period, point, q05, q95, probability"

_KEYS = {
    "date": r"date|day|made( on)?|as of|published|round|survey|vintage"
    r"|(forecast|publication|survey|round) date",
    "origin": r"(forecast )?origin",
    "period": r"(target )?(period|quarter|month)|target( date)?",
    "horizon": r"horizon|h",
    "variable": r"variable|series",
    "rate": r"rate",
}
_NUMBER = r"([-+]?\d{1,9}(?:[.,]\d{1,9})?)"
_QUANTILE = re.compile(rf"(q|p|quantile|percentile)? ?{_NUMBER} ?(%)?( quantile)?")
_CHANCE = re.compile(rf"(?:p|prob|probability|chance)? ?\(?(below|above|<|>) ?{_NUMBER} ?%?\)?")
_CONTRACTION = re.compile(r"(prob|probability|chance)(( of)?( a)? contraction)?|contraction")
_PERCENT = re.compile(r" ?(\((%|in %|per ?cent)\)|, ?%)$")
_RATES = {"annualised": "annualised", "annualized": "annualised", "period": "period", "yoy": "yoy"}

Said = dict[tuple[Round, int, Statistic], float]


def key_columns(headings: list[str]) -> dict[str, int]:
    """The place of each column that says when, or of what."""
    words = [heading.replace("_", " ") for heading in headings]
    return {
        key: j
        for key, pattern in _KEYS.items()
        for j in reversed(range(len(words)))
        if re.fullmatch(pattern, words[j])
    }


def fits(headings: list[str]) -> bool:
    keys = key_columns(headings).keys()
    return bool(keys & {"date", "origin"} and keys & {"period", "horizon"})


def read_own_table(cells: Cells, data: Dataset, name: str) -> OutsideForecasts:
    keys, notes = key_columns(cells.headings), list[str]()
    statistics = _statistics(cells.headings, keys, data, notes)
    if "variable" in keys:
        cells = _of_the_variable(cells, keys["variable"], data, notes)
    if not cells.rows:
        raise MacroscapeError("There are no forecasts under the headings. Add a row for each.")
    rounds = _rounds(cells, keys, data)
    horizons = _horizons(cells, keys, data, rounds, notes)
    columns = dict(zip(statistics, cells.numbers([*statistics.values()]), strict=True))
    for statistic, j in statistics.items():
        if statistic.is_chance:
            columns[statistic] = _chances(cells, j, columns[statistic])
    _check_order(cells, statistics, columns)
    if MEDIAN in columns:
        columns.setdefault(POINT, columns[MEDIAN])
    said, rows = Said(), dict[tuple[Round, int, Statistic], int]()
    for i, (number, made, horizon) in enumerate(zip(cells.rows, rounds, horizons, strict=True)):
        for statistic, values in columns.items():
            if horizon > 0 and math.isfinite(values[i]):
                key = made, horizon, statistic
                if said.setdefault(key, values[i]) != values[i]:
                    raise MacroscapeError(
                        f"Rows {rows[key]} and {number} give different forecasts of "
                        f"{made.origin + horizon} from {made.day or made.origin}. Keep one, and "
                        "give each forecaster a file of their own."
                    )
                rows.setdefault(key, number)
    record = OutsideForecasts.of(name, data.names[data.growth], said, notes=tuple(notes))
    return record.in_units_of(data, _rate(cells, keys["rate"])) if "rate" in keys else record


def _statistics(
    headings: list[str], keys: dict[str, int], data: Dataset, notes: list[str]
) -> dict[Statistic, int]:
    found, aside = dict[Statistic, int](), []
    for j, heading in enumerate(headings):
        if j in keys.values() or not heading:
            continue
        if (statistic := _statistic(heading, data)) is None:
            aside.append(quote(heading))
        elif found.setdefault(statistic, j) != j:
            raise MacroscapeError(
                f"The columns {quote(headings[found[statistic]])} and {quote(heading)} are the "
                "same kind of forecast. Keep one."
            )
    if not 1 <= len(found) <= MOST_STATISTICS:
        raise MacroscapeError(
            f"{len(found) or 'No'} columns hold forecasts. Head from 1 to {MOST_STATISTICS} of "
            "them as in: point, q05, q95, probability, below -1, above 5."
        )
    if aside:
        more = f" and {len(aside) - 3} more" if aside[3:] else ""
        notes.append(f"Set aside, as no kind of forecast: {', '.join(aside[:3])}{more}.")
    return found


def _names(data: Dataset) -> list[str]:
    variable = data.variables[data.growth]
    return [plain(text).replace("_", " ") for text in (variable.label, variable.name)]


def _statistic(heading: str, data: Dataset) -> Statistic | None:
    """What a heading says, with or without the variable's name before it."""
    words = _PERCENT.sub("", heading.replace("_", " "))
    for name in _names(data):
        words = "point" if words == name else words.removeprefix(f"{name} ")
    if words in ("point", "point forecast", "mean", "forecast", "value", "central"):
        return POINT
    if words == "median":
        return MEDIAN
    if _CONTRACTION.fullmatch(words):
        if data.rate == "none":
            raise MacroscapeError(
                f"{quote(heading)} would be the chance of a contraction, but "
                f"{data.names[data.growth]} is no growth of output. Say what it is the chance "
                f"of, with a heading such as 'above {data.threshold:g}'."
            )
        return CONTRACTION
    if match := _CHANCE.fullmatch(words):
        level = float(match[2].replace(",", ".")) + 0.0
        return Statistic("below" if match[1] in ("below", "<") else "above", level)
    if match := _QUANTILE.fullmatch(words):
        level = float(match[2].replace(",", "."))
        level = level if level < 1 and not match[3] else level / 100
        if 0 < level < 1:
            return Statistic("quantile", round(level, 9))
    return None


def _of_the_variable(cells: Cells, j: int, data: Dataset, notes: list[str]) -> Cells:
    names = _names(data)
    written = {number: text_of(row[j]) for number, row in cells.rows.items()}
    for number in (number for number, text in written.items() if not text):
        raise cells.wrong(number, j, "Name the variable in every row.")
    own = {n: cells.rows[n] for n, t in written.items() if plain(t).replace("_", " ") in names}
    others = [*dict.fromkeys(quote(text) for n, text in written.items() if n not in own)]
    variable = data.names[data.growth]
    if others and not own:
        raise MacroscapeError(
            f"No row is for {quote(variable)}, the variable whose risks are measured. The table "
            f"has {', '.join(others[:5])}. Use the name that the data have."
        )
    if others:
        notes.append(f"Only {variable} is scored. Set aside: {', '.join(others[:5])}.")
    return Cells(cells.headings, own, cells.separator, cells.options)


def _rounds(cells: Cells, keys: dict[str, int], data: Dataset) -> list[Round]:
    """A forecast that is dated by its month or quarter was made in the middle of it."""
    days: list[date] = []
    if "date" in keys:
        for number, when in zip(cells.rows, cells.dates(keys["date"], "2008-11-12"), strict=True):
            if when.kind == "A":
                raise cells.wrong(number, keys["date"], "Give the day, as in 2008-11-12.")
            days.append(when.day if when.kind == "D" else middle_of(pd.Period(when.day, when.kind)))
    if "origin" not in keys:
        made = {day: Round.on(day, data.frequency) for day in set(days)}
        return [made[day] for day in days]
    rounds = []
    origins = _periods(cells, keys["origin"], data)
    for number, origin, day in zip_longest(cells.rows, origins, days):
        if origin is None or (day and pd.Period(day, data.frequency) < origin):
            remedy = f"Give the last {data.period_word} that had been observed by then."
            raise cells.wrong(number, keys["origin"], remedy)
        rounds.append(Round(origin, day))
    return rounds


def _periods(cells: Cells, j: int, data: Dataset) -> list[pd.Period | None]:
    """None is a calendar year. A day or a month may stand for its quarter, if it does so alone."""
    dates = cells.dates(j, str(data.dates[-1]))
    periods: dict[DateCandidate, pd.Period | None] = {}
    months: dict[pd.Period, int] = {}
    for number, when in zip(cells.rows, dates, strict=True):
        if when not in periods:
            periods[when] = period = pd.Period(when.day, data.frequency)
            if when.kind == "A":
                periods[when] = None
            elif (
                data.frequency == "M"
                if when.kind == "Q"
                else months.setdefault(period, when.day.month) != when.day.month
            ):
                word = data.period_word
                raise cells.wrong(number, j, f"The data are in {word}s. Give {word}s here too.")
    return [periods[when] for when in dates]


def _horizons(
    cells: Cells, keys: dict[str, int], data: Dataset, rounds: list[Round], notes: list[str]
) -> list[int]:
    """Zero or less is a row that is not scored."""
    if "period" not in keys:
        if "origin" not in keys:
            raise MacroscapeError(
                "A horizon counts from an origin, and there is none. Add a column 'period' with "
                f"the {data.period_word} that is forecast, or 'origin' with the last one observed."
            )
        return cells.whole_numbers(keys["horizon"], 1, 999)
    periods = _periods(cells, keys["period"], data)
    if not any(periods):
        raise MacroscapeError(
            f"These forecasts are of calendar years, and only {data.period_word}s are scored. "
            f"Give a row for each {data.period_word}, as in {data.dates[-1]}."
        )
    pairs = zip(periods, rounds, strict=True)
    horizons = [period.ordinal - made.origin.ordinal if period else 0 for period, made in pairs]
    years = sum(period is None for period in periods)
    past = sum(horizon < 1 for horizon in horizons) - years
    for count, what in ((years, "calendar years"), (past, "periods that were already over")):
        if count:
            notes.append(f"Set aside {count:,} row{'s' * (count > 1)} for {what}.")
    return horizons


def _chances(cells: Cells, j: int, values: list[float]) -> list[float]:
    """They are in percent if the heading or a cell says so, or if any is above 1."""
    marked = _PERCENT.search(cells.headings[j]) or any("%" in str(c) for c in cells.column(j))
    for number, value in zip(cells.rows, values, strict=True):
        if value < 0 or value > 100:
            raise cells.wrong(number, j, "Give a chance from 0 to 1, or in percent.")
    large = [number for number, value in zip(cells.rows, values, strict=True) if value > 1]
    if large and not marked and sum(0 < value < 1 for value in values) > 4 * len(large):
        remedy = "Most chances there run from 0 to 1. Correct it, or end the heading with (%)."
        raise cells.wrong(large[0], j, remedy)
    return [value / 100 for value in values] if marked or large else values


def _check_order(
    cells: Cells, statistics: dict[Statistic, int], columns: dict[Statistic, list[float]]
) -> None:
    quantiles = sorted(one for one in statistics if one.kind == "quantile")
    for i, number in enumerate(cells.rows):
        given = [one for one in quantiles if math.isfinite(columns[one][i])]
        for lower, upper in pairwise(given):
            if columns[lower][i] > columns[upper][i]:
                other = quote(cells.headings[statistics[lower]])
                remedy = f"That is below its {other}, but quantiles rise with their level."
                raise cells.wrong(number, statistics[upper], f"{remedy} Correct one of them.")


def _rate(cells: Cells, j: int) -> str:
    rates = [_RATES.get(plain(text_of(cell)), "") for cell in cells.column(j)]
    for number, rate in zip(cells.rows, rates, strict=True):
        if not rate or rate != rates[0]:
            raise cells.wrong(number, j, "Write annualised, period or yoy, the same in every row.")
    return rates[0]
