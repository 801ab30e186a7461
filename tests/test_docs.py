import json
import re
import shlex
from pathlib import Path

import pytest

import engine

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S))


def commands(page):
    lines = [shlex.split(line, comments=True) for line in examples(page, "sh").splitlines()]
    return [words[1:] for words in lines if words[:1] == ["macroscape"]]


@pytest.fixture
def desk(tmp_path, monkeypatch, data):
    """A folder with the files that the examples name, and a home of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))
    frame = data.to_frame()
    ((1 + frame.gdp / 100) ** 0.25).cumprod().rename("GDP").to_excel("gdp.xlsx")
    frame.nfci.rename("FCI").to_csv("stress.csv")


def test_the_python_examples_run(desk):
    exec(examples(ROOT / "docs/reference/api.md", "python"), names := {})
    assert len(names["forecast"].modes(1)) == 4


def test_the_example_of_a_new_model_forecasts(data, monkeypatch):
    exec(examples(ROOT / "docs/explanation/models.md", "python"), names := {})
    monkeypatch.setitem(engine.MODELS, "two-regimes", names["TwoRegimes"])
    halfway = (data.values[1:, 0].mean() + data.values[-1, 0]) / 2
    assert engine.fit(data, "two-regimes").forecast()[1].growth.mean == pytest.approx(halfway)


def test_the_example_of_a_scenario_opens():
    assert engine.Scenario.parse(
        json.loads(examples(ROOT / "docs/reference/scenarios.md", "json"))
    ).shocks


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_the_commands_run(page, run, desk, publisher, published, monkeypatch):
    """Downloads come from loopback. A command that serves stops just short of it."""
    monkeypatch.setattr("components.web.server.serve", lambda *_: None)
    vintage = (published / "GDPC1.csv").read_bytes().replace(b"GDPC1", b"GDPC1_20080430")
    publisher.replies["GDPC1@2008-04-30"] = (200, vintage[: vintage.index(b"2008-04")], None)
    for series in ("A191RL1Q225SBEA", "UNRATE"):
        bundled = ROOT / f"engine/data/sources/snapshot/{series}.csv"
        publisher.replies[series] = (200, bundled.read_bytes(), None)
    for words in commands(page):
        run(*words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
