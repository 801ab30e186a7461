"""Every dataset that can be chosen by name, and how fresh it is."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from engine.core.errors import MacroscapeError, unknown
from engine.data.dataset import Dataset
from engine.data.saved import is_saved, open_saved, saved_names
from engine.data.sources.local_series import Vintage, vintage
from engine.data.sources.named import NAMED, open_named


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
        return f"{dates} vintage{', stale' if self.stale else ''}"


def open_dataset(name: str, folder: Path | None = None) -> Dataset:
    """A named or saved dataset. Unlike `load`, this never takes the name for a path."""
    if name in NAMED:
        return open_named(name, folder)
    if is_saved(name, folder):
        return open_saved(name, folder)
    raise unknown("dataset", name, [*NAMED, *saved_names(folder)])


def catalogue(folder: Path | None = None, today: date | None = None) -> list[Entry]:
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
