"""One page of Markdown, as GitHub reads it, turned into HTML. Equations become MathML."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pygments
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from pygments.util import ClassNotFound

# What scrolls sideways on a narrow screen must be within reach of the keyboard.
_SCROLLING = {
    "<table>": '<div class="table" tabindex="0"><table>',
    "</table>": "</table></div>",
    "<pre>": '<pre tabindex="0">',
    '<div class="math block">': '<div class="math block" tabindex="0">',
}


@dataclass
class Section:
    """A heading, and the plain text from there to the next heading."""

    level: int
    title: str
    anchor: str
    text: str = ""


@dataclass(frozen=True)
class Document:
    """A page's body as HTML, and its sections. The first section holds the page's title."""

    html: str
    sections: list[Section]

    @property
    def title(self) -> str:
        return self.sections[0].title


def _highlight(code: str, language: str, _attributes: str) -> str:
    try:
        return pygments.highlight(code, get_lexer_by_name(language), HtmlFormatter(nowrap=True))
    except ClassNotFound:
        return ""  # markdown-it then shows it plain


def _mathml(latex: str, options: dict[str, Any]) -> str:
    return convert(latex, display="block" if options["display_mode"] else "inline")


_PARSER = (
    MarkdownIt("commonmark", {"html": False, "highlight": _highlight})
    .enable("table")
    .use(anchors_plugin, max_level=4)
    .use(dollarmath_plugin, allow_space=False, allow_digits=False, renderer=_mathml)
)


def render(markdown: str) -> Document:
    """Links to other pages of Markdown are pointed at those pages' HTML."""
    tokens = _PARSER.parse(markdown)
    for token in tokens:
        for link in (child for child in token.children or () if child.type == "link_open"):
            link.attrs["href"] = re.sub(
                r"^([^:#]+)\.md(?=#|$)", r"\1.html", str(link.attrs["href"])
            )
    html = _PARSER.renderer.render(tokens, _PARSER.options, {})
    for plain, scrolling in _SCROLLING.items():
        html = html.replace(plain, scrolling)
    return Document(html, list(_sections(tokens)))


def _sections(tokens: Sequence[Token]) -> Iterator[Section]:
    starts = [at for at, token in enumerate(tokens) if token.type == "heading_open"]
    for start, end in zip(starts, [*starts[1:], len(tokens)], strict=True):
        heading, title, *body = tokens[start:end]
        text = " ".join(" ".join(map(_words, body)).split())
        yield Section(int(heading.tag[1]), _words(title), str(heading.attrs["id"]), text)


def _words(token: Token) -> str:
    if token.children:
        return "".join(map(_words, token.children))
    if token.type == "softbreak":
        return " "
    return "" if token.type == "math_block" else token.content.replace("\\", "")
