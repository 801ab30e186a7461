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
    vintage,
)
from engine.data.sources.named import NAMED
from engine.data.sources.publishers import Feed, find_feed, is_feed
from engine.data.table import FREQUENCY_WORDS, Series, Table


@dataclass(frozen=True)
class Refreshed:
    """What became of one feed. Unless it is `ok`, the data held before are untouched.

    `warnings` say if what was downloaded is stale, or shorter than what it replaced.
    """

    key: str
    ok: bool
    message: str
    warnings: tuple[str, ...] = ()


def refresh(
    names: Sequence[str] = (),
    *,
    progress: Progress | None = None,
    folder: Path | None = None,
    timeout: float = 30,
    retries: int = 2,
) -> list[Refreshed]:
    """Download named datasets and feeds; with no names, all that are bundled or were downloaded.

    One failure does not stop the others.

    Parameters
    ----------
    names
        Named datasets, or feeds such as "fred:GDPC1" and "alfred:GDPC1@2008-04-30".
    progress
        Called before each feed. It may raise to cancel the rest.
    folder
        Where to keep the downloads, if not in the user's own folder.
    timeout, retries
        Seconds of silence before a try is given up, and further tries after a passing fault.

    Returns
    -------
    list of Refreshed
        One for each feed.

    Examples
    --------
    >>> [result.ok for result in refresh(["fred:GDPC1"])]  # doctest: +SKIP
    [True]
    >>> refresh(["euro-aera"])
    Traceback (most recent call last):
    engine.core.errors.MacroscapeError: There is no dataset 'euro-aera'. Did you mean ...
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
            warnings = _compared(series, feed, folder)
            keep(feed, series, folder)
        except MacroscapeError as error:
            results.append(Refreshed(feed.key, False, f"{error} Nothing was replaced."))
        else:
            message = f"{len(series[0].dates):,} observations, to {series[0].last}."
            if vintage(feed.key, folder).stale:
                warnings.append(
                    f"It is stale: it ends in {series[0].last}, and later values should be out. "
                    "The series may have ended or moved: check with its publisher."
                )
            results.append(Refreshed(feed.key, True, message, tuple(warnings)))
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


def _compared(series: tuple[Series, ...], feed: Feed, folder: Path | None) -> list[str]:
    """Refuse a reply that ends too early, and warn of one that has lost earlier values.

    A reply cut off at the end of a row is well formed. Only what is held shows it up.
    """
    old: LocalSeries | None
    try:
        old = local_series(feed, folder)
    except MacroscapeError:
        old = bundled(feed)
    if old is None:
        return []
    # An organisation's mirror may lag a little behind the snapshot, but never behind itself.
    slack = timedelta(0 if old.retrieved else 62)
    warnings = []
    for new, before in zip(series, old.series, strict=False):
        covers = (
            f"covers {new.first} to {new.last} with {len(new.dates):,} values, against "
            f"{before.first} to {before.last} with {len(before.dates):,}"
        )
        if new.dates[-1] < before.dates[-1] - slack:
            raise MacroscapeError(
                f"The reply {covers} held. It may be cut off or out of date; try again later."
            )
        kept = sum(day <= before.dates[-1] for day in new.dates)
        if new.dates[0] > before.dates[0] or kept < len(before.dates):
            warnings.append(
                f"It is shorter than the series that it replaces: it {covers}. Vintages are never "
                "spliced, so for the longer history use a saved dataset or a file of your own."
            )
    return warnings[:1]
