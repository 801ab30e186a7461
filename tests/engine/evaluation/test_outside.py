"""Outside forecasters against the models: alignment, scores, and the size of the test."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.fft import dct
from scipy.stats import norm, t

import engine
from benchmarks.outside import equally_good
from engine import MacroscapeError
from engine.data.outside import POINT, Statistic
from engine.evaluation.outside.accuracy import equal_accuracy, losses
from engine.evaluation.outside.reliability import reliability
from engine.evaluation.outside.same_day import SameDay

FALL, TAIL = Statistic("below", 0), Statistic("quantile", 0.05)


def record(first, last, days=45, horizons=(1, 2), **said):
    """A round in each quarter, so many days into it."""
    rows = [
        {"date": (period.start_time + pd.Timedelta(days=days)).date(), "period": period + h - 1}
        for period in pd.period_range(first, last, freq="Q")
        for h in horizons
    ]
    return pd.DataFrame(rows).assign(**said or {"point": 2.0})


def against(data, table, first, horizons=2, models="var", **design):
    result = engine.backtest(data, models, first, horizons, outside={"Staff": table}, **design)
    return result.outside["Staff"]


@pytest.fixture(scope="module")
def short():
    return engine.load("us", sample="1973Q1:2010Q4")


@pytest.mark.parametrize(("days", "late"), [(45, 0), (10, 1)])
def test_a_model_forecasts_as_of_the_same_day(short, days, late):
    """Ten days into a quarter, the one before is not yet published."""
    table = record("2008Q4", "2008Q4", days, point=0, q10=-3, probability=0.5)
    found = against(short, table, "2008Q3").to_frame().set_index(["period", "statistic"])
    known = engine.load(short, as_of=str(table["date"][0]))
    forecast = engine.fit(known, "var").forecast(horizons=2 + late)
    for outlook in list(forecast)[late:]:
        own, growth = found.loc[str(outlook.period)], outlook.growth
        expected = {"below 0": growth.cdf(0), "q10": growth.quantile(0.1), "point": growth.mean}
        assert own["var"].to_dict() == pytest.approx(expected)
        assert set(own["outcome"]) == {short.to_frame().loc[outlook.period, "gdp"]}


def test_nothing_published_later_moves_a_forecast(short):
    table, values = record("2008Q4", "2008Q4"), short.values.copy()
    values[short.row("2008Q4") :] += 5
    nfci = short.releases["nfci"]
    weeks = zip(nfci.days, nfci.readings, strict=True)
    readings = tuple(x + 5 * (str(day) > "2008-11-10") for day, x in weeks)
    releases = {**short.releases, "nfci": nfci.model_copy(update={"readings": readings})}
    altered = replace(short, values=values, releases=releases)
    one, other = (against(d, table, "2008Q3", cache=False).to_frame() for d in (short, altered))
    assert one["var"].tolist() == other["var"].tolist()
    assert (other["outcome"] - one["outcome"]).tolist() == pytest.approx([5, 5])


def test_the_scores_are_those_of_a_plain_calculation(short):
    table = record("2006Q1", "2010Q4", horizons=[1], point=1.5, q05=-2.0, probability=0.2)
    contest = against(short, table, "2005Q4", 1)
    y = short.to_frame().loc["2006Q1":, "gdp"]
    expected = {
        "point": np.sqrt(((y - 1.5) ** 2).mean()),
        "q05": np.where(y < -2, 0.95 * (-2 - y), 0.05 * (y + 2)).mean(),
        "below 0": np.where(y < 0, 0.8**2, 0.2**2).mean(),
    }
    assert {s: contest.match("var", s, 1).outside for s in expected} == pytest.approx(expected)
    assert contest.match("var", "point", 1).count == 20
    assert contest.reliability(None, "below 0", 1).values.tolist() == [
        pytest.approx([0.2, (y < 0).mean(), 20])
    ]
    assert str(contest.leading(1)) == "below 0"


@pytest.mark.parametrize(
    "design", [{"refit_every": 4}, pytest.param({"window": 60}, marks=pytest.mark.thorough)]
)
def test_a_model_given_its_own_record_draws_with_itself(short, design):
    result = engine.backtest(short, "var", "2006Q1", 1, **design)
    table = result.to_frame()[["origin", "horizon", "gdp_mean", "gdp_q05"]]
    contest = against(short, table, "2006Q1", 1, **design)
    rmse, tick = result.mean("var", "rmse", 1)[0], result.tail("var", "gdp", 1).tick_loss
    for statistic, score in (("point", rmse), ("q05", tick)):
        match = contest.match("var", statistic, 1)
        assert (match.outside, match.model, match.p_value) == pytest.approx((score, score, 1))


@pytest.mark.thorough
def test_a_clairvoyant_wins_and_the_pandemic_can_be_left_out():
    data = engine.load("us", sample="1973Q1:2022Q4")
    truth = data.to_frame().loc["2014Q1":, "gdp"]
    table = pd.DataFrame({"origin": truth.index - 1, "period": truth.index, "point": truth.values})
    result = engine.backtest(data, "var", "2013Q4", 1, outside={"Seer": table})
    calm = result.without_pandemic().outside["Seer"].match("var", "point", 1)
    assert (calm.count, calm.outside) == (32, 0) and calm.model > 1
    document = result.to_dict()
    scores = (
        d["outside"]["Seer"]["horizons"]["1"] for d in (document, document["without_pandemic"])
    )
    assert [one["point"]["forecasts"] for one in scores] == [36, 32]


def test_both_are_scored_on_the_chosen_release_and_the_model_sees_its_vintage(short, tmp_path):
    growth = short.to_frame()["gdp"]
    rows = [
        (period, f"{(last + 1).start_time.date() + pd.Timedelta(days=40)}", x - (period == last))
        for last in growth.index[-7:]
        for period, x in growth[:last].items()
    ]
    path = tmp_path / "vintages.csv"
    pd.DataFrame(rows, columns=["period", "release_date", "value"]).to_csv(path, index=False)
    data = engine.load(short, vintages={"gdp": path}, vintage_transform={"gdp": "none"})
    table = record("2010Q1", "2010Q3", 45, [1])
    first, latest = (
        against(data, table, "2009Q4", 1, outcome=outcome).to_frame()
        for outcome in ("first", "latest")
    )
    assert (latest["outcome"] - first["outcome"]).tolist() == pytest.approx([1, 1, 1])
    assert first["var"].tolist() == latest["var"].tolist()
    assert (first["var"] < against(short, table, "2009Q4", 1).to_frame()["var"]).all()


def test_records_from_the_same_days_share_the_cached_forecasts(short, monkeypatch):
    against(short, record("2010Q1", "2010Q2"), "2009Q4")
    monkeypatch.setattr(SameDay, "_perform", lambda *_: pytest.fail("A model was fitted again."))
    assert against(short, record("2010Q1", "2010Q2", probability=0.1), "2009Q4").horizons == [1, 2]


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        (record("1990Q1", "1991Q1"), "no overlap.*1989Q4 to 1990Q4.*earlier first origin"),
        (record("2015Q1", "2016Q1"), "no overlap.*outcomes up to 2010Q4"),
        (record("2010Q4", "2010Q4", horizons=[2]), "no overlap"),
        (record("2009Q1", "2009Q1", horizons=[5]), "5 quarters ahead.*more horizons"),
    ],
)
def test_forecasts_that_cannot_be_scored_are_refused_before_any_fit(short, table, remedy):
    with pytest.raises(MacroscapeError, match=remedy):
        against(short, table, "2008Q1", cache=False, progress=lambda *_: pytest.fail("A fit."))


def test_forecasts_in_other_units_are_flagged(short):
    def warnings(point):
        table = record("2006Q1", "2010Q4", horizons=[1], point=point)
        return against(short, table, "2005Q4", 1).warnings

    assert "same units" in warnings(0.5)[0]
    assert not warnings(2.0)


def test_a_reliable_forecaster_lies_on_the_diagonal():
    rng = np.random.default_rng(0)
    means = rng.normal(1, 1, 40_000)
    outcomes = means + rng.standard_normal(means.size)
    honest = {POINT: means, TAIL: means + norm.ppf(0.05), FALL: norm.cdf(-means)}
    for statistic, said in honest.items():
        table = reliability({statistic: (said, outcomes)})
        assert table["seen"].tolist() == pytest.approx(table["said"].tolist(), abs=0.035)
        assert table["forecasts"].sum() == means.size
        assert (
            losses(statistic, said, outcomes).mean()
            < losses(statistic, 0.8 * said, outcomes).mean()
        )


def test_the_test_is_students_on_cosine_transforms_and_needs_enough():
    gaps = np.random.default_rng(0).normal(0.2, 1, 130)
    mean, *waves = dct(gaps, norm="ortho")[:11]
    expected = 2 * t.sf(abs(mean) / np.sqrt(np.mean(np.square(waves))), 10)
    assert equal_accuracy(gaps, 1) == pytest.approx(expected)
    assert equal_accuracy(gaps[:15], 1) is None
    assert equal_accuracy(gaps[:31], 8) is None


@pytest.mark.parametrize("statistic", [POINT, TAIL, FALL], ids=str)
@pytest.mark.parametrize(("count", "horizon"), [(20, 1), (40, 4), (150, 1), (150, 8)])
def test_equally_good_forecasters_are_seldom_told_apart(statistic, count, horizon):
    gaps = equally_good(statistic, count, horizon, 600)
    assert 0.01 < np.mean([equal_accuracy(one, horizon) < 0.05 for one in gaps]) < 0.07


def test_a_better_forecaster_is_found_out():
    known, unknown = np.random.default_rng(0).standard_normal((2, 200, 150))
    gaps = (known + unknown) ** 2 - unknown**2
    assert np.mean([equal_accuracy(one, 1) < 0.05 for one in gaps]) > 0.95
