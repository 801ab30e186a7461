"""A country's dataset: the OECD's growth beside the ECB's stress index."""

from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path

from engine.core.errors import MacroscapeError
from engine.data.dataset import Dataset
from engine.data.shaping.build import shape
from engine.data.shaping.publication import with_lags
from engine.data.shaping.recipe import Column, Recipe
from engine.data.sources.countries import COUNTRIES, Country
from engine.data.sources.local_series import held_path, local_series
from engine.data.sources.named import PANDEMIC, credit_line
from engine.data.sources.publishers import FEEDS
from engine.data.sources.quality import quality_notes
from engine.data.table import Series, Table

STRESS_LAG = 30  # days from the end of a month
EPISODES = {"ERM crisis": "1992Q3", "2008": "2008Q3", "Debt crisis": "2011Q3", "Pandemic": "2020Q1"}
COLUMNS = (
    Column(
        table="gdp", series="GDP", name="gdp", label="Real GDP growth", role="growth", rate="period"
    ),
    Column(
        table="clifs", series="CLIFS", name="clifs", label="CLIFS",
        unit="index, higher is more stress", role="financial", bad="high", bounds=(0, 1),
    ),
)  # fmt: skip


def missing_keys(country: Country, folder: Path | None = None) -> list[str]:
    return [key for key in country.keys if not held_path(FEEDS[key], folder)]


def held_countries(folder: Path | None = None) -> list[Country]:
    return [country for country in COUNTRIES.values() if not missing_keys(country, folder)]


def by_hand(country: Country, folder: Path | None = None) -> str:
    """How to get a country's series, or the one that it lacks, onto a computer that is offline."""
    keys = missing_keys(country, folder) or country.keys
    files, them = ("these two files", "them") if keys[1:] else ("this file", "it")
    return "\n".join([
        f"Without a connection, save {files} from a browser elsewhere:",
        *(f"  {FEEDS[key].address}" for key in keys),
        f"Then drop {them} on the Data page, or run: macroscape data import{' FILE' * len(keys)}",
    ])  # fmt: skip


def open_country(country: Country, folder: Path | None = None, name: str = "") -> Dataset:
    """The country's data, under its own name unless another is given. Nothing is downloaded."""
    copies = [local_series(FEEDS[key], folder) for key in country.keys]
    present = [local for local in copies if local]
    if len(present) < len(copies):
        what = "is only half downloaded" if present else "has not been downloaded"
        raise MacroscapeError(
            f"{country.title} {what}. Run: macroscape data refresh {country.name}\n"
            + by_hand(country, folder)
        )
    source = credit_line([(local.feed.credit, local.vintage) for local in present])
    published = tuple((local.series[0], local.retrieved) for local in present)
    return _build(country, name or country.name, source, published)


@lru_cache(maxsize=2 * len(COUNTRIES))
def _build(
    country: Country, name: str, source: str, published: tuple[tuple[Series, date], ...]
) -> Dataset:
    tables = {
        column.table: Table(source="", series=(series,))
        for column, (series, _) in zip(COLUMNS, published, strict=True)
    }
    data = shape(Recipe(title=country.title, columns=COLUMNS, exclude=PANDEMIC), tables)
    data = with_lags(data, {"gdp": country.lag, "clifs": STRESS_LAG})
    dates = {str(period) for period in data.dates}
    return replace(
        data,
        name=name,
        source=source,
        episodes={label: when for label, when in EPISODES.items() if when in dates},
        notes=tuple(quality_notes(data, published)),
    )
