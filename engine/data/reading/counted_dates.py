"""Dates that a program stores as a count of days, seconds, months or quarters from its origin.

The numbers do not say whose they are. A wrong origin shows in dates that lie in the future, fall
on weekends, or miss the first and the last of the month.
"""

import math
import re
from collections.abc import Sequence
from datetime import date, timedelta

from engine.data.reading import headings
from engine.data.reading.date_candidates import DateCandidate, is_numeric, text_of
from engine.data.reading.options import Cell
from engine.data.table import coverage, frequency_of, on_boundaries

_STATA, _UNIX = date(1960, 1, 1).toordinal(), date(1970, 1, 1).toordinal()
# The day that counts as zero, and the counts in a day.
_DAYS = {
    "serial": (date(1899, 12, 30).toordinal(), 1),
    "stata-days": (_STATA, 1),
    "r-days": (_UNIX, 1),
    "matlab-days": (-366, 1),
    "unix-seconds": (_UNIX, 86_400),
    "unix-milliseconds": (_UNIX, 86_400_000),
    "stata-milliseconds": (_STATA, 86_400_000),
}
_PERIODS = {"stata-quarters": ("Q", 3), "stata-months": ("M", 1)}
_EARLIEST, _LATEST = date(1700, 1, 1).toordinal(), date(2200, 1, 1).toordinal()
_STATA_NAMES = {
    "stata-quarters": re.compile(r"q_?date|date_?q|tq|yq|qy|(year_?)?(quarter|qtr)(ly)?(_?date)?"),
    "stata-months": re.compile(r"m_?date|date_?m|tm|ym|my|modate|(year_?)?month(ly)?(_?date)?"),
}
PROGRAMS = {style: style.partition("-")[0].title() for style in (*_DAYS, *_PERIODS)}
PROGRAMS |= {"serial": "Excel", "matlab-days": "MATLAB"}


def counted(cells: Sequence[Cell], style: str) -> dict[Cell, DateCandidate]:
    """The date of each cell that has one under this style."""
    dates = {cell: _date(count, style) for cell, count in _counts(cells).items()}
    return {cell: candidate for cell, candidate in dates.items() if candidate}


def plausible_styles(cells: Sequence[Cell], heading: Cell) -> list[str]:
    """The styles that these numbers could follow, and that no other fits more neatly."""
    counts = sorted(set(_counts(cells).values()))
    if len(counts) < 3:
        return []
    if periods := _period_styles(counts, heading):
        return periods
    if not headings.is_date(heading) and sum(count % 1 != 0 for count in counts) > len(counts) / 2:
        return []
    neatness = {style: _neatness(counts, style) for style in _DAYS if _in_range(counts, style)}
    best = max(neatness.values(), default=0)
    return [style for style in neatness if neatness[style] == best > 0]


def _counts(cells: Sequence[Cell]) -> dict[Cell, float]:
    return {cell: float(text_of(cell).replace(",", ".")) for cell in cells if is_numeric(cell)}


def _date(count: float, style: str) -> DateCandidate | None:
    if style in _PERIODS:
        kind, months = _PERIODS[style]
        if count % 1 or not -260 <= count * months / 12 < 240:
            return None
        years, month = divmod(int(count) * months, 12)
        return DateCandidate(date(1960 + years, month + 1, 1), kind)
    origin, per_day = _DAYS[style]
    # A clock's midnight may be that of another time zone, so it goes to the nearest day.
    day = origin + count / per_day + (0.49 if per_day > 1 else 0)
    inside = _EARLIEST <= day < _LATEST
    return DateCandidate(date.fromordinal(math.floor(day)), "D") if inside else None


def _in_range(counts: Sequence[float], style: str) -> bool:
    first, middle, last = (_date(counts[i], style) for i in (0, len(counts) // 2, -1))
    if not (first and middle and last) or (last.day - first.day).days < len(counts) - 1:
        return False
    if style == "serial":
        return middle.day.year >= 1927
    today = date.today()
    return first.day < today + timedelta(366) and last.day.year <= today.year + 15


def _period_styles(counts: Sequence[float], heading: Cell) -> list[str]:
    """Consecutive numbers are periods only under a heading that says so."""
    if counts[-1] - counts[0] > 1.2 * len(counts) or any(count % 1 for count in counts):
        return []
    name = text_of(heading).lower()
    named = [style for style, pattern in _STATA_NAMES.items() if pattern.fullmatch(name)]
    if counts[-1] <= 12 or counts[0] == 1 or (counts[0] == 0 and not named):
        return []
    styles = named or (list(_PERIODS) if name in ("date", "time") else [])
    return [style for style in styles if _in_range(counts, style)]


def _neatness(counts: Sequence[float], style: str) -> int:
    """3 on the months' boundaries, 2 on weekdays alone, 1 if merely possible, and otherwise 0."""
    days = sorted({candidate.day for count in counts if (candidate := _date(count, style))})
    frequency = frequency_of(days) if len(days) > 1 else None
    if frequency in ("M", "Q", "A") and on_boundaries(days) == 1:
        return 3
    if counts[len(counts) // 2] < 3000 * _DAYS[style][1]:  # years, or the numbers of the rows
        return 0
    weekdays = frequency != "W" and len(days) >= 20 and all(day.weekday() < 5 for day in days)
    return 2 if weekdays else int(_DAYS[style][1] == 1 or coverage(days) > 0.7)
