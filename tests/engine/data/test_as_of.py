"""The data as of a day, and what they hold of later periods."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine import MacroscapeError
from engine.data import StoredDataset
from engine.data.as_of import as_of, parse_day
from engine.data.ragged_edge import knowledge, ragged_edge
from engine.data.sources.local_series import published_table


@pytest.fixture(scope="module")
def us():
    return engine.load("us")


def test_each_series_is_cut_at_its_own_lag(us):
    assert knowledge(as_of(us, "2008-10-24")) == "NFCI to 17 October; GDP to Q2"
    assert knowledge(as_of(us, "2008-10-29")) == "NFCI to 24 October; GDP to Q2"
    assert knowledge(as_of(us, "2008-10-30")) == "NFCI to 24 October; GDP to Q3"
    late = engine.load("us", as_of="2008-10-30", publication_lag="gdp=45")
    assert str(late.dates[-1]) == "2008Q2"


def test_a_part_is_its_weeks_and_the_latest_for_the_rest(us):
    weeks = published_table("fred:NFCI")["NFCI"].to_pandas()
    whole, part = ragged_edge(as_of(us, "2008-10-24"))
    assert (whole.value, whole.sd) == (pytest.approx(weeks["2008-07":"2008-09"].mean()), 0)
    known = weeks["2008-10-01":"2008-10-17"]
    assert part.value == pytest.approx((known.sum() + 10 * known.iloc[-1]) / 13)


def test_the_error_falls_through_the_quarter_and_rises_with_the_level(us):
    days = ("2005-10-12", "2005-11-16", "2005-12-21", "2008-11-19")
    early, middle, late, crisis = (ragged_edge(as_of(us, day))[-1].sd for day in days)
    assert late < middle < early and crisis > 2 * middle


@settings(max_examples=8, deadline=None)
@given(st.dates(date(1985, 1, 1), date(2025, 1, 1)), st.integers(0, 400))
def test_later_data_leave_no_trace(us, day, wait):
    later = as_of(us, day + pd.Timedelta(days=wait))
    assert as_of(later, day).digest == as_of(us, day).digest


def test_a_file_with_a_ragged_edge_and_a_join_keep_what_is_known(us):
    frame = us.to_frame()[:"2009Q1"]
    frame.loc["2008Q4":, "gdp"] = np.nan
    own = engine.load(frame, as_of="2009-04-10")
    assert [(p.horizon, p.value) for p in ragged_edge(own)] == [*enumerate(frame.nfci[-2:], 1)]
    assert len(ragged_edge(engine.load(frame, as_of="2009-04-01"))) == 1
    reshaped = engine.load("us", bad="nfci=high", as_of="2008-10-24")
    assert ragged_edge(reshaped) == ragged_edge(as_of(us, "2008-10-24"))


def test_the_first_weeks_of_noise_are_not_taken_for_its_mean():
    rng, days = np.random.default_rng(0), pd.date_range("1990-01-05", periods=1200, freq="7D")
    weekly = pd.DataFrame({"a": rng.normal(size=1200), "b": rng.normal(size=1200)}, days)
    assert not ragged_edge(engine.load(weekly, frequency="quarterly", as_of="2010-01-22"))


def test_what_was_known_is_stored(us):
    known = as_of(us, "2008-10-24")
    restored = StoredDataset.model_validate_json(StoredDataset.of(known).model_dump_json())
    assert restored.to_dataset().digest == known.digest != us.digest


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"as_of": "2008-02-30"}, "not a day"),
        ({"as_of": "1960-01-01"}, "published in full"),
        ({"publication_lag": "gdp=-3"}, "no publication lag"),
        ({"publication_lag": "gpd=3"}, "gdp"),
    ],
)
def test_mistakes_are_named(options, said):
    with pytest.raises(MacroscapeError, match=said):
        engine.load("us", **options)


@given(st.dates(date(1000, 1, 1), date(2999, 12, 31)))
def test_any_day_is_read(day):
    assert parse_day(day.isoformat()) == day
