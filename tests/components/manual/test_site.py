"""Markdown becomes a site whose every address is its own."""

import re
from urllib.parse import unquote

import pytest

from components.manual import site
from components.manual.markdown import render


def test_links_to_pages_become_html_and_others_stay():
    html = render("# T\n[a](../b/c.md#d) [e](f.md) [g](https://example.org/h.md) [i](#j.md)").html
    hrefs = ["../b/c.html#d", "f.html", "https://example.org/h.md", "#j.md"]
    assert re.findall(r'href="(.*?)"', html) == hrefs


def test_equations_become_mathml_and_prices_stay_text():
    html = render("# T\nFrom $5 to $6, $x_t$ is\n\n$$\n\\frac{a}{b}\n$$\n").html
    assert "From $5 to $6," in html and "<msub>" in html and "<mfrac>" in html


def test_markup_in_a_page_stays_text():
    html = render("# T\n<b>x</b>\n\n```unknown\n<i>\n```\n").html
    assert "<b>" not in html and "<i>" not in html and "&lt;i&gt;" in html


def test_a_section_holds_its_words_up_to_the_next_heading():
    first, second = render("# T\nOne *two*\nthree.\n## `a` b\n| c |\n| - |\n| d |\n").sections
    assert (first.title, first.text) == ("T", "One two three.")
    assert (second.level, second.anchor, second.title, second.text) == (2, "a-b", "a b", "c d")


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    site.write(folder := tmp_path_factory.mktemp("site"))
    return {page: page.read_text("utf-8") for page in folder.rglob("*.html")}


def test_the_written_site_has_every_file_that_its_pages_ask_for(pages):
    assert len(pages) == len(list(site.DOCS.rglob("*.md")))
    for page, html in pages.items():
        asked = re.findall(r'(?:src|<link [^>]*href|<a [^>]*href(?!="http))="([^"#]+)', html)
        assert {name for name in asked if not (page.parent / unquote(name)).is_file()} == set()


def test_every_command_in_an_equation_is_understood(pages):
    """The converter leaves a command that it does not know in the output, backslash and all."""
    equations = re.findall(r"<math.*?</math>", "".join(pages.values()), re.S)
    assert equations and [one for one in equations if "\\" in one] == []
