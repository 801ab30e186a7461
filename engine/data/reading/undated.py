"""Tables with no dates, as replication packages have them: ask for the first period, and count."""

from datetime import date

from engine.core.errors import MacroscapeError, quote
from engine.data.reading.date_candidates import CERTAIN, readings
from engine.data.reading.grid import Grid
from engine.data.reading.numbers import is_missing, is_number
from engine.data.reading.options import (
    Cell,
    Lines,
    NoTableError,
    ReadOptions,
    Rows,
    UndatedError,
)
from engine.data.table import FREQUENCY_WORDS, MONTHS_IN, period_name

_LAST_YEAR = 2200


def no_dates(rows: Rows, options: ReadOptions) -> MacroscapeError:
    """A question if there are numbers to date, and otherwise a refusal."""
    spelling = "written like 2008Q3, 2008-09 or 2008-09-30"
    if options.dates_in:
        return NoTableError(
            f"No dates were found in {quote(options.dates_in)}. Point at dates {spelling}, "
            "or set the option 'dates' to say how they are written.",
            "dates_in",
        )
    cells = [cell for row in rows[-200:] for cell in row[:200] if not is_missing(cell)]
    if sum(map(is_number, cells)) < max(4, len(cells) / 4):
        return NoTableError(
            f"No column or row of dates was found. The table needs periods {spelling}, "
            "with numbers beside them."
        )
    return UndatedError(
        "No column or row of dates was found. What is the first period, as a quarter or a month?",
        "start",
        {"1973Q1": "quarterly, from 1973 Q1", "1973-01": "monthly, from January 1973"},
        free=True,
    )


def with_dates(
    rows: Rows, columns: Rows, options: ReadOptions, notes: list[str], *, headed: bool
) -> Grid:
    """The table with a last column of consecutive periods, from the option `start`."""
    first, frequency = _first_period(options)
    if options.series_in:
        across = not Lines.parse(options.series_in).are_columns
    else:
        across = not headed and len(rows) <= 8 and len(columns) > 3 * len(rows)
    lines, crossing = (rows, columns) if across else (columns, rows)
    named = options.pointed("names_in", columns=across, count=len(crossing))
    top = max([0 if across else options.header_row or int(headed), *(i + 1 for i in named)])
    body = [i for i in range(top, len(crossing)) if _holds_values(crossing[i])]
    if not body:
        raise NoTableError("There are no numbers to date. Check the file's contents.")
    dates: list[Cell] = [""] * len(crossing)
    for n, i in enumerate(range(body[0], body[-1] + 1)):
        year, month = divmod(12 * first.year + first.month - 1 + n * MONTHS_IN[frequency], 12)
        if year > _LAST_YEAR:
            raise MacroscapeError(
                f"From {options.start} the periods run past {_LAST_YEAR}. Correct 'start'.",
                "start",
            )
        dates[i] = period_name(date(year, month + 1, 1), frequency)
    grid = Grid([*lines, dates], range(len(lines) + 1), len(lines), across=across)
    notes.append(
        f"Dates: {FREQUENCY_WORDS[frequency]}, counted from {dates[body[0]]} in {grid.row_word} "
        f"{body[0] + 1} to {dates[body[-1]]}."
    )
    return grid


def _first_period(options: ReadOptions) -> tuple[date, str]:
    candidate = readings(options.start or "").get(CERTAIN)
    frequency = candidate and (candidate.kind if candidate.kind in "MQ" else options.frequency)
    if not candidate or not frequency:
        raise MacroscapeError(
            f"The option 'start' is {quote(options.start)}, which is no quarter or month. "
            "Write it as 1973Q1, or as 1973-01.",
            "start",
        )
    return candidate.day, frequency


def _holds_values(row: list[Cell]) -> bool:
    """A row of missing values is a period too, but one of names or a title is not."""
    filled = [cell for cell in row if cell != ""]
    values = sum(is_number(cell) or is_missing(cell) for cell in filled)
    return values > 0 and values >= len(filled) / 2
