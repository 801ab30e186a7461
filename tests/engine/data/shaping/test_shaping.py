"""Joins, aggregation and transforms, against arithmetic done here."""

import numpy as np
import pandas as pd
import pytest

import engine
from engine import MacroscapeError
from engine.data import cautions, read_file, suggest


def frame(start, step, **columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame(columns, pd.date_range(start, periods=count, freq=step), dtype=float)


def column(source, name="x", **options):
    return engine.load(source, **options).to_frame()[name].rename(str)


LEVEL = frame("2000-01-01", "QS", x=[100, 102, 101, 104, 110, 111], p=[50, 51, 52, 53, 55, 56])


@pytest.mark.parametrize(
    ("how", "first", "value"),
    [
        ("growth", "2000Q2", 100 * (1.02**4 - 1)),
        ("logdiff", "2000Q2", 400 * np.log(1.02)),
        ("yoy", "2001Q1", 10),
        ("diff", "2000Q2", 2),
    ],
)
def test_transforms(how, first, value):
    values = column(LEVEL, transform={"x": how})
    assert (values.index[0], values.iloc[0]) == (first, pytest.approx(value))


def test_monthly_growth_is_annualised_over_twelve_months():
    values = column(frame("2000-01-01", "MS", x=[100, 101, 102]), transform="x=growth")
    assert values["2000-02"] == pytest.approx(100 * (1.01**12 - 1))


def test_deflation_comes_before_the_transform():
    data = engine.load(LEVEL, deflate="x=p", transform="x=growth")
    assert data.names == ("x",)
    assert data.values[:2, 0] == pytest.approx([0, 100 * ((101 / 52 / 2) ** 4 - 1)])


def test_growth_of_a_negative_value_is_refused():
    signed = frame("2000-01-01", "QS", x=[1, -2, 3, 4, 5])
    with pytest.raises(MacroscapeError, match="is -2 in 2000Q2"):
        engine.load(signed, transform="x=growth")
    assert len(column(signed, transform="x=growth", sample="2000Q4:2001Q1")) == 2


def test_a_gap_is_never_bridged():
    holed = frame("2000-01-01", "QS", x=range(100, 140), y=np.cos(range(40))).drop("2005-01-01")
    data = engine.load(holed, transform="x=diff")
    assert list(map(str, data.periods[~data.complete])) == ["2005Q1", "2005Q2"]
    assert "'x' has no value in 2005Q1 to 2005Q2" in " ".join(cautions(data))
    sample = engine.fit(engine.load(holed), "kernel").sample
    assert (sample.after[:, 0] - sample.before[:, 0] == 1).all()


@pytest.mark.parametrize("step", ["B", "D", "W-FRI", "MS"])
def test_only_whole_periods_are_aggregated(step):
    days = pd.date_range("2000-02-10", "2001-08-10", freq=step)
    fine = pd.DataFrame({"x": np.sqrt(np.arange(len(days)) + 0.5)}, days)
    quarters = fine["x"].groupby(days.to_period("Q").astype(str))
    means = column(fine, frequency="quarterly")
    assert means.to_dict() == pytest.approx(quarters.mean()["2000Q2":"2001Q2"].to_dict())
    lasts = column(fine, frequency="quarterly", aggregate="x=last")
    assert lasts.to_dict() == pytest.approx(quarters.last()["2000Q1":"2001Q2"].to_dict())


def test_a_missing_month_leaves_its_quarter_missing_but_a_holiday_does_not():
    months = frame("2000-01-01", "MS", x=np.arange(12) + 0.5).drop("2000-05-01")
    assert column(months, frequency="Q").isna().tolist() == [False, True, False, False]
    days = frame("2000-01-03", "B", x=np.arange(130) + 0.5).drop(["2000-04-21", "2000-04-24"])
    assert column(days).notna().tolist() == [True] * 6


def test_quarters_cannot_become_months():
    with pytest.raises(MacroscapeError, match="cannot be made monthly"):
        engine.load(LEVEL, frequency="monthly")


def test_joined_files_rebuild_the_bundled_data(published, data):
    files = [published / "GDPC1.csv", published / "NFCI.csv"]
    mine = engine.load(files, transform="GDPC1=growth", sample="1973Q1:2019Q1")
    assert np.abs(mine.values - data.values).max(axis=0) == pytest.approx([0.05, 0], abs=0.01)
    assert [(v.role, v.bad) for v in mine.variables] == [("growth", "low"), ("financial", "high")]
    assert (mine.excluded, mine.recessions, mine.episodes) == ((), (), {})


def test_a_file_joined_to_a_named_dataset_keeps_its_history(published):
    data = engine.load(["us", published / "ebp_csv.csv"], variables="gdp,ebp")
    assert data.variables[0].label == "Real GDP growth"
    assert data.excluded == engine.load("us").excluded
    assert data.variables[data.financial].name == "ebp"


def test_files_that_do_not_overlap_say_what_each_covers():
    with pytest.raises(MacroscapeError, match="'y' has 2010Q1 to 2010Q3"):
        engine.load([LEVEL, frame("2010-01-01", "QS", y=[1.5, 2.5, 0.5])])


def test_which_side_is_bad_can_be_said():
    assert [v.bad for v in engine.load(LEVEL, bad="p=low").variables] == ["low", "low"]


def test_growth_is_suggested_for_levels_alone(published):
    names = ["NFCI", "FEDFUNDS", "GDPC1", "CPIAUCSL", "MICH", "CFNAI", "INDPRO"]
    columns = suggest({name: read_file(published / f"{name}.csv") for name in names})
    grown = {column.table for column in columns if column.transform == "growth"}
    assert grown == {"GDPC1", "CPIAUCSL", "INDPRO"}
    assert [column.name for column in columns[:2]] == ["GDPC1", "NFCI"]


def test_the_monthly_dataset_is_the_published_series(published):
    bundled = engine.load("us-monthly", sample="1973-01:2019-12")
    files = [published / f"{name}.csv" for name in ("INDPRO", "NFCI", "CPIAUCSL", "FEDFUNDS")]
    rebuilt = engine.load(
        files, transform=["INDPRO=logdiff", "CPIAUCSL=logdiff"], sample="1973-01:2019-12"
    )
    assert bundled.names == ("output", "nfci", "inflation", "rate")
    assert bundled.values == pytest.approx(rebuilt.values, abs=0.002)


def test_monthly_recessions_are_the_nbers(published):
    flags = column(published / "USREC.csv", "USREC")["1973-01":]
    spans = engine.load("us-monthly").recessions
    assert [str(m) for span in spans for m in pd.period_range(*span)] == [*flags.index[flags == 1]]


def test_the_mixed_dataset_holds_each_month_of_the_quarter():
    mixed, monthly = engine.load("us-mixed").to_frame(), engine.load("us-monthly").to_frame()
    assert list(mixed.columns) == ["gdp", "nfci3", "nfci1", "nfci2"]
    months = mixed.loc["2008Q4", ["nfci1", "nfci2", "nfci3"]]
    assert months.tolist() == monthly.loc["2008-10":"2008-12", "nfci"].tolist()
