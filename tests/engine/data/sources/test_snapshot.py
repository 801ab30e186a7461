"""The bundled US data against the publishers' own files, of an earlier vintage."""

import pandas as pd
import pytest

import engine


def series(folder, name):
    table = pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True, na_values=".")
    return table.iloc[:, 0]


def test_it_is_the_published_growth_and_nfci(published):
    frame = engine.load("us").to_frame()
    growth = 100 * ((1 + series(published, "GDPC1").to_period("Q").pct_change()) ** 4 - 1)
    weekly = series(published, "NFCI")
    nfci = weekly.groupby(weekly.index.to_period("Q")).mean()
    assert (str(frame.index[0]), frame.notna().all(axis=None)) == ("1973Q1", True)
    assert (frame["gdp"] - growth).loc[:"2019Q4"].abs().max() < 0.06  # published to one decimal
    assert (frame["nfci"] - nfci).loc[:"2019Q4"].abs().mean() < 0.05


def test_its_recessions_are_the_nbers(published):
    months = series(published, "USREC")
    share = months.groupby(months.index.to_period("Q")).mean().loc["1973Q1":]
    shaded = {date for span in engine.load("us").recessions for date in pd.period_range(*span)}
    assert set(share.index[share == 1]) <= shaded <= set(share.index[share > 0])


def test_the_pandemic_is_left_out_by_default():
    data = engine.load("us")
    assert list(map(str, data.periods[~data.usable])) == ["2020Q1", "2020Q2", "2020Q3"]
    assert data.to_frame().loc["2020Q2", "gdp"] == pytest.approx(-28, abs=1)
