"""Every dataset that can be chosen by name, and how fresh it is."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from engine.core.errors import MacroscapeError
from engine.data.dataset import Dataset
from engine.data.saved import is_saved, open_saved, saved_names
from engine.data.sources.countries import Country, find_country
from engine.data.sources.country_data import COLUMNS, open_country
from engine.data.sources.local_series import Vintage, vintage
from engine.data.sources.named import NAMED, open_named, unknown_dataset
from engine.data.sources.quality import series_ends


@dataclass(frozen=True)
class Entry:
    """`data` is None until a named dataset is downloaded. A saved dataset has no vintages."""

    name: str
    title: str
    variables: tuple[str, ...]
    data: Dataset | None
    vintages: tuple[Vintage, ...] = ()

    @property
    def stale(self) -> bool:
        return self.data is not None and any(one.stale for one in self.vintages)

    @property
    def span(self) -> str:
        return f"{self.data.dates[0]} to {self.data.dates[-1]}" if self.data else ""

    @property
    def status(self) -> str:
        if not self.vintages:
            return "simulated" if self.name in NAMED else "saved"
        if self.data is None:
            return "not downloaded"
        dates = " and ".join(dict.fromkeys(one.vintage for one in self.vintages))
        if ends := series_ends(self.data):
            return f"{dates} vintage; {', '.join(ends)} ended"
        return f"{dates} vintage{', stale' if self.stale else ''}"


def open_dataset(name: str, folder: Path | None = None) -> Dataset:
    """A named or saved dataset, or a country. Unlike `load`, this never takes the name for a path.

    A saved dataset keeps its name even if that is a country's, which then goes by its ISO code.
    """
    if name in NAMED:
        return open_named(name, folder)
    if is_saved(name, folder):
        return open_saved(name, folder)
    if country := find_country(name):
        return open_country(country, folder, country_name(country, folder))
    raise unknown_dataset(name, saved_names(folder))


def country_name(country: Country, folder: Path | None = None) -> str:
    """The first of its names that no saved dataset has taken."""
    names = (country.name, country.iso3.lower(), country.iso2.lower())
    return next((name for name in names if not is_saved(name, folder)), country.name)


def country_entry(country: Country, folder: Path | None = None, today: date | None = None) -> Entry:
    name = country_name(country, folder)
    try:
        data = open_country(country, folder, name)
    except MacroscapeError:
        data = None
    vintages = tuple(vintage(key, folder, today) for key in country.keys)
    return Entry(name, country.title, tuple(column.name for column in COLUMNS), data, vintages)


def catalogue(folder: Path | None = None, today: date | None = None) -> list[Entry]:
    """The named datasets, and then the saved ones. Countries have a `country_entry` each."""
    entries = []
    for name, named in NAMED.items():
        try:
            data = open_named(name, folder)
        except MacroscapeError:
            data = None
        vintages = tuple(vintage(key, folder, today) for key in named.keys)
        variables = tuple(column.name for column in named.columns)
        entries.append(Entry(name, named.title, variables, data, vintages))
    for name in saved_names(folder):
        saved = open_saved(name, folder)
        entries.append(Entry(name, saved.title, saved.names, saved))
    return entries
