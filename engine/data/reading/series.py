"""From dated values to a `Series` on one calendar."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple, cast

from engine.core.errors import MacroscapeError, quote
from engine.data.reading.date_candidates import DateCandidate
from engine.data.table import (
    FREQUENCY_WORDS,
    Frequency,
    Series,
    frequency_of,
    period_name,
    period_start,
)


class Observation(NamedTuple):
    candidate: DateCandidate
    value: float
    row: int


def to_series(
    name: str,
    observations: Sequence[Observation],
    *,
    calendar: Frequency | None,
    wanted: str | None,
    row_word: str,
    notes: list[str],
) -> Series:
    """`calendar` is that of the whole table; `wanted` picks among frequencies that are stacked."""
    kind = _kind(name, observations, wanted, row_word, notes)
    seen: dict[date, Observation] = {}
    for one in observations:
        if (
            one.candidate.kind == kind
            and seen.setdefault(one.candidate.day, one).value != one.value
        ):
            raise MacroscapeError(
                f"{quote(name)} has two values for {period_name(one.candidate.day, kind)}, in "
                f"{row_word}s {seen[one.candidate.day].row + 1} and {one.row + 1}. Keep only one."
            )
    days = sorted(seen)
    frequency = _frequency(days, kind, calendar)
    if frequency is None:
        a, b = min(pairwise(days), key=lambda pair: pair[1] - pair[0])
        raise MacroscapeError(
            f"The dates of {quote(name)} are not daily, weekly, monthly or quarterly: {row_word}s "
            f"{seen[a].row + 1} and {seen[b].row + 1} are {a} and {b}. Keep one date a period."
        )
    return Series(
        name=name,
        frequency=frequency,
        dates=tuple(period_start(day, frequency) for day in days),
        values=tuple(seen[day].value for day in days),
    )


def _frequency(days: list[date], kind: str, calendar: Frequency | None) -> Frequency | None:
    """Values in every third row of a monthly table are quarterly. A few values prove nothing."""
    if kind in ("Q", "A"):
        return cast(Frequency, kind)
    if len(days) < 4 and calendar:
        return calendar
    return frequency_of(days) if len(days) > 1 else cast(Frequency, kind)


def _kind(
    name: str, observations: Sequence[Observation], wanted: str | None, word: str, notes: list[str]
) -> str:
    kinds = Counter(one.candidate.kind for one in observations)
    commonest = kinds.most_common(1)[0][0]
    if len(kinds) == 1:
        return commonest
    for kind, count in reversed(kinds.most_common()):
        if "D" in kinds or (count < 3 and kind != "A"):
            odd = next(one for one in observations if one.candidate.kind == kind)
            raise MacroscapeError(
                f"The date in {word} {odd.row + 1}, {period_name(odd.candidate.day, kind)}, is of "
                f"another kind than the other dates of {quote(name)}. Write them all alike."
            )
    kind = wanted if wanted and wanted in kinds else commonest
    others = " and ".join(FREQUENCY_WORDS[other] for other in kinds if other != kind)
    notes.append(
        f"Took the {FREQUENCY_WORDS[kind]} values and skipped the {others} ones; "
        "the option 'frequency' chooses."
    )
    return kind
