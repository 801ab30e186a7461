import numpy as np
import pytest

import engine


def test_the_modes_of_2008_are_named_by_where_they_lie(crisis):
    assert [(mode.label, mode.thin) for mode in crisis.modes(1)] == [
        ("slightly tight conditions, moderate growth", False),
        ("tight conditions, deep contraction", True),
        ("tight conditions, weak growth", True),
        ("tight conditions, strong growth", True),
    ]


def test_a_single_mode_rests_on_all_the_analogues(model):
    forecast = model.forecast("2005Q2")
    assert forecast.modes(1)[0].support == pytest.approx(forecast.effective_analogues, rel=0.02)


def test_support_agrees_with_counting_where_draws_land(crisis):
    outlook, rng = crisis[1], np.random.default_rng(0)
    mixture, grid = outlook.distribution, outlook.surface
    drawn = rng.choice(mixture.weights.size, 200_000, p=mixture.weights)
    x, y = (
        mixture.components.means[drawn]
        + mixture.components.scales * rng.normal(size=(drawn.size, 2))
    ).T
    i, j = (
        np.interp(v, axis, np.arange(axis.size)).round().astype(int)
        for v, axis in ((x, grid.x), (y, grid.y))
    )
    for mode in outlook.modes:
        counts = np.bincount(drawn[outlook.basins.labels[j, i] == mode.basin])
        assert mode.support == pytest.approx(counts.sum() ** 2 / (counts**2).sum(), rel=0.03)


def test_labels_follow_the_declarations_and_not_the_units(data, crisis):
    frame = data.to_frame()
    turned = frame.assign(gdp=frame.gdp / 4, nfci=100 - 10 * frame.nfci)[["nfci", "gdp"]]
    modes = engine.fit(engine.load(turned, bad="nfci=low")).forecast("2008Q3").modes(1)
    assert [mode.label for mode in modes] == [mode.label for mode in crisis.modes(1)]


def test_other_variables_and_models():
    (mode,) = (
        engine.fit(engine.load("us-inflation"), "var")
        .forecast("1980Q1")
        .to_dict()["horizons"][0]["modes"]
    )
    assert (mode["label"], mode["support"]) == ("tight conditions, very high inflation", None)
    bounded = engine.fit(engine.load("us-unemployment")).forecast("2010Q1").modes(1)[0]
    assert bounded.label.endswith(" high unemployment") and bounded.support > 1
