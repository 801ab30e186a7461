"""Find the tables in a sheet: which way the dates run, and which dates are the periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise

from engine.core.errors import MacroscapeError, quote
from engine.data.reading import headings
from engine.data.reading.calendars import unfold
from engine.data.reading.date_candidates import is_numeric, readings
from engine.data.reading.dates import Reading, guess_dates, likelihood, middle
from engine.data.reading.grid import Grid, address, numbered
from engine.data.reading.headings import label
from engine.data.reading.numbers import is_number, to_number
from engine.data.reading.options import (
    AmbiguityError,
    Cell,
    Lines,
    ReadOptions,
    Rows,
    Sheet,
    check_cells,
)
from engine.data.reading.series import calendar_of
from engine.data.reading.split_dates import join_dates
from engine.data.reading.undated import no_dates, with_dates
from engine.data.table import frequency_of, on_boundaries, period_start

_TOP = 60  # the rows in which dates that run across are looked for
_COARSENESS = "DWMQA"


@dataclass(frozen=True)
class _DateColumn:
    position: int
    cells: Sequence[Cell]
    reading: Reading

    @cached_property
    def heading(self) -> Cell:
        dated = [cell in self.reading for cell in self.cells]
        runs = (i for i, pair in enumerate(pairwise(dated)) if all(pair))
        first = next(runs, [*dated, True].index(True))
        return next((cell for cell in reversed(self.cells[:first]) if cell != ""), "")

    @cached_property
    def days(self) -> list[date]:
        return sorted({candidate.day for candidate in self.reading.values()})

    @cached_property
    def frequency(self) -> str:
        return (frequency_of(self.days) if len(self.days) > 1 else None) or "D"

    @cached_property
    def periodic(self) -> bool:
        """Whether the cells name whole periods, as 2008Q3 and 2008-07-01 do and 2008-10-30 not."""
        return self.frequency in "MQA" and on_boundaries(self.days) > 0.95

    @cached_property
    def bare(self) -> bool:
        """Whether the cells are years or counts, which a measurement could resemble by chance."""
        sample = middle(list(self.reading))
        coded = all(
            self.reading[cell]
            in (one for style, one in readings(cell).items() if style != "serial")
            for cell in sample
        )
        return all(map(is_numeric, sample)) and (self.frequency == "A" or not coded)

    def follows(self, periods: "_DateColumn") -> bool:
        """Whether these look like the days on which the periods were published and revised."""
        pairs = zip(
            map(self.reading.get, self.cells), map(periods.reading.get, periods.cells), strict=True
        )
        later = all(a.day > b.day for a, b in pairs if a and b)
        return later and not self.agrees(periods) and calendar_of(self.days) not in ("D", "W")

    def agrees(self, other: "_DateColumn") -> bool:
        """Whether, row by row, one's date lies in the other's period."""
        same = []
        for mine, theirs in zip(self.cells, other.cells, strict=True):
            if (a := self.reading.get(mine)) and (b := other.reading.get(theirs)):
                kinds = (a.kind, b.kind, self.frequency, other.frequency)
                coarser = max(kinds, key=_COARSENESS.index)
                apart = abs((period_start(a.day, coarser) - period_start(b.day, coarser)).days)
                same.append(apart < (7 if coarser == "W" else 1))
        return sum(same) >= 0.95 * len(same)


def find_tables(sheet: Sheet, options: ReadOptions, notes: list[str], stem: str) -> list[Grid]:
    """A grid for each table that has dates of its own. The sheet's cells are left as they are."""
    width = max(map(len, sheet.rows), default=0)
    check_cells(len(sheet.rows) * width)
    rows: Rows = [row + [""] * (width - len(row)) for row in sheet.rows]
    columns: Rows = [list(column) for column in zip(*rows, strict=True)]
    if options.start:
        return [with_dates(rows, columns, options, notes, headed=sheet.headed)]
    down: Sequence[int] = range(width)
    along: Sequence[int] = range(min(len(rows), 1 if sheet.headed else _TOP))
    if options.dates_in:
        down = options.pointed("dates_in", columns=True, count=width)
        along = options.pointed("dates_in", columns=False, count=len(rows))
    joined = {False: join_dates(columns, down), True: join_dates(rows, along)}
    if not any(joined.values()) and not options.dates_in:
        grids = unfold(rows, stem, transposed=False) or unfold(columns, stem, transposed=True)
        if grids:
            notes.append("Layout: a calendar of years by months or quarters. Totals are skipped.")
            return grids
    scores = {False: _scores(columns, down, options), True: _scores(rows, along, options)}
    least = 1.5 if not options.dates_in and _holds_several_periods(rows) else 0.5
    if max([0, *scores[False].values(), *scores[True].values()]) < least:
        raise no_dates(rows, options)
    across = _runs_across(rows, columns, scores, options)
    lines = rows if across else columns
    if across and not options.dates_in:  # further tables may stand lower down
        lower = range(_TOP, len(rows))
        join_dates(rows, lower)
        scores[True] |= _scores(rows, lower, options)
    if joined[across]:
        notes.append("Layout: the years stand apart from their months or quarters.")
    grids = _side_by_side(lines, _date_columns(lines, scores[across], options), across)
    if across:
        where = numbered("row", [grid.date for grid in grids])
        notes.append(f"Layout: periods run across {where}, with a series in each row.")
    elif len(grids) > 1:
        notes.append(f"Layout: {len(grids)} tables side by side, each with its own dates.")
    _check_pointed_along(options, across)
    return grids


def _scores(lines: Rows, among: Sequence[int], options: ReadOptions) -> dict[int, float]:
    """A stated style could make dates of any numbers, so it counts only where nothing else does."""
    scores = {j: likelihood(lines[j]) for j in among}
    if options.dates and max(scores.values(), default=0) < 1.5:
        scores = {j: likelihood(lines[j], options.dates) for j in among}
    if options.dates_in:
        return {
            j: max(score, 1) for j, score in scores.items() if guess_dates(lines[j], options.dates)
        }
    return scores


def _holds_several_periods(rows: Rows) -> bool:
    """One date is enough for a table of one period, but is otherwise part of a title."""
    numbers = [
        (i, j)
        for i, row in enumerate(rows[:_TOP])
        for j, cell in enumerate(row[:_TOP])
        if is_number(cell)
    ]
    height, width = len({i for i, _ in numbers}), len({j for _, j in numbers})
    return height > 1 and (width > 1 or height > 8)


def _runs_across(
    rows: Rows, columns: Rows, scores: dict[bool, dict[int, float]], options: ReadOptions
) -> bool:
    """Where both edges hold dates, the table is one of vintages, and the periods start earlier."""
    best = {way: max(found.values(), default=0) for way, found in scores.items()}
    if min(best.values()) >= 1.5:
        starts = {}
        edge = {way: max(scores[way], key=scores[way].__getitem__) for way in scores}
        for way, lines in ((False, columns), (True, rows)):
            line = lines[edge[way]]
            reading = guess_dates(line, options.dates)
            days = [reading[cell].day for cell in line if cell in reading]
            ordered = days in (sorted(set(days)), sorted(set(days), reverse=True))
            if (
                ordered
                and len(days) >= max(3, 0.7 * len(line))
                and line[edge[not way]] not in reading
            ):
                starts[way] = min(days)
        if len(starts) == 2:
            return starts[True] < starts[False]
    if best[True] == best[False]:  # one period: its values lie beside its date, or under it
        column = max(scores[False], key=scores[False].__getitem__)
        row = max(scores[True], key=scores[True].__getitem__)
        return not any(is_number(cell) for j, cell in enumerate(rows[row]) if j != column)
    return best[True] > best[False]


def _date_columns(lines: Rows, scores: dict[int, float], options: ReadOptions) -> list[_DateColumn]:
    """The best column of dates, and every other that holds mostly dates."""
    best, found = max(scores, key=scores.__getitem__), []
    rivals = [j for j, score in scores.items() if score >= min(1.5, scores[best])]
    for j in rivals if rivals[1:] else ():  # a lone column needs no comparing
        if reading := guess_dates(lines[j], options.dates):
            filled = [cell for cell in lines[j] if cell != ""]
            if j == best or sum(cell in reading for cell in filled) >= 0.6 * len(filled):
                found.append(_DateColumn(j, lines[j], reading))
    if not found or all(one.position != best for one in found):  # reading it will say what is wrong
        return [_DateColumn(best, lines[best], {})]
    sure = [one for one in found if not one.bare and not headings.is_release(one.heading)]
    first = (sure or found)[0]
    return [
        one
        for one in found
        if not one.bare
        or one is first
        or one.heading == first.heading
        or (not sure and (headings.is_date(one.heading) or not first.bare))
        or (not sure and scores[one.position] > 1.25 * scores[first.position])
    ]


def _side_by_side(lines: Rows, found: list[_DateColumn], across: bool) -> list[Grid]:
    """Dates begin a new table where they follow numbers, under a heading like the first's."""
    dated = {one.position for one in found}

    def holds_numbers(first: int, end: int) -> bool:
        others = (lines[j] for j in range(first, end) if j not in dated)
        return any(any(map(is_number, line)) and not _numbers_rows(line) for line in others)

    def is_blank(j: int) -> bool:
        return not any(cell != "" for cell in lines[j])

    groups = [[found[0]]]
    for before, one in pairwise(found):
        alike = headings.is_date(one.heading) or one.heading in ("", found[0].heading)
        new = (alike or is_blank(one.position - 1)) and not headings.is_release(one.heading)
        twin = one.heading == found[0].heading != "" and one.position > before.position + 1
        if twin or (new and holds_numbers(before.position, one.position)):
            groups.append([one])
        else:
            groups[-1].append(one)
    only_releases = all(headings.is_release(one.heading) for one in groups[0])
    if len(groups) > 1 and only_releases and groups[1][0].heading != found[0].heading:
        groups[:2] = [groups[0] + groups[1]]
    dates_last = len(groups) > 1 and not holds_numbers(groups[-1][0].position, len(lines))
    if dates_last and not holds_numbers(
        0, found[0].position
    ):  # the last have no numbers of their own
        groups[-2:], dates_last = [groups[-2] + groups[-1]], False
    edges = [0]
    for left, right in pairwise(groups):
        gap = range(left[-1].position + 1, right[0].position)
        blank = next((j for j in reversed(gap) if is_blank(j)), None)
        own = blank is not None and not holds_numbers(blank, gap.stop)
        edges.append(gap.start if dates_last else blank if blank and own else gap.stop)
    grids = []
    for group, (first, end) in zip(groups, pairwise([*edges, len(lines)]), strict=True):
        period = _periods_among(group, across).position
        others = frozenset(one.position for one in group) - {period}
        grids.append(Grid(lines, range(first, end), period, others, across))
    return grids


def _numbers_rows(line: Sequence[Cell]) -> bool:
    numbers = [number for cell in middle(line, 9) if (number := to_number(cell, "point"))]
    counts = sum(abs(b - a) == 1 for a, b in pairwise(numbers)) > len(numbers) / 2
    return counts and any(cell != "" and headings.is_counter(cell) for cell in line[:_TOP])


def _periods_among(group: list[_DateColumn], across: bool) -> _DateColumn:
    """The dates that the values measure, as against those on which they were published."""
    if len(group) == 1:
        return group[0]
    group = [one for one in group if not headings.is_release(one.heading)] or group
    group = [one for one in group if one.frequency != "A"] or group
    most = max(len(one.days) for one in group)
    fine = [one for one in group if len(one.days) >= 0.8 * most]
    leader = next((one for one in fine if one.periodic), fine[0])
    periods = next((one for one in group if one.periodic), None)
    if periods and not leader.periodic and leader.follows(periods):
        leader = periods
    if all(leader.agrees(one) for one in group if one.periodic or not leader.periodic):
        return leader
    word = "row" if across else "column"
    choices = {}
    for one in group[:8]:
        where = address(one.position, across)
        name = quote(label(one.heading)) if one.heading != "" else "no heading"
        example = label(next(cell for cell in one.cells if cell in one.reading))
        choices[where] = f"{word} {where}: {name}, as in {example}"
    raise AmbiguityError(
        f"Several {word}s hold dates, and they disagree. Which gives the period that each value "
        "measures, and not the date of its release?",
        "dates_in",
        choices,
    )


def _check_pointed_along(options: ReadOptions, across: bool) -> None:
    if options.series_in and Lines.parse(options.series_in).are_columns == across:
        way, lines = ("across", "rows, by number") if across else ("down", "columns, by letter")
        raise MacroscapeError(
            f"The dates run {way}, so the option 'series_in' must name {lines}.", "series_in"
        )
