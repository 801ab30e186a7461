import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import MacroscapeError
from engine.data import read_vintages

WIDE = "DATE,{},{}\n2008:Q2,101,101\n2008:Q3,100,100.5\n2008:Q4,99,98.4\n2009:Q1,#N/A,96.8\n"
VALUES = [[101, 100, 99, np.nan], [101, 100.5, 98.4, 96.8]]


def read(text, name="gdp.csv", **more):
    return read_vintages(text.encode(), name, **more)


@pytest.mark.parametrize(
    ("heads", "days"),
    [
        (("ROUTPUT09Q1", "ROUTPUT09Q2"), ["2009-02-15", "2009-05-15"]),
        (("M209M2", "M209M11"), ["2009-02-15", "2009-11-15"]),
        (("GDPC1_20090130", "GDPC1_20090429"), ["2009-01-30", "2009-04-29"]),
        (("30.01.2009", "29.04.2009"), ["2009-01-30", "2009-04-29"]),
        (("Feb 2009", "May 2009"), ["2009-02-15", "2009-05-15"]),
        (("2009Q1", "2009Q2"), ["2009-02-15", "2009-05-15"]),
    ],
)
def test_wide_tables(heads, days):
    found = read("Real output\n\n" + WIDE.format(*heads) + "\nSource: made up\n")
    assert found.days.astype(str).tolist() == days and found.table.frequency == "Q"
    np.testing.assert_array_equal(found.table.values, VALUES)


@given(st.data(), st.sampled_from(["wide", "long", "changes"]), st.sampled_from("MQ"))
def test_any_real_time_data_set_is_read_back(draws, layout, frequency):
    count, rng = (
        draws.draw(st.integers(4, 9)),
        np.random.default_rng(draws.draw(st.integers(0, 99))),
    )
    periods = pd.period_range(
        f"{draws.draw(st.integers(1950, 2020))}-01", periods=20, freq=frequency
    )
    days = (periods[-count:] + 1).start_time + pd.Timedelta(days=draws.draw(st.integers(12, 25)))
    values = np.tile(rng.normal(0, 3, 20).round(2), (count, 1))
    for k in range(count):
        values[k:, rng.integers(20)] = round(rng.normal(), 2)
        values[k, 21 - count + k :] = np.nan
    frame = pd.DataFrame(values.T, periods.start_time.rename("observation_date"), days)
    if layout == "wide":
        table = frame.rename(columns=lambda day: f"X_{day:%Y%m%d}").reset_index()
        table = table[np.roll(list(table), -draws.draw(st.integers(0, 1)))]
    else:
        frame = frame.where(frame != frame.shift(axis=1)) if layout == "changes" else frame
        table = (
            frame.rename_axis(columns=draws.draw(st.sampled_from(["release date", "known"])))
            .stack()
            .dropna()
            .rename("value")
        )
        table = table.reset_index().sample(frac=1, random_state=rng)
        table = table[draws.draw(st.permutations(list(table)))]
    style = draws.draw(st.sampled_from([{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}]))
    found = read(table.to_csv(index=False, **style))
    np.testing.assert_array_equal(found.table.values, values)
    assert found.days.tolist() == list(days.date) and found.table.frequency == frequency


def test_a_release_in_a_new_base_is_not_joined_to_older_levels():
    quarters = pd.period_range("2005Q1", "2009Q1", freq="Q")
    rows = [f"{q},2008-10-30,{100 + i}" for i, q in enumerate(quarters[:-2])]
    rows += ["2008Q4,2009-01-30,115"]
    rows += [f"{q},2009-04-29,{2 * (113 + i)}" for i, q in enumerate(quarters[-4:])]
    values = read("\n".join(["period,release_date,value", *rows])).table.values
    assert np.isfinite(values).sum(axis=1).tolist() == [15, 16, 4]


def test_files_of_one_vintage_each_are_joined(tmp_path):
    for day, last in (("2008-10-30", -0.3), ("20081125", -0.5)):
        (tmp_path / f"us_{day}.csv").write_text(f"date,GDP,cpi\n2008Q2,2.8,4\n2008Q3,{last},5\n")
    files = [f"gdp={file}" for file in tmp_path.iterdir()]
    options = {"vintages": files, "vintage_transform": "gdp=none"}
    for day, last in (("2008-11-01", -0.3), ("2008-12-01", -0.5)):
        assert engine.load("us", as_of=day, **options).values[-1, 0] == last


def test_a_file_is_parsed_once(monkeypatch):
    text = WIDE.format("ONCE09Q1", "ONCE09Q2")
    first = read(text)
    monkeypatch.setattr("engine.data.reading.vintages.open_sheets", None)
    assert read(text).digest == first.digest


LONG = "period,release date,value\n2008Q2,2008-10-30,101\n2008Q3,2008-10-30,100\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE.format("A09Q2", "A09Q1"), "out of order: 'A09Q1' comes after 'A09Q2'"),
        (WIDE.format("A09Q2", "A09Q2"), "each once"),
        (WIDE.format("A08Q4", "A09Q1"), "2008-11-15 has a value for 2008Q4, which had not ended"),
        (WIDE.format("A09Q1", "B09Q2"), r"several series \(A, B\)"),
        (WIDE.format("A09Q1", "A09Q5"), "'A09Q5', names no vintage"),
        (WIDE.format("A09Q1", "A09Q2").replace("98.4", "9B.4"), "'9B.4' in row 4, column 3"),
        (WIDE.format("A09Q1", "A09Q2").replace("2008:Q3", "2008:Q2"), "2008Q2 has two rows"),
        (WIDE.format("A09Q1", "A09Q2").replace("2008:Q3", "2008:Q7"), "Row 3 has values"),
        (WIDE.format("gdp", "nfci"), "nothing in it says when the values were published"),
        (WIDE.format("First", "Second"), "first few releases"),
        (LONG + "2008Q3,2008-10-30,99\n", "2008Q3 has two values"),
        (LONG + "2008Q4,,99\n", "Row 4 has no release date"),
        (LONG + "2008Q4,2008-09-30,99\n", "out of order"),
        ("", "empty"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(MacroscapeError, match=f"gdp.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize("style", ["%m/%d/%Y", "%d/%m/%Y"])
def test_a_single_vintages_first_date_is_not_taken_for_a_heading(style):
    weeks = pd.date_range("1971-01-08", periods=60, freq="W-FRI", name="Friday")
    text = pd.Series(np.linspace(0, 1, 60), weeks, name="NFCI").to_csv(date_format=style)
    found = read_vintages(text.encode(), "nfci_19720301.csv")
    assert (str(found.days[0]), str(found.table.dates[0])) == ("1972-03-01", "1971-01-08")
