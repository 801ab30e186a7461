"""Quarters and months as users type them: 2008Q3, 1983-04, and spans such as 1973Q1:2019Q1."""

import re
from datetime import date
from typing import NamedTuple

import pandas as pd

from engine.core.errors import MacroscapeError, quote

_QUARTER = re.compile(r"([12][0-9]{3})[ -]?Q([1-4])", re.IGNORECASE)
_MONTH = re.compile(r"([12][0-9]{3})-(0[1-9]|1[0-2])")


class Span(NamedTuple):
    """A run of periods, both ends included."""

    first: pd.Period
    last: pd.Period

    def __str__(self) -> str:
        return f"{self.first}:{self.last}"

    def at(self, frequency: str) -> "Span":
        """The same stretch of time in quarters ("Q") or months ("M")."""
        return Span(self.first.asfreq(frequency, "start"), self.last.asfreq(frequency, "end"))


def parse_period(text: object) -> pd.Period:
    """Read a quarter (2008Q3) or a month (1983-04)."""
    typed = str(text).strip()
    if match := _QUARTER.fullmatch(typed):
        return pd.Period(year=int(match[1]), quarter=int(match[2]), freq="Q")
    if match := _MONTH.fullmatch(typed):
        return pd.Period(year=int(match[1]), month=int(match[2]), freq="M")
    raise MacroscapeError(
        f"{quote(typed)} is not a date. Write a quarter as 2008Q3, or a month as 1983-04."
    )


def parse_span(text: str) -> Span:
    """Read `first:last`, or a single period."""
    first, _, last = text.partition(":")
    span = Span(parse_period(first), parse_period(last or first))
    if span.first.start_time > span.last.end_time:
        raise MacroscapeError(f"{quote(text)} runs backwards. Put the earlier date first.")
    return span


def parse_spans(text: str) -> tuple[Span, ...]:
    """Read spans separated by commas, or `none`."""
    if text.strip().lower() == "none":
        return ()
    return tuple(parse_span(part) for part in text.split(","))


def spoken(period: pd.Period) -> str:
    """A period as it reads in a sentence: 2008 Q3, or Apr 1983."""
    if period.freqstr.startswith("Q"):
        return f"{period.year} Q{period.quarter}"
    return str(period.strftime("%b %Y"))


def spoken_day(day: date, year: bool = True) -> str:
    """A day as it reads in a sentence: 24 October 2008."""
    return f"{day.day} {day:%B}" + f" {day.year}" * year
