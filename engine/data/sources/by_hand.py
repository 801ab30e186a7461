"""Take in the publishers' files that someone has saved by hand, as if they had been downloaded."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from engine.core.errors import MacroscapeError
from engine.data.sources import sdmx
from engine.data.sources.countries import COUNTRIES, Country, country_of
from engine.data.sources.country_data import missing_keys
from engine.data.sources.publishers import FEEDS, GDP_VINTAGES
from engine.data.sources.refresh import Refreshed, Staged, commit, kept_vintages, staged
from engine.data.table import Series

_MARKS = re.compile(b"CLIFS|B1GQ")  # so that no other file is read twice


def import_files(contents: Mapping[str, bytes], folder: Path | None = None) -> list[Refreshed]:
    """Keep every country's growth and stress that these files hold.

    Parameters
    ----------
    contents : mapping of str to bytes
        Each file's name and content: the OECD's or the ECB's CSV, for one country or for many.
        One that is called routputqvqd.xlsx is taken for the Philadelphia Fed's vintages of US GDP.
    folder : Path, optional
        Where to keep the series, if not in the user's own folder.

    Returns
    -------
    list of Refreshed
        One for each series. Each is checked as a download is, and one that fails replaces nothing.

    Raises
    ------
    MacroscapeError
        If a file holds no such series. Then nothing is kept from any.

    Examples
    --------
    >>> import_files({"gdp.csv": b"date,gdp\\n2008Q3,-2.1\\n2008Q4,-8.5\\n"})
    Traceback (most recent call last):
    engine.core.errors.MacroscapeError: gdp.csv holds neither ...
    """
    found: dict[str, Series] = {}
    workbooks = [name for name in contents if "routput" in name.lower()]
    for name in (name for name in contents if name not in workbooks):
        content = contents[name]
        if not (own := sdmx.country_series(content, name)):
            raise MacroscapeError(
                f"{name} holds neither the ECB's CLIFS nor the OECD's growth of real GDP on the "
                "quarter before, for a country that has both. Give the publisher's CSV as it "
                "was saved, or use a file of your own with --data."
            )
        found |= own
    results = []
    for name in workbooks:
        try:
            results.append(kept_vintages(contents[name], name, folder))
        except MacroscapeError as error:
            results.append(Refreshed.failed(GDP_VINTAGES.key, error))
    for country in dict.fromkeys(filter(None, map(country_of, found))):
        outcomes: list[Staged | Refreshed] = []
        for key in (key for key in country.keys if key in found):
            try:
                outcomes.append(staged(FEEDS[key], (found[key],), folder))
            except MacroscapeError as error:
                outcomes.append(Refreshed.failed(key, error))
        results += commit(outcomes, folder)
    return results


def completed(contents: Iterable[bytes], folder: Path | None = None) -> list[Country]:
    """The countries that these files give both series of, or the only one that was lacking.

    There are none unless every file is one of the publishers'.
    """
    keys: set[str] = set()
    for content in contents:
        try:
            own = sdmx.country_series(content, "") if _MARKS.search(content) else {}
        except MacroscapeError:
            own = {}
        if not own:
            return []
        keys |= own.keys()
    touched = (country for country in COUNTRIES.values() if keys & {*country.keys})
    return [c for c in touched if keys >= {*(missing_keys(c, folder) or c.keys)}]
