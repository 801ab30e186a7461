"""`changes`, and a round's briefing from one round to the next."""

import json

import pytest

from components.briefing.document import Briefing


def test_the_ends_are_what_forecast_gives(run):
    moved = json.loads(run("changes", "--origin", "2008Q3", "--real-time", "--json").out)
    assert moved["target"] == "2008Q4"
    for end, origin, index in (("before", "2008Q2", 1), ("after", "2008Q3", 0)):
        forecast = json.loads(run("forecast", "--origin", origin, "--real-time", "--json").out)
        for name in ("growth_at_risk", "contraction_probability"):
            assert moved["measures"][name][end] == forecast["horizons"][index][name]


def test_inflation_is_not_called_growth(run):
    printed = run("changes", "--data", "us-inflation", "--as-of", "2022-05-20", "--model", "var")
    assert "1-in-20 inflation" in printed.out and "growth" not in printed.out


def test_a_since_that_is_nothing_is_refused(run):
    assert "no period, day or briefing" in run("changes", "--since", "June", status=2).err


@pytest.mark.thorough
def test_a_briefing_rolls_forward_and_is_the_last_round(run, tmp_path):
    july, october = tmp_path / "july.json", tmp_path / "october.json"
    (staff := tmp_path / "staff.csv").write_text("period,gdp\n2008Q2,1\n2008Q3,1\n2008Q4,1\n")
    (slump := tmp_path / "slump.csv").write_text("period,gdp\n2008Q2,0\n2008Q3,-2\n")
    setup = ("--model", "var", "--as-of")
    judgement = ("--baseline", staff, "--scenario", slump)
    run("brief", "--template", "round", *setup, "2008-07-24", *judgement, "--output", july)
    old = Briefing.parse(july.read_bytes())
    old = old.replacing(old.slides[1].reworded("title", "Calm at −1%"))
    july.write_bytes(old.to_bytes())

    run("brief", july, "--update", "--as-of", "2008-10-24", "--output", october)
    new = Briefing.parse(october.read_bytes())
    assert [s.chart for s in new.slides] == [s.chart for s in old.slides]
    assert [(s.title, s.review) for s in new.slides if s.review] == [("Calm at −1%", ("title",))]
    assert "24 October 2008" in new.slides[0].text
    scenes = [one.scene(one.slides[6]) for one in (old, new)]
    assert scenes[0].scenarios == scenes[1].scenarios
    assert scenes[1].staff.medians[0].values == (1, 1)

    moved = json.loads(run("changes", *setup, "2008-10-24", "--since", july, "--json").out)
    assert moved["measures"]["median"]["before"] == pytest.approx(1, abs=0.01)
    assert moved["rounds"]["before"]["as_of"] == "2008-07-24"
    assert new.scene(new.slides[3]).source.previous.day.isoformat() == "2008-07-24"


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["us-inflation", "us-unemployment"])
def test_a_round_speaks_of_its_own_variable(run, tmp_path, name):
    file = tmp_path / "round.json"
    run("brief", "--template", "round", "--data", name, "--model", "kernel", "--output", file)
    briefing = Briefing.parse(file.read_bytes())
    assert briefing.scene(briefing.slides[1]).view.model == "kernel"
    assert not any("growth" in f"{s.title} {s.text} {s.notes}" for s in briefing.slides)
