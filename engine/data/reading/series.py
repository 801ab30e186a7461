"""From dated values to a `Series` on one calendar."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from engine.core.errors import MacroscapeError, quote
from engine.data.reading import headings
from engine.data.reading.date_candidates import DateCandidate
from engine.data.reading.missing_codes import find_codes
from engine.data.reading.options import AmbiguityError, ReadOptions, check_cells
from engine.data.table import (
    FREQUENCY_WORDS,
    MONTHS_IN,
    Frequency,
    Series,
    frequency_of,
    on_boundaries,
    period_name,
    period_start,
)


class Observation(NamedTuple):
    """`row` is counted from 1 in the file. Of two releases, the later has the larger `release`."""

    candidate: DateCandidate
    value: float
    row: int
    release: float = 0


@dataclass(frozen=True)
class Setting:
    """What a series takes from its table: its `calendar`, if regular, and its dates' heading."""

    calendar: Frequency | None
    heading: str
    row_word: str
    options: ReadOptions


def calendar_of(days: Sequence[date]) -> Frequency | None:
    """The frequency of sorted, distinct dates, unless they are as irregular as a rate's changes."""
    frequency = frequency_of(days) if len(days) > 1 else None
    if frequency is None or len(days) < 4:
        return frequency
    if frequency in MONTHS_IN:
        if _at_one_time_of_month(days):
            return frequency
        periods = [(12 * day.year + day.month - 1) // MONTHS_IN[frequency] for day in days]
        regular = [b - a == 1 for a, b in pairwise(periods)]
    else:
        shortest, longest = (1, 5) if frequency == "D" else (5, 9)
        regular = [shortest <= (b - a).days <= longest for a, b in pairwise(days)]
    return frequency if sum(regular) >= 0.8 * len(regular) else None


def _at_one_time_of_month(days: Sequence[date]) -> bool:
    usual = Counter(day.day for day in days).most_common(1)[0][1] / len(days)
    ends = max(sum(day.day <= 4 for day in days), sum(day.day >= 26 for day in days)) / len(days)
    return max(usual, ends, on_boundaries(days)) >= 0.8


def _look_published(days: Sequence[date], frequency: Frequency) -> bool:
    """A period is dated by its start, its end or the same day each time. A release is not."""
    if frequency not in "MQ" or len(days) < 8 or len({day.day for day in days}) < 3:
        return False
    if frequency == "M":
        return sum(5 <= day.day <= 21 for day in days) > len(days) / 2
    return sum(day.month % 3 != 0 and day.day > 4 for day in days) > len(days) / 2


def to_series(
    name: str, observations: Sequence[Observation], setting: Setting, notes: list[str]
) -> Series | None:
    """The series, or None if it holds nothing but codes for missing values."""
    kind = _kind(name, observations, setting, notes)
    warnings: list[str] = []
    seen = _one_a_period(
        name, [o for o in observations if o.candidate.kind == kind], setting, warnings
    )
    days = sorted(seen)
    values = np.array([seen[day].value for day in days])
    codes, suspects = find_codes(values) if setting.options.missing != "none" else ([], [])
    notes.extend(f"In {quote(name)}, {code:.12g} is taken to mean missing." for code in codes)
    warnings += [
        f"{quote(name)} is {value:.12g} in {np.sum(values == value)} of its {len(values)} periods, "
        f"far outside its other values. If that stands for missing, set the option 'missing' to "
        f"{value:.12g}."
        for value in suspects
    ]
    if not (days := [day for day in days if seen[day].value not in codes]):
        return None
    frequency = _frequency(name, days, kind, seen, setting)
    if frequency:
        dated = {period_start(day, frequency): seen[day].value for day in days}
        if kind == "D" and _look_published(days, frequency):
            warnings.append(
                f"The dates of {quote(name)}, such as {days[0]}, look like days of release, but "
                f"are taken for the periods measured: {period_name(days[0], frequency)}. If they "
                "are not, give the first period in the option 'start'."
            )
    else:
        frequency, dated = "D", _held(days, seen)
        warnings.append(
            f"{quote(name)} is listed by its dates of change, so each value is held until the "
            f"next. It ends at the last, {days[-1]}: add a row to carry it further."
        )
    notes.extend(warnings)
    return Series(
        name=name,
        frequency=frequency,
        dates=tuple(dated),
        values=tuple(dated.values()),
        warnings=tuple(warnings),
    )


def _one_a_period(
    name: str, observations: Sequence[Observation], setting: Setting, warnings: list[str]
) -> dict[date, Observation]:
    which = setting.options.release or "latest"
    seen: dict[date, Observation] = {}
    revised = set()
    for one in sorted(observations, key=lambda one: one.release, reverse=which == "latest"):
        kept = seen.setdefault(one.candidate.day, one)
        if kept.release != one.release:
            revised.add(one.candidate.day)
        elif kept.value != one.value:
            raise MacroscapeError(
                f"{quote(name)} has two values for {period_name(*one.candidate[:2])}, in "
                f"{setting.row_word}s {kept.row} and {one.row}. Keep only one."
            )
    if revised:
        warnings.append(
            f"{quote(name)} has several releases of {len(revised)} of its periods, and the {which} "
            "of each is used. The option 'release' chooses."
        )
    return seen


def _frequency(
    name: str, days: list[date], kind: str, seen: dict[date, Observation], setting: Setting
) -> Frequency | None:
    """The series' frequency, or None if each value holds until the next.

    Values in every third row of a monthly table are quarterly. A few values prove nothing.
    """
    between = setting.options.between
    if kind in ("Q", "A") or (len(days) == 1 and not setting.calendar):
        return cast(Frequency, kind)
    if kind == "D" and between == "hold":
        return None
    if len(days) < 4 and setting.calendar:
        return setting.calendar
    loose = frequency_of(days)
    if kind == "M":
        return loose or "M"
    changes = headings.is_change(setting.heading)
    if own := calendar_of(days):
        stepwise = changes and own in MONTHS_IN and not _at_one_time_of_month(days)
        return None if stepwise and not between else own
    if setting.calendar and not changes:
        return loose or setting.calendar
    if between:
        return loose or "D"
    if changes or (headings.is_policy_rate(name) and not _at_one_time_of_month(days)):
        return None
    a, b = min(pairwise(days), key=lambda pair: pair[1] - pair[0])
    closest = f"{setting.row_word}s {seen[a].row} and {seen[b].row} are {a} and {b}"
    if _at_one_time_of_month(days):
        raise MacroscapeError(
            f"The dates of {quote(name)} are not daily, weekly, monthly or quarterly: {closest}. "
            "Keep one date a period."
        )
    raise AmbiguityError(
        f"The dates of {quote(name)} are irregular, like dates of change: {closest}. "
        "Does each value hold until the next?",
        "between",
        {"hold": "it holds, as a policy rate does", "missing": "the periods between are missing"},
    )


def _held(days: Sequence[date], seen: dict[date, Observation]) -> dict[date, float]:
    check_cells((days[-1] - days[0]).days)
    return {
        day + timedelta(n): seen[day].value
        for day, following in pairwise([*days, days[-1] + timedelta(1)])
        for n in range((following - day).days)
    }


def _kind(
    name: str, observations: Sequence[Observation], setting: Setting, notes: list[str]
) -> str:
    """Days, months, quarters or years. Annual totals give way to the periods among them."""
    kinds = Counter(one.candidate.kind for one in observations)
    if len(kinds) == 1:
        return next(iter(kinds))
    finer = [kind for kind, _ in kinds.most_common() if kind != "A"]
    for kind, count in reversed(kinds.most_common()):
        stray = count < 2 and "D" in kinds if kind == "A" else len(finer) > 1 and count < 3
        if stray or (kind != "A" and "D" in kinds and len(finer) > 1):
            odd = next(one for one in observations if one.candidate.kind == kind)
            raise MacroscapeError(
                f"The date in {setting.row_word} {odd.row}, {period_name(*odd.candidate[:2])}, "
                f"is of another kind than the other dates of {quote(name)}. Write them all alike."
            )
    wanted = setting.options.frequency
    kind = wanted if wanted and wanted in kinds else finer[0]
    others = " and ".join(FREQUENCY_WORDS[other] for other in kinds if other != kind)
    took = "dated" if kind == "D" else FREQUENCY_WORDS[kind]
    notes.append(
        f"Took the {took} values and skipped the {others} ones; the option 'frequency' chooses."
    )
    return kind
