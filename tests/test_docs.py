"""The manual's examples run, its links lead somewhere, and its generated page is up to date."""

import json
import re
import shlex
from pathlib import Path
from urllib.parse import unquote

import pytest
import typer
from markdown_it import MarkdownIt

import engine
from components.cli.commands import app
from components.manual import site
from components.manual.markdown import render
from tools import api_page

ROOT = Path(__file__).parent.parent
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
SLOW = {"forecast-round.md", "stress-test.md", "between-rounds.md"}


def each(pages):
    marks = {name: [pytest.mark.thorough] for name in SLOW}
    cases = [pytest.param(page, id=page.name, marks=marks.get(page.name, ())) for page in pages]
    return pytest.mark.parametrize("page", cases)


def examples(page, language):
    tokens = MarkdownIt().parse(page.read_text("utf-8"))
    return [token.content for token in tokens if token.type == "fence" and token.info == language]


def commands(page, language="sh"):
    lines = "".join(examples(page, language)).replace("\\\n", " ").splitlines()
    own = [line.removeprefix("$ ") for line in lines if re.match(r"(\$ )?macroscape\b", line)]
    return [shlex.split(line, comments=True)[1:] for line in own]


def links(page):
    tokens = MarkdownIt().enable("table").parse(page.read_text("utf-8"))
    inline = [child for token in tokens for child in token.children or ()]
    found = [token.attrs.get("href") or token.attrs.get("src") for token in inline]
    return [unquote(link) for link in found if link and not link.startswith("http")]


@pytest.fixture
def desk(tmp_path, monkeypatch, data):
    """A folder with the reader's own files that the examples name, and a home of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MACROSCAPE_HOME", str(tmp_path))
    frame = data.to_frame()
    ((1 + frame.gdp / 100) ** 0.25).cumprod().rename("GDP").to_excel("gdp.xlsx")
    frame.nfci.rename("FCI").to_csv("stress.csv")
    inflation = engine.load("us-inflation", sample="1973Q1:2019Q1").to_frame().inflation
    (100 * ((1 + inflation / 100) ** 0.25).cumprod()).rename("HICP").to_csv("prices.csv")


@pytest.mark.thorough
def test_the_python_examples_run(desk):
    exec("".join(examples(DOCS / "how-to/python.md", "python")), names := {})
    assert len(names["forecast"].modes(1)) == 4
    assert names["centred"][1].growth.quantile(0.5) == pytest.approx(3.0, abs=0.05)


def test_the_api_page_starts_from_the_same_forecast_as_the_docstrings(crisis):
    exec("".join(examples(DOCS / "reference/api.md", "python")), names := {})
    assert names["forecast"][1].growth_at_risk() == crisis[1].growth_at_risk()


def test_the_example_of_a_new_model_forecasts(data, monkeypatch):
    exec("".join(examples(DOCS / "how-to/add-a-model.md", "python")), names := {})
    monkeypatch.setitem(engine.MODELS, "two-regimes", names["TwoRegimes"])
    halfway = (data.values[1:, 0].mean() + data.values[-1, 0]) / 2
    assert engine.fit(data, "two-regimes").forecast()[1].growth.mean == pytest.approx(halfway)


def test_the_examples_of_scenarios_open():
    shocks, paths = map(json.loads, examples(DOCS / "reference/scenarios.md", "json"))
    assert engine.Scenario.parse(shocks).shocks and engine.Scenario.parse(paths).paths


@each(filter(commands, PAGES))
def test_the_commands_run(page, run, desk, publisher, published, monkeypatch):
    """Downloads come from loopback. A command that serves stops just short of it."""
    monkeypatch.setattr("components.web.server.serve", lambda *_: None)
    vintage = (published / "GDPC1.csv").read_bytes().replace(b"GDPC1", b"GDPC1_20080430")
    publisher.replies["GDPC1@2008-04-30"] = (200, vintage[: vintage.index(b"2008-04")], None)
    for series in ("A191RL1Q225SBEA", "UNRATE"):
        bundled = ROOT / f"engine/data/sources/snapshot/{series}.csv"
        publisher.replies[series] = (200, bundled.read_bytes(), None)
    to_save = re.compile(r"\bas\s`([\w.-]+)`:\n\n```\w+\n(.*?)```", re.S)
    for name, content in to_save.findall(page.read_text("utf-8")):
        Path(name).write_text(content, "utf-8")
    for words in commands(page):
        run(*words)


def test_the_commands_that_are_too_slow_to_run_use_real_options():
    top = typer.main.get_command(app)
    for words in (words for page in PAGES for words in commands(page, "console")):
        command = top
        for word in words:
            command = getattr(command, "commands", {}).get(word, command)
        command = top.commands["serve"] if command is top else command
        known = {name for one in command.params for name in (*one.opts, *one.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known, words


def test_every_option_and_every_setting_of_a_model_is_documented():
    manual = "".join(page.read_text("utf-8") for page in PAGES if page != api_page.PAGE)
    top = typer.main.get_command(app).commands
    every = [*top.values(), *top["data"].commands.values()]
    options = {name for one in every for p in one.params for name in p.opts if name[:2] == "--"}
    settings = {f"`{s}" for one in engine.MODELS.values() for s in one.settings_type.model_fields}
    assert {one for one in options | settings if not re.search(rf"{one}(?![\w-])", manual)} == set()


def test_every_link_and_anchor_leads_somewhere():
    anchors = {page: {s.anchor for s in render(page.read_text("utf-8")).sections} for page in PAGES}

    def leads(page, link):
        path, _, anchor = link.partition("#")
        target = (page.parent / path).resolve() if path else page
        served = page == README or target.is_relative_to(DOCS)
        return target.is_file() and served and (not anchor or anchor in anchors[target])

    assert [(p.name, link) for p in PAGES for link in links(p) if not leads(p, link)] == []


def test_every_page_is_in_the_contents_and_in_the_readme_and_every_picture_is_shown():
    pages = {page.relative_to(DOCS).as_posix() for page in PAGES[1:]} - {"index.md"}
    listed = {name for part in site.contents().values() for name in part}
    assert listed == {name.replace(".md", ".html") for name in pages}
    assert pages <= {link.removeprefix("docs/") for link in links(README)}
    shown = {(page.parent / link).resolve() for page in PAGES for link in links(page)}
    assert set(DOCS.rglob("*.png")) <= shown


def test_the_code_cites_only_pages_that_exist():
    folders = ("engine", "components", "benchmarks", "tools")
    code = "".join(p.read_text("utf-8") for name in folders for p in (ROOT / name).rglob("*.py"))
    cited = set(re.findall(r"docs/[\w/-]+\.md", code))
    assert cited and {name for name in cited if not (ROOT / name).is_file()} == set()


def test_the_api_page_is_that_of_the_docstrings():
    assert api_page.PAGE.read_text("utf-8") == api_page.page(), "Run: python -m tools.api_page"
