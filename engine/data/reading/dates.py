"""A column of dates. Of the styles that fit it, the one that gives a regular calendar wins."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import TypeAlias

from engine.core.errors import MacroscapeError, quote
from engine.data.reading.date_candidates import (
    CERTAIN,
    DateCandidate,
    is_numeric,
    readings,
    text_of,
)
from engine.data.reading.options import AmbiguityError, Cell
from engine.data.table import coverage, period_name

Reading: TypeAlias = dict[Cell, DateCandidate]


def likelihood(cells: Sequence[Cell]) -> float:
    """Roughly how many distinct dates these cells hold. Bare numbers must be regular to count."""
    distinct = [cell for cell in dict.fromkeys(cells) if cell != ""]
    start = max(0, len(distinct) // 2 - 20)
    sample = distinct[start : start + 40]
    styles = _by_style(sample)
    written = {cell for reading in styles.values() for cell in reading if not is_numeric(cell)}
    count = float(len(written))
    numbers = sum(map(is_numeric, sample))
    for reading in styles.values():
        if len(reading) >= max(3, 0.9 * numbers) and coverage(_days(reading)) > 0.7:
            count = max(count, 0.6 * len(reading))
    return count * len(distinct) / max(1, len(sample))


def read_dates(cells: Sequence[Cell], style: str | None) -> tuple[Reading, str]:
    """The date of each cell that has one, and a note on how they were read."""
    styles = _by_style(list(dict.fromkeys(cells)))
    style = style if style in styles else _most_regular(styles)
    reading = styles[style]
    if style.endswith("-first"):
        _check_not_half_converted(reading)
    cell = _example([reading])
    how = f" ({style.replace('-', ' ')})" if style else ""
    return reading, f"Dates{how}: {quote(text_of(cell))} is {_shown(reading[cell])}."


def _by_style(cells: Sequence[Cell]) -> dict[str, Reading]:
    found = [(cell, options) for cell in cells if (options := readings(cell))]
    styles = {}
    for style in sorted({style for _, options in found for style in options}):
        candidates = ((cell, options.get(style) or options.get(CERTAIN)) for cell, options in found)
        reading = {cell: candidate for cell, candidate in candidates if candidate}
        days = _days(reading)
        # Small serial numbers are far more often years or row numbers than days before 1927.
        if style != "serial" or days[len(days) // 2].year >= 1927:
            styles[style] = _in_one_stretch(reading)
    return styles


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
    choices = {style: _shown(styles[style][cell]) for style in best if cell in styles[style]}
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
