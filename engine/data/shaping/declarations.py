"""Infer what each variable is, where the user has not said: its role, rate, bad side and bounds.

Names and transforms count first, and values only where they leave no real doubt.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.arrays import Floats
from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Bounds, Dataset, Rate, Variable
from engine.data.shaping.recipe import Column


def _words(*patterns: str) -> re.Pattern[str]:
    """Any of the patterns, in which < and > mark the start and the end of a word."""
    return re.compile(
        re.sub(r"<(?!!)", "(?<![a-z])", "|".join(patterns)).replace(">", "(?![a-z])"), re.I
    )


CONDITIONS = _words(
    "fci", "ciss", "clifs", "fsi", "ebp", "vix", "spread", "stress", "financial.?cond",
    "<conditions>",
)  # fmt: skip
PRICES = _words("infl", "cpi", "hicp", "<ppi", "<rpi", "pcepi", "price", "defl", "gdpdef")
JOBLESS = _words("unemp", "unrate", "jobless", "<u.?rate>", "<ur>", "chomage", "arbeitslos")
OUTPUT = _words(
    "gdp", "gnp", "<gva", "output", "indpro", "production", "A191RL", "<bip>", "<pib>", "<ip>",
    "cfnai", "activity",
)  # fmt: skip
NOT_OUTPUT = _words(
    "cfnai", "<gap>", "<pmi>", "sentiment", "confidence", "credit", "debt", "loan", "wage", "money",
    "house", "interest", "yield", "forward", "funds", "<rate$(?<!growth.rate)",
)  # fmt: skip
_UNIT_INTERVAL = _words("ciss", "clifs")
_RATES: dict[Rate, re.Pattern[str]] = {
    "annualised": _words("annuali[sz]ed", "saar", "annual.rate", "A191RL"),
    "yoy": _words("yoy", "<y[/_-]y>", "year.?(on|over).?year", "(4|four).?q(uarter|>)", "12.?m"),
    "period": _words("qoq", "<mom>", "<q[/_-]q>", "<m[/_-]m>", r"(quarter|month).?(on|over).?[qm]"),
}
_RATE_WORDS = {
    "annualised": "annualised growth",
    "period": "growth on the period before",
    "yoy": "year-on-year growth",
    "none": "the variable at risk, and no growth of output",
}
UNITS = {"Q": "% quarter on quarter", "M": "% month on month"}


def _text(variable: Column | Variable) -> str:
    return f"{variable.name} {variable.label}".strip()


def subject(variable: Column | Variable) -> str:
    """What its name says it measures: conditions, inflation, unemployment, output or nothing."""
    text = re.sub(r"(constant|chained|market|current|basic|\d{4}).prices", "", _text(variable))
    named = {
        "conditions": CONDITIONS, "inflation": PRICES, "unemployment": JOBLESS, "output": OUTPUT,
    }  # fmt: skip
    return next((what for what, pattern in named.items() if pattern.search(text)), "")


def noun(variable: Variable) -> str:
    """A variable's name inside a sentence: "growth", "inflation", or else its label."""
    if variable.role == "growth" and variable.rate != "none":
        return "growth"
    words = ("inflation", "unemployment")
    return next((word for word in words if word in _text(variable).lower()), variable.label)


def with_roles(columns: Sequence[Column]) -> list[Column]:
    """Give out the roles that no column has yet: by names, at any position, or else in order."""
    result = list(columns)

    def give(role: str, candidates: list[int]) -> None:
        free = [i for i in candidates if result[i].role == "other"]
        if free and all(column.role != role for column in result):
            result[free[0]] = with_role(result[free[0]], role)

    places, subjects = range(len(result)), [subject(column) for column in result]
    give("financial", [i for i in places if subjects[i] == "conditions"])
    outputs = [i for i in places if subjects[i] == "output"]
    give("growth", sorted(outputs, key=lambda i: bool(NOT_OUTPUT.search(_text(result[i])))))
    growing = [i for i in places if not subjects[i] and re.search("growth", result[i].name, re.I)]
    give("growth", [i for i in growing if not NOT_OUTPUT.search(_text(result[i]))])
    give("growth", [i for i in places[:2] if subjects[i] in ("inflation", "unemployment")])
    give("growth", list(places))
    give("financial", list(places))
    return result


def with_role(column: Column, role: str) -> Column:
    """The column in a new role, with the side that is usually bad there."""
    high = role == "financial" or subject(column) in ("inflation", "unemployment")
    kept = column.bad if column.role == "other" else "low"
    return column.model_copy(update={"role": role, "bad": "high" if high else kept})


def rate_by_name(variable: Variable) -> Rate | None:
    """The rate that a variable's name, label and unit state, if they state any."""
    what = subject(variable)
    if what not in ("output", "") or NOT_OUTPUT.search(_text(variable)):
        return "none"
    if not what and variable.bad == "high":
        return "none"
    text = f"{_text(variable)} {variable.unit}"
    return next((rate for rate, pattern in _RATES.items() if pattern.search(text)), None)


def _rate_by_values(values: Floats, per_year: int) -> Rate | None:
    """Year-on-year rates are smooth, and a change in one is undone a year later.

    Growth on the period before is about a quarter, or a twelfth, of any usual annual rate.
    """
    if values.size < 10 * per_year or not np.ptp(np.diff(values)):
        return None
    ranks, changes = values.argsort().argsort(), np.diff(values).argsort().argsort()
    smooth = np.corrcoef(ranks[1:], ranks[:-1])[0, 1] > 0.7
    if smooth and np.corrcoef(changes[per_year:], changes[:-per_year])[0, 1] < -0.22:
        return "yoy"
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    small = 0.6 < median * per_year < 4.6 and 0.15 < high - low < 1.6
    return "period" if small and not smooth and values.min() < 0 else None


def _bounds(column: Column, values: Floats) -> Bounds:
    if column.bounds is not None:
        return column.bounds
    inside = column.transform == "none" and values.min() >= 0 and values.max() <= 1
    return (0.0, 1.0) if inside and _UNIT_INTERVAL.search(_text(column)) else (None, None)


def declared(data: Dataset, columns: Sequence[Column]) -> Dataset:
    """The data with every rate and bound settled, and a note of what each variable is taken for."""
    variables, assumed = [], False
    for variable, column, values in zip(data.variables, columns, data.values.T, strict=True):
        values = values[np.isfinite(values)]
        found: dict[str, Any] = {"bounds": _bounds(column, values), "rate": column.rate}
        if variable.role == "growth" and not column.rate:
            rate = "none" if column.transform == "diff" else rate_by_name(variable)
            rate = rate or _rate_by_values(values, data.per_year)
            found["rate"], assumed = rate or "annualised", not rate
        if not variable.unit and found["rate"] in ("period", "yoy"):
            found["unit"] = "% year on year" if found["rate"] == "yoy" else UNITS[data.frequency]
        variables.append(replace(variable, **found))
    data = replace(data, variables=tuple(variables))
    check_bounds(data)
    return replace(data, notes=(*data.notes, *_note(data, assumed)))


def check_bounds(data: Dataset) -> None:
    for variable, values in zip(data.variables, data.values.T, strict=True):
        low, high = variable.limits
        if (outside := np.flatnonzero((values < low) | (values > high))).size:
            raise MacroscapeError(
                f"{quote(variable.name)} is {values[outside[0]]:g} in {data.dates[outside[0]]}, "
                f"outside its bounds ({spoken_bounds(variable)}). Widen them, or mend the value.",
                "bounds",
            )


def spoken_bounds(variable: Variable) -> str:
    low, high = variable.bounds
    if low is None or high is None:
        return f"at most {high:g}" if low is None else f"at least {low:g}"
    return f"from {low:g} to {high:g}"


def _note(data: Dataset, assumed: bool) -> list[str]:
    parts = []
    for variable in data.variables:
        roles = {"growth": _RATE_WORDS[data.rate], "financial": "financial conditions"}
        facts = [f"{variable.bad} is bad"] * (variable.role in roles)
        facts += ["the rate is assumed"] * (assumed and variable.role == "growth")
        facts += [spoken_bounds(variable)] if variable.bounded else []
        if facts:
            what = roles.get(variable.role, "bounded")
            parts.append(f"{quote(variable.name)} as {what} ({'; '.join(facts)})")
    remedy = "To change that, set its --role, --rate, --bad or --bounds."
    return [f"Taking {', and '.join(parts)}. {remedy}"] if parts else []
