"""The site's files, by name: a page for each file of Markdown, the pictures, and the search."""

import json
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import jinja2

import engine
from components.manual.markdown import Document, render
from components.style import theme

HERE = Path(__file__).parent
# A wheel carries the docs inside this package; a checkout has them at its top.
DOCS = HERE / "docs" if (HERE / "docs").is_dir() else HERE.parent.parent / "docs"


@cache
def files() -> dict[str, Callable[[], bytes]]:
    """What makes each file, by its path in the site. No other path is ever read."""
    return {
        **{name: partial(_page, name) for name in _names("*.md", ".html")},
        **{name: (DOCS / name).read_bytes for name in _names("*.png", ".png")},
        "favicon.svg": (theme.ASSETS / "favicon.svg").read_bytes,
        "manual.css": lambda: theme.css_variables().encode() + (HERE / "manual.css").read_bytes(),
        "search.js": (HERE / "search.js").read_bytes,
        "sections.js": _search_index,
    }


def write(folder: Path) -> None:
    """Write the whole site. It opens from the disk, with no server."""
    for name, make in files().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(make())


@cache
def contents() -> dict[str, dict[str, str]]:
    """Each part of the manual with its pages' titles, as the tables of docs/index.md list them."""
    _, *parts = re.split(r"^## (.+)$", (DOCS / "index.md").read_text("utf-8"), flags=re.M)
    entry = re.compile(r"^\| \[(.+?)\]\((.+?)\.md\)", re.M)
    return {
        part: {f"{path}.html": title for title, path in entry.findall(table)}
        for part, table in zip(parts[::2], parts[1::2], strict=True)
    }


def _names(pattern: str, suffix: str) -> list[str]:
    return sorted(p.relative_to(DOCS).with_suffix(suffix).as_posix() for p in DOCS.rglob(pattern))


@cache
def _document(name: str) -> Document:
    return render((DOCS / name).with_suffix(".md").read_text("utf-8"))


@cache
def _template() -> jinja2.Template:
    return jinja2.Template((HERE / "page.html").read_text("utf-8"), autoescape=True)


def _page(name: str) -> bytes:
    order = [entry for pages in contents().values() for entry in pages.items()]
    following = dict(zip(["index.html", *(path for path, _ in order)], order, strict=False))
    page = _template().render(
        name=name,
        root="../" * name.count("/"),
        document=_document(name),
        contents=contents(),
        following=following.get(name),
        version=engine.__version__,
    )
    return page.encode()


@cache
def _search_index() -> bytes:
    """A script rather than JSON, which a page opened from the disk may not fetch."""
    sections = [
        {"url": f"{name}#{one.anchor}", "page": page, "title": one.title, "text": one.text}
        for pages in contents().values()
        for name, page in pages.items()
        for one in _document(name).sections
    ]
    return f"window.manualSections = {json.dumps(sections)};".encode()
