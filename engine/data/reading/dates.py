"""A column of dates. Of the styles that fit it, the one that gives a regular calendar wins."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import TypeAlias

from engine.core.errors import MacroscapeError, quote
from engine.data.reading.counted_dates import PROGRAMS, counted, plausible_styles
from engine.data.reading.date_candidates import (
    CERTAIN,
    DateCandidate,
    is_numeric,
    readings,
    text_of,
)
from engine.data.reading.options import AmbiguityError, Cell, NoTableError
from engine.data.table import coverage, period_name

Reading: TypeAlias = dict[Cell, DateCandidate]


def likelihood(cells: Sequence[Cell], style: str | None = None) -> float:
    """Roughly how many distinct dates these cells hold. Bare numbers must be regular to count."""
    distinct = [cell for cell in dict.fromkeys(cells) if cell != ""]
    sample = middle(distinct)
    styles = _by_style(sample, _above_numbers(distinct), style)
    written = {cell for reading in styles.values() for cell in reading if not is_numeric(cell)}
    count = float(len(written))
    numbers = sum(map(is_numeric, sample))
    for name, reading in styles.items():
        days = _days(reading)
        in_full = name == CERTAIN and all(one.kind == "D" for one in reading.values())  # 20080930
        if len(reading) >= max(3, 0.9 * numbers) and (in_full or coverage(days) > 0.7):
            count = max(count, 0.6 * len(reading))
    return count * len(distinct) / max(1, len(sample))


def middle(cells: Sequence[Cell], count: int = 40) -> Sequence[Cell]:
    """A sample that is clear of titles and footnotes."""
    start = max(0, (len(cells) - count) // 2)
    return cells[start : start + count]


def read_dates(cells: Sequence[Cell], style: str | None) -> tuple[Reading, str]:
    """The date of each cell that has one, and a note on how they were read."""
    distinct = list(dict.fromkeys(cells))
    styles = _by_style(distinct, _above_numbers(distinct), style)
    if not styles:
        raise NoTableError(
            "These cells hold no dates. Write them like 2008Q3, 2008-09 or 2008-09-30, "
            "or set the option 'dates' to say how they are written."
        )
    style = style if style in styles else _most_regular(styles)
    reading = styles[style]
    if style.endswith("-first"):
        _check_not_half_converted(reading)
    cell = _example([reading])
    how = f" ({style.replace('-', ' ')})" if style else ""
    note = f"Dates{how}: {quote(text_of(cell))} is {_shown(reading[cell])}."
    return reading | _thirteenth_months(distinct, reading), note


def guess_dates(cells: Sequence[Cell], style: str | None) -> Reading:
    """One of the best readings, without a question. It serves to compare columns."""
    try:
        return read_dates(cells, style)[0]
    except AmbiguityError as asked:
        return guess_dates(cells, next(iter(asked.choices)))
    except MacroscapeError:
        return {}


def _above_numbers(cells: Sequence[Cell]) -> Cell:
    return next((above for above, cell in pairwise(cells) if is_numeric(cell)), "")


def _by_style(cells: Sequence[Cell], heading: Cell, wanted: str | None) -> dict[str, Reading]:
    found = [(cell, options) for cell in cells if (options := readings(cell))]
    styles = {}
    for style in sorted({style for _, options in found for style in options}):
        candidates = ((cell, options.get(style) or options.get(CERTAIN)) for cell, options in found)
        reading = {cell: candidate for cell, candidate in candidates if candidate}
        days = _days(reading)
        # Small serial numbers are far more often years or row numbers than days before 1927.
        if style != "serial" or days[len(days) // 2].year >= 1927:
            styles[style] = _in_one_stretch(reading)
    # Counts beside dates that are written out come from a spreadsheet that lost some formats.
    written = sum(not is_numeric(cell) for cell, _ in found)
    if written < max(3, len(cells) / 10):
        origins = [wanted] if wanted in PROGRAMS else plausible_styles(cells, heading)
        serials = styles.pop("serial", {}) if origins else {}
        for origin in filter(None, origins):
            if reading := (serials if origin == "serial" else {}) or counted(cells, origin):
                styles[origin] = reading
    return styles


def _thirteenth_months(cells: Sequence[Cell], reading: Reading) -> Reading:
    """A year's total may follow its December as month 13, or precede its January as month 00."""
    totals = {}
    for pair in pairwise(cells):
        for cell, beside in (pair, pair[::-1]):
            if cell not in reading and beside in reading and reading[beside].kind == "M":
                day = reading[beside].day
                number = {12: "13", 1: "00"}.get(day.month)
                if number and re.fullmatch(rf"{day.year}\D{{0,2}}{number}", text_of(cell)):
                    totals[cell] = DateCandidate(date(day.year, 1, 1), "A")
    if totals:  # then so may an unfinished year's
        for cell in cells:
            if cell not in reading and (
                match := re.fullmatch(r"(19\d\d|20\d\d)\D{0,2}13", text_of(cell))
            ):
                totals[cell] = DateCandidate(date(int(match[1]), 1, 1), "A")
    return totals


def _most_regular(styles: dict[str, Reading]) -> str:
    days = {style: _days(reading) for style, reading in styles.items()}
    most = max(map(len, styles.values()))
    filled = {style: coverage(days[style]) for style in styles if len(styles[style]) >= 0.8 * most}
    regular = [style for style in filled if filled[style] >= 0.67 * max(filled.values())]
    longest = max(len(days[style]) for style in regular)
    distinct: dict[tuple[date, ...], str] = {}
    for style in regular:
        if len(days[style]) == longest:
            distinct.setdefault(tuple(candidate.day for candidate in styles[style].values()), style)
    best = list(distinct.values())
    if len(best) == 1 or CERTAIN in best:
        return best[0]
    cell = _example([styles[style] for style in best])
    choices = {
        style: _shown(styles[style][cell]) + (f" ({PROGRAMS[style]})" if style in PROGRAMS else "")
        for style in best
        if cell in styles[style]
    }
    question = f"Is the date {quote(text_of(cell))} {' or '.join(choices.values())}?"
    raise AmbiguityError(question, "dates", choices)


def _in_one_stretch(reading: Reading) -> Reading:
    """Two-digit years run on without a break: 30 to 90 is 1930 to 1990."""
    years = sorted({candidate.day.year for candidate in reading.values() if candidate.short})
    jump, before = max(((b - a, a) for a, b in pairwise(years)), default=(0, 0))
    if not jump or jump <= years[0] + 100 - years[-1]:
        return reading
    return {
        cell: candidate._replace(day=candidate.day.replace(year=candidate.day.year - 100))
        if candidate.short and candidate.day.year > before and candidate.day != date(2000, 2, 29)
        else candidate
        for cell, candidate in reading.items()
    }


def _check_not_half_converted(reading: Reading) -> None:
    """A spreadsheet in the other locale converts the dates it can, swapping day and month."""
    days = [candidate.day for candidate in reading.values()]
    if days not in (sorted(days), sorted(days, reverse=True)):
        converted = next((cell for cell in reading if CERTAIN in readings(cell)), None)
        if converted:
            raise MacroscapeError(
                f"The dates are out of order, and only some are written like {quote(converted)}: "
                "a spreadsheet may have swapped their day and month. Write them all as 2008-09-30."
            )


def _days(reading: Reading) -> list[date]:
    return sorted({candidate.day for candidate in reading.values()})


def _example(rivals: Sequence[Reading]) -> Cell:
    """A cell that tells the readings apart, and whose day and month cannot be mistaken."""
    return max(
        rivals[0],
        key=lambda cell: (
            len({reading[cell] for reading in rivals if cell in reading}),
            rivals[0][cell].day.day != rivals[0][cell].day.month,
        ),
    )


def _shown(candidate: DateCandidate) -> str:
    if candidate.kind == "D":
        return f"{candidate.day.day} {candidate.day:%B %Y}"
    return (
        f"{candidate.day:%B %Y}"
        if candidate.kind == "M"
        else period_name(candidate.day, candidate.kind)
    )
