"""`python -m tools.api_page` writes docs/reference/api.md from the docstrings of `engine`."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

import engine
from engine.density.marginal import Marginal
from engine.models.base import Model

PAGE = Path(__file__).parent.parent / "docs/reference/api.md"
WIDEST = 88  # characters, of a signature on one line
RETURNED = {"Model": Model, "Marginal": Marginal}  # users hold these, though they are not exported
OPENING = """# Python API

These are the public functions and classes of `engine`. [Work in Python](../how-to/python.md) shows
them in use. `make docs` writes this page from the docstrings, so make any change there.

The examples take these three names as given:

```python
import engine

data = engine.load("us", sample="1973Q1:2019Q1")
model = engine.fit(data, "kernel", bandwidth=0.5)
forecast = model.forecast("2008Q3")
```"""


def page() -> str:
    """The whole page: an index, then the functions, then the classes with their members."""
    exported = {name: getattr(engine, name) for name in engine.__all__}
    found = {name: one for name, one in exported.items() if callable(one)} | RETURNED
    names = sorted(found, key=lambda name: (inspect.isclass(found[name]), name))
    index = [(f"[`{name}`](#{_anchor(name, names)})", _summary(found[name])) for name in names]
    blocks = [OPENING, _table(("Name", "What it is"), index)]
    for name in names:
        blocks += [f"## `{name}`", *_entry(found[name], f"engine.{name}")]
        blocks += _members(found[name]) if inspect.isclass(found[name]) else []
    return "\n\n".join(blocks) + "\n"


def _anchor(name: str, names: list[str]) -> str:
    """Anchors ignore case, so that of the class `Backtest` is numbered after `backtest`."""
    return name.lower() + "-1" * (name != name.lower() and name.lower() in names)


def _members(owner: type) -> Iterator[str]:
    """Members with a one-paragraph docstring share a table, and the rest get their own entry."""
    public = {
        name: getattr(owner, name)
        for name, one in vars(owner).items()
        if not name.startswith(("_", "model_")) and hasattr(one, "__get__") and one.__doc__
    }
    brief = {name: one for name, one in public.items() if _summary(one) == inspect.getdoc(one)}
    if brief:
        rows = [(f"`{_call(name, one)}`", _summary(one)) for name, one in brief.items()]
        yield _table(("Member", "What it gives"), rows)
    for name, one in public.items():
        if name not in brief:
            yield f"### `{owner.__name__}.{name}`"
            yield from _entry(one, name)


def _entry(subject: Any, name: str) -> Iterator[str]:
    if inspect.isroutine(subject) and callable(subject):
        line = _call(name, subject)
        broken = name + "(\n" + "".join(f"    {one},\n" for one in _parameters(subject)) + ")"
        yield f"```py\n{line if len(line) <= WIDEST else broken}\n```"
    docstring = griffe.Docstring(inspect.getdoc(subject) or "")
    for section in griffe.parse_numpy(docstring, warnings=False):
        match section.kind.value:
            case "text":
                yield section.value
            case "admonition":
                yield f"**{section.title}.** {section.value.contents}"
            case "examples":
                for kind, text in section.value:
                    yield f"```pycon\n{text}\n```" if kind.value == "examples" else text
            case "parameters" | "attributes":
                yield _fields(section)
            case kind:
                yield " ".join([f"**{kind.title()}:**", *map(_result, section.value)])


def _result(one: Any) -> str:
    """A type with its description, or else one line of a description that names no type."""
    what = str(one.annotation or one.name)
    return f"{what}. {one.description}" if one.description else what


def _fields(section: Any) -> str:
    """Names that the docstring describes together stay together."""
    named: dict[tuple[str, str], list[str]] = {}
    for one in section.value:
        named.setdefault((str(one.annotation or ""), one.description), []).append(f"`{one.name}`")
    rows = [(", ".join(names), *described) for described, names in named.items()]
    return _table((section.kind.value.title().removesuffix("s"), "Type", "Meaning"), rows)


def _parameters(function: Any) -> list[str]:
    """As they are declared, without the annotations, which the docstring puts in words."""
    written: list[str] = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and not any(each.startswith("*") for each in written):
            written.append("*")
        if one.name != "self":
            written.append(str(one.replace(annotation=one.empty)).replace("'", '"'))
    return written


def _call(name: str, member: Any) -> str:
    return f"{name}({', '.join(_parameters(member))})" if callable(member) else name


def _summary(subject: Any) -> str:
    return (inspect.getdoc(subject) or "").partition("\n\n")[0]


def _table(head: tuple[str, ...], rows: list[Any]) -> str:
    """A column that is empty throughout is left out."""
    used = [column for column in range(len(head)) if any(row[column] for row in rows)]
    lines = [head, ["---"] * len(head), *rows]
    cells = [[" ".join(line[at].split()).replace("|", r"\|") for at in used] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
