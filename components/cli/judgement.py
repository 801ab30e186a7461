"""The options that bring in the staff's judgement: a baseline, and scenarios from tables."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Option

import engine
from components.cli.setup import pairs
from engine import Forecast, MacroscapeError, Scenario
from engine.data import AmbiguityError, ReadOptions
from engine.rounds.baseline import Method, read_baseline
from engine.shocks.paths.tables import DatesError, read_scenario

Origin = Annotated[str | None, Option(help="The last observed period (default: the latest).")]
BaselineFile = Annotated[
    Path | None, Option("--baseline", help="Medians to centre on: a table, or a survey.")
]
Centre = Annotated[
    Method | None, Option("--centre", help="Reweight paths (the default), or shift bodily.")
]
Match = Annotated[
    list[str] | None,
    Option("--match", metavar="NAME=COLUMN", help="A table's column for a variable, or none."),
]
ReadTables = Annotated[
    list[str] | None,
    Option("--read-table", metavar="OPTION=VALUE", help="As --read, for those tables."),
]


@dataclass(frozen=True)
class Tables:
    """Reads tables as the options say. What it understood goes to standard error."""

    match: list[str] | None
    read: list[str] | None
    origin: pd.Period

    def scenario(self, path: Path, forecast: Forecast) -> Scenario:
        with as_flags():
            scenario, notes = read_scenario(path, forecast, *self._how)
        say(notes)
        return scenario

    def centred(self, forecast: Forecast, path: Path | None, method: Method | None) -> Forecast:
        if path is None:
            if method:
                raise MacroscapeError("There is nothing to centre on. Add --baseline FILE.")
            return forecast
        with as_flags():
            baseline, notes = read_baseline(path, forecast, *self._how)
        say(notes)
        try:
            return engine.centre(forecast, baseline, method)
        except MacroscapeError as error:
            said = str(error).replace("a plain shift", "a plain shift (--centre shift)")
            raise MacroscapeError(f"{path.name}: {said}") from None

    @property
    def _how(self) -> tuple[dict[str, str], ReadOptions, pd.Period]:
        options = ReadOptions.parse(pairs(self.read, "--read-table", "sheet=Adverse"))
        return pairs(self.match, "--match", "gdp=Growth"), options, self.origin


def say(notes: "list[str] | tuple[str, ...]") -> None:
    for note in filter(None, notes):
        print(note, file=sys.stderr)


@contextmanager
def as_flags() -> Iterator[None]:
    """Turn a table's questions into the flags that answer them."""
    try:
        yield
    except AmbiguityError as error:
        kind, _, variable = error.option.partition(".")
        flag, name = ("--match", variable) if kind == "match" else ("--read-table", kind)
        answers = [f"{flag} {shlex.quote(f'{name}={choice}')}" for choice in error.choices]
        asked = str(error).partition(error.question)[0] + error.question
        raise MacroscapeError(f"{asked} Answer with {' or '.join(answers)}.") from None
    except DatesError as error:
        said = str(error).replace(f"forecast from {error.origin}", f"use --origin {error.origin}")
        raise MacroscapeError(said) from None
