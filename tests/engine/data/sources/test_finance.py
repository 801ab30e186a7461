"""The credit and forward-rate datasets, from the publishers' files on loopback."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import engine
from engine import MacroscapeError
from engine.data import published_table, refresh
from engine.data.sources.finance import MATURITIES, forward_rates


@pytest.fixture(autouse=True)
def fresh_home(tmp_path, monkeypatch):
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))


def test_real_credit_growth_by_hand(publisher, published):
    with pytest.raises(MacroscapeError, match="macroscape data refresh us-credit"):
        engine.load("us-credit")
    assert all(result.ok for result in refresh(["us-credit"]))
    frame = engine.load("us-credit").to_frame()
    assert (str(frame.index[0]), str(frame.index[-1])) == ("1952Q1", "2016Q4")
    assert frame.notna().all(axis=None)

    debts = pd.read_csv(published / "Z1_d3_2017.csv", index_col=0, na_values="ND")
    prices = pd.read_csv(published / "GDPDEF.csv", index_col=0)["GDPDEF"]
    inflation = np.log(prices["2009-01-01"] / prices["2008-10-01"])
    sectors = {"business": [14], "household": [15], "financial": [79], "government": [31, 21]}
    for name, codes in sectors.items():
        debt = debts[[f"LA{code}4104005.Q" for code in codes]].sum(axis=1)
        growth = 400 * (np.log(debt["2009:Q1"] / debt["2008:Q4"]) - inflation)
        assert frame.loc["2009Q1", name] == pytest.approx(growth)


def test_forward_rates_average_the_instantaneous_curve(publisher):
    assert refresh(["us-forwards"])[0].ok
    frame = engine.load("us-forwards").to_frame()
    assert (str(frame.index[0]), str(frame.index[-1])) == ("1990-01", "2017-12")
    assert frame.notna().all(axis=None)

    table = published_table("frb:GSW")
    b0, b1, b2, b3, t1, t2 = (one.to_pandas()["2008-10-31"] for one in table.series)

    def instantaneous(n):  # Gürkaynak, Sack and Wright's own form of the curve
        return b0 + (b1 + b2 * n / t1) * np.exp(-n / t1) + b3 * n / t2 * np.exp(-n / t2)

    expected = [12 * quad(instantaneous, n / 12, (n + 1) / 12)[0] for n in MATURITIES.values()]
    assert frame.loc["2008-10"].tolist() == pytest.approx(expected)


def test_the_boards_layout_with_its_preamble_and_missing_values(publisher):
    preamble = [
        '"Note: these are staff estimates, and may be revised."', "",
        "Series,Compounding Convention,Mnemonic(s)",
        "Zero-coupon yield,Continuously Compounded,SVENYXX",
        "Par yield,Coupon-Equivalent,SVENPYXX",
        "Instantaneous forward rate,Continuously Compounded,SVENFXX",
        "One-year forward rate,Coupon-Equivalent,SVEN1FXX",
        "Parameters,N/A,BETA0 to TAU2", "",
        "Date,BETA0,BETA1,BETA2,BETA3,SVENY01,TAU1,TAU2",
    ]  # fmt: skip
    days = pd.bdate_range("1979-12-17", periods=20).date
    rows = [
        f"{day},5,0,0,0,NA,1.5,-999.99" if day.year < 1980 else f"{day},6,0,0,0,6,1.5,9"
        for day in days
    ]
    rows[3] = f"{days[3]},NA,NA,NA,NA,NA,NA,NA"
    publisher.replies["gsw"] = (200, "\n".join(preamble + rows).encode(), None)
    assert refresh(["frb:GSW"])[0].ok
    rates = forward_rates({"": published_table("frb:GSW")})["10y"]
    assert rates.values == pytest.approx([5] * 10 + [6] * 9)
