"""Exports in an institution's master, and the files that are refused as one."""

import io
import itertools
import shutil
import subprocess
import zipfile
from functools import cache

import numpy as np
import pypdfium2
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pptx import Presentation

from components.briefing import exports
from components.briefing.document import slide_of
from components.briefing.exports.powerpoint import archive, master
from components.briefing.repository import SavedMaster
from components.workspace import Workspace
from engine import MacroscapeError
from tests.components.briefing import masters
from tests.components.briefing.masters import MASTERS, rezipped

classic = cache(masters.classic)


@pytest.fixture(scope="module")
def deck_in(briefing, data):
    fans = slide_of(Workspace(data).scene({"origin": "2008Q3"}), "fans")
    return cache(
        lambda name: exports.export(briefing.adding(fans, data), "pptx", master=MASTERS[name]())
    )


def overlap(a, b):
    across = min(a.left + a.width, b.left + b.width) - max(a.left, b.left)
    return across > 0 and min(a.top + a.height, b.top + b.height) > max(a.top, b.top)


@pytest.mark.parametrize(
    ("name", "inches", "layouts"),
    [
        ("classic", (10, 7.5), ("Title Slide", "Title and Content")),
        ("night", (13.333, 7.5), ("Title Slide", "Title and Content")),
        ("sparse", (10, 5.625), ("Nur Titel", "Nur Titel")),
    ],
)
def test_slides_take_the_masters_size_and_layouts(deck_in, awkward, name, inches, layouts):
    deck = Presentation(io.BytesIO(deck_in(name)))
    assert (deck.slide_width.inches, deck.slide_height.inches) == pytest.approx(inches, abs=1e-3)
    assert [slide.slide_layout.name for slide in deck.slides] == [layouts[0], *[layouts[1]] * 4]
    assert deck.slides[1].shapes.title.text == awkward
    for slide in deck.slides:
        assert all(shape.text for shape in slide.placeholders)
        for shape in slide.shapes:
            assert 0 <= shape.left <= shape.left + shape.width <= deck.slide_width
            assert 0 <= shape.top <= shape.top + shape.height <= deck.slide_height
        words = [shape for shape in slide.shapes if shape.has_text_frame]
        logos = [shape for shape in slide.slide_layout.shapes if shape.name == "Logo"]
        assert not any(overlap(*pair) for pair in itertools.combinations(words, 2))
        assert not any(overlap(*pair) for pair in itertools.product(logos, slide.shapes))


@pytest.mark.parametrize("name", MASTERS)
def test_fonts_and_colours_are_left_to_the_theme(deck_in, name):
    with zipfile.ZipFile(io.BytesIO(deck_in(name))) as deck:
        own = [n for n in deck.namelist() if n.startswith(("ppt/slides/s", "ppt/charts/c"))]
        xml = b"".join(map(deck.read, own))
    assert b'schemeClr val="accent' in xml
    assert b"srgbClr" not in xml and b"typeface" not in xml


def test_an_accent_that_would_be_lost_or_mistaken_is_passed_over():
    night, sparse = (master.read(MASTERS[name]()).content.palette for name in ("night", "sparse"))
    assert [colour.name for colour in night.accents[:2]] == ["accent2", "accent3"]
    assert [colour.name for colour in sparse.accents[:2]] == ["accent1", "accent3"]


def test_a_layout_with_artwork_under_its_content_is_passed_over():
    deck = Presentation(io.BytesIO(classic()))
    masters.block(deck.slide_layouts[1], (3, 3, 4, 2), "accent2")
    assert master.read(masters.saved(deck)).content.source.name == "Title Only"


def test_a_chart_over_artwork_gets_a_card(briefing):
    deck = Presentation(io.BytesIO(classic()))
    masters.block(deck.slide_master, (0, 1, 10, 5), "accent2")
    content = exports.export(briefing, "pptx", master=masters.saved(deck))
    assert "Card" in [shape.name for shape in Presentation(io.BytesIO(content)).slides[1].shapes]


def test_words_that_name_a_colour_stay_true(briefing):
    worded = briefing.holding([briefing.slides[1].reworded("text", "Blue is the baseline.")])
    slide = Presentation(io.BytesIO(exports.export(worded, "pptx", master=classic()))).slides[0]
    assert "1C5496" in slide._element.xpath(".//a:srgbClr/@val")


def test_the_marking_is_kept_and_the_old_slides_are_not(deck_in):
    for slide in Presentation(io.BytesIO(deck_in("classic"))).slides:
        assert "RESTRICTED" in [shape.text for shape in slide.placeholders]
    with zipfile.ZipFile(io.BytesIO(deck_in("classic"))) as deck:
        assert {"ppt/presProps.xml", "ppt/viewProps.xml"} <= set(deck.namelist())
        assert len(set(deck.namelist())) == len(deck.namelist())
        assert not [name for name in deck.namelist() if b"secret" in deck.read(name)]


def with_part(name, chunks, count=1):
    with zipfile.ZipFile(output := io.BytesIO(classic()), "a", zipfile.ZIP_DEFLATED) as file:
        for k in range(count):
            with file.open(f"{k}{name}", "w") as part:
                part.writelines(chunks)
    return output.getvalue()


def understated():
    """A part of 5 MB whose entry says 10 bytes."""
    content = with_part(".bin", [bytes(5_000_000)])
    return content.replace((5_000_000).to_bytes(4, "little"), (10).to_bytes(4, "little"))


def replaced(old, new):
    return lambda: rezipped(classic(), lambda name, part: part.replace(old, new))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"", "damaged"),
        (lambda: classic()[:9000], "damaged"),
        (lambda: rezipped(classic(), lambda n, part: None if "theme" in n else part), "damaged"),
        (replaced(b"</p:sldMaster>", b""), "damaged"),
        (replaced(b"presentationml.presentation", b"spreadsheetml.sheet"), "no PowerPoint file"),
        (replaced(b"<p:sldMaster ", b'<!DOCTYPE a [<!ENTITY b "c">]><p:sldMaster '), "damaged"),
        (replaced(b"presentation.main", b"presentation.macroEnabled.main"), "macros"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(99), "password"),
        (lambda: masters.without_layouts(), "no usable layout"),
        (lambda: masters.without_layouts("blank", "title", "secHead"), "no usable layout"),
        (lambda: bytes(archive.MOST_BYTES + 1), "25 MB"),
        (lambda: with_part(".bin", [bytes(1_000_000)] * 101), "more than 100 MB"),
        (lambda: with_part(".png", [b"<a/>" * 1_600_000]), "items of XML"),
        (lambda: with_part(".bin", [], 3001), "3,000 parts"),
        (replaced(b"</p:spTree>", b"<p:sp/>" * 2000 + b"</p:spTree>"), "10,000 shapes"),
        (understated, "damaged"),
    ],
)
def test_an_unfit_master_is_refused_before_any_work(run, tmp_path, monkeypatch, make, message):
    monkeypatch.delattr("components.briefing.templates.from_template")
    (theme := tmp_path / "bank.potx").write_bytes(make())
    assert message in run("brief", "--theme", theme, "--output", tmp_path / "a.pptx", status=2).err
    assert list(tmp_path.iterdir()) == [theme]


def test_the_command_takes_a_master_for_powerpoint_alone(run, briefing, tmp_path):
    (saved := tmp_path / "saved.json").write_bytes(briefing.to_bytes())
    (theme := tmp_path / "bank.pptx").write_bytes(classic())
    command = ("brief", saved, "--theme", theme, "--output")
    run(*command, tmp_path / "a.pptx")
    assert Presentation(tmp_path / "a.pptx").slide_width.inches == 10
    assert "PowerPoint alone" in run(*command, tmp_path / "a.xlsx", status=2).err
    assert "overwrite" in run(*command, theme, status=2).err
    assert theme.read_bytes() == classic()


def test_a_refused_upload_leaves_the_saved_master(tmp_path):
    saved = SavedMaster(tmp_path)
    assert (saved.name, saved.read()) == ("", None)
    saved.replace("../Bank für.potx", classic())
    with pytest.raises(MacroscapeError):
        saved.replace("other.pptx", b"PK")
    assert saved.name == "../Bank für.potx" and list(tmp_path.iterdir()) == [saved.path]
    assert not Presentation(io.BytesIO(saved.read())).slides


@pytest.mark.thorough
@given(st.data())
def test_a_master_that_lacks_any_element_is_used_or_refused(briefing, choices):
    parts = ("presentation.xml", "slideMaster1.xml", "slideLayout1.xml", "slideLayout2.xml")
    chosen = choices.draw(st.sampled_from([*parts, "theme1.xml", "notesMaster1.xml"]))

    def without(name, part):
        if not name.endswith(chosen):
            return part
        tree = masters.parse_xml(part)
        nodes = tree.findall(".//*")
        for k in choices.draw(st.sets(st.integers(0, len(nodes) - 1), min_size=1, max_size=4)):
            nodes[k].getparent().remove(nodes[k])
        return masters.serialize_part_xml(tree)

    try:
        content = exports.export(briefing, "pptx", master=rezipped(classic(), without))
    except MacroscapeError as error:
        assert str(error).startswith("The master")
    else:
        assert len(Presentation(io.BytesIO(content)).slides) == 4


@pytest.mark.thorough
def test_libreoffice_draws_the_fan_in_the_masters_colour(deck_in, tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not on PATH.")
    (tmp_path / "deck.pptx").write_bytes(deck_in("classic"))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "deck.pptx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=200)
    fans = pypdfium2.PdfDocument(tmp_path / "deck.pdf")[4]
    assert "2009 Q3" in fans.get_textpage().get_text_range()
    red, _, blue = np.array(fans.render().to_pil().convert("RGB"), dtype=int)[130:].T
    assert (red - blue > 25).mean() > 0.03 and not (blue - red > 25).any()
