"""Real-time data sets as their publishers lay them out.

A wide table has a row for each period and a column for each vintage, headed as the Philadelphia
Fed (ROUTPUT65Q4, ROUTPUT65M11) or ALFRED (GDPC1_20080430) does, or by a plain date. A long table
has a row for each period, release date and value. A file of ordinary series is one vintage, if its
name gives the day.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from engine.core import files
from engine.core.arrays import Floats
from engine.core.cache import disk_cache, key_of, pack, unpack
from engine.core.errors import MacroscapeError, quote
from engine.data.reading import headings, read_bytes, within
from engine.data.reading.date_candidates import DateCandidate, readings, text_of, with_century
from engine.data.reading.dates import guess_dates, likelihood, read_dates
from engine.data.reading.formats import open_sheets
from engine.data.reading.frames import frame_sheet
from engine.data.reading.numbers import decimal_mark, is_error, is_missing, is_number, to_number
from engine.data.reading.options import (
    MAX_BYTES,
    MAX_CELLS,
    Cell,
    NoTableError,
    ReadOptions,
    Rows,
    Sheet,
)
from engine.data.table import Frequency, frequency_of, period_name, period_start
from engine.data.vintages import Days, Triangle, Vintages, last_places

TITLE_ROWS = 40  # above the headings, at most
REBASED = 0.03  # a revision of every level by more than this share is a change of base year

_DETECT = ReadOptions()
_DATED = r"((?:19|20)\d\d)-?(\d\d)-?(\d\d)"
_BY_DAY = re.compile(rf"(.*?)[ _.-]*{_DATED}")
_BY_PERIOD = re.compile(r"(.*?)[ _.-]*((?:19|20)?\d\d)[ :_-]?([QM])(\d\d?)", re.IGNORECASE)
_LAYOUTS = (
    "Give a column for each vintage, headed as in ROUTPUT09Q1, GDPC1_20090130 or 2009-01-30; or "
    "three columns, headed period, release date and value."
)


def read_vintages(
    content: bytes | pd.DataFrame, name: str, options: ReadOptions = _DETECT, series: str = ""
) -> Vintages:
    """Read a real-time data set, as it is: levels stay levels. A file is parsed only once.

    Parameters
    ----------
    content : bytes or DataFrame
        A file's content, in any format that `read_file` takes.
    name : str
        The file's name, for messages and as the source.
    options : ReadOptions
    series : str, optional
        Which to take, if the file has several.

    Returns
    -------
    Vintages
        One that is named after a quarter or a month is dated on the 15th of its middle month.

    Examples
    --------
    >>> text = b"DATE,ROUTPUT09Q1,ROUTPUT09Q2\\n2008:Q4,99,98.4\\n2009:Q1,#N/A,96.8\\n"
    >>> read_vintages(text, "routput.csv").days.astype(str).tolist()
    ['2009-02-15', '2009-05-15']
    """
    with within(name):
        if isinstance(content, pd.DataFrame):
            return _from_sheets([frame_sheet(content)], name, options, series)
        if len(content) > MAX_BYTES:
            raise files.too_large(name, MAX_BYTES)
        key = key_of("vintages", hashlib.sha256(content).digest(), name, options, series)
        if isinstance(found := unpack(disk_cache().get(key)), Vintages):
            return found
        sheets = (sheet for _, sheet in open_sheets(content, options, []))
        try:
            found = _from_sheets(sheets, name, options, series)
        except NoTableError:
            if not (found := _single(content, name, options, series)):
                raise
        disk_cache().set(key, pack(found))
        return found


def merged(parts: Sequence[Vintages]) -> Vintages:
    """Several files of one series as one set. Of two vintages of one day, the last given counts."""
    if len(parts) == 1:
        return parts[0]
    if len({part.table.frequency for part in parts}) > 1:
        raise MacroscapeError(
            "The files of vintages differ in frequency. Give those of one series."
        )
    days = np.unique(np.concatenate([part.days for part in parts]))
    dates = np.unique(np.concatenate([part.table.dates for part in parts]))
    values = _empty(len(days), len(dates))
    for part in parts:
        rows = days.searchsorted(part.days)
        values[rows] = np.nan
        values[np.ix_(rows, dates.searchsorted(part.table.dates))] = part.table.values
    source = ", ".join(dict.fromkeys(part.source for part in parts))
    return Vintages(source, days, Triangle(parts[0].table.frequency, dates, values))


def _from_sheets(sheets: Iterable[Sheet], name: str, options: ReadOptions, series: str) -> Vintages:
    """ALFRED spreads a large set over several sheets."""
    found, by_release = [], False
    for sheet in sheets:
        width = max(map(len, sheet.rows), default=0)
        rows = [[*row, *[""] * (width - len(row))] for row in sheet.rows]
        tops = [options.header_row - 1] if options.header_row else range(TITLE_ROWS)
        for top in (top for top in tops if top < len(rows) - 1):
            head, body = rows[top], _Body(rows[top + 1 :], top + 1, sheet.separator, options)
            by_release |= {"first", "second"} <= {text_of(cell).lower() for cell in head}
            if table := _long(head, body, series) or _wide(head, body, series):
                found.append(_checked(name, *table))
                break
    if found:
        return merged(found)
    cause = (
        "This has each period's first few releases as growth rates, and not whole vintages of "
        "levels, so it cannot say what history looked like on a day."
        if by_release
        else "This is no real-time data set: nothing in it says when the values were published."
    )
    raise NoTableError(f"{cause} {_LAYOUTS}")


class _Body:
    """The cells under a row of headings, whose first row is `offset` in the file."""

    def __init__(self, rows: Rows, offset: int, separator: str, options: ReadOptions) -> None:
        self.rows, self.offset, self.separator, self.options = rows, offset, separator, options

    def column(self, j: int) -> list[Cell]:
        return [row[j] for row in self.rows]

    def is_dated(self, j: int) -> bool:
        cells = self.column(j)
        return likelihood(cells, self.options.dates) > 0.5 * len(set(cells) - {""})

    def periods(self, j: int, values: Sequence[int]) -> tuple[list[int], Frequency, Days]:
        """The rows that have a date in this column, their frequency, and their dates."""
        cells = self.column(j)
        found, _ = read_dates(cells, self.options.dates)
        for i, row in enumerate(self.rows):
            if cells[i] not in found and cells[i] != "" and any(is_number(row[k]) for k in values):
                raise MacroscapeError(
                    f"Row {self.offset + i + 1} has values, but {quote(text_of(cells[i]))} is no "
                    "date. Write it like the others."
                )
        kinds, days = {one.kind for one in found.values()}, {one.day for one in found.values()}
        frequency = frequency_of(sorted(days)) if len(days) > 1 else None
        frequency = "Q" if kinds == {"Q"} else frequency or ("M" if kinds == {"M"} else None)
        if frequency is None:
            raise MacroscapeError("The periods follow no calendar. Give quarters, months or weeks.")
        rows = [i for i, cell in enumerate(cells) if cell in found]
        starts = [period_start(found[cells[i]].day, frequency) for i in rows]
        return rows, frequency, np.array(starts, "datetime64[D]")

    def numbers(self, rows: Sequence[int], columns: Sequence[int]) -> Floats:
        """Of shape (columns, rows)."""
        cells = [[self.rows[i][j] for i in rows] for j in columns]
        mark = self.options.decimal or decimal_mark(cells, self.separator)
        codes = {"-999", "-9999", "-999.99", *(self.options.missing or "").split(";")}
        known = {}
        for cell in {cell for column in cells for cell in column}:
            blank = is_missing(cell) or is_error(cell) or text_of(cell) in codes
            known[cell] = np.nan if blank else to_number(cell, mark)
            if known[cell] is None:
                j = next(j for j, column in enumerate(cells) if cell in column)
                row = self.offset + rows[cells[j].index(cell)] + 1
                raise MacroscapeError(
                    f"{quote(text_of(cell))} in row {row}, column {columns[j] + 1}, is no number. "
                    "Correct it, or leave the cell empty."
                )
        return np.array([[known[cell] for cell in column] for column in cells], float)


def _named_day(cell: Cell) -> tuple[str, date] | None:
    """The series and the day in a heading such as ROUTPUT65Q4 or GDPC1_20080430."""
    text = text_of(cell)[:100].strip()
    with suppress(ValueError):
        if match := _BY_DAY.fullmatch(text):
            return match[1], date(*map(int, match.groups()[1:]))
        if match := _BY_PERIOD.fullmatch(text):
            year = int(match[2]) if len(match[2]) == 4 else with_century(int(match[2]))
            quarterly = match[3].upper() == "Q"
            return match[1], date(year, 3 * int(match[4]) - 1 if quarterly else int(match[4]), 15)
    return None


def _release_days(cells: Sequence[Cell], style: str | None) -> dict[Cell, tuple[str, date]]:
    """The series, if it is named, and the day of each cell that dates a vintage."""
    distinct = list(dict.fromkeys(cells))
    found = {cell: named for cell in distinct if (named := _named_day(cell))}
    if not found and any(isinstance(cell, str) and readings(cell) for cell in distinct):
        with suppress(NoTableError):
            dates = read_dates(distinct, style)[0]
            found = {cell: ("", _middle(one)) for cell, one in dates.items() if one.kind != "A"}
    return found


def _middle(period: DateCandidate) -> date:
    day = period.day + timedelta(45 * (period.kind == "Q"))
    return day if period.kind == "D" else day.replace(day=15)


def _chosen(names: Iterable[str], series: str) -> str:
    """The only series, or else the one that is asked for."""
    known = list(dict.fromkeys(names))
    same = [name for name in known if name.casefold() == series.casefold()]
    if len(found := same or known) > 1:
        raise MacroscapeError(
            f"This holds several series ({', '.join(known[:6])}), and none is called "
            f"{quote(series)}. Keep only the one that you need."
        )
    return found[0]


def _wide(head: Sequence[Cell], body: _Body, series: str) -> tuple[Days, Triangle] | None:
    first = next((j for j, cell in enumerate(head) if isinstance(cell, str) and readings(cell)), -1)
    if first >= 0 and body.is_dated(first):  # a row of data, under a column of dates
        return None
    named = _release_days(head, body.options.dates)
    columns = [j for j, cell in enumerate(head) if cell in named]
    others = [j for j in range(len(head)) if j not in columns] if columns else []
    if (dated := next(filter(body.is_dated, others), None)) is None:
        return None
    for j in others:
        if j > columns[0] and j != dated and any(map(is_number, body.column(j))):
            raise MacroscapeError(
                f"Column {j + 1} has values, but its heading, {quote(text_of(head[j]))}, names no "
                "vintage. Head it like the others, or remove it."
            )
    wanted = _chosen((named[head[j]][0].upper() for j in columns), series)
    columns = [j for j in columns if named[head[j]][0].upper() == wanted]
    days = np.array([named[head[j]][1] for j in columns], "datetime64[D]")
    for k in np.flatnonzero(days[1:] <= days[:-1])[:1]:
        before, after = (quote(text_of(head[j])) for j in columns[k : k + 2])
        raise MacroscapeError(
            f"The vintages are out of order: {after} comes after {before}. Check their headings, "
            "and put the columns in order of publication, each once."
        )
    rows, frequency, dates = body.periods(dated, columns)
    for day, count in Counter(dates.tolist()).most_common(1):
        if count > 1:
            raise MacroscapeError(f"{period_name(day, frequency)} has two rows. Keep one of them.")
    values = body.numbers(rows, columns)[:, dates.argsort()]
    return days, Triangle(frequency, np.sort(dates), _whole(values, np.isfinite(values)))


def _long(head: Sequence[Cell], body: _Body, series: str) -> tuple[Days, Triangle] | None:
    labels = [headings.label(cell) for cell in head]
    if not 3 <= sum(map(bool, labels)) <= 30 or any(readings(cell) for cell in head):
        return None
    stamped = partial(_release_days, style=body.options.dates)
    stamps = [j for j, label in enumerate(labels) if headings.is_release(label)]
    stamps = [j for j in stamps if stamped(body.column(j))] or _later_of_two(labels, body)
    release = next((j for j in stamps if not headings.is_expiry(labels[j])), None)
    rest = [j for j, label in enumerate(labels) if label and j not in stamps]
    if release is None or not (dated := [j for j in rest if body.is_dated(j)]):
        return None
    period = next((j for j in dated if headings.is_date(labels[j])), dated[0])
    numeric = [j for j in rest if j != period and any(map(is_number, body.column(j)))]
    numeric = [j for j in numeric if not headings.is_counter(labels[j])] or numeric
    if not numeric:
        return None
    valued = [j for j in numeric if "value" in labels[j].lower()] or numeric
    value = labels.index(_chosen((labels[j] for j in valued), series))
    rows, frequency, starts = body.periods(period, [value])
    named, cells = stamped(body.column(release)), body.column(release)
    for i in (i for i in rows if cells[i] not in named):
        raise MacroscapeError(f"Row {body.offset + i + 1} has no release date. Give it one.")
    days, k = np.unique(
        np.array([named[cells[i]][1] for i in rows], "datetime64[D]"), return_inverse=True
    )
    (dates, t), numbers = np.unique(starts, return_inverse=True), body.numbers(rows, [value])[0]
    values = _empty(len(days), len(dates))
    values[k, t] = numbers
    for i in np.flatnonzero(~np.isclose(values[k, t], numbers, 0, 0, equal_nan=True))[:1]:
        raise MacroscapeError(
            f"{period_name(starts[i].item(), frequency)} has two values in the release of "
            f"{days[k[i]]}. Keep one series, with a row for each period and release."
        )
    stated = np.zeros(values.shape, bool)
    stated[k, t] = True
    return days, Triangle(frequency, dates, _whole(values, stated))


def _later_of_two(labels: Sequence[str], body: _Body) -> list[int]:
    """Of two columns of dates whose headings do not tell, the later dates are the releases."""
    dated = [j for j, label in enumerate(labels) if label and body.is_dated(j)]
    if len(dated) != 2:
        return []
    ends = [max(one.day for one in guess_dates(body.column(j), None).values()) for j in dated]
    return [dated[ends[0] < ends[1]]]


def _single(content: bytes, name: str, options: ReadOptions, series: str) -> Vintages | None:
    """A file of ordinary series, if its name gives the day: nfci_20200413.csv."""
    if not (match := re.search(rf"(?<!\d){_DATED}(?!\d)", name)) or not _named_day(match[0]):
        return None
    table = read_bytes(content, name, options)
    one = table[_chosen(table.names, series)]
    days = np.array(["-".join(match.groups())], "datetime64[D]")
    dates = np.array(one.dates, "datetime64[D]")
    return _checked(name, days, Triangle(one.frequency, dates, np.array([one.values])))


def _empty(vintages: int, dates: int) -> Floats:
    if vintages * dates > MAX_CELLS:
        raise MacroscapeError(
            f"{vintages:,} vintages of {dates:,} dates are more than the limit of {MAX_CELLS:,} "
            "values. Keep one vintage a month, or fewer years."
        )
    return np.full((vintages, dates), np.nan)


def _whole(values: Floats, stated: np.ndarray) -> Floats:
    """Where releases list only what is new or revised, carry the rest over from the one before."""
    so_far = np.logical_or.accumulate(stated).sum(axis=1)
    if len(values) < 2 or np.median((stated.sum(axis=1) / np.maximum(so_far, 1))[1:]) > 0.5:
        return values
    levels = bool((values[np.isfinite(values)] > 0).all())
    for old, new, given in zip(values, values[1:], stated[1:], strict=False):
        both = np.isfinite(old + new)
        if levels and both.sum() > 2 and np.abs(np.median(new[both] / old[both]) - 1) > REBASED:
            ratios = new[both] / old[both]
            if np.ptp(ratios) < np.abs(ratios - 1).min():  # the older levels have another base
                continue
        new[~given] = old[~given]
    return values


def _checked(name: str, days: Days, table: Triangle) -> Vintages:
    """Less any vintage or date that has no value. No vintage can know what came after it."""
    known = np.isfinite(table.values)
    if not known.any():
        raise MacroscapeError("The vintages hold no values. Download the file again.")
    rows, columns = known.any(axis=1), known.any(axis=0)
    days, dates, values = days[rows], table.dates[columns], table.values[np.ix_(rows, columns)]
    ends = dates[last_places(values)]
    for k in np.flatnonzero(ends + 89 * (table.frequency == "Q") > days)[:1]:
        raise MacroscapeError(
            f"The vintages are out of order, or wrongly dated: that of {days[k]} has a value for "
            f"{period_name(ends[k].item(), table.frequency)}, which had not ended. Check the "
            "release dates, and that the periods run down the rows."
        )
    return Vintages(name, days, Triangle(table.frequency, dates, np.ascontiguousarray(values)))
