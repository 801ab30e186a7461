"""Every dataset that can be chosen by name, and how fresh it is."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from engine.data.holdings import Vintage, vintage
from engine.data.named import NAMED
from engine.data.saved import open_saved, saved_names


@dataclass(frozen=True)
class Entry:
    """`available` says that it opens now, with no download. A saved dataset has no vintages."""

    name: str
    title: str
    kind: Literal["named", "saved"]
    frequency: str
    variables: tuple[str, ...]
    available: bool
    vintages: tuple[Vintage, ...] = ()

    @property
    def stale(self) -> bool:
        return any(one.stale for one in self.vintages)


def catalogue(folder: Path | None = None, today: date | None = None) -> list[Entry]:
    entries = []
    for name, named in NAMED.items():
        vintages = tuple(vintage(key, folder, today) for key in named.keys)
        available = all(one.origin in ("bundled", "downloaded") for one in vintages)
        names = tuple(column.name for column in named.columns)
        entries.append(
            Entry(name, named.title, "named", named.frequency, names, available, vintages)
        )
    for name in saved_names(folder):
        data = open_saved(name, folder)
        entries.append(Entry(name, data.title, "saved", data.frequency, data.names, True))
    return entries
