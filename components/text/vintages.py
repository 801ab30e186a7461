"""Which variables are truly real-time, in words."""

from collections.abc import Collection

from engine import Dataset
from engine.data.periods import spoken_day


def of_forecast(data: Dataset) -> str:
    """Of the data behind one forecast that is in real time, or as of a day."""
    known = [
        f"{_label(data, name)} as published on {spoken_day(day)}"
        for name, day in data.vintage_days.items()
    ]
    return _sentence(data, known, data.vintage_days)


def of_record(data: Dataset) -> str:
    """Of the data behind real-time forecasts from many dates."""
    known = [f"{_label(data, name)} as published at each date" for name in data.vintages]
    return _sentence(data, known, data.vintages)


def _sentence(data: Dataset, known: list[str], names: Collection[str]) -> str:
    if not known:
        return "All data as revised since."
    revised = ", ".join(_label(data, name) for name in data.names if name not in names)
    return "; ".join([*known, *[f"{revised} as revised since"] * bool(revised)]) + "."


def _label(data: Dataset, name: str) -> str:
    return data.variables[data.column(name)].label
