"""The published series on this computer: the user's downloads, or else the bundled snapshot."""

import csv
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from engine.core import files
from engine.core.errors import MacroscapeError
from engine.data.reading import MAX_BYTES
from engine.data.sources.publishers import Feed, find_feed
from engine.data.table import Series, Table

SNAPSHOT = Path(__file__).parent / "snapshot"
SNAPSHOT_VINTAGE = "July 2026"

# Days from the date of the last observation until the next is surely published.
_NEXT_DUE = {"D": 14, "W": 21, "M": 100, "Q": 230, "A": 900}


class Download(BaseModel):
    """The file that holds one feed."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    key: str
    retrieved: date
    series: tuple[Series, ...]


@dataclass(frozen=True)
class Vintage:
    """How fresh a feed is. It is `stale` once a later observation should have been published."""

    key: str
    credit: str
    origin: Literal["bundled", "downloaded", "missing", "damaged"]
    vintage: str = ""
    last: str = ""
    stale: bool = False


@dataclass(frozen=True)
class LocalSeries:
    feed: Feed
    series: tuple[Series, ...]
    retrieved: date | None

    @property
    def vintage(self) -> str:
        day = self.feed.as_of or self.retrieved
        return f"{day.day} {day:%B %Y}" if day else SNAPSHOT_VINTAGE

    @property
    def last(self) -> date:
        return max(series.dates[-1] for series in self.series)

    @property
    def table(self) -> Table:
        return Table(source=f"{self.feed.credit} ({self.vintage} vintage)", series=self.series)


def local_series(feed: Feed, folder: Path | None = None) -> LocalSeries | None:
    """A download takes the snapshot's place whole, since each release revises the past."""
    if not (path := held_path(feed, folder)):
        return bundled(feed)
    try:
        download = _parse(files.read_bytes(path, MAX_BYTES))
    except ValidationError:
        raise MacroscapeError(
            f"The download {path} is damaged, or is from a newer Macroscape. "
            f"Run: macroscape data refresh {feed.key}"
        ) from None
    return LocalSeries(feed, download.series, download.retrieved)


def bundled(feed: Feed) -> LocalSeries | None:
    if feed.publisher != "fred" or not (SNAPSHOT / f"{feed.id}.csv").is_file():
        return None
    return LocalSeries(feed, (_snapshot(feed.id, feed.frequencies),), None)


def published_table(key: str, folder: Path | None = None) -> Table:
    """A feed as a table for a recipe. Nothing is downloaded."""
    feed = find_feed(key)
    local = local_series(feed, folder)
    if local is None:
        raise MacroscapeError(
            f"{feed.key} has not been downloaded. Run: macroscape data refresh {feed.key}"
        )
    return local.table


def keep(feed: Feed, series: tuple[Series, ...], folder: Path | None = None) -> None:
    path = own_path(feed, folder)
    files.make_folder(path.parent)
    download = Download(key=feed.key, retrieved=date.today(), series=series)
    files.write_atomically(path, download.model_dump_json().encode())


def held_path(feed: Feed, folder: Path | None = None) -> Path | None:
    """The newest download of a feed, if there is one."""
    paths = (own_path(feed, place) for place in _places(folder))
    return max(filter(Path.is_file, paths), key=lambda path: path.stat().st_mtime, default=None)


def own_path(feed: Feed, folder: Path | None) -> Path:
    name = feed.key.replace(":", "=") + (".json" if feed.series else ".xlsx")
    return (folder or files.data_folder()) / "downloads" / name


def downloaded_keys(folder: Path | None = None) -> list[str]:
    paths = (path for place in _places(folder) for path in place.glob("downloads/*=*.json"))
    return sorted({path.stem.replace("=", ":") for path in paths})


def vintage(key: str, folder: Path | None = None, today: date | None = None) -> Vintage:
    feed = find_feed(key)
    try:
        local = local_series(feed, folder)
    except MacroscapeError:
        return Vintage(feed.key, feed.credit, "damaged")
    if local is None:
        return Vintage(feed.key, feed.credit, "missing")
    latest = max(local.series, key=lambda series: series.dates[-1])
    due = local.last + timedelta(_NEXT_DUE[latest.frequency])
    stale = feed.as_of is None and (today or date.today()) > due
    origin: Literal["bundled", "downloaded"] = "downloaded" if local.retrieved else "bundled"
    return Vintage(feed.key, feed.credit, origin, local.vintage, latest.last, stale)


def _places(folder: Path | None) -> list[Path]:
    """On a shared server, what its administrator downloads is there for everyone."""
    folder = folder or files.data_folder()
    return (
        [folder, files.data_folder()] if folder == files.personal_folder(folder.name) else [folder]
    )


@lru_cache(maxsize=128)
def _parse(content: bytes) -> Download:
    return Download.model_validate_json(content)


@lru_cache
def _snapshot(name: str, frequency: str) -> Series:
    with (SNAPSHOT / f"{name}.csv").open(encoding="utf-8") as file:
        dates, values = zip(*list(csv.reader(file))[1:], strict=True)
    fields = {"name": name, "frequency": frequency, "dates": dates, "values": values}
    return Series.model_validate(fields)
