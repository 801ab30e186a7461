import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from components import figures
from components.briefing import templates
from components.briefing.document import MOST_BYTES, Briefing, slide_of
from components.briefing.repository import BriefingRepository, ConflictError
from components.workspace import Workspace
from engine import MacroscapeError

SAMPLE = Path(__file__).parents[2] / "samples" / "briefing-1.json"


def test_the_stored_sample_opens_and_draws_the_numbers_in_its_words():
    briefing = Briefing.parse(SAMPLE.read_bytes())
    assert len(briefing.slides) == 4
    for slide in briefing.slides[1:]:
        chart = figures.build(slide.chart, briefing.scene(slide))
        stored, drawn = (
            set(re.findall(r"−?\d+\.\d+", one.title + " " + one.text)) for one in (slide, chart)
        )
        assert stored == drawn != set()


def test_words_to_review_are_stored_as_format_2_and_only_they():
    flagged = Briefing.parse(SAMPLE.with_name("briefing-2.json").read_bytes())
    assert flagged.slides[0].review == ("title",)
    assert json.loads(flagged.to_bytes())["format"] == 2
    assert json.loads(flagged.retitled("Read again").to_bytes())["format"] == 1


def test_a_released_track_record_keeps_the_models_that_it_showed():
    document = json.loads(SAMPLE.read_bytes())
    document["slides"][1] |= {"chart": "leaderboard", "view": "v=1&model=bvar"}
    briefing = Briefing.parse(json.dumps(document).encode())
    assert briefing.scene(briefing.slides[1]).view.models == "kernel,var,volatility,pool,bvar"


@given(st.text(max_size=80))
def test_any_words_survive_saving(briefing, words):
    changed = briefing.retitled(words)
    assert Briefing.parse(changed.to_bytes()).slides == changed.slides
    if words.isprintable():
        assert changed.slides[0].title == words


@given(st.data())
def test_a_damaged_file_is_refused_in_words(briefing, data):
    document = json.loads(briefing.to_bytes())
    parent = data.draw(
        st.sampled_from([document, document["slides"][1], *document["datasets"].values()])
    )
    junk = st.none() | st.integers() | st.text(max_size=5) | st.lists(st.integers(), max_size=2)
    parent[data.draw(st.sampled_from(sorted(parent)))] = data.draw(junk)
    with suppress(MacroscapeError):  # any other error fails the test
        opened = Briefing.parse(json.dumps(document).encode())
        opened.scene(opened.slides[1]).data.dates  # noqa: B018


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"format": 1, "slides": [', "not valid JSON"),
        (b'{"format": 3}', "newer Macroscape"),
        (b'{"format": 1, "shocks": []}', "no slides"),
        (b"[" * 100_000, "nested"),
        (b" " * (MOST_BYTES + 1), "larger than the limit"),
    ],
    ids=range(5),
)
def test_bad_files(run, tmp_path, content, message):
    (tmp_path / "bad.json").write_bytes(content)
    assert (
        message
        in run("brief", tmp_path / "bad.json", "--output", tmp_path / "a.json", status=2).err
    )


def test_numbers_stay_until_the_update(data):
    old = engine.load(data, sample="1973Q1:2008Q3")
    scene = Workspace(old).scene({})
    own = slide_of(scene, "fans").reworded("title", "Mine")
    slides = (slide_of(scene, "cover"), slide_of(scene, "outlook"), own)
    kept = Briefing.parse(Briefing.of(*((slide, old) for slide in slides)).to_bytes())
    assert figures.build("outlook", kept.scene(kept.slides[1])).title == slides[1].title
    assert "2008 Q3" in slides[1].title

    new, remarks = templates.updated(kept, lambda _: data)
    assert new.slides[1].title == figures.build("outlook", Workspace(data).scene({})).title
    assert "2019 Q1" in new.slides[1].title
    assert new.slides[2].title == "Mine" and "slide 3" in remarks[0]


def test_moving_and_removing_keep_the_title_slide_first(briefing):
    a, b, c, d = (slide.id for slide in briefing.slides)
    changed = briefing.moving(d, -9).removing(b)
    assert [slide.id for slide in changed.shown] == [a, d, c]
    assert [slide.id for slide in changed.removing(b, False).shown] == [a, d, b, c]
    with pytest.raises(MacroscapeError):
        briefing.removing(a)


def test_simultaneous_edits_all_stand(briefing, tmp_path):
    briefings = BriefingRepository(tmp_path)
    key = briefings.add(briefing)
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(lambda s: briefings.reword(key, s.id, "text", s.id, [s.text]), briefing.slides)
        )
    assert [slide.text for slide in briefings.open(key).slides] == [s.id for s in briefing.slides]
    first = briefing.slides[0]
    with pytest.raises(ConflictError):
        briefings.reword(key, first.id, "text", "Typed over the old words", [first.text])
    assert briefings.open(key).slides[0].text == first.id


def test_a_name_is_never_a_path(briefing, tmp_path):
    briefings = BriefingRepository(tmp_path / "home")
    key = briefings.add(briefing.retitled("../../escape"))
    assert [p.name for p in tmp_path.rglob("*") if p.is_file()] == [f"{key}.json"]
    with pytest.raises(MacroscapeError, match="not saved here"):
        briefings.open(f"../briefings/{key}")
