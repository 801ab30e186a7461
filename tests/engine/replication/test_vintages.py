"""The studies again on older vintages of the US data, as in docs/reference/replication.md."""

from pathlib import Path

import pandas as pd
import pytest

from engine.data import Series
from engine.data.sources.local_series import keep
from engine.data.sources.publishers import FEEDS
from engine.replication import replicate

MANUAL = (Path(__file__).parents[3] / "docs/reference/replication.md").read_text("utf-8")


def install(key, frequency, values):
    """As if `values` had been downloaded, in place of the bundled series."""
    dates, feed = tuple(values.index.date), FEEDS[key]
    keep(feed, (Series(name=feed.id, frequency=frequency, dates=dates, values=tuple(values)),))


def install_2020(more_data):
    """GDP as known in the second quarter of 2020, and the NFCI of that April."""
    levels = pd.read_excel(
        more_data / "vintages" / "ROUTPUTQvQd.xlsx", index_col=0, engine="calamine"
    )
    level = levels["ROUTPUT20Q2"].dropna()
    level.index = pd.PeriodIndex(level.index.str.replace(":", ""), freq="Q").start_time
    install("fred:A191RL1Q225SBEA", "Q", 100 * ((level / level.shift()) ** 4 - 1).dropna())
    path = more_data / "vintages" / "nfci-data-series-csv_20200413.csv"
    install("fred:NFCI", "W", pd.read_csv(path, index_col=0, parse_dates=True)["NFCI"])


@pytest.mark.thorough
def test_the_manual_holds_the_outcome_on_the_2020_vintage(more_data, tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))
    names = ["kernel", "distributional"]
    latest = replicate(names)
    install_2020(more_data)
    for now, then in zip(latest, replicate(names), strict=True):
        row = f"| `{now.study.name}` | {len(now.findings)} | {now.agreeing} | {then.agreeing} |"
        assert row in MANUAL
