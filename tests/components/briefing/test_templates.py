import json
import re

import numpy as np
import pytest

import engine
from components import figures
from components.briefing import templates
from components.briefing.document import slide_of
from components.state.scene import scene_of
from components.state.view import View


@pytest.mark.parametrize("template", ["latest", "great-recession"])
@pytest.mark.parametrize("noun", ["inflation", "unemployment"])
def test_a_briefing_speaks_of_its_own_variable(noun, template):
    data = engine.load(f"us-{noun}", sample="1998Q1:2012Q4")
    briefing = templates.from_template(template, scene_of(data, View()))
    said = json.dumps([(s.title, s.text, s.notes, s.source) for s in briefing.slides])
    assert f"1-in-20 {noun}" in said
    assert not re.findall(r".{0,40}(?:growth|output|contraction|lower edge|its low)", said, re.I)


def test_a_slide_gives_the_standing_of_its_split_and_its_warnings(data):
    slide = slide_of(scene_of(data, View(origin="2008Q3")), "outlook").with_notes("Begin here.")
    assert slide.text.startswith("The kernel model shows four modes; an economy with one")
    assert re.fullmatch("Begin here.\nWarning: .*2008 Q4 itself.*", slide.notes)
    calm = slide_of(scene_of(data, View(origin="2005Q2")), "outlook")
    assert calm.with_notes(slide.notes).notes == "Begin here."


def test_a_slide_fits_its_axes_to_its_own_date_only(data):
    briefing = templates.from_template("blank", scene := scene_of(data, View(origin="2005Q2")))
    slide = slide_of(scene, "outlook")
    shown = briefing.adding(slide, data).scene(slide)
    fitted, moved, usual = (
        np.ptp(figures.build("outlook", one).figure["layout"]["yaxis"]["range"])
        for one in (shown, shown.but(origin="2005Q3"), scene)
    )
    assert fitted < 0.6 * usual == 0.6 * moved
