"""The countries that have both the ECB's stress index and the OECD's growth, and their names."""

import re
from dataclasses import dataclass

EVERY_COUNTRY = "countries"  # the name that stands for them all


@dataclass(frozen=True)
class Country:
    """The ECB knows a country by its two-letter ISO code, and the OECD by its three-letter one.

    `lag` is the days from the end of a quarter to the first estimate of its growth.
    """

    title: str
    iso2: str
    iso3: str
    aliases: tuple[str, ...] = ()
    lag: int = 45

    @property
    def name(self) -> str:
        return _plain(self.title)

    @property
    def growth_key(self) -> str:
        return f"oecd:GDP-{self.iso3}"

    @property
    def stress_key(self) -> str:
        return f"ecb:CLIFS-{self.iso2}"

    @property
    def keys(self) -> tuple[str, str]:
        return self.growth_key, self.stress_key


def _plain(name: str) -> str:
    words = re.findall(r"[^\s_-]+", name.casefold().replace(".", ""))
    return "-".join(words).removeprefix("the-")


_NO_FLASH = 65  # days, where no flash estimate comes before the full accounts
COUNTRIES = {
    country.name: country
    for country in (
        Country("Austria", "AT", "AUT"),
        Country("Belgium", "BE", "BEL"),
        Country("Bulgaria", "BG", "BGR"),
        Country("Croatia", "HR", "HRV", lag=_NO_FLASH),
        Country("Czechia", "CZ", "CZE", ("Czech Republic",)),
        Country("Denmark", "DK", "DNK"),
        Country("Estonia", "EE", "EST"),
        Country("Finland", "FI", "FIN"),
        Country("France", "FR", "FRA"),
        Country("Germany", "DE", "DEU"),
        Country("Greece", "GR", "GRC", ("EL",), _NO_FLASH),
        Country("Hungary", "HU", "HUN"),
        Country("Ireland", "IE", "IRL"),
        Country("Italy", "IT", "ITA"),
        Country("Latvia", "LV", "LVA"),
        Country("Lithuania", "LT", "LTU"),
        Country("Luxembourg", "LU", "LUX", lag=_NO_FLASH),
        Country("Netherlands", "NL", "NLD", ("Holland",)),
        Country("Poland", "PL", "POL"),
        Country("Portugal", "PT", "PRT"),
        Country("Romania", "RO", "ROU"),
        Country("Slovakia", "SK", "SVK", ("Slovak Republic",)),
        Country("Slovenia", "SI", "SVN"),
        Country("Spain", "ES", "ESP"),
        Country("Sweden", "SE", "SWE"),
        Country("United Kingdom", "GB", "GBR", ("UK", "Britain", "Great Britain")),
    )
}
WITHOUT_GROWTH = ("cyprus", "malta")  # the ECB has their index, but the OECD has no accounts

_BY_NAME = {
    _plain(name).replace("-", ""): country
    for country in COUNTRIES.values()
    for name in (country.title, country.iso2, country.iso3, *country.aliases)
}
_BY_KEY = {key: country for country in COUNTRIES.values() for key in country.keys}


def find_country(name: str) -> Country | None:
    """The country of a name or an ISO code, in any case and with any spacing.

    Examples
    --------
    >>> [find_country(name).name for name in ("U.K.", "Czech Republic", "deu")]
    ['united-kingdom', 'czechia', 'germany']
    """
    return _BY_NAME.get(_plain(name).replace("-", ""))


def country_of(key: str) -> Country | None:
    """The country that a feed belongs to, if any."""
    return _BY_KEY.get(key)
