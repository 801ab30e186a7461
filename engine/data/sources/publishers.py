"""Where published series come from: one table of addresses, and the feeds that use them."""

import os
import re
from dataclasses import dataclass, field, replace
from datetime import date

from engine.core.errors import MacroscapeError, quote
from engine.data.reading import ReadOptions
from engine.data.sources.countries import COUNTRIES, Country
from engine.data.sources.finance import CURVE

# MACROSCAPE_URL_FRED, and so on, override these.
ADDRESSES = {
    "fred": "https://fred.stlouisfed.org/graph/fredgraph.csv?id={id}",
    "alfred": "https://alfred.stlouisfed.org/graph/alfredgraph.csv?id={id}&vintage_date={date}",
    "ecb": "https://data-api.ecb.europa.eu/service/data/CISS/{id}?format=csvdata",
    "clifs": "https://data-api.ecb.europa.eu/service/data/CLIFS/{id}?format=csvdata",
    "oecd": "https://sdmx.oecd.org/public/rest/data/"
    "OECD.SDD.NAD,DSD_NAMAIN1@DF_QNA_EXPENDITURE_GROWTH_OECD,1.1/{id}?format=csvfile",
    "ebp": "https://www.federalreserve.gov/econres/notes/feds-notes/ebp_csv.csv",
    "philadelphia": "https://www.philadelphiafed.org/-/media/frbp/assets/surveys-and-data/"
    "real-time-data/data-files/xlsx/routputqvqd.xlsx",
    "tfp": "https://www.frbsf.org/wp-content/uploads/quarterly_tfp.xlsx",
    "gsw": "https://www.federalreserve.gov/data/yield-curve-tables/feds200628.csv",
    "wuxia": "https://www.atlantafed.org/-/media/Project/Atlanta/FRBA/Documents/datafiles/cqer/"
    "research/wu-xia-shadow-federal-funds-rate/WuXiaShadowRate.xlsx",
}


@dataclass(frozen=True)
class Feed:
    """One download. `series` maps each name that is kept to a pattern for its column's name."""

    key: str
    publisher: str
    credit: str
    series: dict[str, str]
    id: str = ""
    frequencies: str = "DWMQA"
    as_of: date | None = None
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def address(self) -> str:
        template = os.environ.get(self.setting) or ADDRESSES[self.publisher]
        return template.replace("{id}", self.id).replace("{date}", str(self.as_of))

    @property
    def setting(self) -> str:
        return f"MACROSCAPE_URL_{self.publisher.upper()}"


def _fred(series: str, author: str = "", frequencies: str = "DWMQA") -> Feed:
    credit = f"{author}, through FRED" if author else f"FRED ({series})"
    return Feed(f"fred:{series}", "fred", credit, {series: f"{series}|value"}, series, frequencies)


def _ciss(area: str) -> Feed:
    stem = f"D.{area}.Z0Z.4F.EC.SS_CI"
    column = rf"OBS_VALUE|CISS\.{re.escape(stem)}N?\.IDX"
    return Feed(f"ecb:CISS-{area}", "ecb", "ECB", {"CISS": column}, f"{stem}N.IDX", "DW")


def _debt(series: str, code: str) -> Feed:
    """Seasonally adjusted debt. The Financial Accounts' own table D.3 calls it `code`."""
    feed = _fred(series, "Federal Reserve Board", "Q")
    return replace(feed, series={series: rf"{series}|value|{code}\.Q"})


def _country(country: Country) -> tuple[Feed, Feed]:
    growth = f"Q.Y.{country.iso3}.S1.S1.B1GQ._Z._Z._Z.PC.L.G1.T0102"
    stress = f"M.{country.iso2}._Z.4F.EC.CLIFS_CI.IDX"
    return (
        Feed(country.growth_key, "oecd", "OECD", {"GDP": ".*"}, growth, "Q"),
        Feed(country.stress_key, "clifs", "ECB", {"CLIFS": ".*"}, stress, "M"),
    )


FEEDS = {
    feed.key: feed
    for feed in (
        _fred("A191RL1Q225SBEA", "BEA", "Q"),
        _fred("NFCI", "Federal Reserve Bank of Chicago", "W"),
        _fred("CFNAI", "Federal Reserve Bank of Chicago", "M"),
        _fred("INDPRO", "Federal Reserve Board", "M"),
        _fred("FEDFUNDS", "Federal Reserve Board", "M"),
        _fred("CPIAUCSL", "BLS", "M"),
        _fred("UNRATE", "BLS", "M"),
        _fred("CLVMEURSCAB1GQEA19", "Eurostat", "Q"),
        _fred("GDPDEF", "BEA", "Q"),
        _debt("TBSDODNS", "LA144104005"),
        _debt("CMDEBT", "LA154104005"),
        _debt("DODFS", "LA794104005"),
        _debt("FGSDODNS", "LA314104005"),
        _debt("SLGSDODNS", "LA214104005"),
        Feed("frb:GSW", "gsw", "Gürkaynak, Sack and Wright", {n: n for n in CURVE}, "", "D"),
        # The authors' own copy has no header, and so takes the name of the reply.
        Feed("frb:WUXIA", "wuxia", "Wu and Xia", {"shadow": ".*shadow.*|The reply"}, "", "M"),
        *(_fred(series, "BEA", "Q") for series in ("GDPC1", "PCEC", "FPI")),
        *(_fred(series, "BLS", "M") for series in ("CE16OV", "CNP16OV")),
        _fred("PRS85006023", "BLS", "Q"),
        _fred("MICH", "University of Michigan", "M"),
        Feed(
            "frbsf:TFP",
            "tfp",
            "Fernald, Federal Reserve Bank of San Francisco",
            {"dtfp_util": "dtfp_util"},
            frequencies="Q",
            options=ReadOptions(sheet="quarterly"),
        ),
        _ciss("US"),
        _ciss("U2"),
        Feed("frb:EBP", "ebp", "Federal Reserve Board", {"ebp": "ebp"}, frequencies="M"),
        *(feed for country in COUNTRIES.values() for feed in _country(country)),
    )
}


# A workbook of vintages, and so no series that a recipe could take.
GDP_VINTAGES = Feed(
    "philadelphia:ROUTPUT", "philadelphia", "Federal Reserve Bank of Philadelphia", {},
    "routputqvqd.xlsx",
)  # fmt: skip


def is_feed(key: str) -> bool:
    return key in FEEDS or key.lower().startswith(("fred:", "alfred:"))


def find_feed(key: str) -> Feed:
    """A feed of the table, any FRED series as `fred:ID`, or a vintage as `alfred:ID@2008-04-30`."""
    if key in FEEDS:
        return FEEDS[key]
    typed = key.strip().upper()
    if match := re.fullmatch(r"FRED:([A-Z0-9_]{1,64})", typed):
        return FEEDS.get(f"fred:{match[1]}") or _fred(match[1])
    if match := re.fullmatch(r"ALFRED:([A-Z0-9_]{1,64})@([0-9]{4}-[0-9]{2}-[0-9]{2})", typed):
        series, day = match[1], _past_day(match[2])
        column = f"{series}_{day:%Y%m%d}"
        credit = f"ALFRED ({series})"
        return Feed(f"alfred:{series}@{day}", "alfred", credit, {column: column}, series, as_of=day)
    raise MacroscapeError(
        f"{quote(key)} does not name a published series. Write one FRED series as fred:GDPC1, "
        "or a past vintage as alfred:GDPC1@2008-04-30."
    )


def _past_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.max
    if day > date.today():
        raise MacroscapeError(f"{quote(text)} is not a past date. Write a vintage as 2008-04-30.")
    return day
