"""The bundled United States dataset: real GDP growth and the Chicago Fed's NFCI."""

from functools import cache
from pathlib import Path

import pandas as pd

from engine.data.dataset import Dataset, Variable
from engine.data.periods import parse_spans

SNAPSHOT = Path(__file__).parent / "snapshot"
SOURCE = "BEA and Federal Reserve Bank of Chicago, through FRED (July 2026 vintage)"
PANDEMIC = "2020Q1:2020Q3"

# From the quarter after each NBER peak to the trough.
RECESSIONS = (
    "1974Q1:1975Q1,1980Q2:1980Q3,1981Q4:1982Q4,1990Q4:1991Q1,"
    "2001Q2:2001Q4,2008Q1:2009Q2,2020Q1:2020Q2"
)
EPISODES = {
    "1974": "1974Q1",
    "Volcker": "1980Q1",
    "1987": "1987Q4",
    "LTCM": "1998Q4",
    "2008": "2008Q3",
    "Pandemic": "2020Q1",
}
VARIABLES = (
    Variable("gdp", "Real GDP growth", "% annualised", "growth", "low"),
    Variable("nfci", "NFCI", "index, higher is tighter", "financial", "high"),
)


def whole_quarter_means(weekly: pd.Series) -> pd.Series:
    """Quarterly means of a weekly series. A quarter that lacks any of its weeks has none."""
    margin = pd.Timedelta(weeks=14)
    weeks = pd.date_range(weekly.index[0] - margin, weekly.index[-1] + margin, freq="7D")
    return weekly.reindex(weeks).groupby(weeks.to_period("Q")).mean(skipna=False).dropna()


def _series(fred_id: str) -> pd.Series:
    return pd.read_csv(SNAPSHOT / f"{fred_id}.csv", index_col="date", parse_dates=True)[fred_id]


@cache
def united_states() -> Dataset:
    gdp = _series("A191RL1Q225SBEA").to_period("Q")
    nfci = whole_quarter_means(_series("NFCI"))
    table = pd.concat({"gdp": gdp, "nfci": nfci}, axis=1).dropna().loc["1973Q1":]
    following = table.index[-1] + 1
    return Dataset(
        name="us",
        title="United States",
        source=SOURCE,
        periods=table.index,
        values=table.to_numpy().copy(),
        variables=VARIABLES,
        excluded=parse_spans(PANDEMIC),
        recessions=parse_spans(RECESSIONS),
        episodes=EPISODES,
        ahead={"nfci": float(nfci[following])} if following in nfci.index else {},
    )
