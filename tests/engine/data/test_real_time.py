"""Vintages: what a forecast may see, and what it is scored against."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import engine
from engine import MacroscapeError
from engine.data import StoredDataset
from engine.data.real_time import outcomes

SAMPLE = Path(__file__).parents[2] / "samples" / "dataset-3.json"
PERIODS = pd.period_range("1990Q1", "2009Q4", freq="Q")
LATE, SHORT = pd.Period("2004Q1"), pd.Period("2002Q3")


def simulated(seed=0):
    """Today's figures, and quarterly vintages of levels whose base and history keep changing.

    The vintage `LATE` ends two quarters back, and `SHORT` starts four years late.
    """
    rng = np.random.default_rng(seed)
    today = pd.DataFrame(rng.normal([2, 0], [2, 1], (len(PERIODS), 2)), PERIODS, ["gdp", "fci"])
    columns = {}
    for vintage in pd.period_range("1998Q1", "2010Q1", freq="Q"):
        growth = (today["gdp"] + rng.normal(0, 0.4, len(today)))[
            : vintage - (2 if vintage == LATE else 1)
        ]
        levels = (1 + growth / 100).pow(0.25).cumprod() * 100 * (vintage.year // 3 - 660)
        levels[PERIODS[0] - 1] = 100 * (vintage.year // 3 - 660)
        columns[vintage] = levels.sort_index().iloc[16 * (vintage == SHORT) :]
    return today, pd.DataFrame(columns)


def headed(levels):
    return levels.rename(columns=lambda v: v.strftime("GDP%yQ%q")).rename_axis("DATE")


def growth_in(levels, vintage):
    own = levels[pd.Period(vintage)].dropna()
    return (100 * ((own / own.shift()) ** 4 - 1)).dropna()


def loaded(today, levels, **options):
    return engine.load(today, vintages={"gdp": headed(levels)}, **options)


@pytest.fixture(scope="module")
def world():
    today, levels = simulated()
    return today, levels, loaded(today, levels)


@pytest.mark.parametrize("outcome", ["first", 3, "latest"])
def test_a_var_backtest_matches_a_loop_in_pandas(world, outcome):
    today, levels, data = world
    result = engine.backtest(data, "var", "1999Q4", 1, outcome=outcome, cache=False, workers=1)
    means, came = [], []
    for origin in result.origins:
        vintage = next(v for v in levels if pd.notna(levels.loc[origin, v]))
        known = today.assign(gdp=growth_in(levels, vintage))[:origin].dropna()
        before = np.column_stack([np.ones(len(known)), known])
        means.append(before[-1] @ np.linalg.lstsq(before[:-1], known[1:])[0][:, 0])
        released = [v for v in levels if pd.notna(levels.loc[origin + 1, v])]
        wanted = released[{"first": 0, 3: 2}.get(outcome) :][:1]
        value = growth_in(levels, wanted[0])[origin + 1] if wanted else np.nan
        came.append(today.loc[origin + 1, "gdp"] if outcome == "latest" else value)
    np.testing.assert_allclose(result.scores["var"]["mean"][:, 0, 0][:-2], means[:-2], atol=1e-8)
    np.testing.assert_allclose(result.outcomes[:, 0, 0], came, atol=1e-8)
    rmse = np.sqrt(np.nanmean((np.array(came) - means) ** 2))
    assert result.mean("var", "rmse", 1)[0] == pytest.approx(rmse)
    assert "2003Q4" in result.warnings[0] and result.to_dict()["outcome"] == outcome


@pytest.mark.parametrize(
    "model",
    [
        "var",
        "kernel",
        *(pytest.param(m, marks=pytest.mark.thorough) for m in ("pool", "recommended")),
    ],
)
def test_altering_a_later_vintage_or_todays_figures_changes_no_earlier_forecast(world, model):
    today, levels, data = world
    other = levels.copy()
    later = other.columns > pd.Period("2006Q1")
    other.loc[:, later] *= np.random.default_rng(1).lognormal(0, 0.002, (len(other), later.sum()))
    altered = loaded(today.assign(gdp=today["gdp"] + 0.3), other)
    ours, theirs = (
        engine.backtest(one, model, "2004Q4", 1).scores[model]["quantiles"]
        for one in (data, altered)
    )
    np.testing.assert_array_equal(ours[:5], theirs[:5])  # origins to 2005Q4, in the vintage 2006Q1
    assert not np.allclose(ours[5], theirs[5])
    for options, origin in (({}, "2005Q4"), ({"as_of": "2006-05-14"}, None)):
        first, second = (
            engine.fit(engine.load(one, **options), model).forecast(origin, 1, real_time=True)[1]
            for one in (data, altered)
        )
        assert first.growth_at_risk() == second.growth_at_risk()
        if origin:
            assert first.growth_at_risk() == pytest.approx(ours[4, 0, 0, 0], abs=0.05)


def test_a_day_sees_the_latest_vintage_published_by_then(world):
    _, levels, data = world
    for day, vintage in (("2001-02-14", "2000Q4"), ("2001-02-15", "2001Q1"), ("2004-03-01", LATE)):
        known = engine.load(data, as_of=day)
        pd.testing.assert_series_equal(
            known.to_frame()["gdp"], growth_in(levels, vintage), check_names=False, check_freq=False
        )
        assert known.vintages["gdp"].day(-1) == known.vintage_days["gdp"] <= date.fromisoformat(day)
    assert str(engine.load(data, as_of="2002-09-01").dates[0]) == "1994Q1"


def test_a_vintage_that_starts_late_is_a_shorter_sample(world):
    today, levels, data = world
    forecast = engine.fit(data, "var").forecast("2002Q2", real_time=True)
    assert forecast.model.diagnostics()["first"] == "1994Q2" and str(forecast.origin) == "2002Q2"
    assert forecast.state["gdp"] == pytest.approx(growth_in(levels, SHORT).iloc[-1])
    assert forecast[1].outcome[0] == today.loc["2002Q3", "gdp"]
    assert forecast.to_dict()["vintages"] == {"gdp": "2002-08-15"}


def test_a_full_sample_forecast_ignores_the_vintages(world):
    today, _, data = world
    with_them, without = (engine.fit(one).forecast("2005Q1") for one in (data, engine.load(today)))
    assert with_them.to_dict() == without.to_dict()
    assert engine.load(data, vintages="gdp=none").digest == engine.load(today).digest


def test_todays_figures_follow_the_last_vintage(world):
    today, levels, _ = world
    data = loaded(today, levels.loc[:, : pd.Period("2008Q4")])
    assert engine.load(data, as_of="2009-12-01").vintage_days == {"gdp": date(2008, 11, 15)}
    latest = engine.load(data, as_of="latest")
    assert not latest.vintage_days and np.array_equal(latest.values, data.values)
    assert np.isnan(outcomes(data, "first")[data.row("2008Q4") :, 0]).all()
    result = engine.backtest(data, "var", "2008Q1", 1)
    assert "no vintage of 'gdp' from when 2008 Q4" in result.failures["var"]["2008Q4"]


def test_dates_before_the_first_vintage_are_refused(world):
    data = world[2]
    model = engine.fit(data, "var")
    assert str(model.origins(real_time=True)[0]) == "1997Q4"
    for attempt in (
        lambda: engine.load(data, as_of="1998-02-01"),
        lambda: model.forecast("1997Q3", real_time=True),
        lambda: engine.backtest(data, "var", "1996Q1"),
    ):
        with pytest.raises(MacroscapeError, match=r"before the first vintage .* 15 February 1998"):
            attempt()


@pytest.mark.parametrize(
    ("outcome", "message"), [("0", "is no outcome"), ("final", "is no outcome"), (99, "that many")]
)
def test_a_wrong_outcome_is_refused(world, outcome, message):
    with pytest.raises(MacroscapeError, match=message):
        engine.backtest(world[2], "var", outcome=outcome)
    with pytest.raises(MacroscapeError, match="--vintages gdp=FILE"):
        engine.backtest(engine.load(world[0]), "var", outcome="first")


def test_growth_rates_are_not_taken_for_levels(world):
    today, levels, data = world
    rates = pd.DataFrame({vintage: growth_in(levels, vintage) for vintage in levels})
    for table in (rates, rates.abs() + 0.1):
        with pytest.raises(MacroscapeError, match=r"growth rates.*--vintage-transform gdp=none"):
            loaded(today, table)
    declared = loaded(today, rates, vintage_transform="gdp=none")
    np.testing.assert_allclose(outcomes(declared, "first"), outcomes(data, "first"))


@pytest.mark.parametrize(
    ("made", "words"),
    [
        (lambda x: 400 * np.log(x).diff(), "annualised log difference"),
        (lambda x: 100 * x.pct_change(), "growth on the period before"),
        (lambda x: 100 * x.pct_change(4), "year-on-year growth"),
    ],
)
def test_vintages_take_the_transform_that_gives_todays_figures(world, made, words):
    today, levels, _ = world
    data = loaded(today.assign(gdp=made(levels.iloc[:, -1])).dropna(), levels)
    assert words in data.notes[-1]
    known = engine.load(data, as_of="2001-03-01").to_frame()["gdp"]
    np.testing.assert_allclose(known, made(levels[pd.Period("2001Q1")]).reindex(known.index))


def test_another_series_gets_a_warning_and_other_years_an_error(world):
    today, levels, _ = world
    assert (
        "far from today's figures"
        in engine.load(today, vintages={"fci": headed(levels)}, vintage_transform="fci=none").notes[
            -1
        ]
    )
    with pytest.raises(MacroscapeError, match="overlap"):
        loaded(today.set_axis(PERIODS - 120), levels)


def test_weekly_vintages_give_the_weeks_of_their_day():
    data = engine.load("us")
    own = data.releases["nfci"]
    weeks = pd.Series(own.readings, pd.DatetimeIndex(own.days))
    table = pd.DataFrame({
        "NFCI_20081015": weeks[:"2008-10-10"] + 0.1, "NFCI_20081029": weeks[:"2008-10-24"] + 0.2,
    }).rename_axis("date")  # fmt: skip
    known = engine.load(data, vintages={"nfci": table}, as_of="2008-10-24")
    revised = engine.load(data, as_of="2008-10-15")
    np.testing.assert_allclose(known.values, revised.values + np.array([0, 0.1]))
    assert known.releases["nfci"].days[-1] == date(2008, 10, 10)
    assert known.releases["nfci"].readings[-1] == pytest.approx(weeks["2008-10-10"] + 0.1)
    assert StoredDataset.of(known).to_dataset().digest == known.digest


def test_vintages_survive_reshaping_and_storing(world):
    data = world[2]
    swapped = engine.load(data, variables="fci,gdp", bounds="fci=-9:9", sample="1992Q1:2008Q4")
    assert outcomes(swapped, "first")[-1, 1] == outcomes(data, "first")[data.row("2008Q4"), 0]
    record = StoredDataset.of(data).model_dump(mode="json")
    assert record["format"] == 3 and StoredDataset.parse(record).to_dataset().digest == data.digest
    record["vintages"]["gdp"]["days"].reverse()
    with pytest.raises(MacroscapeError, match="do not fit their dates"):
        StoredDataset.parse(record)


def test_the_sample_of_format_3_opens():
    data = StoredDataset.model_validate_json(SAMPLE.read_bytes()).to_dataset()
    assert engine.load(data, as_of="2009-03-01").to_frame()["gdp"].tolist() == [1.0, 2.0, -3.0]
    assert engine.load(data, as_of="2009-06-01").to_frame()["gdp"].tolist() == [1, 2.5, -6, -5]


@pytest.mark.parametrize("file", ["ROUTPUTQvQd.xlsx", "routputMvQd.xlsx"])
def test_the_philadelphia_feds_workbooks_give_its_own_table_of_releases(more_data, file):
    data = engine.load("us", vintages={"gdp": more_data / "vintages" / file})
    table = pd.read_excel(
        more_data / "vintages" / "routput_first_second_third.xlsx", "DATA", header=4, index_col=0
    )
    table.index = pd.PeriodIndex(table.index.str.replace(":", ""), freq="Q")
    for outcome, column in [("first", "First"), *[(3, "Third")] * ("Mv" in file)]:
        gaps = (pd.Series(outcomes(data, outcome)[:, 0], data.periods) - table[column]).dropna()
        assert len(gaps) > 200 and (gaps.abs() < 0.01).mean() > 0.9
    assert str(engine.load(data, as_of="1996-01-31").dates[-1]) == "1995Q3"
