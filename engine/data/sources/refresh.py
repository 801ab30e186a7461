"""Download published series on request. A reply replaces nothing until it has been validated."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from engine.core.errors import MacroscapeError, quote, unknown
from engine.core.parallel import Progress
from engine.data.reading import read_bytes
from engine.data.sources.download import fetch
from engine.data.sources.local_series import (
    LocalSeries,
    bundled,
    downloaded_keys,
    keep,
    local_series,
)
from engine.data.sources.named import NAMED
from engine.data.sources.publishers import Feed, find_feed, is_feed
from engine.data.table import FREQUENCY_WORDS, Series, Table


@dataclass(frozen=True)
class Refreshed:
    """What became of one feed. Unless it is `ok`, the data held before are untouched."""

    key: str
    ok: bool
    message: str


def refresh(
    names: Sequence[str] = (),
    *,
    progress: Progress | None = None,
    folder: Path | None = None,
    timeout: float = 30,
    retries: int = 2,
) -> list[Refreshed]:
    """Download named datasets and feeds; with no names, all that are bundled or were downloaded.

    `progress` is called before each feed, and may raise to cancel the rest.
    One failure does not stop the others.
    """
    feeds = _feeds([names] if isinstance(names, str) else names, folder)
    results = []
    for done, feed in enumerate(feeds):
        if progress:
            progress(done, len(feeds))
        try:
            content = fetch(feed.address, timeout=timeout, retries=retries)
            table = read_bytes(content, "The reply", feed.options)
            series = tuple(_expected(feed, name, table) for name in feed.series)
            _check_not_shorter(series, feed, folder)
            keep(feed, series, folder)
        except MacroscapeError as error:
            results.append(Refreshed(feed.key, False, f"{error} Nothing was replaced."))
        else:
            message = f"{len(series[0].dates):,} observations, to {series[0].last}."
            results.append(Refreshed(feed.key, True, message))
    return results


def _feeds(names: Sequence[str], folder: Path | None) -> list[Feed]:
    if not names:
        shipped = [key for one in NAMED.values() for key in one.keys if bundled(find_feed(key))]
        added = [key for key in downloaded_keys(folder) if find_feed(key).as_of is None]
        names = [*shipped, *added]
    keys: list[str] = []
    for name in names:
        if name not in NAMED and not is_feed(name):
            raise unknown("dataset", name, [*NAMED, "fred:ID", "alfred:ID@YYYY-MM-DD"])
        keys.extend(NAMED[name].keys if name in NAMED else [name])
    return list({feed.key: feed for feed in map(find_feed, keys)}.values())


def _expected(feed: Feed, name: str, table: Table) -> Series:
    found = [one for one in table.series if re.fullmatch(feed.series[name], one.name, re.I)]
    if not found:
        remedy = "Ask for the vintage of that date" if feed.as_of else f"Check {feed.setting}"
        raise MacroscapeError(f"The reply holds {quote(table.names[0])}, not {name}. {remedy}.")
    if found[0].frequency not in feed.frequencies:
        raise MacroscapeError(
            f"The reply is {FREQUENCY_WORDS[found[0].frequency]}, but {name} should be "
            f"{FREQUENCY_WORDS[feed.frequencies[0]]}. Check {feed.setting}."
        )
    return found[0].model_copy(update={"name": name})


def _check_not_shorter(series: tuple[Series, ...], feed: Feed, folder: Path | None) -> None:
    """A reply cut off at the end of a row is well formed. Only what is held shows it up."""
    old: LocalSeries | None
    try:
        old = local_series(feed, folder)
    except MacroscapeError:
        old = bundled(feed)
    if old is None:
        return
    # An organisation's mirror may lag a little behind the snapshot, but never behind itself.
    slack = timedelta(0 if old.retrieved else 62)
    for new, before in zip(series, old.series, strict=False):
        if new.dates[-1] < before.dates[-1] - slack or len(new.dates) < 0.9 * len(before.dates):
            raise MacroscapeError(
                f"The reply covers {new.first} to {new.last} with {len(new.dates):,} values, less "
                f"than the {before.first} to {before.last} held. It may be cut off or out of "
                "date; try again later."
            )
