"""Level effects and cumulative growth at each rate, against levels built up by hand."""

import numpy as np
import pytest

import engine
from engine.data.rates import level_weights
from engine.falls import year_ahead

SHIFT = {"shocks": [{"variable": "nfci", "kind": "shift", "size": 1.0}]}


def at_rate(data, rate):
    frame = data.to_frame()
    growth = {"period": frame.gdp / 4, "yoy": frame.gdp.rolling(4).mean()}.get(rate, frame.gdp)
    return engine.load(frame.assign(gdp=growth), rate={"gdp": rate})


@pytest.mark.parametrize("rate", ["annualised", "period", "yoy"])
def test_changes_in_growth_add_up_to_the_change_in_the_level(data, rate):
    level = np.append(np.zeros(4), np.random.default_rng(0).normal(size=10))
    growth = {"annualised": 4 * np.diff(level)[3:], "period": np.diff(level)[3:]}
    growth["yoy"] = level[4:] - level[:-4]
    assert level_weights(at_rate(data, rate), 10) @ growth[rate] == pytest.approx(level[4:])


def test_cumulative_year_on_year_growth_is_that_of_whole_years(data):
    forecast = engine.fit(yoy := at_rate(data, "yoy"), "var").forecast("2005Q2")
    averaged, means = forecast.cumulative(), [outlook.growth.mean for outlook in forecast]
    assert averaged[4].growth.mean == pytest.approx(means[3], abs=0.05)
    assert averaged[8].growth.mean == pytest.approx((means[3] + means[7]) / 2, abs=0.05)
    row = data.row("2005Q2")
    assert averaged[8].outcome[0] == pytest.approx(data.values[row + 1 : row + 9, 0].mean())
    assert yoy.variables[0].unit == "% year on year"


def test_a_fall_in_output_is_the_same_event_at_each_rate(data):
    origins = [data.dates[data.row("2008Q2")]]
    years = [
        year_ahead(engine.fit(at_rate(data, rate), "var"), origins=origins)
        for rate in ("annualised", "period", "yoy")
    ]
    assert [year.outcomes[0] for year in years] == pytest.approx([years[0].outcomes[0]] * 3)
    assert years[1].quantiles == pytest.approx(years[0].quantiles)


def test_inflation_has_no_level_of_output_and_no_contraction():
    response = engine.fit(engine.load("us-inflation")).forecast(horizons=2).shock(SHIFT)
    with pytest.raises(engine.MacroscapeError, match="no growth of output"):
        response.level_effect  # noqa: B018
    document, outlook = response.to_dict(), response.baseline[1]
    assert document["level_effect"] is document["horizons"][0]["contraction_probability"] is None
    assert outlook.growth_at_risk() == outlook.growth.quantile(0.95)
    assert outlook.adverse_probability == 1 - outlook.growth.cdf(outlook.data.threshold) < 0.5
    assert "level" not in response.to_frame().index.unique("measure")
