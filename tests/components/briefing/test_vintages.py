"""A briefing keeps the vintages that its slides draw on, and no others."""

import pandas as pd
import pytest

import engine
from components import figures
from components.briefing import templates
from components.briefing.document import Briefing, slide_of
from components.state.scene import scene_of
from components.state.view import View

SHIFT = {"format": 1, "shocks": [{"variable": "nfci", "kind": "shift", "size": 0.5}]}


@pytest.fixture(scope="module")
def real_time(more_data):
    file = more_data / "vintages" / "ROUTPUTQvQd.xlsx"
    return engine.load("us", sample="1985Q1:2010Q4", vintages={"gdp": file})


def reopened(data, *slides):
    """The days of the vintages that are kept, once every slide has drawn the same again."""
    scenes = [(name, scene_of(data, View(fit="always", **view))) for name, view in slides]
    briefing = Briefing.of((slide_of(scene_of(data, View()), "cover"), data))
    for name, scene in scenes:
        briefing = briefing.adding(slide_of(scene, name), data)
    briefing = Briefing.parse(briefing.to_bytes())
    for slide, (name, scene) in zip(briefing.slides[1:], scenes, strict=True):
        before, after = (figures.build(name, one) for one in (scene, briefing.scene(slide)))
        assert before.title == after.title, name
        pd.testing.assert_frame_equal(before.table(), after.table(), obj=name)
    (kept,) = briefing.datasets.values()
    return [str(day) for own in kept.vintages.values() for day in own.days]


def test_slides_keep_the_vintages_of_their_dates(real_time):
    assert reopened(real_time, ("outlook", {"origin": "2008Q4"})) == []
    assert reopened(
        real_time,
        ("then-and-now", {"origin": "2008Q4"}),
        ("fans", {"origin": "2001Q2", "pin": "2001Q1", "real_time": True}),
        ("changes", {"as_of": "2007-12-01"}),
    ) == ["2001-05-15", "2001-08-15", "2007-08-15", "2007-11-15", "2009-02-15"]
    late = ("outlook", {"origin": "1995Q4", "real_time": True})
    assert reopened(real_time, late) == ["1995-11-15", "1996-02-15", "1996-05-15"]


def test_a_slide_says_which_variables_are_truly_real_time(real_time):
    source = slide_of(scene_of(real_time, View(as_of="2009-03-01")), "outlook").source
    assert "Real GDP growth as published on 15 February 2009; NFCI (which has no vint" in source
    revised = engine.load(real_time, vintages="gdp=none")
    assert "as last revised" in slide_of(scene_of(revised, View(real_time=True)), "fans").source
    assert "as published" not in slide_of(scene_of(real_time, View()), "outlook").source


def test_a_briefing_with_fewer_vintages_is_not_out_of_date(real_time):
    briefing = templates.from_template("blank", scene_of(real_time, View(real_time=True)))
    assert templates.updated(briefing, lambda _: real_time)[0] == briefing


@pytest.mark.thorough
@pytest.mark.parametrize("when", [{"real_time": True, "origin": "2008Q3"}, {"as_of": "2008-10-24"}])
def test_every_chart_is_drawn_the_same_from_what_is_kept(real_time, when):
    view = when | {"scenarios": [SHIFT], "models": "kernel,var", "first_origin": "2003Q1"}
    slow = ("evidence", "split-chance", "setting-scores")
    lacking = ("paths", "staff-view", "pool-weights", "outside", "countries")
    for name, spec in figures.CHARTS.items():
        if not (spec.needs or name.startswith(slow + lacking)):
            reopened(real_time, (name, view))
    reopened(real_time, ("outlook", when | {"model": "pool"}))
    reopened(real_time, ("impulse-dates", when | {"model": "bvar"}))
