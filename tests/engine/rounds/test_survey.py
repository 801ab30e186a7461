"""A survey's file as a baseline."""

import pytest

import engine
from engine import MacroscapeError
from engine.shocks.paths.tables import Upload

SURVEYS = Upload(
    "medians.csv",
    b"YEAR,QUARTER,drgdp2,drgdp3,drgdp4\n2005,1,3.0,3.1,3.2\n2005,2,2.0,2.1,2.2\n2005,3,4,4,4\n",
)


def medians(forecast):
    return list(engine.centre(forecast, SURVEYS).staff.medians[0].values)


def test_the_baseline_is_the_survey_of_the_quarter_after_the_origin(model):
    centred = engine.centre(model.forecast("2005Q1", 4), SURVEYS)
    assert centred.staff.name == "SPF of 2005 Q2"
    found = [centred[h].growth.quantile(0.5) for h in (1, 2, 3)]
    assert found == pytest.approx([2.0, 2.1, 2.2], abs=0.01)


def test_a_forecast_as_of_a_day_knows_no_later_survey(data):
    def on(day):
        return engine.fit(engine.load(data, as_of=day), "var").forecast(horizons=4)

    assert medians(on("2005-05-10")) == [3.1, 3.2]
    assert medians(on("2005-05-20")) == [2.0, 2.1, 2.2]


def test_an_old_survey_keeps_its_dates_and_says_so(model):
    centred = engine.centre(model.forecast("2005Q4", 4), SURVEYS)
    assert centred.staff.medians[0].values == (4,)
    assert "stale" in centred.notes[-1]


@pytest.mark.parametrize(("origin", "cause"), [("2001Q1", "after this"), ("2010Q1", "newer file")])
def test_a_survey_of_other_periods_is_refused(model, origin, cause):
    with pytest.raises(MacroscapeError, match=cause):
        medians(model.forecast(origin))


def test_probabilities_are_no_baseline(crisis):
    with pytest.raises(MacroscapeError, match="needs its medians"):
        engine.centre(crisis, Upload("prob.csv", b"YEAR,QUARTER,RECESS1\n2008,4,90\n"))
