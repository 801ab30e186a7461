"""All origins carried forward together give what each gives alone."""

import pandas as pd
import pytest

import engine
from engine.forecasting.history import history_of


@pytest.mark.parametrize(
    ("source", "sample", "settings"),
    [
        ("us", "2000Q1:2012Q4", {}),
        ("us", "2000Q1:2012Q4", {"kernel": "student", "paths": 256}),
        ("us-unemployment", "2000Q1:2012Q4", {}),
        ("us-monthly", "2006-01:2010-12", {"paths": 256}),
        ("us", "2000Q1:2012Q4", {"lags": 2, "paths": 256}),
    ],
)
def test_a_sweep_gives_the_forecasts_of_each_origin(source, sample, settings):
    model = engine.fit(engine.load(source, sample=sample), "kernel", **settings)
    alone = engine.history(model.forecast(date, 3) for date in model.origins())
    pd.testing.assert_frame_equal(history_of(model, 3), alone, atol=1e-5, rtol=1e-5)
