"""What a user may say about a file, the question asked when it matters, and the limits."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Literal, NamedTuple, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from engine.core.errors import MacroscapeError, explain, quote

MAX_BYTES = 50_000_000
MAX_UNPACKED = 200_000_000
MAX_CELLS = 3_000_000

Cell: TypeAlias = str | float
Rows: TypeAlias = list[list[Cell]]
DateStyle: TypeAlias = Literal[
    "day-first", "month-first", "year-first", "year-month", "year-quarter",
    "year-hundredths", "decimal-year", "serial", "stata-days", "r-days", "matlab-days",
    "unix-seconds", "unix-milliseconds", "stata-milliseconds", "stata-quarters", "stata-months",
]  # fmt: skip

_RANGE = re.compile(
    r"([A-Z]{1,4})(?:[:-]([A-Z]{1,4}))?|([1-9][0-9]{0,6})(?:[:-]([1-9][0-9]{0,6}))?"
)


@dataclass(frozen=True)
class Sheet:
    """The cells of one table, whatever the format that they came in.

    `separator` is that of a text file. In a `headed` sheet the first row is known to hold the
    names, and `labels` describes some of them.
    """

    rows: Rows
    separator: str = ""
    headed: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)


class Lines(NamedTuple):
    """Some columns, or else some rows, counted from zero."""

    are_columns: bool
    positions: tuple[int, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read columns as a spreadsheet names them (`B,D:F`), or rows (`2,5:9`)."""
        ranges = [_RANGE.fullmatch(part.strip()) for part in text.upper().split(",")]
        found = [match for match in ranges if match]
        if len(found) < len(ranges) or len({bool(match[1]) for match in found}) > 1:
            raise MacroscapeError(
                f"{quote(text)} names no cells. Give columns by their letters, as in B,D:F, "
                "or rows by their numbers, as in 2,5:9."
            )
        positions: set[int] = set()
        for match in found:
            ends = [
                int(end) if end.isdigit() else column_number(end) for end in match.groups() if end
            ]
            positions.update(range(min(ends) - 1, min(max(ends), MAX_CELLS)))
        return cls(bool(found[0][1]), tuple(sorted(positions)))


class ReadOptions(BaseModel):
    """How to read one file. Each option that is left as None is worked out from the file.

    Attributes
    ----------
    sheet
        A sheet of a workbook, or a table in an R or MATLAB file.
    encoding, separator, decimal, dates
        How text, numbers and dates are written.
    header_row
        The row of names, from 1.
    frequency
        Which values to take where one series stacks several frequencies.
    dates_in, names_in, series_in
        Where those are: columns by letter ("B,D:F"), or rows by number ("2,5:9").
    start
        The first period of a table that has no dates: "1973Q1", or "1973-01".
    missing
        Further spellings of a missing value, separated by semicolons. "none" keeps even -999.
    between
        Whether a value on an irregular date holds until the next, or leaves the rest missing.
    release
        Which of several releases of a period to take. By default, the latest.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    sheet: str | None = None
    encoding: str | None = None
    separator: Literal["tab", "semicolon", "bar", "comma", "space"] | None = None
    header_row: int | None = Field(None, ge=1)
    dates: DateStyle | None = None
    decimal: Literal["point", "comma"] | None = None
    frequency: Literal["M", "Q", "A"] | None = None
    dates_in: str | None = Field(None, max_length=200)
    names_in: str | None = Field(None, max_length=200)
    series_in: str | None = Field(None, max_length=500)
    start: str | None = Field(None, max_length=40)
    missing: str | None = Field(None, max_length=500)
    between: Literal["hold", "missing"] | None = None
    release: Literal["latest", "first"] | None = None

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise explain(error) from None

    @field_validator("dates_in", "names_in", "series_in")
    @classmethod
    def _names_cells(cls, text: str | None) -> str | None:
        if text:
            Lines.parse(text)
        return text or None

    def pointed(self, option: str, *, columns: bool, count: int) -> list[int]:
        """The columns, or else rows, that an option points at, in a table with `count` of them."""
        if not (text := getattr(self, option)):
            return []
        lines = Lines.parse(text)
        if lines.are_columns != columns:
            return []
        if not (inside := [position for position in lines.positions if position < count]):
            raise MacroscapeError(
                f"The option '{option}' is {quote(text)}, outside the table. Correct it.",
                option,
            )
        return inside


class AmbiguityError(MacroscapeError):
    """A file that can be read in several ways, and the `option` that settles it.

    `choices` maps each answer to its description. Where the answer is `free`, they are examples.
    `source` is the name of the file.
    """

    def __init__(
        self, question: str, option: str, choices: Mapping[str, str], free: bool = False
    ) -> None:
        answers = " or ".join(f"'{choice}'" for choice in choices)
        how = ", as in" if free else " to"
        super().__init__(f"{question} Set the option '{option}'{how} {answers}.", option)
        self.question = question
        self.option = option
        self.choices = dict(choices)
        self.free = free
        self.source = ""


class NoTableError(MacroscapeError):
    """There is nothing here that looks like dated numbers."""


class NoSheetError(MacroscapeError):
    """The file has no sheet of the name that was asked for."""


class UndatedError(AmbiguityError, NoTableError):
    """There are numbers, but nothing that dates them."""


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise MacroscapeError(
            f"The table has more than the limit of {MAX_CELLS:,} cells. "
            "Keep only the rows and columns that you need."
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise MacroscapeError(
            f"The file unpacks to more than the limit of {MAX_UNPACKED / 1e6:g} MB. "
            "Save the table that you need as a file of its own."
        )


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return reduce(lambda number, letter: 26 * number + ord(letter) - 64, letters, 0)


def column_letters(position: int) -> str:
    """The column at position 0 is A."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(65 + last)
