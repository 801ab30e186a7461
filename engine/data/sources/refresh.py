"""Download published series on request. A reply replaces nothing until it has been validated."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Self

from engine.core import files
from engine.core.errors import MacroscapeError, quote
from engine.core.parallel import Progress
from engine.data.reading import read_bytes
from engine.data.sources import gdp_vintages, sdmx
from engine.data.sources.countries import COUNTRIES, EVERY_COUNTRY, country_of, find_country
from engine.data.sources.country_data import missing_keys
from engine.data.sources.download import UnreachableError, fetch
from engine.data.sources.local_series import (
    LocalSeries,
    bundled,
    downloaded_keys,
    held_path,
    keep,
    local_series,
    own_path,
    vintage,
)
from engine.data.sources.named import NAMED, bundled_us, unknown_dataset
from engine.data.sources.publishers import FEEDS, GDP_VINTAGES, Feed, find_feed, is_feed
from engine.data.table import FREQUENCY_WORDS, Series, Table

PATIENCE = 3  # countries in a row for which a publisher is unreachable, before the rest are skipped


@dataclass(frozen=True)
class Refreshed:
    """What became of one feed. Unless it is `ok`, the data held before are untouched.

    `warnings` say if what was downloaded is stale, or shorter than what it replaced.
    """

    key: str
    ok: bool
    message: str
    warnings: tuple[str, ...] = ()

    @classmethod
    def failed(cls, key: str, cause: object) -> Self:
        return cls(key, False, f"{cause} Nothing was replaced.")


@dataclass(frozen=True)
class Staged:
    """A reply that has passed its checks, and is not yet kept."""

    feed: Feed
    series: tuple[Series, ...]
    warnings: tuple[str, ...]


def refresh(
    names: Sequence[str] = (),
    *,
    progress: Progress | None = None,
    folder: Path | None = None,
    timeout: float = 30,
    retries: int = 2,
) -> list[Refreshed]:
    """Download named datasets and feeds; with no names, all that are bundled or were downloaded.

    One failure does not stop the others. A country's two series are only replaced together.

    Parameters
    ----------
    names
        Named datasets, countries, "countries" for all of those, "us-vintages" for the Philadelphia
        Fed's vintages of GDP, or feeds such as "fred:GDPC1" and "alfred:GDPC1@2008-04-30".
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
    together: dict[object, list[Feed]] = defaultdict(list)
    for feed in feeds:
        together[country_of(feed.key) or feed.key].append(feed)
    unreachable: dict[str, list[MacroscapeError]] = defaultdict(list)

    def download(feed: Feed) -> Staged | Refreshed:
        faults = unreachable.pop(feed.publisher, [])
        try:
            if country_of(feed.key) and len(faults) >= PATIENCE:
                raise faults[-1]
            content = fetch(feed.address, timeout=timeout, retries=retries)
            if feed is GDP_VINTAGES:
                return kept_vintages(content, "The reply", folder)
            return staged(feed, _read(feed, content), folder)
        except MacroscapeError as error:
            if isinstance(error, UnreachableError):
                unreachable[feed.publisher] = [*faults, error]
            return Refreshed.failed(feed.key, error)

    results: list[Refreshed] = []
    for group in together.values():
        outcomes = []
        for done, feed in enumerate(group, len(results)):
            if progress:
                progress(done, len(feeds))
            outcomes.append(download(feed))
        results += commit(outcomes, folder)
    return results


def remove_downloads(names: Sequence[str], folder: Path | None = None) -> list[str]:
    """Delete what was downloaded for these names, which are those that `refresh` takes.

    Returns
    -------
    list of str
        The feeds that were deleted. A bundled series goes back to its snapshot.

    Examples
    --------
    >>> remove_downloads(["germany"])
    []
    """
    paths = {feed.key: own_path(feed, folder) for name in names for feed in _named(name)}
    held = {key: path for key, path in paths.items() if path.is_file()}
    for path in held.values():
        files.delete(path)
    return list(held)


def kept_vintages(content: bytes, name: str, folder: Path | None) -> Refreshed:
    held = gdp_vintages.keep_vintages(content, name, bundled_us(), folder)
    stale = "It is stale: later vintages should be out. Check with its publisher."
    warnings = (stale,) * gdp_vintages.vintages_status(folder).stale
    return Refreshed(GDP_VINTAGES.key, True, f"{held} The dataset 'us' now uses them.", warnings)


def staged(feed: Feed, series: Sequence[Series], folder: Path | None) -> Staged:
    if country_of(feed.key):
        sdmx.check(feed.key, series[0])
    table = Table(source="", series=tuple(series))
    expected = tuple(_expected(feed, name, table) for name in feed.series)
    return Staged(feed, expected, tuple(_compared(expected, feed, folder)))


def commit(outcomes: Sequence[Staged | Refreshed], folder: Path | None) -> list[Refreshed]:
    """Keep one feed, or one country's. Half of a country is kept only if it is not whole yet."""
    failed = [one.key for one in outcomes if isinstance(one, Refreshed)]
    country = country_of(failed[0]) if failed else None
    spared = country is not None and not missing_keys(country, folder)
    return [
        one
        if isinstance(one, Refreshed)
        else Refreshed.failed(one.feed.key, "It arrived, but the country's other series did not.")
        if spared
        else _kept(one, folder)
        for one in outcomes
    ]


def _kept(reply: Staged, folder: Path | None) -> Refreshed:
    key, series, warnings = reply.feed.key, reply.series[0], reply.warnings
    try:
        keep(reply.feed, reply.series, folder)
    except MacroscapeError as error:
        return Refreshed.failed(key, error)
    if vintage(key, folder).stale:
        warnings += (
            f"It is stale: it ends in {series.last}, and later values should be out. "
            "The series may have ended or moved: check with its publisher.",
        )
    return Refreshed(key, True, f"{len(series.dates):,} observations, to {series.last}.", warnings)


def _feeds(names: Sequence[str], folder: Path | None) -> list[Feed]:
    if not names:
        shipped = [key for one in NAMED.values() for key in one.keys if bundled(find_feed(key))]
        added = [key for key in downloaded_keys(folder) if find_feed(key).as_of is None]
        names = ["us", *shipped, *(c.name if (c := country_of(key)) else key for key in added)]
    if "us" in names and held_path(GDP_VINTAGES, folder):
        names = [*names, gdp_vintages.NAME]
    return list({feed.key: feed for name in names for feed in _named(name)}.values())


def _named(name: str) -> list[Feed]:
    if name in NAMED:
        return [FEEDS[key] for key in NAMED[name].keys]
    if is_feed(name):
        return [find_feed(name)]
    if name in (gdp_vintages.NAME, GDP_VINTAGES.key):
        return [GDP_VINTAGES]
    countries = COUNTRIES.values() if name.lower() == EVERY_COUNTRY else [find_country(name)]
    if feeds := [FEEDS[key] for country in countries if country for key in country.keys]:
        return feeds
    others = [EVERY_COUNTRY, gdp_vintages.NAME, "fred:ID", "alfred:ID@YYYY-MM-DD"]
    raise unknown_dataset(name, others)


def _read(feed: Feed, content: bytes) -> Sequence[Series]:
    if not country_of(feed.key):
        return read_bytes(content, "The reply", feed.options).series
    if series := sdmx.country_series(content, "The reply", feed.key).get(feed.key):
        return [series]
    raise MacroscapeError(f"The reply does not hold the series asked for. Check {feed.setting}.")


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
        if country_of(feed.key) and kept < 0.9 * len(before.dates):  # as when a site filters it
            raise MacroscapeError(
                f"The reply {covers} held. Download all of its periods. To take it as it is, "
                f"first run: macroscape data remove {feed.key}."
            )
        if new.dates[0] > before.dates[0] or kept < len(before.dates):
            warnings.append(
                f"It is shorter than the series that it replaces: it {covers}. Vintages are never "
                "spliced, so for the longer history use a saved dataset or a file of your own."
            )
    return warnings[:1]
