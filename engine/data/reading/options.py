"""What a user may say about a file, the question asked when it matters, and the limits."""

from collections.abc import Mapping
from typing import Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from engine.core.errors import MacroscapeError, explain

MAX_BYTES = 50_000_000
MAX_UNPACKED = 200_000_000
MAX_CELLS = 3_000_000

Cell: TypeAlias = str | float
Rows: TypeAlias = list[list[Cell]]
DateStyle: TypeAlias = Literal[
    "day-first", "month-first", "year-first", "year-month", "year-quarter",
    "year-hundredths", "decimal-year", "serial",
]  # fmt: skip


class ReadOptions(BaseModel):
    """Each option that is left as None is worked out from the file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    sheet: str | None = None
    encoding: str | None = None
    separator: Literal["tab", "semicolon", "bar", "comma", "space"] | None = None
    header_row: int | None = Field(None, ge=1)
    dates: DateStyle | None = None
    decimal: Literal["point", "comma"] | None = None
    frequency: Literal["M", "Q", "A"] | None = None

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise explain(error) from None


class AmbiguityError(MacroscapeError):
    """A file that can be read in several ways. `choices` maps each answer to its description."""

    def __init__(self, question: str, option: str, choices: Mapping[str, str]) -> None:
        answers = " or ".join(f"'{choice}'" for choice in choices)
        super().__init__(f"{question} Set the option '{option}' to {answers}.", option)
        self.question = question
        self.option = option
        self.choices = dict(choices)


class NoTableError(MacroscapeError):
    """There is nothing here that looks like dated numbers."""


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise MacroscapeError(
            f"The table has more than the limit of {MAX_CELLS:,} cells. "
            "Keep only the rows and columns that you need."
        )
