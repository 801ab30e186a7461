"""What a variable is: declared, inferred, and kept in a saved dataset."""

import json

import numpy as np
import pandas as pd
import pytest

import engine
from engine import MacroscapeError
from engine.data import StoredDataset


def noise(*names):
    periods = pd.period_range("1980Q1", periods=120, freq="Q")
    return pd.DataFrame(np.random.default_rng(0).normal(2, 2, (120, len(names))), periods, names)


def roles(data):
    return data.names[data.growth], data.names[data.financial]


@pytest.mark.parametrize(
    ("names", "expected", "rate", "bad"),
    [
        ("credit_growth gdp", "gdp credit_growth", "annualised", "low"),
        ("nfci inflation gdp", "gdp nfci", "annualised", "low"),
        ("GDPDEF rate real_gdp_qoq vix", "real_gdp_qoq vix", "period", "low"),
        ("spread GDP_YoY", "GDP_YoY spread", "yoy", "low"),
        ("fci cpi_yoy", "cpi_yoy fci", "none", "high"),
        ("x UNRATE", "UNRATE x", "none", "high"),
        ("cfnai nfci", "cfnai nfci", "none", "low"),
        ("a b c", "a b", "annualised", "low"),
    ],
)
def test_roles_and_rates_follow_names_at_any_position(names, expected, rate, bad):
    data = engine.load(noise(*names.split()))
    assert roles(data) == tuple(expected.split())
    assert (data.rate, data.variables[data.growth].bad) == (rate, bad)
    (note,) = (note for note in data.notes if "--role" in note)
    assert all(f"'{name}'" in note for name in roles(data))


def test_what_is_declared_overrides_what_is_inferred():
    frame = noise("gdp", "nfci", "sales", "risk")
    data = engine.load(frame, role=["sales=growth", "risk=conditions"], rate="sales=yoy")
    assert (*roles(data), data.rate) == ("sales", "risk", "yoy")
    assert [variable.role for variable in data.variables[:2]] == ["other", "other"]
    monthly = engine.load("us-monthly", role="inflation=growth")
    assert (*roles(monthly), monthly.rate) == ("inflation", "nfci", "none")


def test_a_rate_is_read_from_values_only_where_they_are_clear(data):
    frame = data.to_frame()
    rates = [frame.gdp, frame.gdp / 4, frame.gdp.rolling(4).mean()]
    found = [engine.load(frame.assign(gdp=growth)) for growth in rates]
    assert [one.rate for one in found] == ["annualised", "period", "yoy"]
    assert ["assumed" in one.notes[-1] for one in found] == [True, False, False]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"role": "gdp=target"}, "growth, conditions"),
        ({"role": ["gdp=growth", "nfci=growth"]}, "Give it to one"),
        ({"rate": "gdp=quarterly"}, "annualised"),
        ({"bounds": "nfci=1"}, "0:1"),
        ({"bounds": "nfci=1:0"}, "below the upper"),
        ({"bounds": "nfci=0:one"}, "number"),
        ({"bounds": "nfci=0:nan"}, "finite"),
        ({"bounds": "nfci=0:"}, "in 1975Q3, outside its bounds"),
        ({"bounds": "fci=0:1"}, "Did you mean 'nfci'"),
    ],
)
def test_a_wrong_declaration_is_named(options, cause):
    with pytest.raises(MacroscapeError, match=cause):
        engine.load("us", **options)


def test_declarations_are_stored_in_the_lowest_format_that_holds_them(data, request):
    declared = engine.load(data, rate={"gdp": "period"}, bounds={"nfci": (-2, None)})
    for one, version in ((engine.load(data.to_frame()), 1), (data, 2), (declared, 2)):
        stored = json.loads(StoredDataset.of(one).model_dump_json())
        assert (stored["format"], "bounds" in stored["variables"][0]) == (version, version == 2)
        assert StoredDataset.parse(stored).to_dataset().variables == one.variables
    samples = request.config.rootpath / "tests" / "samples"
    first, second = (
        StoredDataset.parse(json.loads((samples / f"dataset-{n}.json").read_text())).to_dataset()
        for n in (1, 2)
    )
    assert (first.rate, second.rate, second.variables[1].bounds) == ("none", "period", (0, 1))


def test_inflation_and_unemployment_are_the_published_series(published, more_data):
    def quarterly(path):
        series = pd.read_csv(path, index_col=0, parse_dates=True, na_values=".").iloc[:, 0]
        return series.groupby(series.index.to_period("Q")).mean()

    prices = quarterly(published / "CPIAUCSL.csv")
    expected = {
        "inflation": 100 * ((prices / prices.shift()) ** 4 - 1),
        "unemployment": quarterly(more_data / "UNRATE.csv"),
    }
    for name, series in expected.items():
        data = engine.load(f"us-{name}")
        assert (data.to_frame()[name] - series).loc[:"2024Q4"].abs().max() < 0.01
        assert data.complete.all() and "Oct 2025" in data.notes[0]
