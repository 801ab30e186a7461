"""Which of a table's columns are which of the model's variables. A match in doubt is a question."""

import re
from collections.abc import Mapping, Sequence

from engine.core.errors import MacroscapeError, quote, unknown
from engine.data import Dataset
from engine.data.reading import AmbiguityError

NONE = "none"  # the answer that no column is the variable

_FOUR_QUARTER = re.compile(
    r"\b(yoy|y o y|y y|q4 q4|4q|(4|four) quarter|(12|twelve) month|year (on|over) year)\b"
)
_ASIDES = re.compile(
    r"\b(staff|baseline|central|median|forecast|projection|path|percent|per cent|pct|saar|"
    r"annuali[sz]ed|annual|calendar|year|quarterly|monthly|average|rate|index|qoq|q q)\b"
)
_OUTPUT = {"real", "gdp", "growth", "output"}


def _plain(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def _words(text: str) -> frozenset[str]:
    """Less those that only describe a forecast or its units."""
    return frozenset(_ASIDES.sub("", _FOUR_QUARTER.sub("", _plain(text))).split())


def is_four_quarter(heading: str, data: Dataset, column: int) -> bool:
    """Whether a heading says growth over a year, of a variable that is not that already."""
    growth = column == data.growth and data.rate in ("annualised", "period")
    return growth and bool(_FOUR_QUARTER.search(_plain(heading)))


def match_columns(
    headings: Sequence[str], data: Dataset, chosen: Mapping[str, str]
) -> tuple[dict[str, str], list[str]]:
    """The variable for each column that has one, and notes. `chosen` maps variables to columns."""
    matched = {}
    for variable, heading in chosen.items():
        data.column(variable)
        if heading in headings:
            matched[heading] = variable
        elif heading.casefold() != NONE:
            raise unknown("column", heading, [*headings, NONE], "match")
    left = [j for j, name in enumerate(data.names) if name not in chosen]
    for j in left:
        matched |= dict.fromkeys(
            _same(data, j, [h for h in headings if h not in matched]), data.names[j]
        )
    for j in left:
        if data.names[j] not in matched.values():
            _ask_if_alike(data, j, [heading for heading in headings if heading not in matched])
    if not matched:
        if data.growth in left:
            _ask(data, data.growth, headings)
        raise MacroscapeError(f"No column is matched. Name one after: {', '.join(data.names)}.")
    notes = [
        f"Read {quote(h)} as {name}." for h, name in matched.items() if _plain(h) != _plain(name)
    ]
    if aside := [quote(heading) for heading in headings if heading not in matched]:
        more = f" and {len(aside) - 3} more" if aside[3:] else ""
        notes.append(f"Set aside, as not in the model: {', '.join(aside[:3])}{more}.")
    return matched, notes


def _same(data: Dataset, j: int, headings: list[str]) -> list[str]:
    """The column with the variable's name or label; and any beside it for growth over a year."""
    variable, found = data.variables[j], []
    names = [_words(variable.name), _words(variable.label)]
    is_gdp = j == data.growth and data.rate == "annualised" and _names_gdp(data)
    for yearly in (False, True):
        own = [h for h in headings if is_four_quarter(h, data, j) == yearly]
        same = (
            [h for h in own if _plain(h) in (_plain(variable.name), _plain(variable.label))]
            or [h for h in own if _words(h) and _words(h) in names]
            or [h for h in own if is_gdp and {"real"} != _words(h) <= _OUTPUT and _words(h)]
        )
        if len(same) > 1:
            _ask(data, j, same)
        found += same
    return found


def _names_gdp(data: Dataset) -> bool:
    variable = data.variables[data.growth]
    said = _plain(f"{variable.name} {variable.label}")
    real = not re.search("nominal|ngdp|capita|deflator", said)
    return real and bool(re.search("gdp|a191rl|gross domestic", said) or {*said.split()} <= _OUTPUT)


def _ask_if_alike(data: Dataset, j: int, headings: list[str]) -> None:
    variable = data.variables[j]
    names = [words for text in (variable.name, variable.label) if (words := _words(text))]
    output = j == data.growth and data.rate != "none"
    alike = [
        heading
        for heading in headings
        if any(name <= _words(heading) for name in names) or (output and "gdp" in _words(heading))
    ]
    if alike:
        _ask(data, j, alike)


def _ask(data: Dataset, j: int, headings: Sequence[str]) -> None:
    variable = data.variables[j]
    choices = {heading: heading for heading in headings[:20]} | {NONE: "None of these"}
    raise AmbiguityError(f"Which column is {variable.label}?", f"match.{variable.name}", choices)
