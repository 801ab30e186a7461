"""Which variables are truly real-time, in words."""

from engine import Dataset
from engine.data.periods import spoken_day

NO_VINTAGES_BEFORE = {"NFCI": 2011}  # the year in which an index was first published


def of_forecast(data: Dataset) -> str:
    """Of the data behind one forecast that is in real time, or as of a day."""
    return _sentence(data, {name: f"on {spoken_day(d)}" for name, d in data.vintage_days.items()})


def of_record(data: Dataset) -> str:
    """Of the data behind real-time forecasts from many dates."""
    return _sentence(data, dict.fromkeys(data.vintages, "at each date"))


def credit(data: Dataset) -> str:
    """The data's source, with that of any vintages."""
    sources = ", ".join(dict.fromkeys(own.source for own in data.vintages.values()))
    return f"{data.source}; vintages: {sources}" if sources else data.source


def _sentence(data: Dataset, published: dict[str, str]) -> str:
    if not published:
        return "All figures as last revised."
    known, revised = [], []
    for variable in data.variables:
        if when := published.get(variable.name):
            known.append(f"{variable.label} as published {when}")
        elif year := NO_VINTAGES_BEFORE.get(variable.label):
            revised.append(f"{variable.label} (which has no vintages before {year})")
        else:
            revised.append(variable.label)
    return "; ".join(known + [f"{', '.join(revised)} as last revised"] * bool(revised)) + "."
