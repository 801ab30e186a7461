"""Pick the countries' series out of the ECB's and the OECD's files, downloaded or saved by hand.

Both publish SDMX-CSV: a row for each observation, in any order, and a column for each dimension.
One file may hold many countries and measures. The ECB's Data Portal also saves a column for each
series, with its key in the heading.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from engine.core.errors import MacroscapeError, quote
from engine.data.reading import ReadOptions, read_bytes, read_frame
from engine.data.reading.formats import open_sheets
from engine.data.sources.countries import COUNTRIES, country_of, find_country
from engine.data.table import FREQUENCY_WORDS, Series, coverage

FEWEST_YEARS = 5
_STRESS_KEY = re.compile(r"CLIFS\.M\.([A-Z]{2})\._Z\.4F\.EC\.CLIFS_CI\.IDX")
# The codes of each dimension that a file has. The first two say which series it is.
_GROWTH = {
    "TRANSACTION": "B1GQ", "TRANSFORMATION": "G1",
    "FREQ": "Q", "ADJUSTMENT": "Y", "UNIT_MEASURE": "PC", "PRICE_BASE": "L", "SECTOR": "S1",
}  # fmt: skip
_STRESS = {"PROVIDER_FM_ID": "CLIFS_CI", "FREQ": "M"}

Row = Mapping[str, str]


def country_series(content: bytes, name: str, asked: str = "") -> dict[str, Series]:
    """The countries' growth and stress that a file holds, by the keys of their feeds.

    Parameters
    ----------
    content : bytes
    name : str
        What messages call the file.
    asked : str, optional
        The feed that the file is a reply for. Then it need not say what it holds, so long as it
        does not say otherwise.

    Examples
    --------
    >>> rows = (f"CLIFS.M.DE._Z.4F.EC.CLIFS_CI.IDX,2008-{m},0.{m}" for m in (12, 10, 11))
    >>> file = "\\n".join(["KEY,TIME_PERIOD,OBS_VALUE", *rows]).encode()
    >>> country_series(file, "data.csv")["ecb:CLIFS-DE"].values
    (0.1, 0.11, 0.12)
    """
    observations: dict[str, dict[tuple[str, str], None]] = defaultdict(dict)
    try:
        rows = list(_rows(content))
        for row in rows:
            if key := _key(row, asked):
                observations[key][row["TIME_PERIOD"], row["OBS_VALUE"]] = None
        found = {key: _series([*pairs]) for key, pairs in observations.items()}
    except MacroscapeError as error:
        raise MacroscapeError(f"{name}: {error}") from None
    return found if rows else _by_heading(content, name)


def check(key: str, series: Series) -> None:
    """Refuse what cannot be the feed's series, or is too little of it to estimate a model."""
    country = country_of(key)
    assert country
    growth = key == country.growth_key
    what = f"{'Growth' if growth else 'The CLIFS'} for {country.title}"
    frequency, low, high = ("Q", -50, 50) if growth else ("M", 0, 1)
    if (series.dates[-1] - series.dates[0]).days < 365 * FEWEST_YEARS:
        raise MacroscapeError(
            f"{what} covers only {series.first} to {series.last}. Download all of its periods."
        )
    if series.frequency != frequency:
        raise MacroscapeError(
            f"{what} is {FREQUENCY_WORDS[series.frequency]}. "
            f"Download the {FREQUENCY_WORDS[frequency]} series."
        )
    if outside := [value for value in series.values if not low <= value <= high]:
        should = "a percentage change on the quarter before" if growth else "an index from 0 to 1"
        raise MacroscapeError(f"{what} reaches {outside[0]:g}. Download it as {should}.")
    if coverage(series.dates) < 0.9:  # rows come in any order, so a cut leaves holes
        raise MacroscapeError(
            f"{what} lacks over a tenth of its periods, and may be cut off. Download it again."
        )


def _code(cell: Any) -> str:
    """A code may be followed by its label, as in "DEU: Germany"."""
    return "" if cell is None else str(cell).partition(": ")[0].strip()


def _rows(content: bytes) -> Iterator[Row]:
    """The observations of each sheet in SDMX's layout. A label's column follows its code's."""
    for _, sheet in open_sheets(content, ReadOptions(), []):
        cells: Sequence[Any] = sheet.rows[0] if sheet.rows else ()
        names = [re.sub(r"[ .]", "_", _code(cell).upper()) for cell in cells]
        if {"TIME_PERIOD", "OBS_VALUE"} <= {*names}:
            columns = {name: names.index(name) for name in names}
            for row in sheet.rows[1:]:
                if len(row) > max(columns["TIME_PERIOD"], columns["OBS_VALUE"]):
                    yield {name: _code(row[j]) for name, j in columns.items() if j < len(row)}


def _key(row: Row, asked: str) -> str:
    """The feed that an observation belongs to, if any."""
    if whole := row.get("KEY") or row.get("SERIES_KEY"):
        return _stress_key(whole)
    for codes, marks, side in ((_GROWTH, 2, 0), (_STRESS, 1, 1)):
        country = find_country(row["REF_AREA"]) if "REF_AREA" in row else country_of(asked)
        if country and all(row.get(name, code) == code for name, code in codes.items()):
            key = country.keys[side]
            if key == asked or row.keys() >= {*list(codes)[:marks]}:
                return key
    return ""


def _stress_key(text: str) -> str:
    match = _STRESS_KEY.search(text)
    return next((c.stress_key for c in COUNTRIES.values() if match and c.iso2 == match[1]), "")


def _series(pairs: Sequence[tuple[str, str]]) -> Series:
    seen: dict[str, str] = {}
    for period, value in pairs:
        if seen.setdefault(period, value) != value:
            raise MacroscapeError(
                f"It has two values for {quote(period)}. Download one release of the series."
            )
    frame = pd.DataFrame(sorted(pairs), columns=["period", "value"])
    return read_frame(frame).series[0]


def _by_heading(content: bytes, name: str) -> dict[str, Series]:
    keyed = ((_stress_key(f"{s.name} {s.label}"), s) for s in read_bytes(content, name).series)
    return {key: series for key, series in keyed if key}
