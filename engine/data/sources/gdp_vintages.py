"""The Philadelphia Fed's vintages of US GDP, kept as the workbook that it publishes."""

from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path

from engine.core import files
from engine.core.errors import MacroscapeError
from engine.data.dataset import Dataset
from engine.data.periods import spoken_day
from engine.data.reading import MAX_BYTES
from engine.data.reading.vintages import read_vintages
from engine.data.shaping.build import WARNING
from engine.data.shaping.vintages import with_vintages
from engine.data.sources.local_series import Vintage, held_path, own_path
from engine.data.sources.publishers import GDP_VINTAGES as FEED
from engine.data.vintages import Vintages

NAME = "us-vintages"  # what `refresh` calls them
NEXT_DUE = 140  # days from one vintage until the next is surely in the workbook


def with_held_vintages(data: Dataset, folder: Path | None = None) -> Dataset:
    """`data`, with the vintages of its growth if they are held. Damage only adds a note."""
    if not (path := held_path(FEED, folder)):
        return data
    try:
        return _attached(data, files.read_bytes(path, MAX_BYTES))
    except MacroscapeError:
        return _with_note(data)


def keep_vintages(content: bytes, name: str, data: Dataset, folder: Path | None = None) -> str:
    """Keep a workbook if it is of the growth in `data` and loses no vintage. Say what it holds."""
    new, old = _read(content, name), _held(folder)
    if any(note.startswith(WARNING) for note in _attached(data, content).notes[len(data.notes) :]):
        raise MacroscapeError(f"{name} is not of US real GDP. Check {FEED.setting}.")
    if old and (new.days[0] > old.days[0] or new.days[-1] < old.days[-1]):
        raise MacroscapeError(
            f"{name} has {extent(new)}, against {extent(old)} held. It may be cut off or out of "
            f"date. To take it as it is, first run: macroscape data remove {NAME}."
        )
    path = own_path(FEED, folder)
    files.make_folder(path.parent)
    files.write_atomically(path, content)
    return f"{extent(new)}."


def vintages_status(folder: Path | None = None, today: date | None = None) -> Vintage:
    if not held_path(FEED, folder):
        return Vintage(FEED.key, FEED.credit, "missing")
    if not (held := _held(folder)):
        return Vintage(FEED.key, FEED.credit, "damaged")
    stale = ((today or date.today()) - held.day(-1)).days > NEXT_DUE
    return Vintage(
        FEED.key, FEED.credit, "downloaded", spoken_day(held.day(-1)), extent(held), stale
    )


def extent(vintages: Vintages) -> str:
    return f"{len(vintages):,} vintages, {vintages.day(0):%B %Y} to {vintages.day(-1):%B %Y}"


def _read(content: bytes, name: str = "The reply") -> Vintages:
    """It is parsed under one name, so that the cache serves it however it came."""
    try:
        return replace(read_vintages(content, FEED.id), source=FEED.credit)
    except MacroscapeError as error:
        raise MacroscapeError(str(error).replace(FEED.id, name, 1)) from None


def _held(folder: Path | None) -> Vintages | None:
    path = held_path(FEED, folder)
    try:
        return _read(files.read_bytes(path, MAX_BYTES)) if path else None
    except MacroscapeError:
        return None


@lru_cache(maxsize=4)
def _attached(data: Dataset, content: bytes) -> Dataset:
    """The same object each time, since scenes and fits are shared by their dataset's identity."""
    return with_vintages(data, data.names[data.growth], _read(content), "growth")


@lru_cache(maxsize=4)
def _with_note(data: Dataset) -> Dataset:
    note = (
        f"{WARNING}The downloaded vintages of GDP are damaged, so real time uses today's figures. "
        f"Run: macroscape data refresh {NAME}"
    )
    return replace(data, notes=(*data.notes, note))
