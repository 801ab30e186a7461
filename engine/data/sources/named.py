"""The named datasets. Each is a recipe over published feeds, with its region's history."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from engine.core.errors import MacroscapeError, quote
from engine.data.dataset import Dataset
from engine.data.periods import parse_period, parse_spans
from engine.data.shaping.build import shape
from engine.data.shaping.recipe import Column, Recipe, Reference
from engine.data.sources import simulated
from engine.data.sources.bridging import bridged
from engine.data.sources.countries import COUNTRIES, WITHOUT_GROWTH, find_country
from engine.data.sources.finance import MATURITIES, forward_rates, government_debt
from engine.data.sources.gdp_vintages import with_held_vintages
from engine.data.sources.local_series import bundled, local_series
from engine.data.sources.per_capita import SOURCES, per_head
from engine.data.sources.publishers import FEEDS
from engine.data.table import Table

PANDEMIC = "2020Q1:2020Q3"


@dataclass(frozen=True)
class Region:
    """Recessions, by frequency, run from the period after each peak to the trough."""

    recessions: Mapping[str, str]
    episodes: Mapping[str, str]


@dataclass(frozen=True)
class Derived:
    """A table that is worked out from feeds."""

    keys: tuple[str, ...]
    make: Callable[[Mapping[str, Table]], Table]


DERIVED = {
    "government": Derived(("fred:FGSDODNS", "fred:SLGSDODNS"), government_debt),
    "forwards": Derived(("frb:GSW",), forward_rates),
    "CPIAUCSL": Derived(("fred:CPIAUCSL",), bridged),
    "UNRATE": Derived(("fred:UNRATE",), bridged),
    "simulated-nk": Derived((), lambda _: simulated.table()),
    "per-head": Derived(tuple(f"fred:{name}" for name in SOURCES), per_head),
}


@dataclass(frozen=True)
class Named:
    title: str
    columns: tuple[Column, ...]
    region: Region
    frequency: Literal["M", "Q"] = "Q"
    start: str = "1973Q1"

    @property
    def tables(self) -> tuple[str, ...]:
        used = (one for column in self.columns for one in (column, column.deflator) if one)
        return tuple(dict.fromkeys(one.table for one in used))

    @property
    def keys(self) -> tuple[str, ...]:
        """The feeds that it is made from."""
        each = (DERIVED[name].keys if name in DERIVED else (name,) for name in self.tables)
        return tuple(dict.fromkeys(key for keys in each for key in keys))


# The NBER's dates.
US = Region(
    recessions={
        "Q": "1974Q1:1975Q1,1980Q2:1980Q3,1981Q4:1982Q4,1990Q4:1991Q1,"
        "2001Q2:2001Q4,2008Q1:2009Q2,2020Q1:2020Q2",
        "M": "1973-12:1975-03,1980-02:1980-07,1981-08:1982-11,1990-08:1991-03,"
        "2001-04:2001-11,2008-01:2009-06,2020-03:2020-04",
    },
    episodes={
        "1974": "1974Q1", "Volcker": "1980Q1", "1987": "1987Q4",
        "LTCM": "1998Q4", "2008": "2008Q3", "Pandemic": "2020Q1",
    },
)  # fmt: skip
_EARLIER = "1953Q3:1954Q2,1957Q4:1958Q2,1960Q3:1961Q1,1970Q1:1970Q4,"
US_SINCE_1952 = replace(US, recessions={"Q": _EARLIER + US.recessions["Q"]})
# The dates of the CEPR-EABCN committee.
EURO_AREA = Region(
    recessions={"Q": "2008Q2:2009Q2,2011Q4:2013Q1,2020Q1:2020Q2"},
    episodes={"2008": "2008Q3", "Debt crisis": "2011Q3", "Pandemic": "2020Q1"},
)


def _column(key: str, name: str, label: str, unit: str = "", **more: Any) -> Column:
    series = next(iter(FEEDS[key].series))
    return Column(table=key, series=series, name=name, label=label, unit=unit, **more)


def _conditions(key: str, name: str, label: str, unit: str, **more: Any) -> Column:
    return _column(key, name, label, unit, **{"role": "financial", "bad": "high", **more})


_TIGHTER = "index, higher is tighter"
_STRESS = "index, higher is more stress"
_GDP = _column("fred:A191RL1Q225SBEA", "gdp", "Real GDP growth", "% annualised", role="growth")
_NFCI = _conditions("fred:NFCI", "nfci", "NFCI", _TIGHTER)


def _nfci_month(month: int, role: str = "other") -> Column:
    name, label = f"nfci{month}", f"Month-{month} NFCI"
    return _conditions("fred:NFCI", name, label, _TIGHTER, role=role, aggregation=f"month{month}")


def _ciss(area: str) -> Column:
    return _conditions(f"ecb:CISS-{area}", "ciss", "CISS", _STRESS, bounds=(0, 1))


def _at_risk(series: str, name: str, label: str, **more: Any) -> Column:
    return Column(
        table=series, series=series, name=name, label=label, role="growth", bad="high", rate="none",
        **more,
    )  # fmt: skip


def _debt(table: str, name: str, **more: Any) -> Column:
    return Column(
        table=table, series=table.removeprefix("fred:"), name=name, transform="logdiff",
        label=f"Real {name} credit growth",
        deflator=Reference(table="fred:GDPDEF", series="GDPDEF"), **more,
    )  # fmt: skip


def _forward(maturity: str) -> Column:
    length = f"{maturity[:-1]}-{'month' if maturity.endswith('m') else 'year'}"
    return Column(
        table="forwards", series=maturity, name=f"forward_{maturity}", aggregation="last",
        label=f"{length} forward rate", unit="%", bad="high",
    )  # fmt: skip


def _per_head(name: str, label: str, transform: Any = "logdiff", **more: Any) -> Column:
    return Column(
        table="per-head", series=name, name=name, label=label, transform=transform, **more
    )


def _simulated(name: str, label: str, unit: str = "% annualised", **more: Any) -> Column:
    return Column(
        table="simulated-nk", series=name, name=name, label=f"Simulated {label}", unit=unit, **more
    )


NAMED = {
    "us": Named("United States", (_GDP, _NFCI), US),
    "us-inflation": Named(
        "United States, inflation",
        (_at_risk("CPIAUCSL", "inflation", "CPI inflation", transform="growth"), _NFCI),
        US,
    ),
    "us-unemployment": Named(
        "United States, unemployment",
        (_at_risk("UNRATE", "unemployment", "Unemployment rate", unit="%", bounds=(0, 100)), _NFCI),
        US,
    ),
    "us-monthly": Named(
        "United States, monthly",
        (
            _column("fred:INDPRO", "output", "Industrial production growth",
                    role="growth", transform="logdiff"),
            _NFCI,
            _column("fred:CPIAUCSL", "inflation", "CPI inflation", bad="high", transform="logdiff"),
            _column("fred:FEDFUNDS", "rate", "Federal funds rate", "%", bad="high"),
        ),
        US,
        frequency="M",
    ),
    "us-mixed": Named(
        "United States, monthly NFCI",
        (_GDP, _nfci_month(3, "financial"), _nfci_month(1), _nfci_month(2)),
        US,
    ),
    "us-cfnai": Named(
        "United States, CFNAI",
        (_column("fred:CFNAI", "cfnai", "CFNAI", "index, 0 is trend growth", role="growth"), _NFCI),
        US,
    ),
    "us-ciss": Named("United States, CISS", (_GDP, _ciss("US")), US),
    "us-ebp": Named(
        "United States, excess bond premium",
        (_GDP, _conditions("frb:EBP", "ebp", "Excess bond premium", "percentage points")),
        US,
    ),
    "us-credit": Named(
        "United States, credit",
        (
            _debt("fred:TBSDODNS", "business", role="growth"),
            _debt("fred:CMDEBT", "household"),
            _debt("fred:DODFS", "financial"),
            _debt("government", "government"),
        ),
        US_SINCE_1952,
        start="1952Q1",
    ),
    "us-forwards": Named(
        "United States, forward rates", tuple(map(_forward, MATURITIES)), US, "M", "1990Q1"
    ),
    "us-supply": Named(
        "United States, supply shocks",
        (
            _per_head("gdp", "GDP growth per head", role="growth"),
            _column("fred:FEDFUNDS", "rate", "Federal funds rate", "%", role="financial"),
            _per_head("consumption", "Consumption growth"),
            _per_head("investment", "Investment growth"),
            _per_head("hours", "Hours per head", "none", unit="100 × log"),
            _column("fred:MICH", "expected", "Expected inflation", "%", bad="high"),
            _column("frbsf:TFP", "tfp", "TFP growth", "% annualised"),
        ),
        US,
        start="1978Q1",
    ),
    "euro-area": Named(
        "Euro area",
        (
            _column("fred:CLVMEURSCAB1GQEA19", "gdp", "Real GDP growth",
                    role="growth", transform="growth"),
            _ciss("U2"),
        ),
        EURO_AREA,
        start="1999Q1",
    ),
    "simulated-nk": Named(
        "Simulated New Keynesian economy",
        (
            _simulated("gdp", "GDP growth", role="growth", rate="annualised"),
            _simulated("rate", "interest rate", "%", role="financial", bounds=(0, None)),
            _simulated("inflation", "inflation", bad="high"),
            _simulated("tfp", "productivity", "% from its mean"),
        ),
        Region(recessions={"Q": "none"}, episodes={}),
        start="2101Q1",
    ),
}  # fmt: skip


def is_published(data: Dataset) -> bool:
    """Whether the data are a named dataset's or a country's, and so can be refreshed by name."""
    country = find_country(data.name)
    return data.name in NAMED or (country is not None and data.source.startswith("OECD"))


def name_hint(name: str, others: Sequence[str] = ()) -> str:
    """A sentence on what was probably meant by a name that is no dataset's, or nothing."""
    typed = name.strip().lower()[:80]
    if typed in WITHOUT_GROWTH:
        return f" The OECD has no growth for {typed.title()}: join the ECB's CLIFS to your own."
    if re.sub(r"[\W_]", "", typed) in ("usa", "unitedstates", "america"):
        return " Did you mean 'us'?"
    close = get_close_matches(typed, [*NAMED, *COUNTRIES, *others], n=1, cutoff=0.7)
    return f" Did you mean '{close[0]}'?" if close else ""


def unknown_dataset(name: str, others: Sequence[str] = ()) -> MacroscapeError:
    return MacroscapeError(
        f"There is no dataset {quote(name)}.{name_hint(name, others)} Choose from: "
        f"{', '.join([*NAMED, *others])}; or a country that `macroscape data list` names."
    )


def bundled_us() -> Dataset:
    """`us` as it is shipped, whatever has been downloaded since."""
    tables = (local.table for key in NAMED["us"].keys if (local := bundled(FEEDS[key])))
    return _build("us", "", tuple(tables))


def open_named(name: str, folder: Path | None = None) -> Dataset:
    copies = [local_series(FEEDS[key], folder) for key in NAMED[name].keys]
    present = [local for local in copies if local]
    if len(present) < len(copies):
        raise MacroscapeError(
            f"The dataset '{name}' has not been downloaded. Run: macroscape data refresh {name}"
        )
    source = (
        credit_line([(local.feed.credit, local.vintage) for local in present]) or simulated.SOURCE
    )
    data = _build(name, source, tuple(local.table for local in present))
    return with_held_vintages(data, folder) if name == "us" else data


@lru_cache(maxsize=16)
def _build(name: str, source: str, tables: tuple[Table, ...]) -> Dataset:
    named = NAMED[name]
    recipe = Recipe(
        title=named.title,
        columns=named.columns,
        frequency=named.frequency,
        sample=f"{named.start}:2200Q4",
        exclude=PANDEMIC if named.keys else None,
    )
    found = dict(zip(named.keys, tables, strict=True))
    for table in DERIVED.keys() & named.tables:
        found[table] = DERIVED[table].make({key: found[key] for key in DERIVED[table].keys})
    data = shape(recipe, found)
    episodes = {
        label: str(parse_period(quarter).asfreq(named.frequency, "end"))
        for label, quarter in named.region.episodes.items()
    }
    notes = tuple(note for key in named.tables if key in DERIVED for note in found[key].notes)
    recessions = parse_spans(named.region.recessions[named.frequency])
    return replace(
        data, name=name, source=source, recessions=recessions, episodes=episodes, notes=notes
    )


def credit_line(credits: list[tuple[str, str]]) -> str:
    """One source line. Authors that share a distributor and a vintage are named together."""
    groups: dict[str, list[str]] = {}
    for credit, vintage in dict.fromkeys(credits):
        author, through, distributor = credit.partition(", through ")
        groups.setdefault(f"{through}{distributor} ({vintage} vintage)", []).append(author)
    return "; ".join(
        " and ".join(filter(None, [", ".join(authors[:-1]), authors[-1]])) + ending
        for ending, authors in groups.items()
    )
